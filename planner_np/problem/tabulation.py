"""A view of a small library as arrays of fixed shapes, for a policy in JAX to choose from."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.records import Floats
from planner_np.geometry.poses import pose_of
from planner_np.model.push_tables import (
    BEND_UNIT,
    BENDS,
    CURVES,
    NEVER,
    OBJECTS,
    PUSHES,
    SLOTS,
    WAYPOINTS,
    Geometry,
    PairTables,
    PushTables,
)
from planner_np.model.settings import MAX_ROBOTS
from planner_np.motion.limits import RobotKind, Rules
from planner_np.motion.paths import Push
from planner_np.motion.segments import Segment
from planner_np.prioritized.schedule import Schedule
from planner_np.problem.curve_table import FRESH, LEAVING, curve_table
from planner_np.problem.lags import until_cleared, until_passed, until_released
from planner_np.problem.library import Library, Offer, build_library
from planner_np.problem.raw_geometry import blank_geometry, geometry_of
from planner_np.problem.templates import WALL, End, Transits, fit_templates, new_mask

TEAMS = (4, 8, 32, MAX_ROBOTS)  # a team is padded to one of these, so that JAX compiles seldom


class Tabulated(NamedTuple):
    """The pushes on offer, as the planner and as the policy see them."""

    pushes: NDArray[Push]  # (p,) without arcs for padding
    tables: PushTables
    pairs: PairTables
    geometry: Callable[[], Geometry]  # worked out only for a policy that reads it


def padded_team(robots: int) -> int:
    return next(size for size in TEAMS if size >= robots)


def blank_menu(robots: int, largest: int = 0) -> Tabulated:
    """For a team of that size, with nothing to push. It is padded to hold the `largest` too."""
    n, m, p = padded_team(max(robots, largest)), OBJECTS, PUSHES
    tables = PushTables(
        pace=np.ones((), np.float32),
        present=np.arange(n) < robots,
        free=np.zeros(n, np.float32),
        allowed=np.zeros((n, p), bool),
        source=np.full(p, -1, np.int32),
        left=np.zeros(p, np.int32),
        seconds=np.zeros(p, np.float32),
        ahead=np.zeros(p, np.float32),
        paths=np.zeros((p, 2, WAYPOINTS), np.float32),
        margins=np.zeros((p + n, 3), np.float32),
        places=np.full((p + m, 2), NEVER, np.float32),
        threats=np.zeros(p, np.uint32),
        stops=np.full((p + n, 2), NEVER, np.float32),
    )
    pairs = PairTables(
        obstructs=np.zeros((p + m, p), np.uint8),
        lags=np.full((p, p), -NEVER, np.float16),
        transits=np.full((p + n, CURVES + 1, p), NEVER, np.float16),
        crossed=np.zeros((p + n, CURVES, p), np.uint32),
        bends=np.zeros((p + n, p, CURVES, BENDS, 2), np.int8),
    )
    return Tabulated(np.zeros(p, Push), tables, pairs, partial(blank_geometry, n))


def tabulate(
    schedule: Schedule, offers: Sequence[Offer], reaches: NDArray[np.bool_], largest: int = 0
) -> Tabulated:
    """From where `schedule` leaves everything. `reaches` is (robots, objects)."""
    rules, items = schedule.world.rules, [offer.item for offer in offers]
    library = build_library(schedule, sorted(offers, key=lambda offer: offer.item))
    robots, made = int(rules["robots"]), library.stops[: len(library.pushes)]
    numbers = np.zeros(rules["objects"], int)  # each object's place in the tables
    numbers[items] = range(len(items))
    firsts = np.searchsorted(made["object"], made["object"])
    slots = numbers[made["object"]] * SLOTS + np.arange(len(made)) - firsts  # and each push's

    pushes, tables, pairs, _ = menu = blank_menu(robots, largest)
    pushes[slots] = library.pushes
    tables.left[slots] = library.transfers["count"][made["transfer"]] - made["stage"]
    tables.source[slots] = np.where(made["stage"] > 0, slots - 1, PUSHES + slots // SLOTS)
    tables.allowed[:robots, slots] = reaches[:, made["object"]]
    tables.pace[()] = rules["time_scale"]
    tables.free[:robots] = schedule.finishes() / rules["time_scale"]
    tables.free[:robots] -= tables.free[:robots].min()
    tables.seconds[slots] = made["seconds"] / rules["time_scale"]
    tables.ahead[:] = _to_the_end(tables.seconds, tables.left)
    tables.paths[slots] = _scaled(
        rules, _waypoints(schedule.world.kinds[0], library.pushes)
    ).swapaxes(1, 2)

    places = library.places[np.append(made["place"], items)]
    rows = np.append(slots, PUSHES + np.arange(len(items)))
    tables.places[rows] = _scaled(rules, places["centre"])
    blocks = np.zeros((len(tables.places), PUSHES), bool)
    blocks[rows[:, None], slots] = schedule.blockers(library.pushes, places).T
    hinders = _to_the_end(blocks, tables.left)
    pairs.obstructs[:] = hinders.astype(np.uint8) + blocks
    goals = np.arange(len(items)) * SLOTS + tables.left[::SLOTS][: len(items)] - 1
    tables.threats[:] = (1 << np.arange(len(items))) @ hinders[goals]
    _set_lags(rules, library, slots, blocks[:, slots], menu)
    _set_transits(schedule, library, slots, items, menu)
    geometry = partial(geometry_of, schedule.world, library, slots, items, tables)
    return menu._replace(geometry=geometry)


def _scaled(rules: Rules, points: NDArray[np.complex128]) -> NDArray[np.float64]:
    points = (points - rules["low"]) / rules["scale"]
    return np.stack([points.real, points.imag], -1)


def _to_the_end(values: NDArray[Any], left: NDArray[np.int32]) -> NDArray[Any]:
    """Sum, or for booleans join, each push's value with the later ones of its transfer."""
    totals = values.copy()
    for count in range(2, left.max() + 1):
        pushes = np.flatnonzero(left == count)
        totals[..., pushes] += totals[..., pushes + 1]
    return totals


