"""A search tree over poses: its nodes, its open list, and the cells that it has reached."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import by_reference, kernel
from planner_np.base.records import Record
from planner_np.geometry.poses import Pose, StoredPose, rough_yaw, set_pose
from planner_np.motion.heap import HeapEntry, heap_pop, heap_push
from planner_np.motion.segments import NOBODY

CELLS = 65_521  # a prime
MAX_NODES = 2**18


class Node(StoredPose):
    face: int  # that is pushed, or NOBODY without a load
    time: float  # of arrival
    closes: float  # the end of its safe interval
    gear: float  # the length of the last arc driven; zero after a turn in place
    reversed: float  # metres since the root
    stretch: float  # of those, since it last drove forward
    surcharge: float  # seconds, for all its reverses
    parent: int
    curvature: float  # of the arc that led here
    length: float  # zero for a wait, or a change of face
    has_waited: bool  # before that arc


class Cell(Record):
    search: int
    key: int
    time: float


class Counts(Record):
    search: int  # counts searches, so that the cells need no clearing
    nodes: int
    open: int


@by_reference
class Tree(NamedTuple):
    counts: Counts
    nodes: NDArray[Node]
    heap: NDArray[HeapEntry]
    cells: NDArray[Cell]


def new_tree() -> Tree:
    nodes, heap = np.empty(MAX_NODES, Node), np.empty(MAX_NODES, HeapEntry)
    return Tree(Counts.blank(), nodes, heap, np.zeros(CELLS, Cell))


@kernel
def clear(tree: Tree) -> None:
    tree.counts.search += 1
    tree.counts.nodes = tree.counts.open = 0


@kernel
def add_node(tree: Tree, parent: int, pose: Pose, face: int, time: float) -> Node:
    """A root, or a child that has not moved yet."""
    node = tree.nodes[tree.counts.nodes]
    if parent == NOBODY:
        node.gear = node.reversed = node.stretch = node.surcharge = 0.0
        node.closes = math.inf
    else:
        tree.nodes[tree.counts.nodes] = tree.nodes[parent]
    set_pose(node, pose)
    node.parent, node.face, node.time, node.has_waited = parent, face, time, False
    node.curvature = node.length = 0.0
    tree.counts.nodes += 1
    return node


@kernel
def open_node(tree: Tree, node: int, priority: float) -> None:
    tree.counts.open = heap_push(tree.heap, tree.counts.open, priority, node)


@kernel
def pop_node(tree: Tree) -> int:
    node, tree.counts.open = heap_pop(tree.heap, tree.counts.open)
    return node


@kernel
def cell_key(pose: Pose, cell: float, heading_cell: float, layer: int) -> int:
    """Poses in different layers are never taken for one."""
    key = layer * 4099 + math.floor(pose.position.real / cell)
    key = key * 4099 + math.floor(pose.position.imag / cell)
    return key * 4099 + math.floor(rough_yaw(pose.heading) / heading_cell + 0.5)


@kernel
def is_reached(tree: Tree, key: int, time: float) -> bool:
    """Keys that share a cell displace each other, which only costs a repeated state."""
    cell = tree.cells[key % CELLS]
    return cell.search == tree.counts.search and cell.key == key and cell.time <= time + 1e-9


@kernel
def reach(tree: Tree, key: int, time: float) -> None:
    cell = tree.cells[key % CELLS]
    cell.search, cell.key, cell.time = tree.counts.search, key, time
