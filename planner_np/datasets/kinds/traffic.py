"""Robots that only have to get to their own goals."""

from __future__ import annotations

from dataclasses import replace

import shapely
from numpy.random import Generator

from planner_np.datasets.drawing import ROBOT_GAP, START_MARGIN, apart, scatter
from planner_np.datasets.kinds.site import Site, deliveries, grown, squares
from planner_np.model.layout import footprint
from planner_np.model.parts import ANYWHERE, Pose, RobotModel
from planner_np.model.scene import Scene

FLOOR = (8, 8)
FLOOR_HOLDS = 12  # robots and objects


def traffic(rng: Generator, objects: int, robots: int) -> Scene:
    """Any objects are clutter."""
    site = Site(rng, grown(robots + objects, FLOOR, FLOOR_HOLDS))
    cars = [RobotModel().outline] * robots
    site.team = scatter(rng, cars, site.area, START_MARGIN, lambda *_: True)
    clutter = site.starts(squares(objects))
    boxes = list(map(footprint, squares(objects), clutter))

    def is_free(_: int, __: Pose, body: shapely.Polygon) -> bool:
        return apart(body, boxes, ROBOT_GAP)

    goals = scatter(rng, cars, site.area, START_MARGIN, is_free)
    scene = site.scene(deliveries(clutter, [ANYWHERE] * objects), robots)
    team = (replace(robot, goal=goal) for robot, goal in zip(scene.robots, goals, strict=True))
    return replace(scene, robots=tuple(team))
