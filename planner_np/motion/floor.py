"""The floor as a grid, and the way round its obstacles to any goal.

Nothing is worked out before it is asked for, and memory that is never written costs nothing. So a
large map is as cheap as the part of it that lies between the robots and their work.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.clock import now
from planner_np.base.kernels import entry, kernel
from planner_np.base.records import Floats, Record
from planner_np.geometry.poses import norm
from planner_np.motion.edge_tree import Branch, obstacle_distance
from planner_np.motion.heap import HeapEntry, heap_pop, heap_push
from planner_np.motion.limits import Rules

MOST_CELLS = 4096  # along a side; beyond that they grow, and the floor only guides less well
MOST_STORED = 2**26  # distances, over all the floods that are kept
MOST_FLOODS = 64
MOST_SETTLED = 500_000  # cells of one flood; what lies farther is not told apart
CLOCKED_CELLS = 4096  # between two looks at the clock
FRONTIER = 2**16
SQUEEZE = 8.0  # the cost of a cell that may or may not be wide enough, against an open one
MOST_PLUGS = 16


class Grid(Record):
    low: complex
    cell: float
    columns: int  # zero without obstacles
    rows: int
    slot: int  # of the flood that is being read
    uses: int
    start: complex  # of the way that the plugs are for
    deadline: float  # a reading of the clock, after which no flood goes on


class Flood(Record):
    """Dijkstra's search from one goal, which goes on when a cell beyond it is asked for."""

    goal: int
    girth: float  # the half width of what has to pass; zero while the slot is free
    plugs: int  # how many of the floor's it goes round
    size: int  # of its heap
    settled: int
    first: int  # all its distances lie between these two cells
    last: int
    used: int


class Plug(Record):
    """A circle round a resting body, that a robot's middle stays out of."""

    centre: complex
    radius: float


class Floor(NamedTuple):
    grid: Grid
    rules: Rules
    tree: NDArray[Branch]
    rooms: NDArray[np.float32]  # (cells,) one more than the distance to a wall; zero if not known
    floods: NDArray[Flood]
    distances: NDArray[np.float32]  # (floods, cells) likewise one more
    heaps: NDArray[HeapEntry]  # (floods, FRONTIER)
    plugs: NDArray[Plug]


