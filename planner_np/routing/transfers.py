"""Search over pushes and changes of face, for a transfer that two pushes cannot make."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import entry, kernel
from planner_np.base.records import Floats
from planner_np.geometry.poses import Pose, StoredPose, compose, locate, pose_of, set_pose
from planner_np.motion.cost_to_go import aim_field, way_to_go
from planner_np.motion.paths import Push, add_arc, begin_push
from planner_np.motion.segments import NOBODY
from planner_np.routing.hybrid_astar import begin_search, find_path, open_roots, settle_for
from planner_np.routing.primitives import LEAD, loaded_key
from planner_np.routing.query import COARSE, FINE, Search, is_clear
from planner_np.routing.shots import trace_path
from planner_np.routing.tree import add_node, is_reached, reach
from planner_np.timetable.table import Timetable, driver, stand_in

MOST_PUSHES = 24
NARROW = 1.2  # half widths of the robot to spare beside a wall, below which steps are halved
STEP = 0.3  # metres for a MuSHR


class Request(NamedTuple):
    item: int
    kind: int  # of the pusher
    start: Pose  # the object's own
    goals: NDArray[StoredPose]  # every pose that delivers it
    faces: NDArray[np.int64]


@entry
def search_transfer(
    table: Timetable,
    search: Search,
    request: Request,
    entries: Floats,
    cramped: float,
    found: NDArray[Push],
) -> int:
    """Write the pushes of the quickest transfer that is found, and return their number.

    The query has the load's facts and the budget. `entries` are the seconds until each face could
    be met, and `cramped` those for ending where the robot has no room to back away.
    """
    kind, query = stand_in(table, request.kind), search.query
    begin_search(search, request.item, query.iterations, math.inf)
    set_pose(query, pose_of(request.goals[0]))
    query.is_timed, query.near, query.spare = False, 0.0, math.inf
    query.narrow = query.half_width + NARROW * kind.half_width
    query.steps[COARSE], query.steps[FINE] = STEP * kind.scale, STEP * kind.scale / 2
    aim_field(search.cost_to_go, locate(pose_of(query), query.centroid), query.half_width, 0)
    if way_to_go(search.cost_to_go, locate(request.start, query.centroid)) == math.inf:
        return 0
    query.face_count = len(request.faces)
    for index, face in enumerate(request.faces):
        query.faces[index], contact = face, pose_of(search.contacts[face])
        if entries[index] < math.inf:
            add_node(search.forward, NOBODY, compose(request.start, contact), face, entries[index])
        for goal in range(len(request.goals)):
            _add_goal(table, search, compose(pose_of(request.goals[goal]), contact), face, cramped)
    open_roots(table, search)
    while query.goals and find_path(table, search):
        settle_for(search, math.inf)
    return 0 if query.best == NOBODY else _write_pushes(table, search, found)


@kernel
def _add_goal(table: Timetable, search: Search, pose: Pose, face: int, cramped: float) -> None:
    kind = driver(table)
    key = loaded_key(search, pose, face, 0.01 * kind.scale)
    if is_reached(search.backward, key, 0.0):
        return
    if is_clear(table, search, pose, NOBODY, 0.0, -kind.run_in):
        reach(search.backward, key, 0.0)
        is_roomy = is_clear(table, search, pose, NOBODY, 0.0, -(1 + 2 * LEAD) * kind.run_in)
        add_node(search.backward, NOBODY, pose, face, 0.0 if is_roomy else cramped)


@kernel
def _write_pushes(table: Timetable, search: Search, found: NDArray[Push]) -> int:
    nodes, count = search.forward.nodes, 0
    for place in range(1, trace_path(table, search)):
        before, node = nodes[search.trail[place - 1]], nodes[search.trail[place]]
        if node.length == 0:
            continue
        if before.length == 0 or not add_arc(found[count - 1], node.curvature, node.length):
            if count == len(found):
                return 0
            begin_push(
                found[count], search.query.item, node.face, table.status.kind, pose_of(before)
            )
            add_arc(found[count], node.curvature, node.length)
            count += 1
    return count
