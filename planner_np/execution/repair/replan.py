"""`replan`, for a caller who has a plan and measured poses."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from planner_np.base.errors import InputError, require_range, require_type
from planner_np.execution.floorplan import outlines_of
from planner_np.execution.repair.measured import Measured
from planner_np.execution.tolerances import HEADING, Tolerance
from planner_np.model.parts import MAX_MAGNITUDE, Pose
from planner_np.model.plan import Plan, require_plan
from planner_np.model.scene import Scene
from planner_np.model.validation import brief, suggestion
from planner_np.rules.check import check_plan
from planner_np.search.options import Options


def replan(
    plan: Plan,
    poses: Mapping[str, Any],
    without: Iterable[str] = (),
    time_limit: float | None = 1.0,
    tolerance: float | None = None,
    seed: int = 0,
) -> Plan:
    """Plan the rest of a job from where everything now is, starting from what is left of a plan.

    The new plan's scene starts from the poses, moved by at most 2 cm where noise breaks the rules.

    Args:
        plan: The plan that was being followed.
        poses: The measured (x, y, yaw) of every robot and object, by name.
        without: The names of robots that have broken down. They become obstacles, or leave the
            scene if their pose is `None`.
        time_limit: Seconds to plan for. With `None`, one `seed` gives one plan.
        tolerance: A body within this many metres of its goal has arrived; by default 0.05.
        seed: Of the random numbers.

    Returns:
        The new plan, which is unsolved, with a `reason`, if none was found.

    Example:
        >>> poses = {body.name: body.start for body in scene.robots + scene.objects}
        >>> mp.replan(plan, poses | {"b1": (2.1, 1.2, 0.1)}, time_limit=None).solved
        True
    """
    from planner_np.execution.repair.rest import Effort, plan_rest, scene_around
    from planner_np.search.warming import warm_up

    require_plan(plan)
    require_type("without", without, Iterable, "a list of robots' names")
    options = Options(seed=seed, time_limit=time_limit)
    lost = _checked_robots(plan.scene, [without] if isinstance(without, str) else without)
    measured = _checked_poses(plan.scene, poses, lost)
    within = Tolerance.of(plan.scene)
    if tolerance is not None:
        require_range("tolerance", tolerance, 0, MAX_MAGNITUDE)
        within = Tolerance(tolerance, HEADING * max(1.0, tolerance / within.distance))
    warm_up()
    started = time.perf_counter()
    if check_plan(plan) is not None:  # its scene still says what the job is
        plan = replace(plan, moves={})
    state = Measured(plan.scene, plan, measured, within)
    scene = scene_around(state, lost)
    if isinstance(scene, Plan):
        return scene
    new = plan_rest(scene, state, lost, Effort(options, started + (time_limit or math.inf)))
    return replace(new, planning_seconds=time.perf_counter() - started)


def _checked_robots(scene: Scene, names: Iterable[str]) -> list[str]:
    team, lost = [robot.name for robot in scene.robots], list(names)
    for name in lost:
        if name not in team:
            raise InputError(f"without: no robot is {brief(name)}; {suggestion(str(name), team)}")
    return [name for name in team if name in lost]


def _checked_poses(scene: Scene, poses: Mapping[str, Any], lost: list[str]) -> dict[str, Pose]:
    """Poses of other bodies are ignored, such as that of a robot which an earlier replan lost."""
    if not isinstance(poses, Mapping):
        raise InputError(f"poses must map each name to (x, y, yaw), not be {brief(poses)}")
    names = list(outlines_of(scene))
    if missing := [name for name in names if name not in poses]:
        raise InputError(f"poses: there is none for {', '.join(missing)}")
    checked = {}
    for name in names:
        if poses[name] is None and name in lost:
            continue
        try:
            x, y, yaw = map(float, poses[name])
        except (TypeError, ValueError):
            x = y = yaw = math.nan
        if not math.isfinite(x + y + yaw):
            raise InputError(f"poses: {name} must be at (x, y, yaw), not {brief(poses[name])}")
        checked[name] = x, y, math.remainder(yaw, math.tau)
    return checked
