"""Large neighbourhood search: take a part of the plan out, anneal it, and keep it if it is better.

A small job is the case of one neighbourhood, which holds all of it.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from planner_np.motion.export import Moves, moves_of, sequence_of
from planner_np.motion.schedule import Schedule
from planner_np.search.anytime.library import build_library, numbers_of
from planner_np.search.anytime.neighbourhoods import Chooser
from planner_np.search.anytime.offers import gather_offers
from planner_np.search.anytime.randomness import MODULUS
from planner_np.search.anytime.solution import Solution, assignments_of
from planner_np.search.anytime.subproblem import Repair, Subproblem, collide
from planner_np.search.anytime.worker import Effort, Worker
from planner_np.search.options import Options
from planner_np.seed.districts import find_districts
from planner_np.seed.graph import Edges, Graph, Key
from planner_np.seed.reach import reaches

LIBRARY_SHARE = 0.25  # of a time limit, for transfers beyond the usual ones
WORKERS = 2  # without a time limit, where the plan may not depend on the threads
# The default count of candidates for a district. It takes about a second in the paper's rooms.
BASE_CANDIDATES, CANDIDATES_PER_OBJECT, MOST_CANDIDATES = 200, 85, 1400
# For each push: a repair of this size gives a good plan.
GOOD_SECONDS, GOOD_CANDIDATES = 0.025, 30
KNOBS = dict(first=0.2, later=1.0, even=0.1, log=0, rebuild=1.0)
LONGEST_FIRST = 8  # times that size; a longer repair shows nothing for too long


class Search:
    """Improves on a planned schedule."""

    def __init__(
        self,
        start: Schedule,
        known: dict[Key, Edges],
        options: Options,
        threads: int,
        deadline: float,
    ) -> None:
        """`known` has transfers that need not be found again. Raises `TimeoutError` if late."""
        self.options, self.world = options, start.world
        self.threads, self.deadline = threads, deadline
        rng, empty = np.random.default_rng(options.seed), Schedule(self.world, options.search, 0, 1)
        empty.stop_at(deadline)
        graph = Graph(empty)
        graph.known.update(known)
        soon = time.perf_counter() + LIBRARY_SHARE * (deadline - time.perf_counter())
        offers = gather_offers(graph, start.pushes, "transfers" not in options.without, soon, rng)
        self.library = build_library(empty, offers)
        pushes = numbers_of(self.library, start.pushes)
        made = assignments_of(pushes, start.pushes["object"], start.facts)
        self.solution = Solution.of(made, start.motion())
        self.districts = find_districts(graph, able := reaches(empty))
        settings = options.anytime.neighbourhoods
        self._chooser = Chooser(self.world, self.library, self.districts, able, settings, rng)
        seeds = rng.integers(1, MODULUS, threads if options.time_limit else WORKERS)
        self._workers = [Worker(empty, self.library, options, seed) for seed in seeds]

    @property
    def makespan(self) -> float:
        return self.solution.makespan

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
        turns = left = self._candidates() / len(self._workers)
        seconds = self.deadline - time.perf_counter()
        with ThreadPoolExecutor(self.threads) as pool:
            while left > 0 and time.perf_counter() < self.deadline and self.makespan > 0:
                parts, share = self._next_parts(turns, seconds)
                effort = Effort(min(left, np.ceil(share * turns)), share * seconds)
                self._repair(pool, parts, effort)
                left -= effort.turns if turns < math.inf else 0
                yield

    def _candidates(self) -> float:
        if self.options.candidates or self.options.time_limit:
            return self.options.candidates or math.inf
        sizes = np.bincount(self.districts.of_objects[np.unique(self.solution.assignments["object"])])
        counts = np.minimum(BASE_CANDIDATES + CANDIDATES_PER_OBJECT * sizes, MOST_CANDIDATES)
        return int(counts[sizes > 0].sum())

    def _next_parts(self, turns: float, seconds: float) -> tuple[list[Subproblem], float]:
        """A subproblem for each worker, and the share of the whole budget to spend on them."""
        made, is_busy = self.solution.assignments, np.zeros(self.world.rules["robots"], bool)
        parts, is_first, fair = [], True, 0.0
        for _ in self._workers:
            is_first &= self._chooser.visits.sum() == 0 or len(self._chooser.visits) > 1
            district, neighbourhood = self._chooser.choose(self.solution, is_busy)
            is_first &= self._chooser.visits[district] == 1
            is_busy[neighbourhood.robots] = True
            parts.append(Subproblem(self.world, self.library, self.solution, neighbourhood))
            fair += len(parts[-1].assignments) / len(made)
        if len(self._chooser.visits) > 1:
            return parts, fair * (KNOBS["first"] if is_first else KNOBS["later"])
        size = min(turns / GOOD_CANDIDATES, seconds / GOOD_SECONDS) / len(made)
        rounds = self._chooser.visits[0] // len(self._workers)
        return parts, 6.0 ** min(0, rounds - 1 - max(0, math.ceil(math.log(size / LONGEST_FIRST, 6))))

    def _repair(self, pool: ThreadPoolExecutor, parts: list[Subproblem], effort: Effort) -> None:
        """However this ends, Ctrl-C included, the workers have stopped and their gains are kept."""
        runs = []
        for worker, part in zip(self._workers, parts, strict=True):
            worker.run["halt"] = False
            evenness = KNOBS["even"] if len(part.traffic) else 0.001
            runs.append(pool.submit(worker.repair, part, effort, evenness))
        try:
            wait(runs)
        finally:
            for worker in self._workers:
                worker.run["halt"] = True
            found = [(run.result(), part) for run, part in zip(runs, parts, strict=True)]
            kept: list[Repair] = []
            if KNOBS["log"]:
                for r, p in found:
                    print(f"{self.deadline - time.perf_counter():5.1f} left {self.makespan:6.1f} robots {p.robots} pushes {len(p.assignments)} {effort.seconds:.2f}s from {p.assignments['contact'].min():.0f} end {p.assignments['release'].max():.0f} ->", r and round(r.assignments['release'].max()), self.stats())
            for repair, part in sorted(found, key=lambda each: -each[0].gain if each[0] else 0):
                if repair and not any(collide(self.world, other, repair) for other in kept):
                    self.solution = part.put_back(self.solution, repair)
                    kept.append(repair)
