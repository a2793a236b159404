"""Send robots to their own goals. A *homing* is a transit that no push follows."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from planner_np.motion.paths import Push
from planner_np.motion.segments import final_pose
from planner_np.push_graph.goals import thinned
from planner_np.seed.blockers import clear_route
from planner_np.seed.trial import Delivery, TrialSchedule

SEARCHED = 2  # headings that are worth a search, at the lowest effort


def send_home(trial: TrialSchedule, robot: int, movable: NDArray[np.bool_]) -> Delivery | None:
    """By the first way that works. The schedule is left as it was found."""
    base = trial.schedule.length
    for is_done in _attempts(trial, robot, movable):
        found = trial.since(base) if is_done else None
        trial.schedule.truncate(base)
        if found or trial.is_over:
            return found
    return None


def _attempts(trial: TrialSchedule, robot: int, movable: NDArray[np.bool_]) -> Iterator[bool]:
    poses = trial.graph.homings[trial.graph.objects + robot]
    if (route := trial.old_homings.get(robot)) is not None:
        pose = poses[:1].copy()
        pose["position"], pose["heading"] = final_pose(route)
        yield trial.push(pose, search=False, routes=route)
    poses = poses[np.argsort(_distances(trial, robot, poses), kind="stable")]
    free = poses[~trial.schedule.blockers(poses, trial.rests()).any(axis=1)]
    for pose in free if len(free) > 1 else ():
        yield trial.push(pose[None], search=False)
    for pose in thinned(free, SEARCHED * trial.effort):
        yield trial.push(pose[None])
    for pose in thinned(poses, trial.effort) if movable.any() else ():
        yield clear_route(trial, pose[None], np.flatnonzero(movable))


def _distances(trial: TrialSchedule, robot: int, poses: NDArray[Push]) -> NDArray[np.float64]:
    """Roughly, by how far the robot has to turn between its own heading and each of these."""
    rest = trial.robots()[robot]
    way = poses["position"] - rest["final_position"]
    is_there = abs(way) < trial.schedule.world.scene.goal_tolerance
    return abs(np.angle(poses["heading"] / np.where(is_there, rest["final_heading"], way)))
