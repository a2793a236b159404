"""When the whole job has no plan: a plan for as much of it as can still be done."""

from __future__ import annotations

import math
import time
from collections.abc import Collection, Mapping
from dataclasses import replace

from planner_np.execution.margins import too_narrow
from planner_np.execution.replanning.measured import Measured
from planner_np.execution.replanning.replanner import plan_for, scene_around
from planner_np.execution.replanning.rescue import plan_rescue
from planner_np.model.layout import layout_faults
from planner_np.model.plan import Plan
from planner_np.search.options import Options


def plan_all(
    state: Measured, old: Plan, left_out: Collection[str], options: Options, started: float
) -> tuple[Plan, str | None]:
    """A plan for all that is left; or a first step, with words for that step being done."""
    scene = scene_around(state, left_out, options.method)
    if isinstance(scene, Plan):
        return scene, None
    deadline = started + (options.time_limit or math.inf)
    freed = plan_rescue(scene, state, left_out, deadline)
    plan, then = freed or (plan_for(scene, old, left_out, state.reversed, options, started), None)
    # Bodies that were shoved together have to part closely, and the monitor watches those.
    if plan.solved and (fault := too_narrow(plan, among_bodies=False)):
        reason = f"the plan that was found is too tight: {fault}"
        return Plan(scene, options.method, False, reason=reason), None
    return plan, then


def plan_some(
    state: Measured,
    old: Plan,
    left_out: Collection[str],
    options: Options,
    abandoned: Mapping[str, str],
) -> tuple[Plan, str | None]:
    """As `plan_all`, but the bodies that the planner blames lose their goals, until it succeeds.

    If none can reach its goal, the plan is unsolved, and its reason has each one's cause.
    `abandoned` gives those of the objects among the `left_out`.
    """
    immovable = _stranded(state) | dict(abandoned)
    left_out = [*left_out, *(name for name in immovable if name not in left_out)]
    immovable = {name: "it does not move" for name in left_out if name in state.pending} | immovable
    reasons = [f"{name}: {cause}" for name, cause in immovable.items()]

    def without(names: Collection[str], others: Collection[str]) -> list[str]:
        """Those that need not wait for any that is now left out."""
        rest = [name for name in names if name not in others]
        waiting = _waiting(state, rest)
        reasons.extend(f"{name}: it must arrive after {other}" for name, other in waiting.items())
        return without(rest, waiting) if waiting else rest

    def attempt(items: Collection[str]) -> tuple[Plan, str | None]:
        plan, then = plan_all(state.only(items), old, left_out, options, time.perf_counter())
        rest = ", ".join(name for name in state.pending if name not in items)
        return plan, then or (f"all is delivered but {rest}" if rest else None)

    wanted, blamed_together = without(state.pending, immovable), list[str]()
    while wanted:
        plan, then = attempt(wanted)
        if plan.makespan:
            return plan, then
        blamed = [name for name in wanted if name in plan.at_fault] or wanted
        blamed_together += blamed if len(blamed) > 1 else []
        reasons.append(plan.reason or f"{', '.join(blamed)}: no push brings it any nearer")
        wanted = without(wanted, blamed)
    # A search that runs out of time, or of orders to try, blames the innocent too.
    for name in (name for name in blamed_together if not _waiting(state, [name])):
        plan, then = attempt([name])
        if plan.makespan:
            return plan, then
    return Plan(old.scene, options.method, False, reason="; ".join(reasons)), None


def _waiting(state: Measured, wanted: Collection[str]) -> dict[str, str]:
    """Each of the `wanted` whose `after` names a pending object that is not, with that object."""
    dropped = set(state.pending) - set(wanted)
    items = (item for item in state.job.objects if item.name in wanted)
    return {item.name: name for item in items for name in item.after or () if name in dropped}


def _stranded(state: Measured) -> dict[str, str]:
    """The objects that lie where no scene allows, as when one is carried out of the room."""
    job, found = state.job, {}
    longest = max(job.models, key=lambda model: model.front)
    for item in job.objects:
        lying = replace(item, start=state.poses[item.name], goal="anywhere")
        for fault in layout_faults(job.workspace, longest, {}, {0: lying}):
            found[item.name] = fault.cause.replace(f"object {item.name}", "it", 1)
    return found
