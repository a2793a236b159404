"""A scene as the kernels see it.

Every body is a convex shape in the frame of an axle. A robot's is its own. An object has one shape
for each face, in the frame of the robot that pushes there, so it too moves like a car.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from planner_np.geometry.polygons import Shape, make_shape
from planner_np.geometry.poses import (
    Pose,
    StoredPose,
    compose,
    inverse,
    make_pose,
    pose_of,
    set_pose,
)
from planner_np.model.frames import place
from planner_np.model.parts import RobotModel
from planner_np.model.scene import Scene
from planner_np.motion.bodies import Kind, as_corners, convex_pieces, object_kind
from planner_np.motion.limits import Rules
from planner_np.motion.spells import Spell, final_pose


class Placement(StoredPose):
    body: int
    shape: int


CAR = 0  # the robots' shape

# For a MuSHR, in metres. With less, a tracking error becomes a bad contact.
RUN = 0.1
WALL_MARGIN = 0.015
MUSHR = RobotModel()


@dataclass(frozen=True)
class World:
    scene: Scene
    rules: Rules
    shapes: NDArray[Shape]
    contacts: NDArray[StoredPose]  # for each of an object's shapes: its axle in the object's frame
    kinds: list[Kind]  # (objects,)
    faces: list[NDArray[np.int64]]  # (objects,) each one's shapes
    starts: NDArray[Placement]  # (bodies,)
    close: NDArray[np.bool_]  # (bodies, bodies) pairs that the scene exempts from the clearance

    def object_pose(self, spell: Spell) -> Pose:
        """The object's own pose once its spell is over."""
        return compose(final_pose(spell), inverse(pose_of(self.contacts[spell["shape"]])))


def build_world(scene: Scene, tight: bool = False) -> World:
    """With `tight`, keep no margin beyond the rules, for scenes that leave no room for one."""
    model, objects = scene.robot_model, len(scene.objects)
    outlines = [tuple(as_corners(item.outline).tolist()) for item in scene.objects]
    shapes, contacts = [make_shape(as_corners(model.outline))], [np.zeros(1, StoredPose)]
    kinds = {outline: object_kind(outline, model.front) for outline in outlines}
    faces = {}
    for outline, kind in kinds.items():
        faces[outline] = sum(map(len, shapes)) + np.arange(len(kind.loads))
        shapes.append(kind.loads)
        contacts.append(kind.contacts)

    bodies = []
    for item, outline in zip(scene.objects, outlines, strict=True):
        axle = compose(make_pose(*item.start), pose_of(kinds[outline].contacts[0]))
        bodies.append((faces[outline][0], axle))
    bodies += [(CAR, make_pose(*robot.start)) for robot in scene.robots]
    owners = list(range(len(bodies)))
    obstacles = [shapely.Polygon(points) for points in scene.workspace.obstacles]
    shape = sum(map(len, shapes))
    for owner, obstacle in enumerate(obstacles, objects + len(scene.robots)):
        for piece in convex_pieces(obstacle):
            bodies.append((shape, Pose(0j, 1 + 0j)))
            shapes.append(make_shape(piece))
            owners.append(owner)
            shape += 1
    starts = np.zeros(len(bodies), Placement)
    for body, (shape, pose) in enumerate(bodies):
        starts[body]["body"], starts[body]["shape"] = body, shape
        set_pose(starts[body], pose)

    at_starts, at_goals = _footprints(scene)
    close = _near_pairs([*at_starts, *obstacles], scene) | _near_pairs(
        [*at_goals, *obstacles], scene
    )
    return World(
        scene,
        _rules(scene, tight, shapely.total_bounds([*at_starts, *at_goals])),
        np.concatenate(shapes),
        np.concatenate(contacts),
        [kinds[outline] for outline in outlines],
        [faces[outline] for outline in outlines],
        starts,
        np.ascontiguousarray(close[np.ix_(owners, owners)]),
    )


def _rules(scene: Scene, tight: bool, occupied: NDArray[np.float64]) -> Rules:
    model, room = scene.robot_model, scene.workspace
    rules = Rules.blank()
    for name in ("transit_radius", "push_radius", "transit_speed", "push_speed", "reversal_pause"):
        rules[name] = getattr(model, name)
    rules["objects"], rules["robots"] = len(scene.objects), len(scene.robots)
    rules["walls"], rules["clearance"] = room.boundary == "walls", scene.clearance
    size = (model.front + model.rear) / (MUSHR.front + MUSHR.rear)
    # A robot that turns on a pinhead still has to get round things of its own size.
    rules["scale"] = max(model.transit_radius / MUSHR.transit_radius, size / 2)
    rules["pace"] = rules["scale"] * MUSHR.transit_speed / model.transit_speed
    rules["run"] = max(1.1 * scene.clearance, (0.1 if tight else 1) * RUN * size)
    low, high = np.zeros(2), np.array([room.width, room.height])
    if rules["walls"]:
        margin = 0.0 if tight else WALL_MARGIN * size
        # A start or goal nearer to a wall than the margin has to be reached all the same.
        low, high = np.minimum(low + margin, occupied[:2]), np.maximum(high - margin, occupied[2:])
    rules["low"], rules["high"] = complex(*(low - 1e-6)), complex(*(high + 1e-6))
    return rules


def _footprints(scene: Scene) -> tuple[list[shapely.Geometry], list[shapely.Geometry]]:
    """What each object and robot covers at its start, and what it is sure to cover at the end."""
    starts, goals = [], []
    for item in scene.objects:
        outline = item.outline
        starts.append(shapely.polygons(place(outline, item.start)))
        if len(item.goal) == 3:
            goals.append(shapely.polygons(place(outline, item.goal)))
        else:
            origin, polygon = shapely.Point(0, 0), shapely.polygons(outline)
            inner = polygon.exterior.distance(origin) if polygon.contains(origin) else 0
            goals.append(shapely.Point(item.goal).buffer(inner))
    cars = [shapely.polygons(place(scene.robot_model.outline, r.start)) for r in scene.robots]
    return starts + cars, goals + [shapely.Polygon()] * len(cars)


def _near_pairs(footprints: list[shapely.Geometry], scene: Scene) -> NDArray[np.bool_]:
    near = np.zeros((len(footprints),) * 2, bool)
    within = max(0.0, scene.clearance - 1e-9)
    near[tuple(shapely.STRtree(footprints).query(footprints, "dwithin", within))] = True
    return near
