"""The methods that need no JAX: the paper's baselines, a policy's samples, and `anytime`."""

from __future__ import annotations

import itertools
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from planner_np.base.budget import Budget
from planner_np.model.demands import demands_of
from planner_np.model.push_tables import Proposals
from planner_np.model.scene import Scene
from planner_np.model.tables import TaskTables
from planner_np.problem.formulation import Formulation
from planner_np.search.anytime.search import Search
from planner_np.search.baselines import neighbourhood_search, random_sequence
from planner_np.search.method import Method
from planner_np.search.shortlist import Shortlist
from planner_np.search.solver import Solver
from planner_np.search.verifier import Verifier
from planner_np.search.warming import warm_up

CANDIDATES = 20  # the paper's K′
TASK_SECONDS = 20.0  # about a MuSHR's mean task, for the shortlist's constants


class TaskMethod(Method, ABC):
    """It orders the seed plan's tasks and shares them out, as the paper's methods do."""

    def construct(self, solver: Solver) -> None:
        assert solver.problem.tables is not None
        count = self.options.candidates or (None if self.options.time_limit else CANDIDATES)
        solver.verifier.stop_at(solver.deadline)
        self.verify(solver.verifier, solver.problem.tables, Budget(count, solver.deadline))

    @abstractmethod
    def verify(self, verifier: Verifier, tables: TaskTables, budget: Budget) -> None:
        """Hand sequences to the verifier, which keeps the best."""


class Greedy(Method):
    """The seed plan's order, with each task going to the first free robot that can do it."""

    has_candidates: ClassVar[bool] = False
    refuses: ClassVar[tuple[str, ...]] = ()

    def formulation(self, scene: Scene) -> Formulation:
        return super().formulation(scene)._replace(tasks=not demands_of(scene))

    def construct(self, solver: Solver) -> None:
        verifier = solver.verifier
        verifier.stop_at(solver.deadline)
        verifier.greedy()


class Seed(Greedy):
    """With one robot, GREEDY is the seed plan itself."""

    def accept(self, scene: Scene) -> Scene:
        return super().accept(scene).with_team(1)


class RandomOrders(TaskMethod):
    def verify(self, verifier: Verifier, tables: TaskTables, budget: Budget) -> None:
        rng = np.random.default_rng(self.options.seed)
        draw = partial(random_sequence, tables.precedes, tables.robots, rng, tables.allowed)
        _spend(budget, (verifier.verify(draw()[None]) for _ in itertools.count()))


class Lns(TaskMethod):
    def verify(self, verifier: Verifier, tables: TaskTables, budget: Budget) -> None:
        rng = np.random.default_rng(self.options.seed)
        _spend(budget, neighbourhood_search(verifier, tables, rng, budget.deadline))


@dataclass(frozen=True)
class Sampled(TaskMethod):
    """GREEDY, and then all the sequences that a policy has drawn."""

    samples: NDArray[np.integer]  # (count, tasks, 2) of (task, robot)

    def verify(self, verifier: Verifier, tables: TaskTables, budget: Budget) -> None:
        verifier.greedy(allowed=tables.allowed)
        _spend(Budget(None, budget.deadline), map(verifier.verify, self.samples[:, None]))


@dataclass(frozen=True)
class Ranked(TaskMethod):
    """GREEDY, and then the most promising of the sequences that a forecast has ranked."""

    proposals: Proposals  # with times in mean task durations

    def verify(self, verifier: Verifier, tables: TaskTables, budget: Budget) -> None:
        verifier.greedy(allowed=tables.allowed)
        _spend(budget, self._verdicts(verifier, tables))

    def _verdicts(self, verifier: Verifier, tables: TaskTables) -> Iterator[None]:
        shortlist, (actions, ends, costs) = Shortlist(tables.robots, tables.tasks), self.proposals
        shortlist.add(Proposals(actions, TASK_SECONDS * ends, TASK_SECONDS * costs))
        while (best := shortlist.best()) is not None:
            robots, tasks = np.divmod(best, tables.tasks)
            [outcome] = verifier.verify(np.column_stack([tasks, robots])[None])
            shortlist.hear(TASK_SECONDS * outcome.ends / tables.duration.mean())
            yield


class Anytime(Method):
    """Large neighbourhood search, from a seed plan for the whole team."""

    refuses: ClassVar[tuple[str, ...]] = ()

    def threads(self, workers: int) -> int:
        """With a time limit, more threads make a better plan."""
        return workers if self.options.time_limit else 1

    @staticmethod
    def load_kernels() -> None:
        warm_up()

    def formulation(self, scene: Scene) -> Formulation:
        wanted = super().formulation(scene)
        return wanted._replace(team_first=True, tasks=False, transfers=True, seed=self.options.seed)

    def improve(self, solver: Solver) -> Iterator[None]:
        if time.perf_counter() < solver.deadline:
            start, known = next(solver.verifier.timetables()), solver.problem.transfers
            with suppress(TimeoutError):
                search = Search(start, known, self.options, solver.threads, solver.deadline)
                solver.add(search)
                yield from search.rounds()


def _spend(budget: Budget, candidates: Iterator[object]) -> None:
    for _ in candidates:
        budget.take(1)
        if budget.progress >= 1:
            return
