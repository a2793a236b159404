"""Why an object cannot be delivered, in words that a user can act on."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np
import shapely
from numpy.typing import NDArray

from planner_np.geometry.poses import Pose, locate, make_pose, pose_of
from planner_np.model.frames import as_points
from planner_np.model.layout import room_outline
from planner_np.model.obstacles import indexed
from planner_np.model.parts import Region
from planner_np.motion.paths import Push
from planner_np.motion.world import World
from planner_np.push_graph.graph import Edges
from planner_np.seed.doors import Door, Doors
from planner_np.seed.trial import TrialSchedule

# These are proven, in a world without margins. Of a region, they hold for the whole of it.
NO_FACE = "no face can be pushed: walls or obstacles leave no room for a robot behind any"
NO_ARRIVAL = "no face can be pushed into its goal: walls or obstacles leave no room for a robot"
NO_ROBOT = "no robot reaches it: it is walled off, or every door on the way is too narrow"
NO_DOOR = "every door between it and its goal is too narrow for the robot and its load, or shut"
NO_PUSHER = "no robot of the team may push it, or none that is on duty"
NOT_ITS_PUSHERS = (
    "none of its pushers reaches it: it is walled off, or every door on the way is too narrow"
)
NO_WAY = "this robot's goal is walled off, or every door on the way is too narrow for it"
# These only say what a search did not find.
NO_PLACE = (
    "no way was found to fit the objects into their region with room for a robot to push each in;"
    " a larger region may help"
)
NO_MARGINS = "it cannot be done with the usual margins beyond the clearance"
NO_PUSHES = (
    "no pushes were found that reach its goal; a door or a turn on the way may be too narrow"
)
NO_PUSHES_TO_REGION = "no pushes were found that reach the places that were tried in its region"
NO_HEADING = "no heading was found at which a robot has room to push it into its goal"
NO_ROOM = "no heading was found at which walls and obstacles leave this robot room at its goal"
NO_HOMING = "in every order tried, no way was found for this robot to get to its goal and stay"
NO_ORDER = "in every order tried, no robot could reach its pushes or other objects blocked them"

SLIGHTEST = 0.002  # metres of push; an object that cannot go so far cannot be moved
MOST_EXPLAINED = 12  # bodies for which doors are measured
MOST_BLOCKERS = 4  # that are named for one object


def sure_causes(trial: TrialSchedule, items: Iterable[int]) -> dict[int, str]:
    """Those that no search can mend, and that are quick to tell."""
    graph, causes = trial.graph, {}
    world, possible = graph.world, trial.schedule.possible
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
        elif not possible(_slightest(world.touches(item, start))).any():
            causes[item] = NO_FACE
        elif isinstance(goal, Region) and not trial.reaches[:, item].any():
            causes[item] = unreached
        elif isinstance(goal, Region):
            centroid = complex(locate(start, world.outlines[item].centroid))
            if item in graph.homeless and (cause := _region_cause(world, item, centroid, goal)):
                causes[item] = cause
        elif _has_unlike_peers(world, item):  # the goal that it was paired with proves nothing
            if not trial.reaches[:, item].any():
                causes[item] = unreached
        elif not possible(world.touches(item, pose_of(goals[:, None]))).any():
            causes[item] = NO_ARRIVAL if len(goal) == 3 else NO_HEADING
        elif not trial.reaches[:, item].any():
            causes[item] = unreached
        elif graph.way(item, start, goals) == math.inf:
            causes[item] = NO_DOOR
        trial.schedule.require_time()
    return causes


def _slightest(touches: NDArray[Push]) -> NDArray[Push]:
    touches["count"], touches["lengths"][:, 0] = 1, SLIGHTEST
    return touches


def narrow_doors(trial: TrialSchedule, bodies: Iterable[int]) -> dict[int, str]:
    """Proofs that take too long to try before a search has failed, each with its door."""
    if not len(trial.graph.world.tree):
        return {}
    doors = Doors(trial.schedule)
    found = {b: next(_shut_ways(trial, doors, b), None) for b in sorted(bodies)[:MOST_EXPLAINED]}
    return {body: cause for body, cause in found.items() if cause}


def _shut_ways(trial: TrialSchedule, doors: Doors, body: int) -> Iterator[str]:
    graph, world = trial.graph, trial.graph.world

    def door_for(robot: int, goal: shapely.Geometry) -> Door | None:
        start = _points(world.middles(world.starts[[robot]]))
        return doors.between(
            start, goal, robot, float(world.team["half_width"][robot - graph.objects])
        )

    def behind(pose: Pose) -> shapely.Geometry:
        touches = world.touches(body, pose).ravel()
        return _points(world.middles(touches[trial.schedule.possible(touches)]))

    if body in graph.homings:
        if door := door_for(body, _points(world.middles(graph.homings[body]))):
            yield _door_words("this robot cannot get to its goal", door)
        return
    item, outline = world.scene.objects[body], world.outlines[body]
    start, centroids = world.object_pose(graph.starts[body]), _goal_centroids(world, body)
    ends = {"it": behind(start)}
    if item.group is None and not centroids.is_empty:
        ends["its goal"] = centroids.buffer(1.01 * _lever(world, body))
        if len(item.target or ()) == 3:
            ends["its goal"] = behind(pose_of(graph.goals[body][:, None]))
    pushers = (graph.objects + np.flatnonzero(world.may_push[:, body])).tolist()
    for words, goal in ends.items():
        shut = list(itertools.takewhile(bool, (door_for(robot, goal) for robot in pushers)))
        if len(shut) == len(pushers) > 0:
            widest = max(filter(None, shut), key=lambda door: door.width - door.needed)
            yield _door_words(f"no robot that may push it can get to {words}", widest)
    here = _points(np.array([locate(start, outline.centroid)]))
    if item.group is None and (door := doors.between(here, centroids, body, outline.half_width)):
        yield _door_words("it cannot get to its goal", door)


def _goal_centroids(world: World, item: int) -> shapely.Geometry:
    """All the places at which the object's centroid may end, and more."""
    goal, centroid = world.scene.objects[item].goal, world.outlines[item].centroid
    if isinstance(goal, str):
        return shapely.Polygon()
    if isinstance(goal, Region):
        area = shapely.Polygon(goal.inside)
    elif len(goal) == 2:
        area = shapely.Point(goal).buffer(1.01 * abs(centroid) + 1e-6)
    else:
        area = _points(np.array([locate(make_pose(*goal), centroid)]))
    return area.buffer(world.scene.goal_tolerance)


