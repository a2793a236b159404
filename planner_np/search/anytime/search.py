"""Large neighbourhood search: take a part of the plan out, anneal it, and keep it if it is better."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator

import numpy as np

from planner_np.motion.export import Moves, moves_of, sequence_of
from planner_np.motion.schedule import Schedule
from planner_np.search.anytime.library import build_library, numbers_of
from planner_np.search.anytime.offers import gather_offers
from planner_np.search.anytime.randomness import MODULUS
from planner_np.search.anytime.solution import Solution, assignments_of
from planner_np.search.anytime.subproblem import Neighbourhood, Subproblem
from planner_np.search.anytime.worker import Effort, Worker
from planner_np.search.options import Options
from planner_np.seed.graph import Edges, Graph, Key
from planner_np.seed.reach import reaches

LIBRARY_SHARE = 0.25  # of a time limit, for transfers beyond the usual ones


class Search:
    def __init__(
        self,
        start: Schedule,
        known: dict[Key, Edges],
        options: Options,
        threads: int,
        deadline: float,
    ) -> None:
        self.options, self.world, self.threads, self.deadline = (
            options,
            start.world,
            threads,
            deadline,
        )
        self.rng, empty = (
            np.random.default_rng(options.seed),
            Schedule(self.world, options.search, 0, 1),
        )
        empty.stop_at(deadline)
        graph = Graph(empty)
        graph.known.update(known)
        soon = time.perf_counter() + LIBRARY_SHARE * (deadline - time.perf_counter())
        offers = gather_offers(
            graph, start.pushes, "transfers" not in options.without, soon, self.rng
        )
        self.library = build_library(empty, offers)
        self.reaches = reaches(empty)
        made = assignments_of(
            numbers_of(self.library, start.pushes), start.pushes["object"], start.facts
        )
        self.solution = Solution.of(made, start.motion())
        self.workers = [Worker(empty, self.library, options, self.rng.integers(1, MODULUS))]

    @property
    def makespan(self) -> float:
        return self.solution.makespan

    def best(self):
        return self

    def moves(self) -> Moves:
        return moves_of(self.world.scene, self.solution.motion)

    def sequence(self) -> tuple[tuple[str, str], ...]:
        made = self.solution.by_priority()
        return sequence_of(self.world.scene, made["object"], made["robot"])

    def stats(self) -> dict[str, float]:
        return {}

    def step(self, neighbourhood, effort):
        part = Subproblem(self.world, self.library, self.solution, neighbourhood)
        repair = self.workers[0].repair(part, effort)
        if repair:
            self.solution = part.put_back(self.solution, repair)
        return repair

    def rounds(self) -> Iterator[None]:
        whole = Neighbourhood(
            np.arange(self.world.rules["robots"]), np.ones(len(self.solution.assignments), bool)
        )
        self.step(
            whole,
            Effort(
                True,
                self.options.candidates or math.inf,
                self.deadline - time.perf_counter(),
                0.001,
            ),
        )
        yield
