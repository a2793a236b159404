"""The poses that meet a goal, for an object and for a robot."""

from __future__ import annotations

import cmath
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from planner_np.geometry.poses import Pose, StoredPose, compose, make_pose
from planner_np.motion.bodies import symmetries
from planner_np.motion.paths import Push
from planner_np.prioritized.schedule import Schedule
from planner_np.push_graph.regions import Target

HEADINGS = 24  # tried for a goal that accepts any, or for a nearly round object
TURNS = np.array([cmath.rect(1, math.tau * step / HEADINGS) for step in range(HEADINGS)])
# Tested where such a goal may be a slot that few headings fit.
FINE_TURNS = np.exp(1j * np.linspace(0, math.tau, 360, endpoint=False))


def goal_poses(schedule: Schedule, item: int, goal: Target) -> NDArray[StoredPose]:
    """Poses that deliver the object to a pose or a place."""
    world = schedule.world
    if len(goal) == 2:
        place, turns = (
            complex(*goal),
            make_pose(*world.scene.objects[item].start).heading * FINE_TURNS,
        )
        fits = schedule.possible(world.touches(item, Pose(place, turns[:, None]))).any(axis=1)
        turns = TURNS if fits.all() or not fits.any() else thinned(turns[fits])
        return np.array([(place, turn) for turn in turns], StoredPose)
    turns_about = symmetries(world.outlines[item], min(world.scene.goal_tolerance / 2, 5e-4))
    return np.array([tuple(compose(make_pose(*goal), turn)) for turn in turns_about], StoredPose)


def homings(schedule: Schedule, robot: int) -> NDArray[Push]:
    """The poses at which a robot meets its goal, clear of the walls and obstacles."""
    world = schedule.world
    scene, start = world.scene, world.starts[world.rules["objects"] + robot]
    target = scene.robots[robot].target
    assert target is not None
    place, heading = make_pose(*(*target, 0.0)[:3])
    headings = start["heading"] * FINE_TURNS if len(target) == 2 else np.array([heading])
    found = np.repeat(start[None], len(headings))
    found["position"], found["heading"], found["count"], found["is_homing"] = place, headings, 1, 1
    # A robot that starts near enough is not made to shuffle onto the very spot.
    corners = (scene.models[robot].outline * [1, 1j]).sum(axis=1)
    miss = abs(place - start["position"] + (headings[0] - start["heading"]) * corners).max()
    if miss <= scene.goal_tolerance:
        found["position"][0], found["heading"][0] = start["position"], start["heading"]
    return thinned(found[schedule.possible(found)])


def thinned(headings: NDArray[Any], most: int = HEADINGS) -> NDArray[Any]:
    """No more than `most`, evenly spaced, beginning with the first."""
    return headings[:: max(1, math.ceil(len(headings) / most))]
