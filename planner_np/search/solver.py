"""Keep the clock on one problem, and check the timetables that a method finds."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, Protocol

from planner_np.model.plan import Plan
from planner_np.problem.formulation import FOR_THE_TEAM, Formulation, Problem, formulate
from planner_np.rules.bound import lower_bound
from planner_np.search.acceptance import checked, with_least_gap
from planner_np.search.options import Options
from planner_np.search.verifier import Verifier
from planner_np.seed import NoSeedPlan, SeedPlan
from planner_np.seed.causes import NO_HOMING
from planner_np.seed.seed_plan import time_ran_out
from planner_np.timetable.export import Moves

BOUND_SHARE = 0.05  # of a time limit; a bound that is cut short is only weaker
CLOSING_SECONDS = 0.001  # for each push: kept back to write out, check and measure the last plan
MOST_CLOSING = 0.25  # of a time limit
OVERTIME_SHARE, OVERTIME_SECONDS = 0.07, 0.1  # by which that check may pass the limit
MOST_ATTEMPTS = 2  # at further seed plans, without a time limit


class Timed(Protocol):
    """A timetable that does the whole job."""

    @property
    def makespan(self) -> float: ...

    def moves(self) -> Moves: ...

    def sequence(self) -> tuple[tuple[str, str], ...]: ...


class Searcher(Protocol):
    """Whatever makes timetables for a method. It may be asked at any time, as after Ctrl-C."""

    @property
    def makespan(self) -> float:
        """Of its shortest timetable; inf without one."""

    def timetables(self, shorter_than: float) -> Iterator[Timed]:
        """Shortest first. Each is valid until the next is asked for."""

    def stats(self) -> Mapping[str, float]:
        """What it adds to a plan's `evaluations`, `infeasible` and `verify_seconds`."""


