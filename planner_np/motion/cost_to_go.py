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
from planner_np.base.kernels import by_reference, entry, kernel
from planner_np.base.records import Floats, Record
from planner_np.geometry.polygons import Shape, edge_gap
from planner_np.geometry.poses import Pose, inverse, locate
from planner_np.motion.edge_tree import Branch, obstacle_distance
from planner_np.motion.heap import HeapEntry, heap_pop, heap_push
from planner_np.motion.limits import Rules

MOST_CELLS = 4096  # along a side; a larger room gets larger cells, and a rougher heuristic
MOST_STORED = 2**26  # distances, over all the fields that are kept
MOST_FIELDS = 64
MOST_SETTLED = 500_000  # cells of one field; what lies farther is not told apart
CLOCKED_CELLS = 4096  # between two looks at the clock
FRONTIER = 2**16
SQUEEZE = 8.0  # the cost of a cell that may or may not be wide enough, against an open one
SQUEEZE_PAST = 40.0  # and of one beside a body, which is seldom left with just enough room


class Grid(Record):
    low: complex
    cell: float
    columns: int  # zero without obstacles
    rows: int
    slot: int  # of the field that is being read
    uses: int
    layout: int  # counts the times that resting bodies were drawn on it
    deadline: float  # a reading of the clock, after which no field grows


class Field(Record):
    """Dijkstra's search from one goal, which goes on when a cell beyond it is asked for."""

    goal: int
    half_width: float  # the half width of what has to pass; zero while the slot is free
    layout: int  # whose bodies it goes round; zero for the obstacles alone
    size: int  # of its heap
    settled: int
    first: int  # all its distances lie between these two cells
    last: int
    used: int


class Cover(Record):
    """How near a cell is to a resting body."""

    layout: np.int32
    gap: np.float32


@by_reference
class CostToGo(NamedTuple):
    grid: Grid
    rules: Rules
    tree: NDArray[Branch]
    rooms: NDArray[np.float32]  # (cells,) one more than the distance to a wall; zero if not known
    fields: NDArray[Field]
    distances: NDArray[np.float32]  # (fields, cells) likewise one more
    heaps: NDArray[HeapEntry]  # (fields, FRONTIER)
    covers: NDArray[Cover]  # (cells,)


