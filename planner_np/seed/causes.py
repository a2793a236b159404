"""Why an object cannot be delivered, in words that a user can act on."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
import shapely
from numpy.typing import NDArray

from planner_np.geometry.poses import locate, pose_of
from planner_np.model.frames import as_points
from planner_np.model.layout import room_outline
from planner_np.model.obstacles import indexed
from planner_np.model.parts import Region
from planner_np.motion.paths import Push
from planner_np.motion.world import World
from planner_np.seed.rehearsal import Rehearsal

# These are proven, in a world without margins. Of a region, they hold for the whole of it.
NO_FACE = "no face can be pushed: walls or obstacles leave no room for a robot behind any"
NO_ARRIVAL = "no face can be pushed into its goal: walls or obstacles leave no room for a robot"
NO_ROBOT = "no robot reaches it: it is walled off, or every door on the way is too narrow"
NO_DOOR = "every door between it and its goal is too narrow for the robot and its load, or shut"
NO_PUSHER = "no robot of the team may push it"
NOT_ITS_PUSHERS = (
    "none of its pushers reaches it: it is walled off, or every door on the way is too narrow"
)
NO_WAY = "this robot's goal is walled off, or every door on the way is too narrow for it"
# These only say what a search did not find.
NO_PLACE = (
    "no way was found to fit the objects into their region with room for a robot to push each in;"
    " a larger region may help"
)
NO_PUSHES = (
    "no pushes were found that reach its goal; a door or a turn on the way may be too narrow"
)
NO_PUSHES_TO_REGION = "no pushes were found that reach the places that were tried in its region"
NO_ROOM = "no heading was found at which walls and obstacles leave this robot room at its goal"
NO_HOMING = "in every order tried, no way was found for this robot to get to its goal and stay"
NO_ORDER = "in every order tried, no robot could reach its pushes or other objects blocked them"


def sure_causes(rehearsal: Rehearsal, items: Iterable[int]) -> dict[int, str]:
    """Those that no search can mend, and that are quick to tell."""
    graph, causes = rehearsal.graph, {}
    world, possible = graph.world, rehearsal.schedule.possible
    for item in sorted({*items, *graph.homeless}):
        if item in graph.homings:
            if cause := _homing_cause(world, item, graph.homings[item]):
                causes[item] = cause
            continue
        unreached = NO_ROBOT if world.may_push[:, item].all() else NOT_ITS_PUSHERS
        start, goals = world.object_pose(graph.starts[item]), graph.goals[item]
        goal = world.scene.objects[item].goal
        if not world.may_push[:, item].any():
            causes[item] = NO_PUSHER
        elif not possible(world.touches(item, start)).any():
            causes[item] = NO_FACE
        elif isinstance(goal, Region) and not rehearsal.reaches[:, item].any():
            causes[item] = unreached
        elif isinstance(goal, Region):
            centroid = complex(locate(start, world.outlines[item].centroid))
            if item in graph.homeless and (cause := _region_cause(world, item, centroid, goal)):
                causes[item] = cause
        elif _has_unlike_peers(world, item):  # the goal that it was paired with proves nothing
            if not rehearsal.reaches[:, item].any():
                causes[item] = unreached
        elif not possible(world.touches(item, pose_of(goals[:, None]))).any():
            causes[item] = NO_ARRIVAL
        elif not rehearsal.reaches[:, item].any():
            causes[item] = unreached
        elif graph.way(item, start, goals) == math.inf:
            causes[item] = NO_DOOR
        rehearsal.schedule.require_time()
    return causes


def likely_cause(rehearsal: Rehearsal, item: int) -> str:
    """Of a search that has failed. Raises `TimeoutError` if there is no time to tell."""
    graph = rehearsal.graph
    if item in graph.homings:
        return NO_HOMING
    has_transfers = len(graph.edges(graph.starts[item]).seconds) > 0
    rehearsal.schedule.require_time()
    if has_transfers:
        return NO_ORDER
    is_open = isinstance(graph.world.scene.objects[item].goal, Region)
    return NO_PUSHES_TO_REGION if is_open else NO_PUSHES


def _has_unlike_peers(world: World, item: int) -> bool:
    """Whether it is in a group whose objects differ in their pushers."""
    group = world.scene.objects[item].group
    peers = [group is not None and each.group == group for each in world.scene.objects]
    return bool((world.may_push[:, peers] != world.may_push[:, [item]]).any())


def _homing_cause(world: World, body: int, poses: NDArray[Push]) -> str | None:
    start = world.starts[body : body + 1]
    girth = world.kinds["girth"][start["kind"][0]]
    if not len(poses):
        return NO_ROOM
    ways = world.ways(world.middles(poses), world.middles(start)[0], girth)
    return NO_WAY if np.isinf(ways).all() else None


def _region_cause(world: World, item: int, start: complex, region: Region) -> str | None:
    """By discs that lie within the object and the robot, so that it holds at every heading."""
    scene, kind, rules = world.scene, world.outlines[item], world.rules
    lever = abs(world.middles(world.contacts[world.faces[item]]) - kind.centroid).max()
    area = shapely.Polygon(region.inside).buffer(scene.goal_tolerance)
    floor, obstacles = area.buffer(lever + rules["girth"]), indexed(scene.workspace.obstacles)
    floor -= shapely.union_all(obstacles.shapes[obstacles.tree.query(floor)])
    if rules["walls"]:
        floor &= room_outline(scene.workspace)
    centroids = (area & floor).buffer(-0.99 * kind.girth)
    centroids &= floor.buffer(-0.99 * rules["girth"]).buffer(1.01 * lever)
    if centroids.is_empty:
        return NO_ARRIVAL
    # A way into the region crosses its rim.
    rim = as_points(shapely.get_coordinates(centroids.segmentize(rules["girth"] / 3)))
    return NO_DOOR if np.isinf(world.ways(rim, start, kind.girth)).all() else None
