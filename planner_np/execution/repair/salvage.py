"""A plan for the whole of what is left to do or, failing that, for as much as can be done."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from planner_np.execution.margins import Difficulty, narrowest, too_fine
from planner_np.execution.repair.measured import Measured
from planner_np.execution.repair.parting import until_parted
from planner_np.execution.repair.request import OFF_DUTY
from planner_np.execution.repair.rescue import plan_rescue
from planner_np.execution.repair.rest import Effort, plan_rest, scene_around
from planner_np.model.demands import may_push, named_pushers
from planner_np.model.layout import layout_faults
from planner_np.model.plan import Plan


class Salvaged(NamedTuple):
    plans: list[Plan]  # one after the other; none if nothing can be done
    deferred: dict[str, str]  # the bodies that they do not bring to their goals, and why


def salvage(
    state: Measured,
    fixed: Mapping[str, str],
    deferred: Mapping[str, str],
    efforts: Callable[[], Effort],
    settles: bool,
) -> Salvaged:
    """Around the `fixed` bodies, and without the `deferred`. Both come with their reasons.

    If it `settles` for less, the bodies that the planner blames lose their goals, until it
    succeeds. Each try has the next of the `efforts`.
    """
    fixed = _stranded(state) | dict(fixed)
    known = _unserved(state, fixed) | dict(deferred) | fixed
    reasons = {name: f"{name}: {known[name]}" for name in state.pending if name in known}
    reasons = _with_followers(state, reasons)
    while True:
        wanted = [name for name in state.pending if name not in reasons]
        *_, plan = plans = plan_all(state.only(wanted), fixed, efforts())
        if plan.solved:
            return Salvaged(plans, reasons)
        blamed = [name for name in wanted if name in plan.at_fault] or wanted
        reasons = _with_followers(state, reasons | dict.fromkeys(blamed, plan.reason or ""))
        if not (wanted and settles):
            return Salvaged([], reasons)


def plan_all(state: Measured, fixed: Collection[str], effort: Effort) -> list[Plan]:
    """Plans that real robots can drive, one after the other. If it fails, the last is unsolved."""
    scene = scene_around(state, fixed)
    if isinstance(scene, Plan):
        return [scene]
    if rescue := plan_rescue(scene, state, fixed, effort.deadline):
        return [rescue, *plan_all(state.after(rescue), fixed, effort)]
    plan = plan_rest(scene, state, fixed, effort)
    # Bodies that were shoved together have to part closely, and the monitor watches those.
    if plan.makespan and (
        found := narrowest(plan, effort.noise, among_bodies=False) or too_fine(plan)
    ):
        reason = f"the plan that was found is too tight: {found.words}"
        return [Plan(scene, plan.method, False, reason=reason, at_fault=(_served(plan, found),))]
    if plan.makespan and (parting := until_parted(plan)):
        rest = plan_all(state.after(parting), fixed, effort)
        return [parting, *rest] if rest[-1].solved else [plan]
    return [plan]


def _served(plan: Plan, found: Difficulty) -> str:
    """The load that a robot is then pushing or fetching, or else the body itself."""
    ahead = (move for move in plan.moves.get(found.body, ()) if move.t + move.duration > found.time)
    return next((move.pushes for move in ahead if move.pushes), found.body)


def _with_followers(state: Measured, reasons: dict[str, str]) -> dict[str, str]:
    """And with each pending object whose `after` names one that is not delivered."""
    pending = set(state.pending) - reasons.keys()
    waiting = {
        item.name: f"{item.name}: it must arrive after {name}"
        for item in state.job.objects
        for name in item.after or ()
        if name in reasons and item.name in pending
    }
    return _with_followers(state, reasons | waiting) if waiting else reasons


def _unserved(state: Measured, fixed: Collection[str]) -> dict[str, str]:
    """The objects that only robots which are off duty may push."""
    job, works = state.job, [robot.name not in fixed for robot in state.job.robots]
    waits = named_pushers(job)[works].any(axis=0) & ~may_push(job)[works].any(axis=0)
    return {job.objects[number].name: OFF_DUTY for number in np.flatnonzero(waits)}


def _stranded(state: Measured) -> dict[str, str]:
    """The objects that lie where no scene allows, as when one is carried out of the room."""
    job, found = state.job, {}
    longest = max(job.models, key=lambda model: model.front)
    for item in (item for item in job.objects if item.name not in state.exact):
        lying = replace(item, start=state.poses[item.name], goal="anywhere")
        for fault in layout_faults(job.workspace, longest, {}, {0: lying}):
            found[item.name] = fault.cause.replace(f"object {item.name}", "it", 1)
    return found