def new_cost_to_go(rules: Rules, tree: NDArray[Branch]) -> CostToGo:
    grid, size = Grid.blank(), complex(rules["high"] - rules["low"])
    side = max(size.real, size.imag) + 2 * rules["overhang"]
    # This small, a cell that a robot's middle can be in never adjoins one across a thin wall.
    grid["cell"] = cell = max(2 * rules["half_width"] / 3, side / MOST_CELLS)
    grid["deadline"] = math.inf
    if len(tree):
        border = math.ceil(rules["overhang"] / cell + 1)
        grid["low"] = rules["low"] - border * cell * (1 + 1j)
        grid["columns"], grid["rows"] = (int(s / cell) + 2 * border for s in (size.real, size.imag))
    cells = int(grid["columns"] * grid["rows"])
    slots = min(MOST_FIELDS, MOST_STORED // cells) if cells else 0
    rooms, distances = np.zeros(cells, np.float32), np.zeros((slots, cells), np.float32)
    heaps = np.empty((slots, FRONTIER), HeapEntry)
    fields, covers = np.zeros(slots, Field), np.zeros(cells, Cover)
    return CostToGo(grid, rules, tree, rooms, fields, distances, heaps, covers)


@entry
def measure_ways(
    cost_to_go: CostToGo,
    goal: complex,
    half_width: float,
    points: NDArray[np.complex128],
    ways: Floats,
) -> None:
    """Write the distance from each point to `goal`: round the obstacles, and inf without a way."""
    aim_field(cost_to_go, goal, half_width, 0)
    for index in range(len(points)):
        ways[index] = max(abs(points[index] - goal), way_to_go(cost_to_go, points[index]))


@kernel
def cover(cost_to_go: CostToGo, outline: Shape, pose: Pose, half_width: float) -> None:
    """Add a resting body to the grid's `layout`, for fields of that half width."""
    grid, reach = cost_to_go.grid, half_width + cost_to_go.rules.clearance + cost_to_go.grid.cell
    centre, corner = locate(pose, outline.centre), (outline.radius + reach) * (1 + 1j)
    left, bottom = divmod(_cell_at(grid, centre - corner), grid.rows)
    right, top = divmod(_cell_at(grid, centre + corner), grid.rows)
    for x in range(left, right + 1):
        for y in range(bottom, top + 1):
            cell = x * grid.rows + y
            point = locate(inverse(pose), _centre(grid, cell))
            gap, covered = edge_gap(outline, point, 0j, reach), cost_to_go.covers[cell]
            if gap < reach and (covered.layout != grid.layout or gap < covered.gap):
                covered.layout, covered.gap = grid.layout, gap


@kernel
def aim_field(cost_to_go: CostToGo, goal: complex, half_width: float, layout: int) -> None:
    """Choose the goal of `way_to_go`, for something of half width `half_width`."""
    grid, fields = cost_to_go.grid, cost_to_go.fields
    if grid.columns == 0:
        return
    cell, grid.slot = _passable_cell(cost_to_go, goal, half_width), 0
    grid.uses += 1
    for slot in range(len(fields)):
        if (fields[slot].goal, fields[slot].half_width, fields[slot].layout) == (
            cell,
            half_width,
            layout,
        ):
            grid.slot, fields[slot].used = slot, grid.uses
            return
        if fields[slot].used < fields[grid.slot].used:
            grid.slot = slot
    field, distances = fields[grid.slot], cost_to_go.distances[grid.slot]
    for stale in range(field.first, field.last + 1):
        distances[stale] = 0
    field.goal, field.half_width, field.used, field.settled = cell, half_width, grid.uses, 0
    field.first = field.last = cell
    field.layout = layout
    field.used *= layout == 0  # a layout serves one search, so its slot is the next to go
    distances[cell], field.size = 1, heap_push(cost_to_go.heaps[grid.slot], 0, 1.0, cell)


@kernel
def way_to_go(cost_to_go: CostToGo, point: complex) -> float:
    """The way round the obstacles; zero if there are none, and inf only if there is no way."""
    grid = cost_to_go.grid
    if grid.columns == 0:
        return 0.0
    field, distances, heap = (
        cost_to_go.fields[grid.slot],
        cost_to_go.distances[grid.slot],
        cost_to_go.heaps[grid.slot],
    )
    wanted = _passable_cell(cost_to_go, point, field.half_width)
    while field.size and not 0 < distances[wanted] <= heap[0].key:
        is_late = field.settled % CLOCKED_CELLS == CLOCKED_CELLS - 1 and now() > grid.deadline
        if is_late or field.settled == MOST_SETTLED or field.size + 8 > FRONTIER:
            return heap[0].key - 1
        reached = heap[0].key
        cell, field.size = heap_pop(heap, field.size)
        if reached <= distances[cell]:
            field.settled += 1
            _spread(cost_to_go, field, distances, heap, cell)
    return distances[wanted] - 1.0 if distances[wanted] else math.inf


@kernel
def room_at(cost_to_go: CostToGo, point: complex) -> float:
    """About the distance from a point to the nearest wall or obstacle, up to a roomy one."""
    if cost_to_go.grid.columns == 0:
        return exact_room(cost_to_go, point)
    return _room_of(cost_to_go, _cell_at(cost_to_go.grid, point))


@kernel
def _spread(
    cost_to_go: CostToGo,
    field: Field,
    distances: NDArray[np.float32],
    heap: NDArray[HeapEntry],
    cell: int,
) -> None:
    grid, half_width = cost_to_go.grid, field.half_width
    x, y = divmod(cell, grid.rows)
    for to_x in range(max(0, x - 1), min(grid.columns, x + 2)):
        for to_y in range(max(0, y - 1), min(grid.rows, y + 2)):
            to = to_x * grid.rows + to_y
            if 0 < distances[to] <= distances[cell]:
                continue
            room = _room_of(cost_to_go, to)
            is_covered = field.layout != 0 and cost_to_go.covers[to].layout == field.layout
            room = min(room, cost_to_go.covers[to].gap) if is_covered else room
            if not _is_passable(grid, room, half_width):
                continue
            cost = SQUEEZE_PAST if is_covered else SQUEEZE
            if room + grid.cell / 2 * (not is_covered) >= half_width + cost_to_go.rules.clearance:
                cost = 1 + max(0.0, 1.5 - room / half_width)
            step = grid.cell * cost * (math.sqrt(2) if to_x != x and to_y != y else 1.0)
            distance = np.float32(distances[cell] + step)
            if distances[to] == 0 or distance < distances[to]:
                distances[to], field.size = (
                    distance,
                    heap_push(heap, field.size, float(distance), to),
                )
                field.first, field.last = min(field.first, to), max(field.last, to)


@kernel
def _is_passable(grid: Grid, room: float, half_width: float) -> bool:
    """Whether any point of the cell might have room enough."""
    return room + 0.708 * grid.cell >= half_width


@kernel
def _passable_cell(cost_to_go: CostToGo, point: complex, half_width: float) -> int:
    """The point's cell or, for a small object by a wall, the first passable one away from it."""
    grid, cell = cost_to_go.grid, _cell_at(cost_to_go.grid, point)
    while not _is_passable(grid, _room_of(cost_to_go, cell), half_width):
        x, y = divmod(cell, grid.rows)
        for to_x in range(max(0, x - 1), min(grid.columns, x + 2)):
            for to_y in range(max(0, y - 1), min(grid.rows, y + 2)):
                if _room_of(cost_to_go, to_x * grid.rows + to_y) > _room_of(cost_to_go, cell):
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
def _room_of(cost_to_go: CostToGo, cell: int) -> float:
    if cost_to_go.rooms[cell] == 0:
        cost_to_go.rooms[cell] = 1 + exact_room(cost_to_go, _centre(cost_to_go.grid, cell))
    return cost_to_go.rooms[cell] - 1.0


@kernel
def exact_room(cost_to_go: CostToGo, point: complex) -> float:
    rules = cost_to_go.rules
    above, below = point - rules.low, rules.high - point
    inside = min(above.real, above.imag, below.real, below.imag)
    if rules.walls:
        return obstacle_distance(cost_to_go.tree, point, max(0.0, min(inside, rules.roomy)))
    # Only the axle stays inside. So the middle may be outside, but cannot get round a wall's end.
    if inside < 0:
        x = min(max(point.real, rules.low.real), rules.high.real)
        y = min(max(point.imag, rules.low.imag), rules.high.imag)
        if obstacle_distance(cost_to_go.tree, complex(x, y), rules.roomy) < cost_to_go.grid.cell:
            return 0.0
    return obstacle_distance(
        cost_to_go.tree, point, max(0.0, min(inside + rules.overhang, rules.roomy))
    )
