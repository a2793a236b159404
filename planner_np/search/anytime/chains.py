"""Several annealing chains on one scene, each on a thread of its own."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from planner_np.base.budget import Budget
from planner_np.motion.floor import new_floor
from planner_np.motion.schedule import Schedule
from planner_np.search.anytime.annealing import LEAST_STRIDE, Chain, ChainState, Snapshot, anneal
from planner_np.search.anytime.forecast import Visit, new_knowledge
from planner_np.search.anytime.library import Library, build_library, seed_pushes
from planner_np.search.anytime.neighbours import MODULUS, Choices
from planner_np.search.options import MAX_TIME_LIMIT, Options
from planner_np.seed.graph import Edges, Key

CHAINS = 2  # without a time limit, where the plan may not depend on the workers
CANDIDATES = 2400  # by default, for a typical scene; smaller ones need fewer, larger afford fewer
TYPICAL_TASKS = 10
ROUND_SECONDS = 0.04
ROUND_TURNS = 40  # for each chain, under a count
FAMILIES = 8192

# Temperatures, as shares of the time by which one task lengthens the plan.
HOT, COLD, FROZEN = 0.12, 0.05, 0.01
# Shares of the budget.
SELECTIONS = (0.4, 0.55, 0.7, 0.8)  # when the worse chains restart from the best
POLISHING = 0.88  # when all go back to the best plan, to shorten it
SHORTENING = 0.6  # of the candidates from then on


class Annealer:
    """Improves on a planned schedule of the seed's pushes."""

    def __init__(
        self,
        start: Schedule,
        known: dict[Key, Edges],
        options: Options,
        threads: int,
        deadline: float,
    ) -> None:
        self.options, self.world, self.threads = options, start.world, threads
        self.deadline, self.tasks = deadline, len(set(start.pushes["object"].tolist()))
        self.task_seconds = start.makespan / self.tasks
        library = build_library(
            self._schedule(0), start.pushes, known, "transfers" not in options.without
        )
        longest = np.maximum.reduceat(library.transfers["count"], library.offers[:-1])
        self.capacity, self.seconds = int(longest.sum()), 0.0
        rng = np.random.default_rng(options.seed)
        states = rng.integers(1, MODULUS, threads if options.time_limit else CHAINS)
        self.chains = [self._new_chain(start, library, state) for state in states]

    @property
    def makespan(self) -> float:
        return float(self._leader().state["best_makespan"])

    def best(self) -> Schedule:
        """The shortest plan so far."""
        leader, schedule = self._leader(), self._schedule(self.capacity)
        _copy(leader.best, Snapshot(leader.best.visits, schedule.steps, schedule.table.spells))
        schedule.truncate(int(leader.state["best_size"]))
        return schedule

    def stats(self) -> dict[str, float]:
        names = ("evaluations", "infeasible")
        counts = {name: sum(int(chain.state[name]) for chain in self.chains) for name in names}
        return {**counts, "verify_seconds": self.seconds}

    def rounds(self) -> Iterator[None]:
        """Cool over the budget. Yields between rounds, when `best` is safe to call."""
        candidates, size = self.options.candidates, self.tasks / TYPICAL_TASKS
        if candidates is None and self.options.time_limit is None:
            candidates = round(CANDIDATES * min(size, 1 / size))
        budget, before = Budget(candidates, self.deadline), 0.0
        longest = MAX_TIME_LIMIT if candidates else ROUND_SECONDS
        with ThreadPoolExecutor(self.threads) as pool:
            while (progress := budget.progress) < 1:
                if before < POLISHING <= progress:
                    self._restart_from_best()
                elif any(before < mark <= progress for mark in SELECTIONS):
                    self._select()
                self._cool(before := progress)
                turns = budget.take(ROUND_TURNS * len(self.chains))
                self._run(pool, turns, min(longest, budget.seconds_left))
                yield

    def _cool(self, progress: float) -> None:
        heat, shortening = HOT * (COLD / HOT) ** (progress / POLISHING), 0.0
        if progress >= POLISHING:
            heat, shortening = FROZEN, SHORTENING * ("shortening" not in self.options.without)
        for chain in self.chains:
            chain.choices["temperature"] = heat * self.task_seconds
            chain.state["shortening"] = shortening

    def _run(self, pool: ThreadPoolExecutor, turns: int, seconds: float) -> None:
        """Share out the turns. However this ends, Ctrl-C included, every chain has stopped."""
        runs = []
        try:
            for number, chain in enumerate(self.chains):
                chain.state["halt"] = False
                runs.append(pool.submit(_timed, chain, (turns + number) // len(self.chains)))
            wait(runs, seconds)
        finally:
            for chain in self.chains:
                chain.state["halt"] = True
            self.seconds += sum(run.result() for run in runs)

    def _select(self) -> None:
        ranked = sorted(self.chains, key=lambda chain: chain.state["cost"])
        for chain in ranked[(len(ranked) + 1) // 2 :]:
            _restart(chain, ranked[0].current, ranked[0].state["size"])

    def _restart_from_best(self) -> None:
        leader = self._leader()
        for chain in self.chains:
            _restart(chain, leader.best, leader.state["best_size"])

    def _leader(self) -> Chain:
        return min(self.chains, key=lambda chain: chain.state["best_makespan"])

    def _schedule(self, capacity: int, families: int = 1) -> Schedule:
        world = replace(self.world, floor=new_floor(self.world.rules, self.world.tree))
        schedule = Schedule(world, self.options.search, capacity, families)
        schedule.stop_at(self.deadline)
        return schedule

    def _new_chain(self, start: Schedule, library: Library, random_state: int) -> Chain:
        schedule, size = self._schedule(self.capacity, FAMILIES), start.length
        visits = np.zeros(self.capacity + 1, Visit)
        visits["push"][:size] = seed_pushes(library, start.pushes["object"])
        visits["robot"][:size] = start.facts["robot"]
        trial = Snapshot(visits, schedule.steps, schedule.table.spells)
        _copy(Snapshot(visits, start.steps, start.table.spells), trial)
        current, best = (
            Snapshot(visits.copy(), deepcopy(trial.steps), trial.spells.copy()) for _ in range(2)
        )
        state, choices = ChainState.blank(), Choices.blank()
        state["size"] = state["best_size"] = size
        state["cost"], state["best_makespan"] = math.inf, start.makespan
        choices["state"], choices["stride"] = random_state, LEAST_STRIDE
        choices["reorder"] = "neighbourhoods" not in self.options.without
        choices["handovers"] = "handovers" not in self.options.without
        known = new_knowledge(self.world.rules, library, schedule.tools.lengths)
        planner = schedule.table, schedule.tools
        return Chain(state, choices, known, *planner, trial, current, best, visits.copy())


def _timed(chain: Chain, turns: int) -> float:
    started = time.perf_counter()
    anneal(chain, turns)
    return time.perf_counter() - started


def _restart(chain: Chain, source: Snapshot, size: int) -> None:
    _copy(source, chain.trial)
    chain.state["size"], chain.state["cost"] = size, math.inf


def _copy(source: Snapshot, target: Snapshot) -> None:
    olds: tuple[NDArray[Any], ...] = (source.visits, *source.steps, source.spells)
    news: tuple[NDArray[Any], ...] = (target.visits, *target.steps, target.spells)
    for old, new in zip(olds, news, strict=True):
        new[: len(old)] = old
