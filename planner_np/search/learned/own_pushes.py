"""Verify a user's own sequences of pushes."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.errors import InputError
from planner_np.model.plan import Plan
from planner_np.model.push_tables import OBJECTS, PUSHES, SLOTS, Geometry, PairTables, PushTables
from planner_np.model.scene import Scene
from planner_np.model.settings import SearchSettings
from planner_np.motion.paths import Push
from planner_np.motion.world import Variant, build_world
from planner_np.prioritized.schedule import Schedule
from planner_np.problem.formulation import Problem
from planner_np.problem.raw_geometry import room_geometry
from planner_np.problem.tabulation import blank_menu
from planner_np.rules.bound import lower_bound
from planner_np.search.acceptance import checked, with_least_gap
from planner_np.search.learned.construction import Builder
from planner_np.search.sequences import GivenSequences, Judge
from planner_np.seed import SeedPlan

Actions = NDArray[np.int32]  # (steps,) with -1 after the end


class Offered(NamedTuple):
    """A scene, and the pushes that the actions number."""

    scene: Scene
    variant: Variant  # as in its seed plan
    pushes: NDArray[Push]  # (p,)
    is_last: NDArray[np.bool_]  # (p,) of its transfer


def offer(
    search: SearchSettings, largest_team: int, problem: Problem
) -> tuple[Offered, PushTables, PairTables, Geometry]:
    """All that a policy may choose from, in a job of one window."""
    scene, seed_plan = problem.scene, problem.seed_plan
    assert isinstance(seed_plan, SeedPlan)
    menu = blank_menu(len(scene.robots), largest_team)
    starts = {item: np.array(each.start) for item, each in enumerate(scene.objects)}
    menu = menu._replace(geometry=partial(room_geometry, scene, len(menu.tables.free), starts))
    if seed_plan.tasks:
        builder = Builder(problem, search)
        if len(builder.windows) > 1:
            raise InputError(
                f"{scene.name or 'a scene'} is too large for a PushEnv, which takes {OBJECTS} "
                f"objects of at most {SLOTS} pushes each"
            )
        menu = builder.menu(builder.windows[0], largest_team)
    offered = Offered(scene, seed_plan.variant, menu.pushes, menu.tables.left == 1)
    return offered, menu.tables, menu.pairs, menu.geometry()


def makespans_of_pushes(
    offered: Offered, search: SearchSettings, sequences: NDArray[np.int32]
) -> list[float]:
    """For (count, steps) actions, with -1 after each end; `inf` for the infeasible."""
    judge = _PushJudge(offered, search, sequences.shape[1])
    return [judge.outcome(sequence).makespan for sequence in sequences]


def plans_of_pushes(
    offered: Offered, search: SearchSettings, sequences: NDArray[np.int32]
) -> list[Plan]:
    """Likewise a checked plan, or the reason that there is none."""
    judge, bound = _PushJudge(offered, search, sequences.shape[1]), lower_bound(offered.scene)
    return [replace(judge.plan(sequence), lower_bound=bound) for sequence in sequences]


@dataclass(frozen=True)
class GivenPushes(GivenSequences):
    offered: Offered

    def judge_of(self, problem: Problem) -> Judge:
        return _PushJudge(self.offered, self.options.search, self.sequences.shape[1])


class _Outcome(NamedTuple):
    sequence: Actions
    makespan: float  # inf if infeasible
    failed_step: int  # or the number of steps
    reason: str | None = None
    at_fault: tuple[str, ...] = ()


class _PushJudge(Judge):
    def __init__(self, offered: Offered, search: SearchSettings, steps: int) -> None:
        self._offered, self._seconds = offered, 0.0
        self._schedule = Schedule(build_world(offered.scene, offered.variant), search, steps)
        self._outcomes: dict[bytes, _Outcome] = {}

    def stop_at(self, deadline: float) -> None:
        self._schedule.stop_at(deadline)

    def outcome(self, sequence: Actions) -> _Outcome:
        if sequence.tobytes() not in self._outcomes:
            self._outcomes[sequence.tobytes()] = self._play(sequence)
        return self._outcomes[sequence.tobytes()]

    def timetables(self, shorter_than: float) -> Iterator[Schedule]:
        for each in self.ranked():
            if each.makespan < shorter_than and self._play(each.sequence).reason is None:
                yield self._schedule

    def stats(self) -> dict[str, float]:
        infeasible = sum(each.makespan == math.inf for each in self._outcomes.values())
        counts = {"evaluations": len(self._outcomes), "infeasible": infeasible}
        return {**counts, "verify_seconds": self._seconds}

    def plan(self, sequence: Actions) -> Plan:
        started, before, schedule = time.perf_counter(), self._seconds, self._schedule
        *_, reason, at_fault = self._play(sequence)
        plan = Plan(self._offered.scene, "learned", True, schedule.moves(), schedule.sequence())
        if reason:
            plan = replace(plan, solved=False, moves={}, reason=reason, at_fault=at_fault)
        else:
            plan = with_least_gap(checked(plan))
        counts = {"evaluations": 1, "infeasible": int(not plan.solved)}
        stats = plan.stats | counts | {"verify_seconds": self._seconds - before}
        return replace(plan, stats=stats, planning_seconds=time.perf_counter() - started)

    def _play(self, sequence: Actions) -> _Outcome:
        """Leave it in the schedule, as far as it can be planned."""
        started, schedule = time.perf_counter(), self._schedule
        scene, _, offered, is_last = self._offered
        robots, numbers = np.divmod(sequence[sequence >= 0], PUSHES)
        pushes, firsts = offered[numbers], offered[::SLOTS]
        schedule.truncate(0)
        is_done, step = schedule.extend(pushes, robots, shortens=True), schedule.length
        self._seconds += time.perf_counter() - started
        if not is_done:
            item, robot = scene.objects[pushes["object"][step]], scene.robots[robots[step]]
            cause = "an object is in its way" if schedule.is_obstructed else "no way was found"
            reason = f"step {step + 1} of {len(pushes)}, {item.name} by {robot.name}: {cause}"
            return _Outcome(sequence, math.inf, step, reason, (item.name,))
        due, done = firsts["object"][firsts["count"] > 0], pushes["object"][is_last[numbers]]
        if names := tuple(scene.objects[item].name for item in np.setdiff1d(due, done)):
            reason = f"{', '.join(names)}: not delivered when the actions end"
            return _Outcome(sequence, math.inf, step, reason, names)
        return _Outcome(sequence, schedule.makespan, step)
