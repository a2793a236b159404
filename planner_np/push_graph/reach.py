"""Which robots the walls and obstacles keep from which objects."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from planner_np.geometry.poses import make_pose
from planner_np.motion.paths import Push
from planner_np.prioritized.schedule import Schedule


def reaches(schedule: Schedule) -> NDArray[np.bool_]:
    """(robots, objects) false where the robot may not push it, or surely cannot get to it."""
    world = schedule.world
    found = world.may_push.copy()
    if len(world.tree) == 0 or found.size == 0:
        return found
    starts = (make_pose(*item.start) for item in world.scene.objects)
    touches = np.concatenate([world.touches(*each) for each in enumerate(starts)], dtype=Push)
    touches = touches[schedule.possible(touches)]  # another face's place may lie behind a wall
    robots = len(world.team)
    for kind in world.kinds:
        own = touches[touches["kind"] == kind["number"]]
        points = np.append(world.middles(world.starts[-robots:]), world.middles(own))
        unknown = world.team["number"] == kind["number"]
        while unknown.any():
            linked = world.ways(points, points[unknown.argmax()], kind["half_width"]) < math.inf
            together = linked[:robots] & unknown
            together[unknown.argmax()] = True
            found[together] &= np.isin(range(found.shape[1]), own["object"][linked[robots:]])
            unknown &= ~together
    return found
