"""What a search over poses is asked, and the buffers that it works in."""

from __future__ import annotations

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import by_reference, kernel
from planner_np.base.records import Floats, Record
from planner_np.geometry.curves import MAX_WORDS, Word
from planner_np.geometry.poses import Pose, StoredPose, compose, inverse, locate, pose_of
from planner_np.model.settings import SearchSettings
from planner_np.motion.bodies import MAX_FACES, Face
from planner_np.motion.cost_to_go import CostToGo
from planner_np.motion.segments import NOBODY, Segment
from planner_np.motion.world import World
from planner_np.routing.heuristic import Lengths, free_lengths
from planner_np.routing.tree import Node, Tree, new_tree
from planner_np.timetable.conflicts import obstructed
from planner_np.timetable.pushes import build_loaded
from planner_np.timetable.table import Timetable, build_drive, driver

LONGEST_PATH = 2048  # nodes
MOST_TABOO = 16
COARSE, FINE, FINEST = range(3)


class Settings(Record):
    """`SearchSettings`, for kernels."""

    cell: float
    heading_cell: float
    time_step: float
    iterations: int
    refined_cell: float
    refined_time_step: float
    refined_iterations: int
    parking_iterations: int


class Query(StoredPose):
    """Its pose is that of the goal: the robot's, or its load's."""

    item: int  # the load, or NOBODY
    is_timed: bool  # whether all motion is in the way, or only what is settled
    start: complex  # of the axle
    spare: float  # metres that it may reverse
    greed: float  # the heuristic's weight or, without a goal, that of getting far
    min_distance: (
        float  # without a goal: metres from the start, beyond which any safe place will do
    )
    latest: float  # a path that arrives later is of no use
    # The primitives are FINE where walls are close, and within `near` of either end.
    # One of those that is obstructed is shortened, down to the FINEST.
    narrow: float  # metres from the middle
    near: float
    steps: Annotated[Floats, 3]  # metres
    cells: Annotated[Floats, 3]
    heading_cells: Annotated[Floats, 3]
    # Of the load.
    centroid: complex
    half_width: float
    change: float  # seconds for a change of face in the open
    face_count: int
    faces: Annotated[NDArray[np.int64], MAX_FACES]
    taboo_count: int  # contacts that no robot could reach
    taboo_positions: Annotated[NDArray[np.complex128], MOST_TABOO]
    taboo_headings: Annotated[NDArray[np.complex128], MOST_TABOO]
    # How the search stands.
    iterations: int  # that are left
    patience: int  # of those, once there is a path
    goals: int  # the roots of the backward tree; without any, a safe place is the goal
    best: int  # the node from which the cheapest path so far is shot, or NOBODY
    aim: int  # and the one of the backward tree that it lands on
    cost: float
    farthest: float  # metres that the approaches reach
    expansions: int  # over all searches


@by_reference
class Search(NamedTuple):
    settings: Settings
    query: Query
    forward: Tree
    backward: Tree  # approaches, grown from the goal
    cost_to_go: CostToGo
    lengths: Lengths
    contacts: NDArray[Face]
    words: NDArray[Word]  # the rest is scratch space
    segments: NDArray[Segment]
    trail: NDArray[np.int64]


def new_search(world: World, cost_to_go: CostToGo, settings: SearchSettings) -> Search:
    stored = Settings.blank()
    for name, value in vars(settings).items():
        stored[name] = value
    return Search(
        settings=stored,
        query=Query.blank(),
        forward=new_tree(),
        backward=new_tree(),
        cost_to_go=cost_to_go,
        lengths=free_lengths(),
        contacts=world.contacts,
        words=np.zeros(MAX_WORDS, Word),
        segments=np.zeros(2, Segment),
        trail=np.zeros(LONGEST_PATH, np.int64),
    )


@kernel
def is_clear(
    table: Timetable, search: Search, pose: Pose, face: int, curvature: float, length: float
) -> bool:
    """Whether an arc misses all that is settled. The robot's is left first in `segments`."""
    robot, load, item = search.segments[0], search.segments[1], search.query.item
    if face == NOBODY:
        build_drive(table, robot, pose, curvature, length)
        robot.partner = item
    else:
        build_loaded(table, robot, load, item, face, pose, (curvature, length))
    return length == 0 or not (
        obstructed(table, robot) or (face != NOBODY and obstructed(table, load))
    )


@kernel
def load_pose(search: Search, node: Node) -> Pose:
    """The object's own."""
    return compose(pose_of(node), inverse(pose_of(search.contacts[node.face])))


@kernel
def middle_of(table: Timetable, search: Search, node: Node) -> complex:
    """Of the load, or else of the robot. The cost-to-go field is read there."""
    if node.face == NOBODY:
        return locate(pose_of(node), driver(table).middle + 0j)
    return locate(load_pose(search, node), search.query.centroid)


@kernel
def speed_of(table: Timetable, node: Node) -> float:
    return driver(table).transit_speed if node.face == NOBODY else driver(table).push_speed
