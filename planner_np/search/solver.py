"""From a scene to a checked plan, in two halves, with the policy's sampling between them."""

from __future__ import annotations

import functools
import math
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from planner_np.base.budget import Budget
from planner_np.base.kernels import is_cached
from planner_np.model.parts import Object, Robot, Workspace
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.model.tables import TaskTables
from planner_np.motion.schedule import Moves, Schedule
from planner_np.rules.bound import lower_bound
from planner_np.rules.check import check_plan
from planner_np.search.anytime.annealing import anneal
from planner_np.search.anytime.chains import Annealer
from planner_np.search.fallback import fallbacks, seed_of_another_robot
from planner_np.search.methods import CANDIDATES, METHODS, Means, Samples
from planner_np.search.options import Options
from planner_np.search.verifier import Verifier
from planner_np.seed import NoSeedPlan, SeedPlan, find_seed_plan, task_tables

Listener = Callable[[Plan], object]

CHECK_MARGIN = 1.3  # time kept back for checking the last plan, against the first one's


@dataclass(frozen=True)
class Prepared:
    """A scene with its seed, or with the reason that it has none."""

    scene: Scene
    seed_plan: SeedPlan | NoSeedPlan
    tables: TaskTables | None  # None without a task
    seed_seconds: float
    seconds: float  # all that is spent so far
    fallback: str | None = None


def prepare(scene: Scene, options: Options, seed_plan: SeedPlan | None = None) -> Prepared:
    """Find the seed, unless it is given, and tabulate it."""
    started, fallback = time.perf_counter(), None
    deadline = started + (options.time_limit or math.inf)
    if METHODS[options.method].alone:
        scene = scene.with_team(1)
    found: SeedPlan | NoSeedPlan
    try:
        found = seed_plan or find_seed_plan(scene, deadline=deadline)
    except NoSeedPlan as failure:
        found = failure
        if options.fallback and (other := seed_of_another_robot(scene, deadline)):
            found, fallback = other, "another robot's seed"
    seed_seconds = time.perf_counter() - started
    tables = task_tables(scene, found) if isinstance(found, SeedPlan) and found.tasks else None
    return Prepared(scene, found, tables, seed_seconds, time.perf_counter() - started, fallback)


def solve(
    prepared: Prepared,
    options: Options,
    samples: Samples | None = None,
    threads: int = 1,
    on_improvement: Listener | None = None,
    on_interrupt: Listener | None = None,
) -> Plan:
    """Run the method. `on_interrupt` is given the best plan so far, before Ctrl-C is raised."""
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
        self._deadline = self._started + (options.time_limit or math.inf)
        self._verifiers: list[Verifier] = []
        self._annealer: Annealer | None = None
        self._fallback = prepared.fallback
        self._bound = lower_bound(self.scene)
        self._plan = Plan(self.scene, options.method, solved=False)
        self._checked, self._check_seconds = math.inf, 0.0  # the makespan of that plan

    def run(self, samples: Samples | None, threads: int, listener: Listener | None) -> Plan:
        """`listener` hears of each better plan."""
        reported = math.inf
        for _ in self._stages(samples, threads):
            if listener and (plan := self.best()).solved and self._checked < reported:
                reported = self._checked
                listener(plan)
        return self.best()

    def best(self) -> Plan:
        """The shortest plan so far that passes the independent check."""
        for schedule in self._unchecked():
            started = time.perf_counter()
            plan = Plan(
                self.scene, self.options.method, True, schedule.moves(), schedule.sequence()
            )
            if check_plan(plan) is None:
                self._plan, self._checked = plan, schedule.makespan
                self._check_seconds = time.perf_counter() - started
                break
        seconds, stats = time.perf_counter() - self._started, self._stats()
        return replace(self._plan, planning_seconds=seconds, stats=stats, lower_bound=self._bound)

    def _stages(self, samples: Samples | None, threads: int) -> Iterator[None]:
        """Plan, and yield whenever there may be a better plan."""
        seed_plan, tables, options = self.prepared.seed_plan, self.prepared.tables, self.options
        if isinstance(seed_plan, NoSeedPlan):
            self._plan = replace(self._plan, reason=seed_plan.reason, at_fault=seed_plan.at_fault)
            return
        if tables is None:
            idle: Moves = {robot.name: () for robot in self.scene.robots}
            self._plan, self._checked = Plan(self.scene, options.method, True, idle), 0.0
            yield
            return
        self._verifiers.append(verifier := Verifier(self.scene, seed_plan, options.search))
        method, rng = METHODS[options.method], np.random.default_rng(options.seed)
        count = options.candidates or (CANDIDATES if options.time_limit is None else None)
        method.verify(Means(verifier, tables, samples, Budget(count, self._deadline), rng))
        attempts = fallbacks(self.scene, seed_plan, options.search, self._deadline)
        while not self.best().solved:
            if not options.fallback or (attempt := next(attempts, None)) is None:
                self._plan = replace(self._plan, **self._explanation())
                return
            self._fallback, verifier = attempt
            self._verifiers.append(verifier)
        yield
        deadline = self._deadline - CHECK_MARGIN * self._check_seconds
        if method.anneals and time.perf_counter() < deadline:
            start = verifier.schedule_of(verifier.feasible()[0])
            self._annealer = Annealer(start, verifier.seed_plan, options, threads)
            yield from self._annealer.rounds(deadline)

    def _unchecked(self) -> Iterator[Schedule]:
        """Plans shorter than the checked one, shortest first."""
        if self._annealer and self._annealer.makespan < self._checked:
            yield self._annealer.best()
        for verifier in self._verifiers[-1:]:
            for outcome in verifier.feasible():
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
        for name, more in self._annealer.stats().items() if self._annealer else ():
            stats[name] += more
        return {**stats, "fallback": self._fallback}

    def _explanation(self) -> dict[str, Any]:
        """Blame the task at which the most advanced candidate failed."""
        verifier = self._verifiers[0]
        sequence, _, step, *_ = max(verifier.outcomes.values(), key=lambda each: each.failed_step)
        last_push = verifier.seed_plan.steps(sequence[min(step, len(sequence) - 1), 0])[-1]
        name = self.scene.objects[verifier.seed_plan.pushes["object"][last_push]].name
        late = " within the time limit" if time.perf_counter() > self._deadline else ""
        return {
            "reason": f"{name}: no robot of the team could deliver it{late}",
            "at_fault": (name,),
        }


@functools.cache
def warm_up() -> None:
    """Compile or load every kernel, so that planning times are planning alone."""
    if not is_cached(anneal):
        print(
            "Compiling the planner. This happens once, and takes a minute or two.", file=sys.stderr
        )
    # The wall is too long for two pushes to get round, which brings the push search in.
    wall = ((2.9, 1.0), (3.1, 1.0), (3.1, 6.0), (2.9, 6.0))
    objects = (Object((2.0, 5.0, 0.0), (4.0, 5.0, 0.0)),)
    scene = Scene(Workspace(7.0, 6.0, "overhang", (wall,)), (Robot((1.0, 3.0, 1.0)),), objects)
    options = Options(candidates=2, fallback=False)
    solve(prepare(scene, options), options, None)
