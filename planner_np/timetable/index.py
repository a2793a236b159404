"""Segments by place and time. This is the planner's only broad phase for bodies.

It is a loose grid: a segment is listed once, in the cell of its middle, and a query looks as far
as the widest segment reaches. Each cell's list has the latest first, so a query skips the past.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import by_reference, kernel
from planner_np.base.records import Record
from planner_np.geometry.polygons import Shape
from planner_np.motion.limits import Rules
from planner_np.motion.segments import NOBODY, Segment, in_lane, within

MOST_CELLS = 128  # along a side
Span = tuple[float, float]  # of time


class Entry(Record):
    """A segment, with the rest that follows it."""

    middle: complex
    reach: float
    begin: float
    leaves: float  # when that rest is over; inf for never
    earlier: np.int32  # its neighbours in the cell's list
    later: np.int32


class Grid(Record):
    low: complex
    cell: float
    columns: int
    rows: int
    widest: float  # the greatest reach so far


@by_reference
class Index(NamedTuple):
    grid: Grid
    heads: NDArray[np.int32]  # (cells,) the entry that leaves last
    entries: NDArray[Entry]  # (segments,)
    found: NDArray[np.int32]  # what the last query gave


def new_index(rules: Rules, capacity: int) -> Index:
    grid, size = Grid.blank(), complex(rules["high"] - rules["low"])
    cell = max(1.5 * rules["piece"], size.real / MOST_CELLS, size.imag / MOST_CELLS)
    grid["low"], grid["cell"] = rules["low"], cell
    grid["columns"], grid["rows"] = math.ceil(size.real / cell), math.ceil(size.imag / cell)
    heads = np.full(grid["columns"] * grid["rows"], NOBODY, np.int32)
    return Index(grid, heads, np.empty(capacity, Entry), np.empty(capacity, np.int32))


@kernel
def insert(index: Index, number: int, middle: complex, reach: float, span: Span) -> None:
    entries, entry, cell = index.entries, index.entries[number], _cell_of(index.grid, middle)
    entry.middle, entry.reach, entry.begin, entry.leaves = middle, reach, span[0], span[1]
    index.grid.widest = max(index.grid.widest, reach)
    entry.later, entry.earlier = NOBODY, index.heads[cell]
    while entry.earlier != NOBODY and entries[entry.earlier].leaves > entry.leaves:
        entry.later, entry.earlier = entry.earlier, entries[entry.earlier].earlier
    _point_at(index, entry, number, number)


@kernel
def remove(index: Index, number: int) -> None:
    entry = index.entries[number]
    _point_at(index, entry, entry.earlier, entry.later)


@kernel
def find_near(index: Index, centre: complex, radius: float, since: float, until: float) -> int:
    """Count the segments that may be in a circle between two times. They are left in `found`."""
    grid, count = index.grid, 0
    left, bottom, right, top = _cells_near(grid, centre, radius)
    for x in range(left, right + 1):
        for y in range(bottom, top + 1):
            count = _gather(index, x * grid.rows + y, centre, radius, (since, until), count)
    return count


@kernel
def find_resting(index: Index, outline: Shape, segment: Segment, margin: float) -> int:
    """`find_near` for the rests that never end, along a segment of any length."""
    grid, count, radius = index.grid, 0, segment.reach + margin
    left, bottom, right, top = _cells_near(grid, segment.middle, radius)
    is_long, slack = segment.reach > grid.cell, margin + grid.widest + 0.71 * grid.cell
    for x in range(left, right + 1):
        for y in range(bottom, top + 1):
            is_inner = 0 < x < grid.columns - 1 and 0 < y < grid.rows - 1  # others are unbounded
            centre = grid.low + complex(x + 0.5, y + 0.5) * grid.cell
            if not (is_long and is_inner) or in_lane(outline, segment, centre, slack):
                cell = x * grid.rows + y
                count = _gather(index, cell, segment.middle, radius, (math.inf, math.inf), count)
    return count


@kernel
def _gather(index: Index, cell: int, centre: complex, radius: float, span: Span, count: int) -> int:
    number = index.heads[cell]
    while number != NOBODY:
        entry = index.entries[number]
        if entry.leaves < span[0]:
            break
        if entry.begin <= span[1] and within(entry.middle, centre, radius + entry.reach):
            index.found[count], count = number, count + 1
        number = entry.earlier
    return count


@kernel
def _point_at(index: Index, entry: Entry, from_later: int, from_earlier: int) -> None:
    """Set the two links that lead to an entry's place in its list."""
    if entry.later == NOBODY:
        index.heads[_cell_of(index.grid, entry.middle)] = from_later
    else:
        index.entries[entry.later].earlier = from_later
    if entry.earlier != NOBODY:
        index.entries[entry.earlier].later = from_earlier


@kernel
def _cells_near(grid: Grid, centre: complex, radius: float) -> tuple[int, int, int, int]:
    corner = (radius + grid.widest) * (1 + 1j)
    return _place_of(grid, centre - corner) + _place_of(grid, centre + corner)


@kernel
def _cell_of(grid: Grid, point: complex) -> int:
    x, y = _place_of(grid, point)
    return x * grid.rows + y


@kernel
def _place_of(grid: Grid, point: complex) -> tuple[int, int]:
    offset = (point - grid.low) * (1 / grid.cell)
    x, y = max(int(offset.real), 0), max(int(offset.imag), 0)
    return min(x, grid.columns - 1), min(y, grid.rows - 1)
