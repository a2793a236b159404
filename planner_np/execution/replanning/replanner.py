"""`replan`, and its steps, which the supervisor also takes."""

from __future__ import annotations

import math
import time
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

import shapely

from planner_np.base.errors import InputError, require_range, require_type
from planner_np.execution.floorplan import outlines_of
from planner_np.execution.replanning.backing_off import backed_off, led_in, scene_after
from planner_np.execution.replanning.measured import Measured
from planner_np.execution.replanning.reversing import carrying, overdrawn, reverse_left, stricter
from planner_np.execution.tolerances import HEADING, Tolerance
from planner_np.model.layout import cores, covered
from planner_np.model.parts import ANYWHERE, MAX_MAGNITUDE, Object, Pose, Robot
from planner_np.model.plan import Plan, require_plan
from planner_np.model.scene import Scene
from planner_np.model.validation import brief, suggestion
from planner_np.rules.check import check_plan
from planner_np.search.acceptance import with_least_gap
from planner_np.search.options import Options

LEAST_SECONDS = 0.01

# Shares of a time limit.
REMAINDER_SHARE = 0.6  # for fitting the old plan, before the planner starts afresh
TRIAL_SHARE = 0.7  # of what is left, for a plan that may turn out to be of no use
RESERVE = 0.1  # by which the planner may overrun its own, while a stopped team waits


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
    scene = scene_around(state, lost, options.method)
    if isinstance(scene, Plan):
        return scene
    return plan_for(scene, plan, lost, state.reversed, options, started)


def plan_for(
    scene: Scene,
    old: Plan,
    lost: Collection[str],
    used: Mapping[str, float],
    options: Options,
    started: float,
) -> Plan:
    """From what is left of the old plan, for robots that have `used` some of their `max_reverse`.

    The time limit counts from the moment `started`.
    """

    left = reverse_left(scene, used)

    def search(scene: Scene, share: float) -> Plan:
        now, limit = time.perf_counter(), options.time_limit
        limit = limit and max(share * (started + limit - now), LEAST_SECONDS)
        return _from_remainder(scene, old, lost, replace(options, time_limit=limit), now)

    def attempt(scene: Scene, share: float) -> Plan:
        if lengths := backed_off(scene, left):
            with suppress(InputError):  # an axle would leave the workspace
                plan = search(scene_after(scene, lengths), share * TRIAL_SHARE)
                if check_plan(plan := led_in(plan, scene, lengths)) is None:
                    return with_least_gap(plan)
        return search(scene, share)

    plan = attempt(scene, TRIAL_SHARE if left else 1.0)
    if names := overdrawn(plan, used):
        others = (attempt(each, TRIAL_SHARE) for each in stricter(scene, used))
        found = (replace(each, scene=scene, lower_bound=plan.lower_bound) for each in others)
        reason = "; ".join(
            f"{name} has reversed {used[name]:.2f} m since its last push, and no plan was found"
            " within what is left of its max_reverse"
            for name in names
        )
        unsolved = Plan(scene, options.method, False, reason=reason, at_fault=tuple(names))
        plan = next((each for each in found if each.solved and not overdrawn(each, used)), unsolved)
    return carrying(replace(plan, planning_seconds=time.perf_counter() - started), used)


def _from_remainder(
    scene: Scene, old: Plan, lost: Collection[str], options: Options, started: float
) -> Plan:
    from planner_np.execution.replanning.pinned import pinned
    from planner_np.execution.replanning.remainder import remainder
    from planner_np.problem.formulation import formulate
    from planner_np.search.methods import Anytime
    from planner_np.search.solve import solve

    limit = options.time_limit or math.inf
    seed_plan, transfers = remainder(scene, old, started + REMAINDER_SHARE * limit)
    if seed_plan is None and (stuck := pinned(scene)):
        hindrance = ", ".join(lost) or "walls or obstacles"
        reason = f"{', '.join(stuck)}: with {hindrance} in the way, no face can be pushed"
        return Plan(scene, options.method, False, reason=reason, at_fault=stuck)
    if options.time_limit is not None:
        left = (1 - RESERVE) * limit - (time.perf_counter() - started)
        options = replace(options, time_limit=max(left, LEAST_SECONDS))
    method = Anytime(options)
    problem = formulate(scene, method.formulation(scene), seed_plan)
    plan = solve(replace(problem, transfers=transfers | problem.transfers), method)
    return replace(plan, stats=plan.stats | {"keeps_old_plan": seed_plan is not None})


def scene_around(state: Measured, lost: Collection[str], method: str) -> Scene | Plan:
    """The scene with the `lost` bodies as obstacles, or an unsolved plan if they leave none."""
    if all(robot.name in lost for robot in state.job.robots):
        raise InputError("no robot is left to plan for")
    try:
        scene = state.scene(lost)
    except InputError as error:
        raise InputError(f"the bodies cannot lie as they are measured: {error}") from None
    if causes := _ruled_out(scene, state, lost):
        reason = "; ".join(f"{name}: {cause}" for name, cause in causes.items())
        return Plan(scene, method, False, reason=reason, at_fault=tuple(causes))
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


def _ruled_out(scene: Scene, state: Measured, lost: Collection[str]) -> dict[str, str]:
    """The bodies that the loss of others keeps from their goals, each with the cause."""
    outlines, causes = outlines_of(scene), {}
    bodies: list[Object | Robot] = [*scene.objects, *scene.robots]
    for name in lost:
        for corners, body in product(state.obstacles([name]), bodies):
            goal = covered(outlines[body.name], body.target)
            if shapely.intersects(*cores([shapely.polygons(corners), goal])):
                causes[body.name] = f"{name} stands on its goal"
    pending = state.pending
    for item in scene.objects:
        is_unserved = item.pushers and set(item.pushers) <= set(scene.absent)
        if is_unserved and item.name in pending and item.goal != ANYWHERE:
            gone = " and ".join(item.pushers or ())
            causes[item.name] = f"only {gone} may push it, and the team has lost {gone}"
    return causes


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
