"""Other robots and further demands, which can be added to a drawn scene of any kind."""

from __future__ import annotations

import itertools
import math
import zlib
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np
import shapely
from numpy.random import Generator

from planner_np.base.errors import InputError
from planner_np.datasets.drawing import apart
from planner_np.model.layout import covered, footprint
from planner_np.model.obstacles import indexed
from planner_np.model.parts import ANYWHERE, START, ModelOverrides, overridden
from planner_np.model.scene import Scene
from planner_np.model.validation import require_name

# Each outline lies within a MuSHR's, so it fits wherever the scene was drawn with one.
ROVER = ModelOverrides(
    drive="differential", front=0.14, rear=0.12, width=0.26, push_radius=0.6, reversal_pause=0.3
)
SMALL_CAR = ModelOverrides(
    front=0.25, rear=0.08, width=0.2, wheelbase=0.2, transit_radius=0.6, transit_speed=0.3
)
QUICK_ROVER = replace(ROVER, transit_speed=0.25, turn_rate=1.5)
SLOW_ROVER = replace(ROVER, front=0.25, transit_speed=0.15, push_speed=0.1, turn_rate=0.5)
MODELS = (None, QUICK_ROVER, SMALL_CAR, SLOW_ROVER)

MAX_REVERSE = 1.5  # metres
HOME_GAP = 0.15  # metres from a robot at home to an object's goal
CHAIN = 3  # objects


def with_extras(scene: Scene, extras: Collection[str], *seeds: int) -> Scene:
    """The same job with some of `EXTRAS`. Each has a random stream of its own."""
    require_extras(extras)
    for name, add in EXTRAS.items():
        if name in extras:
            scene = add(np.random.default_rng([*seeds, zlib.crc32(name.encode())]), scene)
    return scene


def require_extras(names: Collection[str]) -> None:
    if isinstance(names, str):
        raise InputError(f"extras must be a list of names, such as [{names!r}]")
    for name in names:
        require_name("extra", name, EXTRAS)


def _differential(_: Generator, scene: Scene) -> Scene:
    return replace(scene, robot_model=overridden(scene.robot_model, ROVER))


def _mixed(rng: Generator, scene: Scene) -> Scene:
    """Cars and differential drives take turns, so that any two robots in a row differ in drive."""
    first = rng.integers(len(MODELS))
    robots = (
        replace(robot, model=MODELS[(first + i) % len(MODELS)])
        for i, robot in enumerate(scene.robots)
    )
    return replace(scene, robots=tuple(robots))


def _max_reverse(_: Generator, scene: Scene) -> Scene:
    return replace(scene, robot_model=replace(scene.robot_model, max_reverse=MAX_REVERSE))


def _home(_: Generator, scene: Scene) -> Scene:
    """A robot may start on an object's goal, and then cannot end there."""
    goals = [covered(item.outline, item.target) for item in scene.objects if item.target]
    robots = (
        replace(robot, goal=START)
        if robot.goal is None and apart(footprint(model.outline, robot.start), goals, HOME_GAP)
        else robot
        for robot, model in zip(scene.robots, scene.models, strict=True)
    )
    return replace(scene, robots=tuple(robots))


def _pushers(rng: Generator, scene: Scene) -> Scene:
    """A third of the objects are for half of the robots in their room."""
    walls = shapely.union_all(indexed(scene.workspace.obstacles).shapes)
    rooms = shapely.STRtree(shapely.get_parts(shapely.box(*scene.workspace.bounds) - walls))
    teams: dict[int, list[str]] = {}
    for i in rng.permutation(len(scene.robots)):
        robot = scene.robots[i]
        teams.setdefault(rooms.nearest(shapely.Point(robot.start[:2])), []).append(robot.name)
    objects = list(scene.objects)
    for i in rng.permutation(len(objects))[::3]:
        if team := teams.get(rooms.nearest(shapely.Point(objects[i].start[:2]))):
            objects[i] = replace(objects[i], pushers=tuple(sorted(team[::2])))
    return replace(scene, objects=tuple(objects))


def _ordered(rng: Generator, scene: Scene) -> Scene:
    """In each chain the farthest goal comes first, so that the order seldom shuts a goal in."""
    objects = list(scene.objects)
    wanted = [i for i in rng.permutation(len(objects)) if objects[i].goal != ANYWHERE]
    middle = np.mean([item.start[:2] for item in objects], axis=0) if objects else ()
    ways = [math.dist(middle, item.target[:2]) if item.target else 0.0 for item in objects]
    for first in range(0, len(wanted), CHAIN):
        chain = sorted(wanted[first : first + CHAIN], key=lambda i: -ways[i])
        for earlier, later in itertools.pairwise(chain):
            objects[later] = replace(objects[later], after=(objects[earlier].name,))
    return replace(scene, objects=tuple(objects))


EXTRAS: dict[str, Callable[[Generator, Scene], Scene]] = {
    "differential": _differential,
    "mixed": _mixed,
    "max-reverse": _max_reverse,
    "home": _home,
    "pushers": _pushers,
    "ordered": _ordered,
}
