"""Send robots to their own goals. A *homing* is a transit that no push follows."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from planner_np.motion.paths import Push
from planner_np.seed.blockers import clear_route
from planner_np.seed.rehearsal import Delivery, Rehearsal

SEARCHED = 2  # headings that are worth a search, at the lowest effort


def send_home(rehearsal: Rehearsal, robot: int, movable: NDArray[np.bool_]) -> Delivery | None:
    """By the first way that works. The schedule is left as it was found."""
    base = rehearsal.schedule.length
    for is_done in _attempts(rehearsal, robot, movable):
        found = rehearsal.since(base) if is_done else None
        rehearsal.schedule.truncate(base)
        if found or rehearsal.is_over:
            return found
    return None


def _attempts(rehearsal: Rehearsal, robot: int, movable: NDArray[np.bool_]) -> Iterator[bool]:
    poses = rehearsal.graph.homings[rehearsal.graph.objects + robot]
    poses = poses[np.argsort(_distances(rehearsal, robot, poses), kind="stable")]
    free = poses[~rehearsal.schedule.blockers(poses, rehearsal.rests()).any(axis=1)]
    for pose in free if len(free) > 1 else ():
        yield rehearsal.push(pose[None], search=False)
    for pose in _spread(free, SEARCHED * rehearsal.effort):
        yield rehearsal.push(pose[None])
    for pose in _spread(poses, rehearsal.effort) if movable.any() else ():
        yield clear_route(rehearsal, pose[None], movable)


def _distances(rehearsal: Rehearsal, robot: int, poses: NDArray[Push]) -> NDArray[np.float64]:
    """Roughly, by how far the robot has to turn between its own heading and each of these."""
    rest = rehearsal.robots()[robot]
    way = poses["position"] - rest["final_position"]
    is_there = abs(way) < rehearsal.schedule.world.scene.goal_tolerance
    return abs(np.angle(poses["heading"] / np.where(is_there, rest["final_heading"], way)))


def _spread(poses: NDArray[Push], most: int) -> NDArray[Push]:
    """The first, and others that differ from it as much as may be."""
    return poses[:: max(1, math.ceil(len(poses) / most))]
