"""`replan`, and its steps, which the supervisor also takes."""

from __future__ import annotations

import math
import time
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import shapely

from planner_np.base.errors import InputError, require_range
from planner_np.execution.floorplan import outlines_of
from planner_np.execution.replanning.measured import Measured
from planner_np.execution.tolerances import HEADING, Tolerance
from planner_np.model.layout import cores, surely_covered
from planner_np.model.parts import MAX_MAGNITUDE, Pose
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.model.validation import brief, suggestion
from planner_np.rules.check import check_plan
from planner_np.search.options import Options

LEAST_SECONDS = 0.01

# Shares of a time limit.
REMAINDER_SHARE = 0.6  # for fitting the old plan, before the planner starts afresh
RESERVE = 0.1  # by which the planner may overrun its own, while a stopped team waits


def replan(
    plan: Plan,
    poses: Mapping[str, Any],
    without: Iterable[str] = (),
    time_limit: float | None = 1.0,
    tolerance: float | None = None,
    seed: int = 0,
) -> Plan:
    """A plan for the rest of the job, from each robot's and object's measured (x, y, yaw).

    Its scene starts from those poses, moved by at most 2 cm where noise breaks the rules. Robots
    in `without` become obstacles, or leave the scene if their pose is `None`. An object within
    `tolerance` (5 cm) of its goal is delivered, and has its goal where it lies. Without a
    `time_limit`, one `seed` gives one plan.
    """
    from planner_np.search.warming import warm_up

    options = Options(seed=seed, time_limit=time_limit)
    lost = _checked_robots(plan.scene, [without] if isinstance(without, str) else without)
    measured = _checked_poses(plan.scene, poses, lost)
    within = Tolerance.of(plan.scene.robot_model)
    if tolerance is not None:
        require_range("tolerance", tolerance, 0, MAX_MAGNITUDE)
        within = Tolerance(tolerance, HEADING * max(1.0, tolerance / within.distance))
    warm_up()
    started = time.perf_counter()
    if check_plan(plan) is not None:  # its scene still says what the job is
        plan = replace(plan, moves={})
    scene = scene_around(Measured(plan.scene, plan, measured, within), lost, options.method)
    return scene if isinstance(scene, Plan) else plan_for(scene, plan, lost, options, started)


def plan_for(
    scene: Scene, old: Plan, lost: Collection[str], options: Options, started: float
) -> Plan:
    """From what is left of the old plan. The time limit counts from the moment `started`."""
    from planner_np.execution.replanning.pinned import pinned
    from planner_np.execution.replanning.remainder import remainder
    from planner_np.problem.formulation import formulate
    from planner_np.search.methods import Anytime
    from planner_np.search.solver import solve

    limit = options.time_limit or math.inf
    seed_plan, transfers = remainder(scene, old, started + REMAINDER_SHARE * limit)
    if seed_plan is None and (stuck := pinned(scene)):
        hindrance = ", ".join(lost) or "walls or obstacles"
        reason = f"{', '.join(stuck)}: with {hindrance} in the way, no face can be pushed"
        return Plan(scene, options.method, False, reason=reason, at_fault=stuck)
    if options.time_limit is not None:
        left = (1 - RESERVE) * limit - (time.perf_counter() - started)
        options = replace(options, time_limit=max(left, LEAST_SECONDS))
    method = Anytime.from_seed(options)
    problem = formulate(scene, method.formulation(scene), seed_plan)
    plan = solve(replace(problem, transfers=transfers | problem.transfers), method)
    stats = plan.stats | {"keeps_old_plan": seed_plan is not None}
    return replace(plan, planning_seconds=time.perf_counter() - started, stats=stats)


def scene_around(state: Measured, lost: Collection[str], method: str) -> Scene | Plan:
    """The scene with the `lost` bodies as obstacles, or an unsolved plan if they leave none."""
    if all(robot.name in lost for robot in state.job.robots):
        raise InputError("no robot is left to plan for")
    try:
        scene = state.scene(lost)
    except InputError as error:
        raise InputError(f"the bodies cannot lie as they are measured: {error}") from None
    covered = {
        item.name: name
        for name in lost
        for corners in state.obstacles([name])
        for item in scene.objects
        if shapely.intersects(*cores([shapely.polygons(corners), surely_covered(item)]))
    }
    if covered:
        reason = "; ".join(f"{item}: {robot} stands on its goal" for item, robot in covered.items())
        return Plan(scene, method, False, reason=reason, at_fault=tuple(covered))
    if not (outlines := state.obstacles(lost)):
        return scene
    room = replace(
        scene.workspace,
        obstacles=(*scene.workspace.obstacles, *(each.tolist() for each in outlines)),
    )
    try:
        return replace(scene, workspace=room)
    except InputError as error:  # as when a car stands in a region that was only just large enough
        return Plan(scene, method, False, reason=f"with {', '.join(lost)} in the way, {error}")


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
