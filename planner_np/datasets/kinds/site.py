"""A floor on which starts and goals are drawn so that a robot has room to push them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import shapely
from numpy.random import Generator

from planner_np.datasets.config import PAPER_ROOM
from planner_np.datasets.drawing import (
    DECIMALS,
    GOAL_MARGIN,
    OBJECT_GAP,
    ROBOT_GAP,
    SHORTEST_DELIVERY,
    SQUARE,
    START_MARGIN,
    Box,
    apart,
    corner_team,
    rounded,
    scatter,
)
from planner_np.model.frames import Floats, place
from planner_np.model.layout import footprint
from planner_np.model.parts import Pose, Robot, RobotModel, Workspace
from planner_np.model.scene import Scene

Size = tuple[float, float]

PAPER_OBJECTS = 14
# Metres of free floor behind a face and ahead of it, along one straight push.
DEPARTURE = (0.8, 1.2)
ARRIVAL = (1.5, 0.0)
LANE_WIDTH = 0.45
WALL_GAP = 0.2  # metres from a drawn body to a wall or an obstacle
WALL = 0.12  # thickness


class Site:
    """A walled room with obstacles and a team, by default in its corners."""

    def __init__(
        self,
        rng: Generator,
        size: Size,
        obstacles: Iterable[shapely.Polygon] = (),
        team: Sequence[Pose] = (),
    ) -> None:
        self.rng, self.obstacles = rng, list(obstacles)
        self.width, self.height = round(size[0], 2), round(size[1], 2)
        self.area: Box = (0, 0, self.width, self.height)
        self.floor = shapely.box(*self.area) - shapely.union_all(self.obstacles)
        self.team = list(team) or [robot.start for robot in corner_team(self.width, self.height)]
        self._walls = self.floor.boundary
        shapely.prepare([self.floor, self._walls])

    def starts(
        self, outlines: Sequence[Floats], area: Box | None = None, margin: float = START_MARGIN
    ) -> list[Pose]:
        """Poses clear of the team, from which some face can be pushed away."""
        cars = [footprint(RobotModel().outline, pose) for pose in self.team]

        def allowed(index: int, pose: Pose, body: shapely.Polygon) -> bool:
            return self.has_lane(outlines[index], pose, DEPARTURE) and apart(body, cars, ROBOT_GAP)

        return scatter(self.rng, outlines, area or self.area, margin, allowed)

    def goals(
        self, outlines: Sequence[Floats], starts: Sequence[Pose], area: Box | None = None
    ) -> list[Pose]:
        """Poses away from their starts, at which a straight push can arrive."""

        def allowed(index: int, pose: Pose, _: shapely.Polygon) -> bool:
            is_errand = math.dist(pose[:2], starts[index][:2]) >= SHORTEST_DELIVERY
            return is_errand and self.has_lane(outlines[index], pose, ARRIVAL)

        return scatter(self.rng, outlines, area or self.area, GOAL_MARGIN, allowed)

    def has_lane(self, outline: Floats, pose: Pose, lane: tuple[float, float]) -> bool:
        """Whether the body stands clear, with that much floor behind and ahead of some face."""
        if shapely.dwithin(self._walls, footprint(outline, pose), WALL_GAP):
            return False
        (behind, ahead), side = lane, LANE_WIDTH / 2
        strip = [(ahead, side), (-behind, side), (-behind, -side), (ahead, -side)]
        along_x, along_y = (np.roll(outline, -1, axis=0) - outline).T
        pushes = np.add(pose, np.outer(np.arctan2(along_x, -along_y), (0, 0, 1)))
        return bool(shapely.contains(self.floor, shapely.polygons(place(strip, pushes))).any())

    def scene(self, objects: Iterable[Any], robots: int) -> Scene:
        """The scene with these objects, given as `Scene` takes them."""
        outlines: Any = [
            shapely.get_coordinates(each)[:-1].round(DECIMALS) for each in self.obstacles
        ]
        team = tuple(Robot(rounded(pose)) for pose in self.team[:robots])
        scene = Scene(Workspace(self.width, self.height, "walls", outlines), team, tuple(objects))
        return scene.with_team(robots)


def squares(count: int) -> list[Floats]:
    return [SQUARE] * count


def deliveries(starts: Iterable[Pose], goals: Iterable[Any], **keys: Any) -> list[dict[str, Any]]:
    """Objects as a scene's file lists them."""
    return [
        {"start": start, "goal": goal, **keys} for start, goal in zip(starts, goals, strict=True)
    ]


def grown(objects: int, room: Size = PAPER_ROOM, holds: int = PAPER_OBJECTS) -> Size:
    """The room, with as much more area as it needs for more objects than it `holds`."""
    scale = math.sqrt(max(objects / holds, 1))
    return round(room[0] * scale, 2), round(room[1] * scale, 2)


def grid(count: int, columns: int, pitch: Size, corner: Size = (0, 0)) -> list[Pose]:
    """Poses in rows, which fill from the lower left `corner`."""
    x, y = corner
    return [
        rounded((x + pitch[0] * (i % columns), y + pitch[1] * (i // columns), 0))
        for i in range(count)
    ]


def wall(start: Size, end: Size, doors: Iterable[Size] = ()) -> list[shapely.Polygon]:
    """The pieces of a straight wall. A door is its middle's distance from `start`, and a width."""
    line = shapely.LineString([start, end])
    jambs = [middle + side * width / 2 for middle, width in doors for side in (-1, 1)]
    ends = shapely.get_coordinates(line.interpolate([0, *jambs, line.length])).reshape(-1, 2, 2)
    return list(shapely.buffer(shapely.linestrings(ends), WALL / 2, cap_style="flat"))


def spaced(rng: Generator) -> float:
    """A pitch for squares in a formation, at which a robot can push one in between two others."""
    return round(rng.uniform(0.36, 0.15 + OBJECT_GAP + 0.05), 2)
