"""The motion primitives that Hybrid A* and the search for a parking place both expand."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.base.records import Record
from planner_np.geometry.curves import IN_PLACE
from planner_np.geometry.poses import Pose, StoredPose, pose_of, rough_yaw, set_pose
from planner_np.model.settings import SearchSettings
from planner_np.motion.heap import HeapEntry
from planner_np.motion.limits import RobotKind
from planner_np.motion.paths import surcharge
from planner_np.motion.segments import NOBODY, Segment, set_times
from planner_np.motion.timetable import (
    Timetable,
    delay,
    driver,
    is_late,
    last_segment,
    lay_drive,
    obstructed,
    spare_reverse,
    standing_delay,
)


class Node(StoredPose):
    time: float
    gear: float  # the length of the last arc driven; zero after a turn in place
    reversed: float  # metres since the root
    stretch: float  # of those, since it last drove forward
    surcharge: float  # seconds, for all its reverses
    face: int  # in a search over pushes, the one that is pushed
    parent: int
    curvature: float  # of the primitive that led here
    length: float  # zero for a wait


class Primitive(NamedTuple):
    curvature: float
    length: float
    begin: float
    seconds: float
    reversed: float  # metres since the root, by its end


class Cell(Record):
    search: int
    key: int
    time: float


class Resolution(Record):
    cell: float
    heading_cell: float
    time_step: float
    iterations: int


class Progress(Record):
    search: int  # counts searches, so that the cells need no clearing
    nodes: int
    horizon: float  # after it nothing else moves, so time no longer tells states apart
    spare: float  # metres that a branch may reverse
    expansions: int  # over all searches


COARSE, REFINED, PARKING, FINE = range(4)
FINER = 0.3  # of the refinement, for a place that takes many short moves to get into
MOST_CHILDREN = 12
CLOCKED_EXPANSIONS = 128  # between two looks at the clock
LONGEST_TRAIL = 2048
CELLS = 65_521  # a prime
MAX_NODES = 2**18


class Lattice(NamedTuple):
    resolutions: NDArray[Resolution]  # (kinds, 4)
    progress: Progress
    nodes: NDArray[Node]
    cells: NDArray[Cell]
    heap: NDArray[HeapEntry]
    scratch: Segment
    trail: NDArray[np.int64]  # nodes from a root to a leaf


def new_lattice(kinds: NDArray[RobotKind], settings: SearchSettings) -> Lattice:
    return Lattice(
        np.array([_resolutions(kind, settings) for kind in kinds], Resolution),
        Progress.blank(),
        np.empty(MAX_NODES, Node),
        np.zeros(CELLS, Cell),
        np.empty(MAX_NODES, HeapEntry),
        Segment.blank(),
        np.zeros(LONGEST_TRAIL, np.int64),
    )


def refine(lattice: Lattice, share: float) -> None:
    """Make the finest resolution that share of the refinement's."""
    for name in ("cell", "heading_cell", "time_step"):
        lattice.resolutions[name][:, FINE] = share * lattice.resolutions[name][:, REFINED]


def _resolutions(kind: RobotKind, settings: SearchSettings) -> list[tuple[float, ...]]:
    s, scale, pace = settings, kind["scale"], kind["pace"]
    # A refined primitive turns too little to leave a coarse heading cell.
    refined_heading = s.heading_cell * s.refined_cell / s.cell
    resolutions: list[tuple[float, ...]] = [
        (s.cell * scale, s.heading_cell, s.time_step * pace, s.iterations),
        (s.refined_cell * scale, refined_heading, s.refined_time_step * pace, s.refined_iterations),
        (s.cell * scale, s.heading_cell, s.time_step * pace, s.parking_iterations),
    ]
    return [*resolutions, (*(FINER * size for size in resolutions[REFINED][:3]), 0)]


@kernel
def plant(table: Timetable, lattice: Lattice, pose: Pose, time: float, gear: float) -> int:
    """Begin a new tree after the nodes so far, and return its root."""
    progress = lattice.progress
    progress.search += 1
    progress.horizon, progress.spare = 0.0, spare_reverse(table)
    for index in range(table.status.active):
        progress.horizon = max(progress.horizon, last_segment(table, table.others[index].body).end)
    return add_node(lattice, NOBODY, pose, time, gear, 0.0, 0.0)


@kernel
def may_expand(table: Timetable, lattice: Lattice) -> bool:
    """Whether there is room for more nodes, and time."""
    progress = lattice.progress
    if progress.expansions % CLOCKED_EXPANSIONS == 0 and is_late(table):
        return False
    return progress.nodes + MOST_CHILDREN < MAX_NODES