def _waypoints(kind: RobotKind, pushes: NDArray[Push]) -> NDArray[np.complex128]:
    """(pushes, WAYPOINTS) a point between the robot's middle and its load."""
    lengths, curvatures = pushes["lengths"][:, None], pushes["curvatures"][:, None]
    begins = lengths.cumsum(axis=-1) - lengths
    marks = lengths.sum(axis=-1, keepdims=True) * np.linspace(0, 1, WAYPOINTS)[:, None]
    arcs = slice(pushes["count"].max())
    driven = np.clip(marks - begins, 0, lengths)[..., arcs]
    turns = driven * curvatures[..., arcs]
    chords = driven * np.sinc(turns / (2 * np.pi)) * np.exp(1j * (turns.cumsum(-1) - turns / 2))
    local = chords.sum(axis=-1) + np.exp(1j * turns.sum(axis=-1)) * 1.7 * kind["middle"]
    return pushes["position"][:, None] + pushes["heading"][:, None] * local


def _set_lags(
    rules: Rules,
    library: Library,
    slots: NDArray[np.int64],
    blocks: NDArray[np.bool_],
    menu: Tabulated,
) -> None:
    """`blocks` is (the tables' places, the library's pushes)."""
    tables, known = menu.tables, menu.pairs.lags

    def wait(leaders: NDArray[np.intp], pushes: NDArray[np.intp], lags: Floats) -> None:
        pairs = slots[leaders], slots[pushes]
        known[pairs] = np.maximum(known[pairs], lags / rules["time_scale"])

    leaders, pushes = np.nonzero(blocks[tables.source[slots]])
    wait(leaders, pushes, until_cleared(rules, library, leaders, pushes))
    pushes, leaders = np.nonzero(blocks[slots])
    wait(leaders, pushes, until_passed(rules, library, leaders, pushes))
    leaders = np.flatnonzero(tables.left[slots] > 1)
    wait(leaders, leaders + 1, until_released(library, leaders))


