"""Keep `max_reverse` across a replan.

A scene cannot say that a robot has used some of its limit already. So a new plan is held against
what is left, and if it reverses too far, the planner is asked again under tighter limits.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile

import numpy as np

from planner_np.base.errors import InputError
from planner_np.execution.control.reference import reference_paths
from planner_np.execution.dimensions import scale_of
from planner_np.execution.floorplan import models_of
from planner_np.model.demands import least_reverse
from planner_np.model.frames import place
from planner_np.model.parts import ModelOverrides, Pose
from planner_np.model.plan import Plan
from planner_np.model.replay import Replay
from planner_np.model.scene import Scene

KEY = "reversed"  # in a plan's `stats`: the metres that each robot had reversed when it began
ROUNDING = 1e-6

# For a MuSHR, in metres.
SPACING = 0.005  # between the points of a path that a pose is compared with
AS_NEAR = 0.005  # by which another point may be further from the pose than the nearest


def reversed_since_push(plan: Plan, poses: Mapping[str, Pose]) -> dict[str, float]:
    """For each robot with a limit, as its pose tells. Where its path meets itself, the most."""
    found, before = {}, plan.stats.get(KEY, {})
    limited = [
        (number, name, model)
        for number, (name, model) in enumerate(models_of(plan.scene).items())
        if model.max_reverse is not None and name in poses
    ]
    for number, name, model in limited:
        path, scale = reference_paths(plan)[name], scale_of(model)
        times, totals = [0.0], [total := float(before.get(name, 0.0))]
        for move in plan.moves.get(name, ()):
            first, total = (0.0, 0.0) if move.pushes else (total, total - min(move.length, 0.0))
            times += move.t, move.end
            totals += first, total
        moments = path.when(np.linspace(0, path.length, 1 + int(path.length / (SPACING * scale))))
        corners = place(model.outline, Replay(plan).poses(number, moments))
        gaps = np.linalg.norm(corners - place(model.outline, poses[name]), axis=-1).max(axis=-1)
        nearest = moments[gaps <= gaps.min() + AS_NEAR * scale]
        found[name] = float(np.interp(nearest, np.maximum.accumulate(times), totals).max())
    return found


def overdrawn(plan: Plan, used: Mapping[str, float]) -> list[str]:
    """The robots that would pass their limit before their first push of a new plan."""
    found = []
    for name, left in reverse_left(plan.scene, used).items():
        transit = takewhile(lambda move: move.pushes is None, plan.moves.get(name, ()))
        if -sum(min(move.length, 0.0) for move in transit) > left + ROUNDING:
            found.append(name)
    return found


def carrying(plan: Plan, used: Mapping[str, float]) -> Plan:
    """The plan, with a note of what was `used` for the replan after it."""
    return replace(plan, stats=plan.stats | {KEY: dict(used)}) if used else plan


def stricter(scene: Scene, used: Mapping[str, float]) -> Iterator[Scene]:
    """Scenes in which each robot's limit is what it has left, as far as a scene allows that."""
    left, models = reverse_left(scene, used), models_of(scene)
    needed = {name: least_reverse(models[name], scene.clearance) for name in left}
    yield _limited(scene, {name: max(left[name], needed[name]) for name in left})
    # Such a robot could not back away from a load, so the others must do without it.
    if spent := {name for name in left if left[name] < needed[name]}:
        objects = tuple(
            replace(item, pushers=tuple(n for n in item.pushers or models if n not in spent))
            for item in scene.objects
        )
        with suppress(InputError):  # it is an object's only pusher
            yield _limited(replace(scene, objects=objects), left)


def reverse_left(scene: Scene, used: Mapping[str, float]) -> dict[str, float]:
    """For each robot that has used some of its limit."""
    return {
        name: max(0.0, model.max_reverse - used[name])
        for name, model in models_of(scene).items()
        if model.max_reverse is not None and used.get(name)
    }


def _limited(scene: Scene, limits: Mapping[str, float]) -> Scene:
    robots = tuple(
        replace(robot, model=replace(robot.model or ModelOverrides(), max_reverse=limit))
        if (limit := limits.get(robot.name)) is not None
        else robot
        for robot in scene.robots
    )
    return replace(scene, robots=robots)