def new_floor(rules: Rules, tree: NDArray[Branch]) -> Floor:
    grid, size = Grid.blank(), complex(rules["high"] - rules["low"])
    side = max(size.real, size.imag) + 2 * rules["overhang"]
    # This small, a cell that a robot's middle can be in never adjoins one across a thin wall.
    grid["cell"] = cell = max(2 * rules["girth"] / 3, side / MOST_CELLS)
    grid["deadline"] = math.inf
    if len(tree):
        border = math.ceil(rules["overhang"] / cell + 1)
        grid["low"] = rules["low"] - border * cell * (1 + 1j)
        grid["columns"], grid["rows"] = (int(s / cell) + 2 * border for s in (size.real, size.imag))
    cells = int(grid["columns"] * grid["rows"])
    slots = min(MOST_FLOODS, MOST_STORED // cells) if cells else 0
    rooms, distances = np.zeros(cells, np.float32), np.zeros((slots, cells), np.float32)
    heaps = np.empty((slots, FRONTIER), HeapEntry)
    return Floor(
        grid,
        rules,
        tree,
        rooms,
        np.zeros(slots, Flood),
        distances,
        heaps,
        np.zeros(MOST_PLUGS, Plug),
    )


@entry
def measure_ways(
    floor: Floor, goal: complex, girth: float, points: NDArray[np.complex128], ways: Floats
) -> None:
    """Write the distance from each point to `goal`: round the obstacles, and inf without a way."""
    aim_floor(floor, goal, girth, 0)
    for index in range(len(points)):
        ways[index] = max(abs(points[index] - goal), floor_distance(floor, points[index]))


@kernel
def aim_floor(floor: Floor, goal: complex, girth: float, plugs: int) -> None:
    """Choose the goal of `floor_distance`, for something of half width `girth`.

    A flood that goes round the first so many of `floor.plugs` holds only until the next is aimed.
    """
    grid, floods = floor.grid, floor.floods
    if grid.columns == 0:
        return
    cell, grid.slot = _passable_cell(floor, goal, girth), 0
    grid.uses += 1
    for slot in range(len(floods)):
        if (
            floods[slot].goal == cell
            and floods[slot].girth == girth
            and not (plugs or floods[slot].plugs)
        ):
            grid.slot, floods[slot].used = slot, grid.uses
            return
        if floods[slot].used < floods[grid.slot].used:
            grid.slot = slot
    flood, distances = floods[grid.slot], floor.distances[grid.slot]
    for stale in range(flood.first, flood.last + 1):
        distances[stale] = 0
    flood.goal, flood.girth, flood.used, flood.settled = cell, girth, grid.uses, 0
    flood.first = flood.last = cell
    flood.plugs = plugs
    flood.used *= plugs == 0
    distances[cell], flood.size = 1, heap_push(floor.heaps[grid.slot], 0, 1.0, cell)


@kernel
def floor_distance(floor: Floor, point: complex) -> float:
    """The way round the obstacles; zero if there are none, and inf only if there is no way."""
    grid = floor.grid
    if grid.columns == 0:
        return 0.0
    flood, distances, heap = (
        floor.floods[grid.slot],
        floor.distances[grid.slot],
        floor.heaps[grid.slot],
    )
    wanted = _passable_cell(floor, point, flood.girth)
    while flood.size and not 0 < distances[wanted] <= heap[0].key:
        is_late = flood.settled % CLOCKED_CELLS == CLOCKED_CELLS - 1 and now() > grid.deadline
        if is_late or flood.settled == MOST_SETTLED or flood.size + 8 > FRONTIER:
            return heap[0].key - 1
        reached = heap[0].key
        cell, flood.size = heap_pop(heap, flood.size)
        if reached <= distances[cell]:
            flood.settled += 1
            _spread(floor, flood, distances, heap, cell)
    return distances[wanted] - 1.0 if distances[wanted] else math.inf


@kernel
def walk_down(floor: Floor, point: complex, cells: NDArray[np.int64]) -> int:
    """Write the cells of the way from a point to the goal, as many as fit, and return how many."""
    if floor.grid.columns == 0 or floor_distance(floor, point) == math.inf:
        return 0
    grid, distances = floor.grid, floor.distances[floor.grid.slot]
    cell = _passable_cell(floor, point, floor.floods[grid.slot].girth)
    for count in range(len(cells)):
        cells[count], (x, y) = cell, divmod(cell, grid.rows)
        for to_x in range(max(0, x - 1), min(grid.columns, x + 2)):
            for to_y in range(max(0, y - 1), min(grid.rows, y + 2)):
                if 0 < distances[to_x * grid.rows + to_y] < distances[cell]:
                    cell = to_x * grid.rows + to_y
        if cell == cells[count]:
            return count + 1
    return len(cells)


@kernel
def off_the_walls(floor: Floor, cell: int, room: float) -> complex:
    """The middle of a cell or, if that has less room, of one farther from the walls."""
    grid = floor.grid
    return _centre(grid, _passable_cell(floor, _centre(grid, cell), room + grid.cell))


@kernel
def room_at(floor: Floor, point: complex) -> float:
    """About the distance from a point to the nearest wall or obstacle, up to a roomy one."""
    if floor.grid.columns == 0:
        return exact_room(floor, point)
    return _room_of(floor, _cell_at(floor.grid, point))


@kernel
def _spread(
    floor: Floor, flood: Flood, distances: NDArray[np.float32], heap: NDArray[HeapEntry], cell: int
) -> None:
    grid, girth = floor.grid, flood.girth
    x, y = divmod(cell, grid.rows)
    for to_x in range(max(0, x - 1), min(grid.columns, x + 2)):
        for to_y in range(max(0, y - 1), min(grid.rows, y + 2)):
            to = to_x * grid.rows + to_y
            if 0 < distances[to] <= distances[cell]:
                continue
            room = _room_of(floor, to)
            if not _is_passable(grid, room, girth):
                continue
            cost = SQUEEZE
            if room + grid.cell / 2 >= girth + floor.rules.clearance:
                cost = 1 + max(0.0, 1.5 - room / girth)
            if flood.plugs and _is_plugged(floor, flood, to, room):
                continue
            step = grid.cell * cost * (math.sqrt(2) if to_x != x and to_y != y else 1.0)
            distance = np.float32(distances[cell] + step)
            if distances[to] == 0 or distance < distances[to]:
                distances[to], flood.size = (
                    distance,
                    heap_push(heap, flood.size, float(distance), to),
                )
                flood.first, flood.last = min(flood.first, to), max(flood.last, to)


@kernel
def _is_plugged(floor: Floor, flood: Flood, cell: int, room: float) -> bool:
    """By the walls a plug counts as wider, or the flood would slip past. The two ends are open."""
    grid, point = floor.grid, _centre(floor.grid, cell)
    if min(norm(point - grid.start), norm(point - _centre(grid, flood.goal))) < 1.5 * grid.cell:
        return False
    is_narrow = room < flood.girth + floor.rules.clearance + grid.cell / 2
    for index in range(flood.plugs):
        plug = floor.plugs[index]
        if norm(point - plug.centre) < plug.radius + 2 * grid.cell * is_narrow:
            return True
    return False


@kernel
def _is_passable(grid: Grid, room: float, girth: float) -> bool:
    """Whether any point of the cell might have room enough."""
    return room + 0.708 * grid.cell >= girth


@kernel
def _passable_cell(floor: Floor, point: complex, girth: float) -> int:
    """The point's cell or, for a small object by a wall, the first passable one away from it."""
    grid, cell = floor.grid, _cell_at(floor.grid, point)
    while not _is_passable(grid, _room_of(floor, cell), girth):
        x, y = divmod(cell, grid.rows)
        for to_x in range(max(0, x - 1), min(grid.columns, x + 2)):
            for to_y in range(max(0, y - 1), min(grid.rows, y + 2)):
                if _room_of(floor, to_x * grid.rows + to_y) > _room_of(floor, cell):
                    cell = to_x * grid.rows + to_y
        if cell == x * grid.rows + y:
            break
    return cell


@kernel
def _cell_at(grid: Grid, point: complex) -> int:
    offset = (point - grid.low) * (1 / grid.cell)
    x = min(max(int(offset.real), 0), grid.columns - 1)
    return x * grid.rows + min(max(int(offset.imag), 0), grid.rows - 1)


@kernel
def _centre(grid: Grid, cell: int) -> complex:
    x, y = divmod(cell, grid.rows)
    return grid.low + complex(x + 0.5, y + 0.5) * grid.cell


@kernel
def _room_of(floor: Floor, cell: int) -> float:
    if floor.rooms[cell] == 0:
        floor.rooms[cell] = 1 + exact_room(floor, _centre(floor.grid, cell))
    return floor.rooms[cell] - 1.0


@kernel
def exact_room(floor: Floor, point: complex) -> float:
    rules = floor.rules
    above, below = point - rules.low, rules.high - point
    inside = min(above.real, above.imag, below.real, below.imag)
    if rules.walls:
        return obstacle_distance(floor.tree, point, max(0.0, min(inside, rules.roomy)))
    # Only the axle stays inside. So the middle may be outside, but cannot get round a wall's end.
    if inside < 0:
        x = min(max(point.real, rules.low.real), rules.high.real)
        y = min(max(point.imag, rules.low.imag), rules.high.imag)
        if obstacle_distance(floor.tree, complex(x, y), rules.roomy) < floor.grid.cell:
            return 0.0
    return obstacle_distance(floor.tree, point, max(0.0, min(inside + rules.overhang, rules.roomy)))
