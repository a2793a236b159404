"""A map as a grid of cells, and as runs of cells along its rows.

Shapes here are in the grid's frame, where the cell in column x and row y is the unit square
from (x, y).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from planner_np.base.errors import InputError
from planner_np.model.frames import Floats, Indices, place, seen_from

FREE, UNKNOWN, OCCUPIED = range(3)
MAX_RUNS = 4_000_000
STRIP = 2**20  # cells that are worked on at once
FAR = 2**26  # cells; beyond any map


class Runs(NamedTuple):
    """Stretches of cells within a row, in order of row and then of column."""

    row: Indices
    first: Indices
    stop: Indices  # one past the last column

    def select(self, which: Any) -> Runs:
        return Runs(*(column[which] for column in self))

    def boxes(self) -> Any:
        return shapely.box(self.first, self.row, self.stop, self.row + 1)

    def near(self, shape: shapely.Geometry, distance: float) -> Indices:
        """The runs that come within a distance of a shape."""
        left, bottom, right, top = np.add(shape.bounds, np.array([-1, -1, 1, 1]) * distance)
        which = np.arange(*self.row.searchsorted([math.floor(bottom) - 1, math.floor(top) + 1]))
        which = which[(self.stop[which] >= left) & (self.first[which] <= right)]
        return which[shapely.dwithin(self.select(which).boxes(), shape, distance)]


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """What a ROS map says of each cell. Only free cells may be used."""

    cells: NDArray[np.uint8]  # (rows, columns) of FREE, UNKNOWN or OCCUPIED; row 0 is the bottom
    resolution: float  # a cell's side
    origin: tuple[float, float, float]  # the pose of the lower left corner

    def to_world(self, points: Floats) -> Floats:
        return place(points * self.resolution, self.origin)

    def to_grid(self, points: Floats) -> Floats:
        return place(points, seen_from(self.origin, (0, 0, 0))) / self.resolution

    @cached_property
    def free_runs(self) -> Runs:
        return _runs(self.cells, FREE)

    @cached_property
    def occupied_runs(self) -> Runs:
        return _runs(self.cells, OCCUPIED)

    @cached_property
    def rooms(self) -> Indices:
        """A number for each free run, the same for all that are joined by the sides of cells."""
        row, first, stop = self.free_runs
        stride = self.cells.shape[1] + 1
        first, stop = row * stride + first, row * stride + stop
        begin = stop.searchsorted(first + stride, "right")
        lower, upper = expand(begin, first.searchsorted(stop + stride))
        room = np.arange(len(row))
        while (apart := room[lower] != room[upper]).any():
            lower, upper = room[lower[apart]], room[upper[apart]]
            np.minimum.at(room, np.maximum(lower, upper), np.minimum(lower, upper))
            while (room != (merged := room[room])).any():
                room = merged
        return room

    def blocked_near(self, shape: shapely.Geometry, distance: float) -> Runs:
        """The whole runs of blocked cells near a shape. All beyond the image is blocked too."""
        rows, columns = self.cells.shape
        bottom = max(math.floor(shape.bounds[1] - distance) - 1, -rows)
        top = min(math.floor(shape.bounds[3] + distance) + 1, 2 * rows)
        cells = np.full((top - bottom, columns + 2), UNKNOWN, np.uint8)
        inside = self.cells[max(bottom, 0) : max(top, 0)]
        cells[max(-bottom, 0) :][: len(inside), 1:-1] = inside
        row, first, stop = _runs(cells != FREE, True)
        first, stop = np.where(first, first - 1, -FAR), np.where(stop <= columns + 1, stop - 1, FAR)
        runs = Runs(row + bottom, first, stop)
        return runs.select(runs.near(shape, distance))


def expand(begin: Indices, end: Indices) -> tuple[Indices, Indices]:
    """Every number of several ranges: which range it is in, and the number itself."""
    counts = end - begin
    which = np.arange(len(counts)).repeat(counts)
    return which, np.arange(len(which)) + (end - counts.cumsum())[which]


def _runs(cells: NDArray[Any], kind: int) -> Runs:
    stride = cells.shape[1] + 1
    height, changes, count = 1 + STRIP // stride, [], 0
    for row in range(0, len(cells), height):
        wanted = cells[row : row + height] == kind
        changes.append(np.flatnonzero(np.diff(wanted, prepend=False, append=False)) + row * stride)
        if (count := count + len(changes[-1]) // 2) > MAX_RUNS:
            raise InputError(f"the map is all speckle: its rows have over {MAX_RUNS:,} stretches")
    rows, columns = np.divmod(np.concatenate(changes), stride)
    return Runs(rows[::2].copy(), columns[::2], columns[1::2])