def _set_transits(
    schedule: Schedule,
    library: Library,
    slots: NDArray[np.int64],
    items: list[int],
    menu: Tabulated,
) -> None:
    world, rests, tables = schedule.world, schedule.rests(), menu.tables
    rules, is_last = world.rules, tables.left[slots] == 1
    objects, team = rests[: rules["objects"]], rests[rules["objects"] :]
    [kind] = world.kinds
    bits, running = (
        1 << slots // SLOTS,
        kind["run_in"] / kind["transit_speed"] / rules["time_scale"],
    )

    contacts, stops = np.zeros(len(slots), End), np.zeros(len(library.stops), End)
    for ends, poses in ((contacts, library.pushes), (stops, library.stops)):
        ends["position"], ends["heading"] = pose_of(poses)
        ends["index"] = range(len(ends))
    contacts["run_in"], contacts["seconds"] = kind["run_in"], running
    contacts["own"] = bits * (tables.source[slots] >= PUSHES)
    made, starts = stops[: len(slots)], stops[len(slots) :]
    made["own"] = (bits << OBJECTS) * is_last
    made["seconds"] = running + kind["reversal_pause"] / rules["time_scale"]
    made["volume"], starts["volume"] = LEAVING, np.where(team["length"] < 0, LEAVING, FRESH)
    numbers = np.append(slots, PUSHES + np.arange(len(team)))
    tables.stops[numbers] = _scaled(rules, stops["position"])
    tables.margins[numbers, 0] = _margins(rules, tables.stops[numbers])
    tables.margins[slots, 1] = _margins(rules, _scaled(rules, contacts["position"]))
    tables.margins[slots, 2] = _margins(rules, tables.paths[slots].swapaxes(1, 2)).min(axis=1)

    arrivals = library.places[library.stops["place"][: len(slots)]]
    goals = arrivals[is_last][np.unique(bits[is_last], return_index=True)[1]]
    marks = np.full(len(objects), WALL)
    marks[items] = 1 << np.arange(len(items))
    mask = new_mask(
        rules,
        np.concatenate([objects, goals], dtype=Segment),
        np.append(marks, marks[items] << OBJECTS),
    )
    (from_stops, rows), (to_contacts, columns) = _distinct(stops), _distinct(contacts)
    found = Transits.blank(len(from_stops), len(to_contacts))
    stops, contacts = stops[from_stops], contacts[to_contacts]
    fit_templates(world.cost_to_go, curve_table(), mask, library, stops, contacts, found)

    lines = tables.paths[slots[to_contacts], :, 0] - tables.stops[numbers[from_stops], None]
    straight = lines[:, :, None, None] * np.linspace(0, 1, BENDS + 2, dtype=np.float32)[1:-1, None]
    bends = (found.points[..., None].view(np.float32) - straight) / BEND_UNIT
    for table, values in (
        (menu.pairs.transits.swapaxes(1, 2), found.seconds.astype(np.float16)),
        (menu.pairs.crossed.swapaxes(1, 2), found.crossed),
        (menu.pairs.bends, bends.round().clip(-127, 127).astype(np.int8)),
    ):
        table[numbers[:, None], slots] = values.take(rows, axis=0).take(columns, axis=1)


def _margins(rules: Rules, points: NDArray[np.floating]) -> NDArray[np.float64]:
    """How far an axle at each of these scaled points could go before it met the edge."""
    size = _scaled(rules, rules["high"])
    lost = rules["walls"] * rules["overhang"] / rules["scale"]
    return np.minimum(points, size - points).min(axis=-1) - lost


def _distinct(ends: NDArray[End]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The number of one end for each pose, and for each end, which of those stands for it."""
    keys = np.round(ends["position"] + np.pi * ends["heading"], 6) + ends["own"] * 1e3
    return np.unique(keys, return_index=True, return_inverse=True)[1:]
