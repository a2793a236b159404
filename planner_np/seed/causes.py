"""Why an object cannot be delivered, in words that a user can act on."""

from __future__ import annotations

import math
from collections.abc import Iterable

from planner_np.geometry.poses import pose_of
from planner_np.seed.rehearsal import Rehearsal

NO_ROOM = "its region has no room for it beside the others; make the region larger"
NO_FACE = "no face can be pushed: walls or obstacles leave no room for a robot behind any"
NO_ARRIVAL = "no face can be pushed into its goal: walls or obstacles leave no room for a robot"
NO_ROBOT = "no robot reaches it: it is walled off, or every door on the way is too narrow"
NO_DOOR = "every door between it and its goal is too narrow for the robot and its load, or shut"
NO_PUSHES = (
    "no pushes were found that reach its goal; a door or a turn on the way may be too narrow"
)
NO_ORDER = "in every order tried, no robot could reach its pushes or other objects blocked them"


def sure_causes(rehearsal: Rehearsal, items: Iterable[int]) -> dict[int, str]:
    """Those that no search can mend, and that are quick to tell."""
    graph, causes = rehearsal.graph, dict.fromkeys(rehearsal.graph.homeless, NO_ROOM)
    possible, touches = rehearsal.schedule.possible, graph.world.touches
    for item in sorted(items):
        rehearsal.schedule.require_time()
        start, goals = graph.world.object_pose(graph.starts[item]), graph.goals[item]
        if not possible(touches(item, start)).any():
            causes[item] = NO_FACE
        elif not possible(touches(item, pose_of(goals[:, None]))).any():
            causes[item] = NO_ARRIVAL
        elif not rehearsal.reaches[:, item].any():
            causes[item] = NO_ROBOT
        elif graph.way(item, start, goals) == math.inf:
            causes[item] = NO_DOOR
    return causes


def likely_cause(rehearsal: Rehearsal, item: int) -> str:
    graph, rest = rehearsal.graph, rehearsal.graph.starts[item]
    if not len(graph.nudges(rest)):
        return NO_FACE
    try:
        return NO_ORDER if len(graph.edges(rest).seconds) else NO_PUSHES
    except TimeoutError:
        return NO_ORDER
