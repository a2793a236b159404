"""Large neighbourhood search: take a part of the plan out, anneal it, and keep it if it is better.

A small job is the case of one neighbourhood, which holds all of it.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from planner_np.base.budget import Budget
from planner_np.model.demands import is_in_order
from planner_np.prioritized.schedule import Schedule
from planner_np.problem.library import Offer, build_library, numbers_of
from planner_np.problem.offers import gather_offers
from planner_np.push_graph.graph import Edges, Graph, Key
from planner_np.search.anytime.neighbourhoods import Chooser
from planner_np.search.anytime.randomness import MODULUS
from planner_np.search.anytime.solution import Solution, assignments_of
from planner_np.search.anytime.subproblem import Repair, Subproblem, collide
from planner_np.search.anytime.worker import RepairBudget, Worker
from planner_np.search.options import Options
from planner_np.timetable.export import Moves, moves_of, sequence_of

LIBRARY_SHARE = 0.25  # of a time limit, for transfers beyond the usual ones
WORKERS = 2  # without a time limit, where the plan may not depend on the threads
# The default count of candidates. It takes about a second in the paper's rooms.
BASE_CANDIDATES, CANDIDATES_PER_OBJECT = 200, 85
# It stops sooner once so many rounds have shortened the plan by less than this share.
PATIENCE, LEAST_GAIN = 40, 0.005
PART = 0.5  # of its share of the budget, for one repair of a part of the plan
# For each push: a repair of this size gives a good plan.
GOOD_SECONDS, GOOD_CANDIDATES = 0.025, 30
LONGEST_FIRST = 8  # times that size
GROWTH = 6  # from one repair of a robot's work to the next


class Search:
    """Improves on a planned schedule."""

    def __init__(
        self,
        start: Schedule,
        known: dict[Key, Edges],
        options: Options,
        threads: int,
        deadline: float,
        offers: Sequence[Offer] = (),
    ) -> None:
        """`known` has transfers that need not be found again. Raises `TimeoutError` if late.

        With `offers`, which begin with the transfers of `start`, it uses no others.
        """
        self.options, self.world = options, start.world
        self.threads, self.deadline = threads, deadline
        rng, empty = np.random.default_rng(options.seed), Schedule(self.world, options.search, 0, 1)
        empty.stop_at(deadline)
        graph = Graph(empty)
        graph.known.update(known)
        soon = time.perf_counter() + LIBRARY_SHARE * (deadline - time.perf_counter())
        alternatives = "transfers" not in options.without
        offers = offers or gather_offers(graph, start.pushes, alternatives, soon, rng)
        self.library = build_library(empty, offers)
        pushes = numbers_of(self.library, start.pushes)
        made = assignments_of(pushes, start.pushes["object"], start.facts)
        self.solution = Solution.of(made, start.motion())
        self._shown: Solution | None = None
        self._is_over = False
        settings, able = options.anytime, graph.reaches
        self._chooser = Chooser(self.world, self.library, able, settings, rng)
        seeds = rng.integers(1, MODULUS, threads if options.time_limit else WORKERS)
        self._workers = [Worker(empty, self.library, options, seed) for seed in seeds]

    @property
    def makespan(self) -> float:
        return self.solution.makespan

    def timetables(self, shorter_than: float) -> Iterator[Search]:
        """A tie counts at the end, so that the result does not depend on who has asked before."""
        is_tie = self._is_over and self.makespan == shorter_than
        if self.makespan < shorter_than or (is_tie and self.solution is not self._shown):
            self._shown = self.solution
            yield self

    def moves(self) -> Moves:
        return moves_of(self.world.scene, self.solution.motion)

    def sequence(self) -> tuple[tuple[str, str], ...]:
        made = self.solution.by_priority()
        return sequence_of(self.world.scene, made["object"], made["robot"])

    def stats(self) -> dict[str, float]:
        names = ("evaluations", "infeasible")
        counts = {name: sum(int(worker.run[name]) for worker in self._workers) for name in names}
        return {**counts, "verify_seconds": sum(worker.seconds for worker in self._workers)}

    def rounds(self) -> Iterator[None]:
        """Spend the budget. In a round, each worker repairs one neighbourhood."""
        budget = Budget(self._candidates(), self.deadline)
        whole = RepairBudget(
            (budget.candidates or math.inf) / len(self._workers), budget.seconds_left
        )
        stages = _stages(whole, len(self.solution.assignments))
        history: list[float] = []
        with ThreadPoolExecutor(self.threads) as pool:
            while budget.progress < 1 and self.makespan > 0 and not self._has_levelled(history):
                history.append(self.makespan)
                chosen = self._chooser.choose(self.solution, len(self._workers), stages)
                size = sum(each.inside.sum() for each in chosen) / len(self.solution.assignments)
                share = min(1.0, size) * max(each.weight for each in chosen)
                share /= GROWTH ** max(0, stages - max(each.visits for each in chosen))
                share *= PART if size < 1 else 1.0
                parts = [Subproblem(self.world, self.library, self.solution, n) for n in chosen]
                self._repair(pool, parts, self._budgets(budget, whole, share))
                yield
        self._is_over = True

    def _has_levelled(self, makespans: list[float]) -> bool:
        """A budget that the user has set is spent in any case."""
        if self.options.candidates or self.options.time_limit or len(makespans) < PATIENCE:
            return False
        return self.makespan > (1 - LEAST_GAIN) * makespans[-PATIENCE]

    def _candidates(self) -> int | None:
        if self.options.candidates or self.options.time_limit:
            return self.options.candidates
        return BASE_CANDIDATES + CANDIDATES_PER_OBJECT * len({*self.solution.assignments["object"]})

    def _budgets(self, budget: Budget, whole: RepairBudget, share: float) -> list[RepairBudget]:
        """Each worker's, for a share of the whole."""
        turns = [math.inf] * len(self._workers)
        if budget.candidates:
            granted = budget.take(len(turns) * math.ceil(share * whole.turns))
            turns = [(granted + number) // len(turns) for number in range(len(turns))]
        return [RepairBudget(each, share * whole.seconds) for each in turns]

    def _repair(
        self, pool: ThreadPoolExecutor, parts: list[Subproblem], budgets: list[RepairBudget]
    ) -> None:
        """However this ends, Ctrl-C included, the workers have stopped and their gains are kept."""
        runs = []
        try:
            for worker, part, allowed in zip(self._workers, parts, budgets, strict=True):
                worker.run["halt"] = False
                runs.append(pool.submit(worker.repair, part, allowed))
            wait(runs)
        finally:
            for worker in self._workers:
                worker.run["halt"] = True
            self._merge([(run.result(), part) for run, part in zip(runs, parts, strict=False)])

    def _merge(self, found: list[tuple[Repair | None, Subproblem]]) -> None:
        """Keep the best repair, and each other one that goes with those already kept."""
        kept: list[Repair] = []
        for repair, part in sorted(found, key=lambda each: -each[0].gain if each[0] else 0.0):
            self._chooser.hear(part.neighbourhood, repair is not None)
            if repair and not any(collide(self.world, other, repair) for other in kept):
                merged = part.put_back(self.solution, repair)
                made = merged.assignments
                if is_in_order(self.world.after, made["object"], made["release"]):
                    self.solution = merged
                    kept.append(repair)


def _stages(whole: RepairBudget, pushes: int) -> int:
    """How many smaller repairs come first, since a full one is slow to show a plan."""
    size = min(whole.turns / GOOD_CANDIDATES, whole.seconds / GOOD_SECONDS) / pushes
    return math.ceil(math.log(max(1.0, size / LONGEST_FIRST), GROWTH))
