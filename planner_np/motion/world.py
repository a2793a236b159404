"""A scene as the kernels see it.

Every body is a convex shape in the frame of an axle. A robot's is its own. An object has one shape
for each face, in the frame of the robot that pushes there, so it too moves like a car.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from planner_np.base.caches import by_identity
from planner_np.base.deadlines import require_time
from planner_np.base.records import Floats
from planner_np.geometry.polygons import Shape, make_shape
from planner_np.geometry.poses import (
    Pose,
    compose,
    inverse,
    make_pose,
    pose_of,
    set_pose,
)
from planner_np.model.frames import place
from planner_np.model.goals import groups
from planner_np.model.layout import surely_covered
from planner_np.model.matching import assignment
from planner_np.model.obstacles import indexed
from planner_np.model.parts import RobotModel
from planner_np.model.scene import Scene
from planner_np.motion.bodies import Face, Kind, as_corners, object_kind
from planner_np.motion.edge_tree import Branch, obstacle_tree
from planner_np.motion.floor import Floor, measure_ways, new_floor
from planner_np.motion.limits import Rules
from planner_np.motion.paths import Push
from planner_np.motion.segments import Segment, final_pose

CAR = 0  # the robots' shape

# For a MuSHR, in metres. With less, a tracking error becomes a bad contact.
RUN = 0.1
WALL_MARGIN = 0.015
MUSHR = RobotModel()
ROOMY = 6.0  # half widths of a robot
DISTANT = 1e6  # metres; stands for a goal that there is no way to


@dataclass(frozen=True)
class World:
    scene: Scene
    rules: Rules
    shapes: NDArray[Shape]
    contacts: NDArray[Face]  # for each of an object's shapes
    kinds: list[Kind]  # (objects,)
    faces: list[NDArray[np.int64]]  # (objects,) each one's shapes
    starts: NDArray[Push]  # (bodies,) without arcs, so that each leaves its body where it begins
    tree: NDArray[Branch]
    floor: Floor  # it changes as it is read, so another thread needs one of its own
    taken: list[int]  # (objects,) whose goal each takes at first: its own, or one of its group's
    close: NDArray[np.bool_]  # (bodies, bodies + obstacles) pairs exempt from the clearance
    snug: NDArray[np.bool_]  # (bodies,) whose goal is such a pair's reason

    def object_pose(self, segment: Segment | Any) -> Pose:
        """The object's own pose once its segment is over; of many segments, a pair of arrays."""
        return compose(final_pose(segment), inverse(pose_of(self.contacts[segment["shape"]])))

    def touches(self, item: int, pose: Pose) -> NDArray[Push]:
        """(..., faces) pushes without arcs, on the object at a pose, or at (..., 1) of them."""
        contacts = compose(pose, pose_of(self.contacts[self.faces[item]]))
        touches = np.zeros(np.shape(contacts.position), Push)
        touches["position"], touches["heading"] = contacts
        touches["object"], touches["shape"] = item, self.faces[item]
        return touches

    def ways(self, points: ArrayLike, goal: complex, girth: float = 0.0) -> Floats:
        """Distances round the obstacles, for a robot and a load of half width `girth`."""
        return _ways(self.floor, points, goal, girth)


def build_world(scene: Scene, tight: bool = False, deadline: float = math.inf) -> World:
    """With `tight`, keep no margin beyond the rules, for scenes that leave no room for one."""
    return _world(scene, tight, deadline=deadline)


@by_identity
def _world(scene: Scene, tight: bool, *, deadline: float) -> World:
    model, obstacles = scene.robot_model, indexed(scene.workspace.obstacles)
    outlines = [tuple(as_corners(item.outline).tolist()) for item in scene.objects]
    shapes, contacts = [make_shape(as_corners(model.outline))], [np.zeros(1, Face)]
    kinds, faces = {}, {}
    for outline in dict.fromkeys(outlines):
        require_time(deadline)
        kinds[outline] = kind = object_kind(outline, model)
        faces[outline] = sum(map(len, shapes)) + np.arange(len(kind.loads))
        shapes.append(kind.loads)
        contacts.append(kind.contacts)

    starts = np.zeros(len(outlines) + len(scene.robots), Push)
    starts["object"] = range(len(starts))
    for start, item, outline in zip(starts, scene.objects, outlines, strict=False):
        start["shape"] = faces[outline][0]
        set_pose(start, compose(make_pose(*item.start), pose_of(kinds[outline].contacts[0])))
    for start, robot in zip(starts[len(outlines) :], scene.robots, strict=True):
        set_pose(start, make_pose(*robot.start))

    at_starts, at_goals = _footprints(scene)
    rules = _rules(scene, tight, shapely.total_bounds([*at_starts, *at_goals]))
    tree = _tree(obstacles, float(rules["scale"]), deadline=deadline)
    floor = new_floor(rules, tree)
    floor.grid["deadline"] = deadline
    taken = _first_choice(scene, floor, deadline)
    require_time(deadline)  # a flood that was cut short must not be remembered
    at_goals[: len(taken)] = at_goals[taken]
    close = np.zeros((len(starts), len(starts) + len(obstacles)), bool)
    at_first, at_last = (_close_pairs(scene, footprints) for footprints in (at_starts, at_goals))
    close[tuple(at_first)] = close[tuple(at_last)] = True
    snug = np.isin(range(len(starts)), at_last[0, at_last[0] != at_last[1]])
    return World(
        scene,
        rules,
        np.concatenate(shapes),
        np.concatenate(contacts),
        [kinds[outline] for outline in outlines],
        [faces[outline] for outline in outlines],
        starts,
        tree,
        floor,
        taken,
        close,
        snug,
    )