@kernel
def expand(table: Timetable, lattice: Lattice, parent: int, grid: Resolution, timed: bool) -> None:
    """Append the node's children.

    Unless `timed`, only the settled bodies are in their way, and they will be driven backward.
    """
    kind, node, segment = driver(table), lattice.nodes[parent], lattice.scratch
    pose, is_busy = pose_of(node), timed and node.time < lattice.progress.horizon
    is_exposed = is_busy or (timed and table.status.is_partial)
    lattice.progress.expansions += 1
    for gear in (1.0, -1.0):
        length = gear * grid.time_step * kind.transit_speed
        begin = node.time + kind.reversal_pause * (gear * node.gear < 0)
        backward = node.reversed + max(0.0, -length if timed else length)
        if backward > lattice.progress.spare:
            continue
        if is_exposed and standing_delay(table, segment, pose, node.time, begin) > 0:
            continue
        for steering in (0.0, 1.0, -1.0):
            arc = Primitive(steering / kind.wide_radius, length, begin, grid.time_step, backward)
            _add_child(table, lattice, parent, grid, arc, timed)
    if kind.pivot:
        for side in (1.0, -1.0):
            length = side * grid.heading_cell * kind.pivot
            seconds = abs(length) / kind.transit_speed
            turn = Primitive(IN_PLACE, length, node.time, seconds, node.reversed)
            _add_child(table, lattice, parent, grid, turn, timed)
    if is_busy:
        end = node.time + grid.time_step
        key = _state_key(lattice, pose, end, node.reversed, grid)
        if not (
            is_taken(lattice, key, end) or standing_delay(table, segment, pose, node.time, end)
        ):
            take(lattice, key, end)
            add_node(lattice, parent, pose, end, node.gear, 0.0, 0.0)


@kernel
def _add_child(
    table: Timetable, lattice: Lattice, parent: int, grid: Resolution, arc: Primitive, timed: bool
) -> None:
    node, segment, end = lattice.nodes[parent], lattice.scratch, arc.begin + arc.seconds
    child = lay_drive(table, segment, pose_of(node), arc.curvature, arc.length)
    is_busy = timed and node.time < lattice.progress.horizon
    key = _state_key(lattice, child, end if is_busy else 0.0, arc.reversed, grid)
    if is_taken(lattice, key, end):
        return
    set_times(segment, arc.begin, arc.seconds)
    if not (obstructed(table, segment, NOBODY) or (timed and delay(table, segment, NOBODY) > 0)):
        take(lattice, key, end)
        index = add_node(lattice, parent, child, end, segment.length, arc.curvature, arc.length)
        added, kind = lattice.nodes[index], driver(table)
        added.reversed, backward = arc.reversed, arc.reversed - node.reversed
        added.stretch = node.stretch + backward if backward or segment.length == 0 else 0.0
        added.surcharge += max(0.0, surcharge(kind, added.stretch) - surcharge(kind, node.stretch))


@kernel
def _state_key(lattice: Lattice, pose: Pose, time: float, backward: float, grid: Resolution) -> int:
    key = math.floor(time / grid.time_step)
    if backward > lattice.progress.spare / 2:  # a later state that may still reverse is no worse
        key = -1 - key
    key = key * 4099 + math.floor(pose.position.real / grid.cell)
    key = key * 4099 + math.floor(pose.position.imag / grid.cell)
    return key * 4099 + math.floor(rough_yaw(pose.heading) / grid.heading_cell + 0.5)


@kernel
def _cell(lattice: Lattice, key: int) -> Cell:
    """Keys that share a cell displace each other, which only costs a repeated state."""
    return lattice.cells[key % CELLS]


@kernel
def is_taken(lattice: Lattice, key: int, time: float) -> bool:
    cell = _cell(lattice, key)
    return cell.search == lattice.progress.search and cell.key == key and cell.time <= time + 1e-9


@kernel
def take(lattice: Lattice, key: int, time: float) -> None:
    cell = _cell(lattice, key)
    cell.search, cell.key, cell.time = lattice.progress.search, key, time


@kernel
def add_node(
    lattice: Lattice,
    parent: int,
    pose: Pose,
    time: float,
    gear: float,
    curvature: float,
    length: float,
) -> int:
    index = lattice.progress.nodes
    node = lattice.nodes[index]
    set_pose(node, pose)
    node.parent, node.time, node.gear = parent, time, gear
    node.curvature, node.length = curvature, length
    node.reversed = node.stretch = node.surcharge = 0.0
    if parent != NOBODY:
        before = lattice.nodes[parent]
        node.reversed, node.stretch = before.reversed, before.stretch
        node.surcharge = before.surcharge
    lattice.progress.nodes += 1
    return index


@kernel
def lay_trail(lattice: Lattice, node: int) -> int:
    """End `lattice.trail` with the nodes from the root to this one, and return where they begin.

    If there are too many, there are none.
    """
    place = LONGEST_TRAIL
    while node != NOBODY and place > 0:
        place -= 1
        lattice.trail[place], node = node, lattice.nodes[node].parent
    return place if node == NOBODY else LONGEST_TRAIL
