"""Why an object cannot be delivered, in words that a user can act on."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
import shapely

from planner_np.geometry.poses import locate, pose_of
from planner_np.model.frames import as_points
from planner_np.model.layout import room_outline
from planner_np.model.obstacles import indexed
from planner_np.model.parts import Region
from planner_np.motion.world import World
from planner_np.seed.rehearsal import Rehearsal

# These are proven, in a world without margins. Of a region, they hold for the whole of it.
NO_FACE = "no face can be pushed: walls or obstacles leave no room for a robot behind any"
NO_ARRIVAL = "no face can be pushed into its goal: walls or obstacles leave no room for a robot"
NO_ROBOT = "no robot reaches it: it is walled off, or every door on the way is too narrow"
NO_DOOR = "every door between it and its goal is too narrow for the robot and its load, or shut"
# These only say what a search did not find.
NO_PLACE = (
    "no way was found to fit the objects into their region with room for a robot to push each in;"
    " a larger region may help"
)
NO_PUSHES = (
    "no pushes were found that reach its goal; a door or a turn on the way may be too narrow"
)
NO_PUSHES_TO_REGION = "no pushes were found that reach the places that were tried in its region"
NO_ORDER = "in every order tried, no robot could reach its pushes or other objects blocked them"


def sure_causes(rehearsal: Rehearsal, items: Iterable[int]) -> dict[int, str]:
    """Those that no search can mend, and that are quick to tell."""
    graph, causes = rehearsal.graph, {}
    world, possible = graph.world, rehearsal.schedule.possible
    for item in sorted({*items, *graph.homeless}):
        start, goals = world.object_pose(graph.starts[item]), graph.goals[item]
        goal = world.scene.objects[item].goal
        if not possible(world.touches(item, start)).any():
            causes[item] = NO_FACE
        elif isinstance(goal, Region) and not rehearsal.reaches[:, item].any():
            causes[item] = NO_ROBOT
        elif isinstance(goal, Region):
            centroid = complex(locate(start, world.kinds[item].centroid))
            if item in graph.homeless and (cause := _region_cause(world, item, centroid, goal)):
                causes[item] = cause
        elif not possible(world.touches(item, pose_of(goals[:, None]))).any():
            causes[item] = NO_ARRIVAL
        elif not rehearsal.reaches[:, item].any():
            causes[item] = NO_ROBOT
        elif graph.way(item, start, goals) == math.inf:
            causes[item] = NO_DOOR
        rehearsal.schedule.require_time()
    return causes


def likely_cause(rehearsal: Rehearsal, item: int) -> str:
    """Of a search that has failed. Raises `TimeoutError` if there is no time to tell."""
    graph = rehearsal.graph
    has_transfers = len(graph.edges(graph.starts[item]).seconds) > 0
    rehearsal.schedule.require_time()
    if has_transfers:
        return NO_ORDER
    is_open = isinstance(graph.world.scene.objects[item].goal, Region)
    return NO_PUSHES_TO_REGION if is_open else NO_PUSHES


def _region_cause(world: World, item: int, start: complex, region: Region) -> str | None:
    """By discs that lie within the object and the robot, so that it holds at every heading."""
    scene, kind, rules = world.scene, world.kinds[item], world.rules
    lever = abs(kind.contacts["position"] - kind.centroid).max() - rules["middle"]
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
