"""Several annealing chains on one scene, each on a thread of its own."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from planner_np.anytime.annealing import STATE, Chain, Snapshot, anneal
from planner_np.anytime.forecast import VISIT, new_knowledge
from planner_np.anytime.library import Library, build_library, seed_pushes
from planner_np.anytime.neighbours import CHOICES, MODULUS
from planner_np.budget import Budget
from planner_np.motion.schedule import Schedule
from planner_np.motion.spells import NOBODY
from planner_np.motion.steps import Steps
from planner_np.options import MAX_TIME_LIMIT, Options
from planner_np.seed import Seed

CHAINS = 2  # without a time limit, where the plan may not depend on the workers
CANDIDATES = 7000  # by default, for a typical scene; smaller ones need fewer, larger afford fewer
TYPICAL_TASKS = 12
ROUND_SECONDS = 0.04
ROUND_TURNS = 100  # for each chain
FAMILIES = 8192
import os, json
T = dict(guess=2.0, carry=1.0, balance=0.4, study=0.0, search=0.03, fail=2.0, reject=0.2, resort=0.02,
  k1=0.25, k2=0.55, k3=0.7, k4=0.9, part=0.4, tour=12, double=0.1, sort=0.2, slack=1.0, rate=0.5,
  hot=0.08, cold=0.01, polish=0.9, share=0.15, short=0.5, early=0.0)
T.update(json.loads(os.environ.get("TUNE", "{}")))


class Annealer:
    """Improves on a planned schedule of the seed's pushes."""

    def __init__(self, start: Schedule, seed: Seed, options: Options, threads: int) -> None:
        self.options, self.world, self.threads = options, start.world, threads
        self.tasks, self.seconds = seed.tasks, 0.0
        chains = threads if options.time_limit else CHAINS
        blank = Schedule(self.world, options.search, 0, families=1)
        self.library = build_library(blank, seed, "transfers" not in options.without)
        longest = np.maximum.reduceat(self.library.transfers["count"], self.library.offers[:-1])
        self.schedules = [
            Schedule(self.world, options.search, int(longest.sum()), FAMILIES) for _ in range(chains)
        ]
        states = np.random.default_rng(options.seed).integers(1, MODULUS, chains)
        self.chains = [
            _new_chain(schedule, start, self.library, options, int(state))
            for schedule, state in zip(self.schedules, states, strict=True)
        ]
        # A change to one task moves the makespan by a share of the time that a task takes.
        self.task_seconds = start.makespan / seed.tasks

    @property
    def makespan(self) -> float:
        return float(self._leader().state["best_makespan"])

    def stats(self) -> dict[str, float]:
        names = ("evaluations", "infeasible")
        counts = {name: sum(int(chain.state[name]) for chain in self.chains) for name in names}
        return {**counts, "verify_seconds": self.seconds}

    def best(self) -> Schedule:
        """The shortest plan so far."""
        leader = self._leader()
        schedule = Schedule(self.world, self.options.search, len(leader.best.steps.pushes), families=1)
        _copy(leader.best, Snapshot(leader.best.visits, schedule.steps, schedule.table.spells))
        schedule.truncate(int(leader.state["best_size"]))
        return schedule

    def rounds(self, deadline: float) -> Iterator[None]:
        """Cool over the budget, and yield between rounds, when `best` is safe to call."""
        shared, candidates = 0.4, self.options.candidates
        if candidates is None and self.options.time_limit is None:
            size = self.tasks / TYPICAL_TASKS
            candidates = round(CANDIDATES * min(size, 1 / size))
        budget = Budget(candidates, deadline)
        with ThreadPoolExecutor(self.threads) as pool:
            while (progress := budget.progress) < 1:
                if progress > shared:
                    shared = min(progress + T["share"], T["polish"]) if progress < T["polish"] else progress + 0.03
                    self._follow_leader(progress >= T["polish"])
                turns = budget.take(ROUND_TURNS * len(self.chains))
                longest = MAX_TIME_LIMIT if candidates else ROUND_SECONDS
                self._round(pool, progress, turns, min(longest, budget.seconds_left))
                yield

    def _round(self, pool: ThreadPoolExecutor, progress: float, turns: int, seconds: float) -> None:
        heat = T["hot"] * (T["cold"] / T["hot"]) ** min(1, progress / T["polish"])
        shortens = "shortening" not in self.options.without
        runs = []
        try:
            for number, chain in enumerate(self.chains):
                chain.state["temperature"], chain.state["halt"] = heat * self.task_seconds, False
                chain.state["shortening"] = shortens * (T["short"] if progress >= T["polish"] else T["early"])
                runs.append(pool.submit(_timed, chain, (turns + number) // len(self.chains)))
            wait(runs, seconds)
        finally:
            for chain in self.chains:
                chain.state["halt"] = True
            self.seconds += sum(run.result() for run in runs)

    def _follow_leader(self, to_best: bool) -> None:
        """Restart the worse half of the chains from the best one's state, or all from its best."""
        ranked = sorted(self.chains, key=lambda chain: chain.state["cost"])
        leader = self._leader() if to_best else ranked[0]
        source, size = (leader.best, "best_size") if to_best else (leader.current, "size")
        for chain in ranked if to_best else ranked[(len(ranked) + 1) // 2 :]:
            _copy(source, chain.trial)
            chain.state["size"], chain.state["cost"] = leader.state[size], math.inf

    def _leader(self) -> Chain:
        return min(self.chains, key=lambda chain: chain.state["best_makespan"])


def _timed(chain: Chain, turns: int) -> float:
    started = time.perf_counter()
    anneal(chain, turns)
    return time.perf_counter() - started


def _new_chain(
    schedule: Schedule, start: Schedule, library: Library, options: Options, random_state: int
) -> Chain:
    """A chain whose trial is `start`. An infinite cost makes it accept that first."""
    size, visits = start.length, np.zeros(len(schedule.steps.pushes) + 1, VISIT)
    visits["push"][:size] = seed_pushes(library, start.pushes["object"])
    visits["robot"][:size], visits["verified_after"] = start.facts["robot"], NOBODY
    trial = Snapshot(visits, schedule.steps, schedule.table.spells)
    _copy(Snapshot(visits, start.steps, start.table.spells), trial)
    state = np.zeros(1, STATE)[0]
    state["size"] = state["best_size"] = size
    state["cost"], state["best_makespan"] = math.inf, start.makespan
    allowed = (name not in options.without for name in ("neighbourhoods", "handovers"))
    choices = np.array([(random_state, *allowed)], CHOICES)[0]
    known = new_knowledge(schedule.world.rules, library, schedule.tools.heuristic, np.array(list(T.values()), float))
    current, best = (
        Snapshot(visits.copy(), Steps(*map(np.copy, trial.steps)), trial.spells.copy()) for _ in range(2)
    )
    return Chain(state, choices, known, schedule.table, schedule.tools, trial, current, best)


def _copy(source: Snapshot, target: Snapshot) -> None:
    olds, news = ((each.visits, *each.steps, each.spells) for each in (source, target))
    for old, new in zip(olds, news, strict=True):
        new[: len(old)] = old
