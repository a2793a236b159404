"""Random scenes of default squares, with uniform positions and headings."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np
import shapely
from numpy.typing import NDArray

from planner_np.base.errors import InputError
from planner_np.datasets.config import PAPER_ROOM
from planner_np.model.frames import place
from planner_np.model.parts import Object, Pose, Robot, RobotModel, Workspace
from planner_np.model.scene import Scene

START_MARGIN = 0.75  # metres from a start's centre to the edge
GOAL_MARGIN = 0.35
OBJECT_GAP = 0.3  # metres between the outlines of two starts, or of two goals
ROBOT_GAP = 0.35  # between a start and a robot; a goal may lie on either
SHORTEST_DELIVERY = 0.5
PERTURBATION = np.array([0.05, 0.05, 0.1])  # too small to close those gaps
PLACEMENT_ATTEMPTS = 2_000
DECIMALS = 4

SQUARE = Object((0, 0, 0), (0, 0, 0)).outline


def draw_scene(
    rng: int | np.random.Generator,
    objects: int,
    room: tuple[float, float] = PAPER_ROOM,
    robots: int = 4,
    boundary: Literal["walls", "overhang"] = "overhang",
) -> Scene:
    """Draw a scene, which may have no plan. Its objects do not depend on `robots`."""
    rng = np.random.default_rng(rng)
    width, height = room
    team = (
        Robot((0.5, 0.4, 0.0), "r1"),
        Robot((width - 0.5, height - 0.4, math.pi), "r2"),
        Robot((0.5, height - 0.4, 0.0), "r3"),
        Robot((width - 0.5, 0.4, math.pi), "r4"),
    )
    cars = [_placed(RobotModel().outline, robot.start) for robot in team]

    def scatter(margin: float, allowed: Callable[[int, Pose, shapely.Polygon], bool]) -> list[Pose]:
        low, high = (margin, margin, -math.pi), (width - margin, height - margin, math.pi)
        poses: list[Pose] = []
        bodies: list[shapely.Polygon] = []
        for index in range(objects):
            for _ in range(PLACEMENT_ATTEMPTS):
                pose = _rounded(rng.uniform(low, high))
                body = _placed(SQUARE, pose)
                if _apart(body, bodies, OBJECT_GAP) and allowed(index, pose, body):
                    poses.append(pose)
                    bodies.append(body)
                    break
            else:
                raise InputError(f"{objects} objects do not fit in a {width:g} × {height:g} m room")
        return poses

    starts = scatter(START_MARGIN, lambda _, __, body: _apart(body, cars, ROBOT_GAP))
    goals = scatter(
        GOAL_MARGIN, lambda i, goal, _: math.dist(goal[:2], starts[i][:2]) >= SHORTEST_DELIVERY
    )
    boxes = tuple(Object(starts[i], goals[i], f"b{i + 1}") for i in range(objects))
    scene = Scene(Workspace(width, height, boundary), team, boxes)
    return scene if robots == len(team) else scene.with_team(robots)


def perturb(rng: np.random.Generator, scene: Scene, name: str) -> Scene:
    """A variant of a drawn scene: every start and goal moves by up to ±0.05 m and ±0.1 rad."""

    def shaken(pose: tuple[float, ...]) -> Pose:
        return _rounded(pose + rng.uniform(-PERTURBATION, PERTURBATION))

    boxes = (replace(box, start=shaken(box.start), goal=shaken(box.goal)) for box in scene.objects)
    return replace(scene, objects=tuple(boxes), name=name)


def _rounded(pose: NDArray[np.float64]) -> Pose:
    x, y, yaw = pose.round(DECIMALS).tolist()
    return x, y, yaw


def _placed(outline: NDArray[np.float64], pose: Pose) -> shapely.Polygon:
    return shapely.polygons(place(outline, pose))


def _apart(body: shapely.Polygon, others: list[shapely.Polygon], gap: float) -> bool:
    return not others or bool(shapely.distance(body, others).min() >= gap)