def _lever(world: World, item: int) -> float:
    """The farthest that the middle of a pusher is from the object's centroid."""
    middles = world.middles(world.contacts[world.faces[item]])
    return float(abs(middles - world.outlines[item].centroid).max(initial=0.0))


def _points(points: NDArray[np.complex128]) -> shapely.Geometry:
    return shapely.MultiPoint(np.column_stack([points.real, points.imag]))


def _door_words(what: str, door: Door) -> str:
    if not door.width:
        return f"{what}, which is walled off"
    where = f"the door at ({door.place.real:.2f}, {door.place.imag:.2f})"
    needs = f"it needs {door.needed:.2f} m with the clearance"
    return f"{what}: on the widest way, {where} is too narrow at {door.width:.2f} m, and {needs}"


def likely_cause(trial: TrialSchedule, item: int) -> str:
    """Of a search that has failed. Raises `TimeoutError` if there is no time to tell."""
    graph, world = trial.graph, trial.graph.world
    if item in graph.homings:
        return NO_HOMING + _limits(world, item)
    edges = graph.edges(graph.starts[item])
    trial.schedule.require_time()
    if len(edges.seconds):
        return NO_ORDER + _blockers(world, edges) + _limits(world, item)
    is_open = isinstance(world.scene.objects[item].goal, Region)
    return NO_PUSHES_TO_REGION if is_open else NO_PUSHES


def _blockers(world: World, edges: Edges) -> str:
    """Those in the way of the transfer that has fewest."""
    names, best = [item.name for item in world.scene.objects], np.diff(edges.bounds).argmin()
    places = names + [f"the goal of {name}" for name in names]
    found = [places[each] for each in edges.places[edges.bounds[best] : edges.bounds[best + 1]]]
    return f" (in the way of its freest pushes: {', '.join(found[:MOST_BLOCKERS])})" * bool(found)


def _limits(world: World, body: int) -> str:
    """Words for a limit on reversing, if every robot that could do the job has one."""
    most = world.team["max_reverse"][world.may_move[:, body]].max(initial=0)
    return f" (max_reverse allows only {most:g} m; more may help)" if most < math.inf else ""


def _has_unlike_peers(world: World, item: int) -> bool:
    """Whether it is in a group whose objects differ in their pushers."""
    group = world.scene.objects[item].group
    peers = [group is not None and each.group == group for each in world.scene.objects]
    return bool((world.may_push[:, peers] != world.may_push[:, [item]]).any())


def _homing_cause(world: World, body: int, poses: NDArray[Push]) -> str | None:
    start = world.starts[body : body + 1]
    half_width = world.kinds["half_width"][start["kind"][0]]
    if not len(poses):
        return NO_ROOM
    ways = world.ways(world.middles(poses), world.middles(start)[0], half_width)
    return NO_WAY if np.isinf(ways).all() else None


def _region_cause(world: World, item: int, start: complex, region: Region) -> str | None:
    """By discs that lie within the object and the robot, so that it holds at every heading."""
    scene, kind, rules = world.scene, world.outlines[item], world.rules
    lever = _lever(world, item)
    area = shapely.Polygon(region.inside).buffer(scene.goal_tolerance)
    floor, obstacles = area.buffer(lever + rules["half_width"]), indexed(scene.workspace.obstacles)
    floor -= shapely.union_all(obstacles.shapes[obstacles.tree.query(floor)])
    if rules["walls"]:
        floor &= room_outline(scene.workspace)
    centroids = (area & floor).buffer(-0.99 * kind.half_width)
    centroids &= floor.buffer(-0.99 * rules["half_width"]).buffer(1.01 * lever)
    if centroids.is_empty:
        return NO_ARRIVAL
    # A way into the region crosses its rim.
    rim = as_points(shapely.get_coordinates(centroids.segmentize(rules["half_width"] / 3)))
    return NO_DOOR if np.isinf(world.ways(rim, start, kind.half_width)).all() else None
