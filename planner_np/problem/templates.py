"""For every stop and every push: some curves between them, and the objects that each would hit."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import entry, kernel
from planner_np.geometry.poses import Pose, StoredPose, drive, norm, pose_of, seen_from
from planner_np.model.parts import MUSHR
from planner_np.model.push_tables import BENDS, CURVES, NEVER
from planner_np.motion.cost_to_go import CostToGo, room_at
from planner_np.motion.limits import Rules
from planner_np.motion.segments import Segment
from planner_np.problem.curve_table import GRAIN, MARKS, TEMPLATES, CurveTable, Template, page_for
from planner_np.problem.library import Library
from planner_np.problem.transits import least_way

WALL = 1 << 32  # beside the bits of `PairTables.crossed`: anything that will not move
CELL, MOST_CELLS = 0.04, 512  # metres for a MuSHR; along a side
LENIENCE = 0.03  # metres for a MuSHR by which a template may be off
SEARCHING = 10.0  # seconds for a MuSHR that a transit loses if no curve serves
SPEED = MUSHR.transit_speed


class End(StoredPose):
    """Where a transit starts, or the contact that it leads to."""

    index: int  # of the stop or the push, in the library
    own: int  # the bit of the object that is left or met there, which the table's curves avoid
    volume: int  # of the curve table, for a stop
    run_in: float  # the straight before a contact
    seconds: float  # to back off from it, or to run in to it


class Transits(NamedTuple):
    """From each of some stops to each of some contacts, as in `PairTables`."""

    seconds: NDArray[np.float32]  # (stops, contacts, CURVES + 1)
    crossed: NDArray[np.uint32]  # (stops, contacts, CURVES)
    points: NDArray[np.complex64]  # (stops, contacts, CURVES, BENDS) from the stop, scaled

    @classmethod
    def blank(cls, stops: int, contacts: int) -> Transits:
        return cls(
            np.full((stops, contacts, CURVES + 1), NEVER, np.float32),
            np.zeros((stops, contacts, CURVES), np.uint32),
            np.zeros((stops, contacts, CURVES, BENDS), np.complex64),
        )


class OccupancyMask(NamedTuple):
    """For each cell of the room, the bits of the objects that a robot's disc would hit there."""

    bits: NDArray[np.int64]
    low: complex
    density: float  # cells to the metre


def new_mask(rules: Rules, rests: NDArray[Segment], bits: NDArray[np.int64]) -> OccupancyMask:
    size = complex(rules["high"] - rules["low"])
    density = float(min(1 / (CELL * rules["scale"]), MOST_CELLS / max(size.real, size.imag)))
    cells = np.zeros((int(size.real * density) + 1, int(size.imag * density) + 1), np.int64)
    # A square is thinner than the circle round it.
    radii = (0.85 * rests["radius"] + rules["half_width"] + rules["clearance"]) * density
    centres = (rests["centre"] - rules["low"]) * density - (0.5 + 0.5j)
    for centre, radius, bit in zip(centres, radii, bits, strict=True):
        x, y = (
            np.arange(max(0, int(middle - radius)), min(count, int(middle + radius) + 1))
            for middle, count in zip((centre.real, centre.imag), cells.shape, strict=True)
        )
        cells[x[:, None], y] |= bit * (abs(x[:, None] + 1j * y - centre) < radius)
    return OccupancyMask(cells, complex(rules["low"]), density)


@entry
def fit_templates(
    cost_to_go: CostToGo,
    pages: CurveTable,
    mask: OccupancyMask,
    library: Library,
    stops: NDArray[End],
    contacts: NDArray[End],
    found: Transits,
) -> None:
    """Fill in `found`."""
    for row in range(len(stops)):
        for column in range(len(contacts)):
            way = least_way(library, stops[row].index, contacts[column].index)
            way = min(way, NEVER * cost_to_go.rules.scale / 20)
            pair = found.seconds[row, column], found.crossed[row, column], found.points[row, column]
            _join(cost_to_go, pages, mask, stops[row], contacts[column], way, pair)