class Solver:
    """What all methods share on one problem: the clock, a verifier and the best plan."""

    verifier: Verifier  # of the seed plan's tasks, or of the fallback's

    def __init__(self, problem: Problem, name: str, options: Options, threads: int) -> None:
        self.problem, self.options, self.threads = problem, options, threads
        self.searchers: list[Searcher] = []
        self.spent = Counter(evaluations=0, infeasible=0, verify_seconds=0)  # besides theirs
        self.checked = math.inf  # the makespan of the best plan that has passed the check
        self._plan = Plan(problem.scene, name, solved=False)
        self._fallback, self._attempt = problem.fallback, 0
        self._rejected: dict[float, Plan] = {}  # by makespan, to know a timetable again
        self._started = time.perf_counter() - problem.seconds
        limit, seed_plan = options.time_limit or math.inf, problem.seed_plan
        pushes = len(seed_plan.pushes) if isinstance(seed_plan, SeedPlan) else 0
        closing = min(CLOSING_SECONDS * pushes, MOST_CLOSING * limit)
        self.deadline = self._started + limit - closing
        self._last_moment = self._started + limit * (1 + OVERTIME_SHARE) + OVERTIME_SECONDS
        soon = min(self.deadline, time.perf_counter() + BOUND_SHARE * limit)
        self._bound = lower_bound(problem.scene, soon)

    def add(self, searcher: Searcher) -> None:
        """Count its timetables and its work, from now on."""
        self.searchers.append(searcher)

    def begin(self) -> bool:
        """Say whether there is anything to search for: a seed plan, with tasks in it."""
        scene, seed_plan, search = self.problem.scene, self.problem.seed_plan, self.options.search
        if isinstance(seed_plan, NoSeedPlan):
            self._plan = self._unsolved(seed_plan)
            return False
        if not seed_plan.tasks:
            idle: Moves = {robot.name: () for robot in scene.robots}
            self._plan, self.checked = replace(self._plan, solved=True, moves=idle), 0.0
            return False
        # A first plan is worth finishing in overtime; more candidates are not.
        self.verifier = Verifier(scene, seed_plan, search, deadline=self._last_moment)
        self._first_verifier = self.verifier
        self.add(self.verifier)
        return True

    def best(self) -> Plan:
        """The shortest plan so far that passes the independent check."""
        with suppress(TimeoutError):
            for searcher in sorted(self.searchers, key=lambda each: each.makespan):
                self._check(searcher.timetables(shorter_than=self.checked))
        return self._stamped(self._plan)

    def result(self, explain: Callable[[Solver], Plan]) -> Plan:
        """That plan with its least gap, or the reason that there is none."""
        if (plan := self.best()).solved or plan.reason:
            return self._stamped(with_least_gap(plan))
        if self._rejected:
            return self._stamped(self._rejected[min(self._rejected)])
        if not self.searchers:
            return self._stamped(self._unsolved(time_ran_out(self.problem.scene)))
        return self._stamped(explain(self))

    def blame_the_furthest(self) -> Plan:
        """An unsolved plan that names the task at which the most advanced candidate failed."""
        scene, verifier = self.problem.scene, self._first_verifier
        items = verifier.seed_plan.pushes["object"]
        if time.perf_counter() > self.deadline or not verifier.outcomes:
            return self._unsolved(time_ran_out(scene, set(items.tolist())))
        sequence, _, step, *_ = max(verifier.outcomes.values(), key=lambda each: each.failed_step)
        last_push = verifier.seed_plan.steps(sequence[min(step, len(sequence) - 1), 0])[-1]
        if (robot := items[last_push] - len(scene.objects)) >= 0:
            name, cause = scene.robots[robot].name, NO_HOMING
        else:
            name, cause = (
                scene.objects[items[last_push]].name,
                "no robot of the team could deliver it",
            )
        reason = f"{name}: {cause}"
        return replace(self._plan, reason=reason, at_fault=(name,))

    def is_feasible(self) -> bool:
        return any(searcher.makespan < math.inf for searcher in self.searchers)

    def fall_back(self) -> bool:
        """Make a seed plan afresh for the whole team, and say whether there was one."""
        scene, options, left = self.problem.scene, self.options, self.deadline - time.perf_counter()
        is_spent = left <= 0 if options.time_limit else self._attempt >= MOST_ATTEMPTS
        if is_spent or not options.fallback:
            return False
        wanted = Formulation(team_first=True, tasks=False, time_limit=left, search=options.search)
        was_for_one = len(scene.robots) > 1 and not self.verifier.seed_plan.is_team
        self._attempt += not (was_for_one and self.verifier is self._first_verifier)
        found = formulate(scene, wanted._replace(attempt=self._attempt)).seed_plan
        if isinstance(found, SeedPlan):
            self.verifier = Verifier(scene, found, options.search, deadline=self._last_moment)
            self._fallback = FOR_THE_TEAM if found.is_team else "another seed plan"
            self.add(self.verifier)
            self.verifier.first_plan()
        return isinstance(found, SeedPlan)

    def _check(self, timetables: Iterator[Timed]) -> None:
        """Keep the first that is valid."""
        for each in timetables:
            if each.makespan in self._rejected:
                continue
            plan = replace(self._plan, solved=True, moves=each.moves(), sequence=each.sequence())
            if (plan := checked(plan, self._last_moment)).solved:
                self._plan, self.checked = plan, each.makespan
                return
            self._rejected[each.makespan] = plan

    def _unsolved(self, failure: NoSeedPlan) -> Plan:
        return replace(self._plan, reason=failure.reason, at_fault=failure.at_fault)

    def _stamped(self, plan: Plan) -> Plan:
        """With the time and the work so far."""
        totals = self.spent.copy()
        for searcher in self.searchers:
            totals.update(searcher.stats())
        ours: dict[str, Any] = {"seed_seconds": self.problem.seed_seconds, **totals}
        stats = plan.stats | ours | {"rejected": len(self._rejected), "fallback": self._fallback}
        seconds = time.perf_counter() - self._started
        return replace(plan, planning_seconds=seconds, stats=stats, lower_bound=self._bound)
