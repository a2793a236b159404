"""Small jobs side by side. Each can be planned alone, which shows what the whole should take."""

from __future__ import annotations

import math

import numpy as np
from numpy.random import Generator

from planner_np.datasets.drawing import rounded
from planner_np.datasets.kinds.scattered import walls
from planner_np.datasets.kinds.site import WALL, Site, deliveries, grid, wall
from planner_np.model.parts import Pose
from planner_np.model.scene import Scene

OBJECTS_IN_A_ROOM = 12


def tiles(rng: Generator, objects: int, robots: int, walled: bool = False) -> Scene:
    count = min(robots, math.ceil(objects / OBJECTS_IN_A_ROOM))
    jobs = [
        walls(rng, len(range(tile, objects, count)), len(range(tile, robots, count)))
        for tile in range(count)
    ]
    room, columns = jobs[0].workspace, math.ceil(math.sqrt(count))
    pitch, rows = (room.width + WALL, room.height + WALL), math.ceil(count / columns)
    width, height = columns * pitch[0] - WALL, rows * pitch[1] - WALL
    starts, goals, team = [], [], []
    for job, corner in zip(jobs, grid(count, columns, pitch), strict=True):
        starts += [_shifted(item.start, corner) for item in job.objects]
        goals += [_shifted(item.target or item.start, corner) for item in job.objects]
        team += [_shifted(robot.start, corner) for robot in job.robots]
    lines = [((x, 0), (x, height)) for x in np.arange(1, columns) * pitch[0] - WALL / 2]
    lines += [((0, y), (width, y)) for y in np.arange(1, rows) * pitch[1] - WALL / 2]
    partitions = [piece for line in lines for piece in wall(*line) if walled]
    return Site(rng, (width, height), partitions, team).scene(deliveries(starts, goals), robots)


def walled_tiles(rng: Generator, objects: int, robots: int) -> Scene:
    return tiles(rng, objects, robots, walled=True)


def _shifted(pose: tuple[float, ...], corner: Pose) -> Pose:
    return rounded(np.add(pose, corner))
