"""The second half of planning: from a seed plan and a policy's samples to a checked plan."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from planner_np.base.budget import Budget
from planner_np.model.plan import Plan
from planner_np.model.push_tables import Proposer
from planner_np.motion.export import Moves
from planner_np.motion.schedule import Schedule
from planner_np.rules.bound import lower_bound
from planner_np.rules.check import first_breach
from planner_np.search.anytime.search import Search
from planner_np.search.fallback import fallbacks
from planner_np.search.learned.construction import Builder
from planner_np.search.methods import CANDIDATES, METHODS, Means, Samples
from planner_np.search.options import Options
from planner_np.search.preparation import Prepared, prepare
from planner_np.search.verifier import Verifier
from planner_np.search.warming import warm_up
from planner_np.seed import NoSeedPlan, SeedPlan
from planner_np.seed.seed_plan import time_ran_out

Listener = Callable[[Plan], object]

__all__ = ["Listener", "Prepared", "prepare", "solve", "warm_up"]

BOUND_SHARE = 0.05  # of a time limit; a bound that is cut short is only weaker
CLOSING_SECONDS = 0.001  # for each push: kept back to write out and check the last plan
MOST_CLOSING = 0.25  # of a time limit
OVERTIME_SHARE, OVERTIME_SECONDS = 0.07, 0.1  # by which that check may pass the limit


def solve(
    prepared: Prepared,
    options: Options,
    samples: Samples | Proposer | None = None,
    threads: int = 1,
    on_improvement: Listener | None = None,
    on_interrupt: Listener | None = None,
) -> Plan:
    """Run the method, with a policy's samples or, if it `builds`, with the policy itself.

    `on_interrupt` is given the best plan so far, before Ctrl-C is raised.
    """
    solver = Solver(prepared, options)
    try:
        return solver.run(samples, threads, on_improvement)
    except KeyboardInterrupt:
        if on_interrupt and (best := solver.best()).solved:
            on_interrupt(best)
        raise


class Solver:
    """Plans one scene. If `run` is interrupted, `best` still has the best plan so far."""

    def __init__(self, prepared: Prepared, options: Options) -> None:
        self.prepared, self.options, self.scene = prepared, options, prepared.scene
        self._started = time.perf_counter() - prepared.seconds
        limit, seed_plan = options.time_limit or math.inf, prepared.seed_plan
        pushes = len(seed_plan.pushes) if isinstance(seed_plan, SeedPlan) else 0
        closing = min(CLOSING_SECONDS * pushes, MOST_CLOSING * limit)
        self._deadline = self._started + limit - closing
        self._last_moment = self._started + limit * (1 + OVERTIME_SHARE) + OVERTIME_SECONDS
        self._verifiers: list[Verifier] = []
        self._annealer: Search | None = None
        self._builder: Builder | None = None
        self._fallback = prepared.fallback
        soon = min(self._deadline, time.perf_counter() + BOUND_SHARE * limit)
        self._bound = lower_bound(self.scene, soon)
        self._plan = Plan(self.scene, options.method, solved=False)
        self._checked = math.inf  # the makespan of that plan

    def run(
        self, samples: Samples | Proposer | None, threads: int, listener: Listener | None
    ) -> Plan:
        """`listener` hears of each better plan."""
        reported = math.inf
        for _ in self._stages(samples, threads):
            if listener and (plan := self.best()).solved and self._checked < reported:
                reported = self._checked
                listener(plan)
        if not (plan := self.best()).solved and plan.reason is None:
            return replace(plan, **self._explanation())
        return plan

    def best(self) -> Plan:
        """The shortest plan so far that passes the independent check."""
        with suppress(TimeoutError):
            for schedule in self._unchecked():
                moves, sequence = schedule.moves(), schedule.sequence()
                plan = Plan(self.scene, self.options.method, True, moves, sequence)
                if first_breach(plan, self._last_moment) is None:
                    self._plan, self._checked = plan, schedule.makespan
                    break
        seconds, stats = time.perf_counter() - self._started, self._stats()
        return replace(self._plan, planning_seconds=seconds, stats=stats, lower_bound=self._bound)

    def _stages(self, samples: Samples | Proposer | None, threads: int) -> Iterator[None]:
        """Plan, and yield whenever there may be a better plan."""
        seed_plan, tables, options = self.prepared.seed_plan, self.prepared.tables, self.options
        if isinstance(seed_plan, NoSeedPlan):
            self._plan = replace(self._plan, reason=seed_plan.reason, at_fault=seed_plan.at_fault)
            return
        if not seed_plan.tasks:
            idle: Moves = {robot.name: () for robot in self.scene.robots}
            self._plan, self._checked = Plan(self.scene, options.method, True, idle), 0.0
            yield
            return
        method = METHODS[options.method]
        # A first plan is worth finishing in overtime; more candidates are not.
        verifier = Verifier(self.scene, seed_plan, options.search, 1, self._last_moment)
        self._verifiers.append(verifier)
        if callable(samples):
            verifier.first_plan()
            self._build(seed_plan, samples)
        elif tables is None:
            verifier.first_plan()
        else:
            count = options.candidates or (CANDIDATES if options.time_limit is None else None)
            budget, rng = Budget(count, self._deadline), np.random.default_rng(options.seed)
            verifier.stop_at(self._deadline)
            method.verify(Means(verifier, tables, samples, budget, rng))
        attempts = fallbacks(self.scene, seed_plan, options.search, self._deadline)
        while not (verifier.feasible() if method.anneals else self.best().solved):
            if not options.fallback or (attempt := next(attempts, None)) is None:
                return
            self._fallback, verifier = attempt
            self._verifiers.append(verifier)
        yield
        if method.anneals and time.perf_counter() < self._deadline:
            start = verifier.schedule_of(verifier.feasible()[0])
            with suppress(TimeoutError):
                self._annealer = Search(
                    start, self.prepared.transfers, options, threads, self._deadline
                )
                yield from self._annealer.rounds()

    def _build(self, seed_plan: SeedPlan, propose: Proposer) -> None:
        options, known = self.options, self.prepared.transfers
        with suppress(TimeoutError):
            self._builder = Builder(self.scene, seed_plan, known, options.search, self._deadline)
            self._builder.run(propose, options.candidates or CANDIDATES, options.seed)

    def _unchecked(self) -> Iterator[Schedule | Search]:
        """Plans shorter than the checked one, shortest first."""
        if self._annealer and self._annealer.makespan < self._checked:
            yield self._annealer
        for verifier in self._verifiers[-1:]:
            outcomes = verifier.feasible()
            shortest = min([self._checked, *(outcome.makespan for outcome in outcomes)])
            if self._builder and self._builder.makespan < shortest:
                yield self._builder.schedule
            for outcome in outcomes:
                if outcome.makespan < self._checked:
                    yield verifier.schedule_of(outcome)

    def _stats(self) -> dict[str, Any]:
        outcomes = [each for verifier in self._verifiers for each in verifier.outcomes.values()]
        stats = {
            "seed_seconds": self.prepared.seed_seconds,
            "evaluations": len(outcomes),
            "infeasible": sum(outcome.makespan == math.inf for outcome in outcomes),
            "verify_seconds": sum(verifier.seconds for verifier in self._verifiers),
        }
        search = self._annealer or self._builder
        for name, more in search.stats().items() if search else ():
            stats[name] += more
        return {**stats, "fallback": self._fallback}

    def _explanation(self) -> dict[str, Any]:
        """Blame the task at which the most advanced candidate failed."""
        verifier = self._verifiers[0]
        if time.perf_counter() > self._deadline:
            late = time_ran_out(self.scene, set(verifier.seed_plan.pushes["object"].tolist()))
            return {"reason": late.reason, "at_fault": late.at_fault}
        sequence, _, step, *_ = max(verifier.outcomes.values(), key=lambda each: each.failed_step)
        last_push = verifier.seed_plan.steps(sequence[min(step, len(sequence) - 1), 0])[-1]
        name = self.scene.objects[verifier.seed_plan.pushes["object"][last_push]].name
        reason = f"{name}: no robot of the team could deliver it"
        return {"reason": reason, "at_fault": (name,)}