_tree = by_identity(obstacle_tree)


def _close_pairs(scene: Scene, footprints: NDArray[Any]) -> NDArray[np.intp]:
    """(2, pairs) within the clearance. Obstacles are numbered after the footprints."""
    within = max(0.0, scene.clearance - 1e-9)
    walls = indexed(scene.workspace.obstacles).tree.query(footprints, "dwithin", within)
    walls[1] += len(footprints)
    return np.hstack([shapely.STRtree(footprints).query(footprints, "dwithin", within), walls])


def _first_choice(scene: Scene, floor: Floor, deadline: float) -> list[int]:
    """Pair each group's objects with its goals, by least total distance."""
    taken = np.arange(len(scene.objects))
    for members in groups(scene.objects).values():
        items = [scene.objects[member] for member in members]
        starts = np.array([complex(*item.start[:2]) for item in items])
        goals = np.array([complex(*(item.target or item.start)[:2]) for item in items])
        ways = abs(starts[:, None] - goals)
        # Goals that lie close together are reached the same way, and share one flood.
        for anchor, near in _clusters(goals, floor):
            require_time(deadline)
            detours = _ways(floor, starts, anchor, 0.0) - abs(starts - anchor)
            ways[:, near] += np.minimum(detours, DISTANT)[:, None]
        taken[members] = taken[members][assignment(ways, deadline)]
    return taken.tolist()


def _clusters(
    points: NDArray[np.complex128], floor: Floor
) -> Iterator[tuple[complex, NDArray[np.bool_]]]:
    left = np.full(len(points), len(floor.tree) > 0)
    while left.any():
        anchor, reach = complex(points[left.argmax()]), 2 * floor.rules["scale"]
        near = left & (abs(points - anchor) < reach)
        near[near] = _ways(floor, points[near], anchor, 0.0) < 1.5 * reach
        yield anchor, near
        left &= ~near


def _ways(floor: Floor, points: ArrayLike, goal: complex, girth: float) -> Floats:
    places = np.array(points, complex, ndmin=1)
    ways = abs(places - goal)
    if len(floor.tree):
        measure_ways(floor, complex(goal), max(girth, float(floor.rules["girth"])), places, ways)
    return ways


def _rules(scene: Scene, tight: bool, occupied: NDArray[np.float64]) -> Rules:
    model, room = scene.robot_model, scene.workspace
    rules = Rules.blank()
    for name in ("transit_radius", "transit_speed", "push_speed", "reversal_pause"):
        rules[name] = getattr(model, name)
    rules["objects"], rules["robots"] = len(scene.objects), len(scene.robots)
    rules["walls"], rules["clearance"] = room.boundary == "walls", scene.clearance
    rules["girth"] = min(model.width, model.front + model.rear) / 2
    rules["middle"], rules["roomy"] = (model.front - model.rear) / 2, ROOMY * rules["girth"]
    size = (model.front + model.rear) / (MUSHR.front + MUSHR.rear)
    # A robot that turns on a pinhead still has to get round things of its own size.
    rules["scale"] = max(model.transit_radius / MUSHR.transit_radius, size / 2)
    rules["pace"] = rules["scale"] * MUSHR.transit_speed / model.transit_speed
    rules["run"] = max(1.1 * scene.clearance, (0.1 if tight else 1) * RUN * size)
    low, high = np.reshape(room.bounds, (2, 2))
    if rules["walls"]:
        margin = 0.0 if tight else WALL_MARGIN * size
        # A start or goal nearer to a wall than the margin has to be reached all the same.
        low, high = np.minimum(low + margin, occupied[:2]), np.maximum(high - margin, occupied[2:])
    rules["low"], rules["high"] = complex(*(low - 1e-6)), complex(*(high + 1e-6))
    return rules


def _footprints(scene: Scene) -> tuple[NDArray[Any], NDArray[Any]]:
    """What each object and robot covers at its start, and what it is sure to cover at the end."""
    starts = [shapely.polygons(place(item.outline, item.start)) for item in scene.objects]
    starts += [shapely.polygons(place(scene.robot_model.outline, r.start)) for r in scene.robots]
    goals = np.full(len(starts), None)
    for number, item in enumerate(scene.objects):
        if item.target is not None:
            goals[number] = surely_covered(item)
    return np.array(starts), goals
