"""How far a goal still is: by a table of Reeds–Shepp lengths, and by the way round obstacles."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from planner_np.base.kernels import entry, kernel
from planner_np.geometry.curves import MAX_WORDS, Word, reeds_shepp_length
from planner_np.geometry.poses import Pose, norm, rough_yaw, seen_from
from planner_np.model.scene import Scene
from planner_np.motion.heap import HeapEntry, heap_pop, heap_push

# The table covers a quarter of the plane, in turning radii; the rest follows by reflection.
TABLE_CELL = 0.1
TABLE_CELLS = 26
HEADINGS = 36
MAX_FLOOR_CELLS = 160  # along the room's longer side
BLOCKED_COST = 30.0  # the grid is too coarse to say that a cell is closed


class Heuristic(NamedTuple):
    lengths: NDArray[np.float32]  # (TABLE_CELLS, TABLE_CELLS, HEADINGS)
    cell: float
    costs: NDArray[np.float64]  # (columns, rows) of crossing each cell; empty without obstacles
    distances: NDArray[np.float64]  # (columns, rows) to the goal of the last `flood`
    heap: NDArray[HeapEntry]


def new_heuristic(scene: Scene) -> Heuristic:
    room, model = scene.workspace, scene.robot_model
    cell = max(model.width / 2.5, max(room.width, room.height) / MAX_FLOOR_CELLS)
    costs = np.ones((0, 0))
    if room.obstacles:
        x, y = (np.arange(cell / 2, side + cell, cell) for side in (room.width, room.height))
        solid = shapely.union_all([shapely.Polygon(points) for points in room.obstacles])
        near = shapely.contains_xy(solid.buffer(max(model.width, cell) / 2), x[:, None], y)
        costs = np.where(near, BLOCKED_COST * cell, cell)
    heap = np.empty(8 * costs.size, HeapEntry)
    return Heuristic(_table(), cell, costs, np.zeros_like(costs), heap)


@functools.cache
def _table() -> NDArray[np.float32]:
    lengths = np.zeros((TABLE_CELLS, TABLE_CELLS, HEADINGS), np.float32)
    _fill_table(lengths, np.zeros(MAX_WORDS, Word))
    return lengths


@entry
def _fill_table(lengths: NDArray[np.float32], words: NDArray[Word]) -> None:
    for turn in range(HEADINGS):
        yaw = turn * math.tau / HEADINGS
        for x in range(TABLE_CELLS):
            for y in range(TABLE_CELLS):
                goal = Pose(complex(x, y) * TABLE_CELL, complex(math.cos(yaw), math.sin(yaw)))
                lengths[x, y, turn] = reeds_shepp_length(Pose(0j, 1 + 0j), goal, 1.0, words)


@kernel
def free_length(heuristic: Heuristic, start: Pose, goal: Pose, radius: float) -> float:
    """About the length of the shortest curve."""
    seen = seen_from(start, goal)
    offset, yaw = seen.position * (1 / (radius * TABLE_CELL)), rough_yaw(seen.heading)
    if offset.real * offset.imag < 0:
        yaw = -yaw
    x, y = abs(offset.real), abs(offset.imag)
    shrink = min(1.0, (TABLE_CELLS - 1) / max(x, y, 1.0))
    turn = math.floor(yaw * HEADINGS / math.tau + 0.5) % HEADINGS
    near = heuristic.lengths[int(x * shrink + 0.5), int(y * shrink + 0.5), turn]
    return near * radius + (1 - shrink) * norm(seen.position)


@entry
def floor_distance(heuristic: Heuristic, point: complex) -> float:
    """The way round the obstacles to the goal of the last `flood`; zero if there are none."""
    if heuristic.costs.size == 0:
        return 0.0
    return heuristic.distances[_floor_cell(heuristic, point)]


@kernel
def _floor_cell(heuristic: Heuristic, point: complex) -> tuple[int, int]:
    columns, rows = heuristic.costs.shape
    x, y = int(point.real / heuristic.cell), int(point.imag / heuristic.cell)
    return min(max(x, 0), columns - 1), min(max(y, 0), rows - 1)


@entry
def flood(heuristic: Heuristic, goal: complex) -> None:
    """Find every cell's distance to `goal`, by Dijkstra's method."""
    columns, rows = heuristic.costs.shape
    if columns == 0:
        return
    distances = heuristic.distances
    for x in range(columns):
        for y in range(rows):
            distances[x, y] = math.inf
    x, y = _floor_cell(heuristic, goal)
    distances[x, y] = 0.0
    size = heap_push(heuristic.heap, 0, 0.0, x * rows + y)
    while size:
        cell, size = heap_pop(heuristic.heap, size)
        x, y = divmod(cell, rows)
        for to_x in range(max(0, x - 1), min(columns, x + 2)):
            for to_y in range(max(0, y - 1), min(rows, y + 2)):
                step = heuristic.costs[to_x, to_y] * (
                    math.sqrt(2) if to_x != x and to_y != y else 1
                )
                if distances[x, y] + step < distances[to_x, to_y]:
                    distances[to_x, to_y] = distances[x, y] + step
                    size = heap_push(
                        heuristic.heap, size, distances[to_x, to_y], to_x * rows + to_y
                    )
