"""What never moves in a scene, and where its bodies are, as Shapely sees them."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable, Mapping
from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import NDArray

from planner_np.base.errors import InputError
from planner_np.model.frames import Floats, as_points, place
from planner_np.model.goals import ALIKE, centroid
from planner_np.model.obstacles import indexed
from planner_np.model.parts import Object, Pose, Robot, RobotModel, SceneFields, Workspace
from planner_np.model.scene import Scene
from planner_np.model.state import amended

Shapes = NDArray[np.object_]

WALL_THICKNESS = 1.0  # metres; more than anything can sink into one


def models_of(scene: SceneFields) -> dict[str, RobotModel]:
    return {robot.name: model for robot, model in zip(scene.robots, scene.models, strict=True)}


def outlines_of(scene: SceneFields) -> dict[str, Floats]:
    """By name, robots first."""
    outlines = {name: model.outline for name, model in models_of(scene).items()}
    for item in scene.objects:
        if item.name in outlines:
            raise InputError(f"{item.name!r} names a robot and an object, but poses go by name")
        outlines[item.name] = item.outline
    return outlines


def bodies_of(scene: SceneFields) -> dict[str, Robot | Object]:
    return {robot.name: robot for robot in scene.robots} | {o.name: o for o in scene.objects}


def starts_of(scene: SceneFields) -> dict[str, Pose]:
    return {name: body.start for name, body in bodies_of(scene).items()}


def moved_to(scene: Scene, poses: Mapping[str, Pose]) -> Scene:
    """The same job, for the bodies that have poses, and from those. It is not validated."""
    # A goal of `start` must not move with the start.
    robots = (
        replace(r, start=poses[r.name], goal=r.target) for r in scene.robots if r.name in poses
    )
    objects = (
        replace(item, start=poses[item.name], after=among(item.after, poses))
        for item in scene.objects
        if item.name in poses
    )
    named = {name for item in scene.objects for name in item.pushers or ()}
    gone = (robot.name for robot in scene.robots if robot.name in named - poses.keys())
    parts = {"robots": tuple(robots), "objects": tuple(objects), "absent": (*scene.absent, *gone)}
    return amended(scene, Scene, **parts)


def among(names: Iterable[str] | None, kept: Container[str]) -> tuple[str, ...] | None:
    return tuple(name for name in names or () if name in kept) or None


def faces_of(item: Object, pose: Pose) -> list[Pose]:
    """For each of an object's, a frame at the centroid that heads the way of a push on it."""
    corners = place(item.outline, pose)
    (x, y), edges = centroid(corners).tolist(), as_points(np.roll(corners, -1, axis=0) - corners)
    return [(x, y, heading) for heading in np.angle(1j * edges).tolist()]


def symmetry_of(outline: Floats) -> float:
    """The least turn about its origin that lays an outline on itself."""
    corners = outline @ [1, 1j]
    for shift in range(1, len(corners)):
        turn = math.tau * shift / len(corners)
        if abs(corners * np.exp(1j * turn) - np.roll(corners, -shift)).max() <= ALIKE:
            return turn
    return math.tau


class Footprints:
    """Makes the polygons of many bodies at once."""

    def __init__(self, outlines: Mapping[str, Floats]) -> None:
        self._rows = {name: row for row, name in enumerate(outlines)}
        corners = np.arange(max(map(len, outlines.values())))
        self.corners = np.array([each.take(corners, 0, mode="clip") for each in outlines.values()])
        self.radii = np.linalg.norm(self.corners, axis=2).max(axis=1)  # about each one's origin

    def at(self, poses: Mapping[str, Pose]) -> Shapes:
        corners = self.corners[[self._rows[name] for name in poses]]
        return shapely.polygons(place(corners, np.reshape(list(poses.values()), (-1, 3))))


class Fixtures:
    """The obstacles, and after them the four walls if there are any."""

    def __init__(self, workspace: Workspace) -> None:
        shapes = list(indexed(workspace.obstacles).shapes)
        self.obstacles = len(shapes)
        if workspace.boundary == "walls":
            x0, y0, x1, y1 = workspace.bounds
            thick = WALL_THICKNESS
            shapes += [shapely.box(x, y0, x + thick, y1) for x in (x0 - thick, x1)]
            shapes += [shapely.box(x0, y, x1, y + thick) for y in (y0 - thick, y1)]
        self.shapes: Shapes = np.array(shapes, object)
        self.tree = shapely.STRtree(self.shapes)

    def name(self, number: int) -> str:
        return f"obstacle {number + 1}" if number < self.obstacles else "wall"
