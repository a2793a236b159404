"""Which robots the walls and obstacles keep from which objects."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from planner_np.geometry.poses import locate, make_pose, pose_of
from planner_np.motion.paths import Push
from planner_np.motion.schedule import Schedule


def reaches(schedule: Schedule) -> NDArray[np.bool_]:
    """(robots, objects) false where the robot surely cannot get to the object's start."""
    world, robots = schedule.world, len(schedule.world.scene.robots)
    found = np.ones((robots, len(world.scene.objects)), bool)
    if len(world.tree) == 0 or found.size == 0:
        return found
    starts = (make_pose(*item.start) for item in world.scene.objects)
    touches = np.concatenate([world.touches(*each) for each in enumerate(starts)], dtype=Push)
    touches = touches[schedule.possible(touches)]  # another face's place may lie behind a wall
    middles = [
        locate(pose_of(each), world.rules["middle"]) for each in (world.starts[-robots:], touches)
    ]
    points, unknown = np.concatenate(middles), np.ones(robots, bool)
    while unknown.any():
        linked = world.ways(points, points[unknown.argmax()]) < math.inf
        together = linked[:robots] & unknown
        found[together] = np.isin(range(found.shape[1]), touches["object"][linked[robots:]])
        unknown &= ~together
    return found
