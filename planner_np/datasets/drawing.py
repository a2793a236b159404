"""Random scenes of default squares, with uniform positions and headings."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from planner_np.base.errors import InputError, require_range
from planner_np.datasets.config import PAPER_ROOM
from planner_np.model.layout import footprint
from planner_np.model.parts import MAX_OBJECTS, Object, Pose, Robot, RobotModel, Workspace
from planner_np.model.scene import Scene

START_MARGIN = 0.75  # metres from a start's centre to the edge
GOAL_MARGIN = 0.35
OBJECT_GAP = 0.3  # metres between the outlines of two starts, or of two goals
ROBOT_GAP = 0.35  # between a start and a robot; a goal may lie on either
SHORTEST_DELIVERY = 0.5
PERTURBATION = np.array([0.05, 0.05, 0.1])  # too small to close those gaps
PLACEMENT_ATTEMPTS = 2_000
DECIMALS = 4

Box = tuple[float, float, float, float]  # left, bottom, right, top

SQUARE = Object((0, 0, 0), (0, 0, 0)).outline


def draw_scene(
    rng: int | np.random.Generator,
    objects: int,
    room: tuple[float, float] = PAPER_ROOM,
    robots: int = 4,
    boundary: Literal["walls", "overhang"] = "overhang",
) -> Scene:
    """Draw a random scene like the paper's: small squares, and robots in the corners.

    It may have no plan.

    Args:
        rng: A seed, or a NumPy generator.
        objects: How many.
        room: Width and height in metres.
        robots: The team's size, on which the objects do not depend.
        boundary: As for `Workspace`.

    Example:
        >>> len(draw_scene(0, objects=10, robots=3).objects)
        10
    """
    require_range("objects", objects, 0, MAX_OBJECTS, whole=True)
    rng = np.random.default_rng(rng)
    team = corner_team(*room)
    cars = [footprint(RobotModel().outline, robot.start) for robot in team]
    squares, floor = [SQUARE] * objects, (0, 0, *room)

    def is_errand(index: int, goal: Pose, _: shapely.Polygon) -> bool:
        return math.dist(goal[:2], starts[index][:2]) >= SHORTEST_DELIVERY

    starts = scatter(rng, squares, floor, START_MARGIN, lambda _, __, b: apart(b, cars, ROBOT_GAP))
    goals = scatter(rng, squares, floor, GOAL_MARGIN, is_errand)
    boxes = tuple(Object(starts[i], goals[i], f"b{i + 1}") for i in range(objects))
    scene = Scene(Workspace(*room, boundary), team, boxes)
    return scene if robots == len(team) else scene.with_team(robots)


def corner_team(width: float, height: float) -> tuple[Robot, ...]:
    """A robot in each corner; the first two are diagonally opposite."""
    return (
        Robot((0.5, 0.4, 0.0), "r1"),
        Robot((width - 0.5, height - 0.4, math.pi), "r2"),
        Robot((0.5, height - 0.4, 0.0), "r3"),
        Robot((width - 0.5, 0.4, math.pi), "r4"),
    )


def scatter(
    rng: np.random.Generator,
    outlines: Sequence[NDArray[np.float64]],
    area: Box,
    margin: float,
    allowed: Callable[[int, Pose, shapely.Polygon], bool],
) -> list[Pose]:
    """A uniform pose for each outline in turn, `margin` inside `area` and apart from the others."""
    left, bottom, right, top = area
    low, high = (left + margin, bottom + margin, -math.pi), (right - margin, top - margin, math.pi)
    reach = OBJECT_GAP + 2 * max((np.hypot(*outline.T).max() for outline in outlines), default=0)
    poses: list[Pose] = []
    centres, bodies = np.full(len(outlines), np.inf, complex), np.empty(len(outlines), object)
    for index, outline in enumerate(outlines):
        for _ in range(PLACEMENT_ATTEMPTS):
            pose = rounded(rng.uniform(low, high))
            body, centre = footprint(outline, pose), complex(*pose[:2])
            near = bodies[abs(centres - centre) <= reach]
            if apart(body, near, OBJECT_GAP) and allowed(index, pose, body):
                poses.append(pose)
                centres[index], bodies[index] = centre, body
                break
        else:
            size = f"{right - left:g} × {top - bottom:g} m"
            raise InputError(f"{len(outlines)} objects do not fit in a {size} room")
    return poses


def perturb(rng: np.random.Generator, scene: Scene, name: str) -> Scene:
    """A variant of a drawn scene: every start and goal moves by up to ±0.05 m and ±0.1 rad."""

    def shaken(pose: Any) -> Pose:
        return rounded(pose + rng.uniform(-PERTURBATION, PERTURBATION))

    boxes = (replace(box, start=shaken(box.start), goal=shaken(box.goal)) for box in scene.objects)
    return replace(scene, objects=tuple(boxes), name=name)


def rounded(pose: ArrayLike) -> Pose:
    x, y, yaw = np.round(np.asarray(pose, float), DECIMALS).tolist()
    return x, y, yaw


def apart(body: shapely.Polygon, others: Any, gap: float) -> bool:
    return len(others) == 0 or bool(shapely.distance(body, others).min() >= gap)