@kernel
def _join(
    cost_to_go: CostToGo,
    pages: CurveTable,
    mask: OccupancyMask,
    stop: End,
    contact: End,
    way: float,
    pair: tuple[NDArray[np.float32], NDArray[np.uint32], NDArray[np.complex64]],
) -> None:
    rules, start = cost_to_go.rules, pose_of(stop)
    seen = seen_from(start, drive(pose_of(contact), 0.0, -contact.run_in))
    side = math.copysign(1.0, seen.position.imag)
    goal = Pose(_flip(seen.position, side) * (1 / rules.scale), _flip(seen.heading, side))
    page, end = page_for(pages[stop.volume], goal)
    forward = start.heading * rules.scale
    stretch = _flip(goal.position - end, side) * forward * (1 / (MARKS - 1))
    frame = start.position, forward * GRAIN, forward * (GRAIN * side * 1j), stretch
    fixed = stop.seconds + contact.seconds
    farther = (norm(goal.position) - norm(end)) / SPEED
    (transits, crossed, points), kept = pair, 0
    _trace(rules, page[0], frame, points[0])  # a search is taken to keep near the first curve
    for curve in range(TEMPLATES):
        if page[curve].seconds == math.inf or kept == CURVES:
            break
        bits = _crossed(cost_to_go, mask, page[curve], frame) & ~(stop.own | contact.own)
        # A slower curve is of use where it avoids something that the quickest hits.
        if bits < WALL and (crossed[0] == 0 or crossed[0] & ~bits):
            # A quick curve that is shunned for its reversing must not undercut those before it.
            seconds = max(fixed + page[curve].seconds + farther, transits[kept - 1] if kept else 0)
            transits[kept], crossed[kept] = seconds, bits
            _trace(rules, page[curve], frame, points[kept])
            kept += 1
    least = max(min(page[0].seconds, 40.0) + farther, way / (rules.scale * SPEED))
    if kept:
        least = max(least, transits[kept - 1] - fixed - SEARCHING + 1)
    transits[-1] = fixed + least + SEARCHING


Frame = tuple[complex, complex, complex, complex]  # origin, two axes, and a shift for each mark


@kernel
def _flip(point: complex, side: float) -> complex:
    return complex(point.real, point.imag * side)


@kernel
def _point(template: Template, frame: Frame, mark: int, column: int) -> complex:
    origin, ahead, aside, stretch = frame
    x, y = float(template.marks[mark, column]), float(template.marks[mark, column + 1])
    return complex(
        origin.real + ahead.real * x + aside.real * y + stretch.real * mark,
        origin.imag + ahead.imag * x + aside.imag * y + stretch.imag * mark,
    )


@kernel
def _crossed(cost_to_go: CostToGo, mask: OccupancyMask, template: Template, frame: Frame) -> int:
    rules, bits = cost_to_go.rules, 0
    lenience = LENIENCE * rules.scale
    least = (rules.half_width if rules.walls else 0.0) - lenience
    columns, rows = mask.bits.shape
    for mark in range(1, MARKS - 1):
        axle, nose = _point(template, frame, mark, 0), _point(template, frame, mark, 2)
        if _inside(rules, axle) < least or (rules.walls and _inside(rules, nose) < least):
            return WALL
        if (
            len(cost_to_go.tree)
            and room_at(cost_to_go, (axle + nose) * 0.5) < rules.half_width + lenience
        ):
            return WALL
        for point in (axle, nose):
            x = int((point.real - mask.low.real) * mask.density)
            y = int((point.imag - mask.low.imag) * mask.density)
            bits |= mask.bits[min(max(x, 0), columns - 1), min(max(y, 0), rows - 1)]
    return bits


@kernel
def _inside(rules: Rules, point: complex) -> float:
    above, below = point - rules.low, rules.high - point
    return min(above.real, above.imag, below.real, below.imag)


@kernel
def _trace(rules: Rules, template: Template, frame: Frame, points: NDArray[np.complex64]) -> None:
    for bend in range(BENDS):
        mark = (bend + 1) * (MARKS - 1) // (BENDS + 1)
        middle = (_point(template, frame, mark, 0) + _point(template, frame, mark, 2)) * 0.5
        points[bend] = (middle - frame[0]) * (1 / rules.scale)
