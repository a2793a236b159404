"""Several annealing chains on one scene, each on a thread of its own."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

import numpy as np

from planner_np.base.budget import Budget
from planner_np.base.linking import address_of
from planner_np.motion.floor import new_floor
from planner_np.motion.schedule import Schedule
from planner_np.motion.spells import NOBODY
from planner_np.motion.steps import plan_steps
from planner_np.search.anytime.annealing import LEAST_STRIDE, anneal
from planner_np.search.anytime.chance import MODULUS
from planner_np.search.anytime.cooling import LONG, POLISHING, SHORT, laps
from planner_np.search.anytime.forecast import Visit
from planner_np.search.anytime.library import Library, build_library, numbers_of
from planner_np.search.anytime.network import Corrector, TransitNetwork
from planner_np.search.anytime.offers import gather_offers
from planner_np.search.anytime.snapshots import Chain, Snapshot, copy_snapshot, new_chain, restart
from planner_np.search.anytime.vicinity import describe_ends
from planner_np.search.options import Options
from planner_np.seed.graph import Edges, Graph, Key

CHAINS = 2  # without a time limit, where the plan may not depend on the workers
# The default count of candidates. It takes about a second in the paper's rooms.
BASE_CANDIDATES, CANDIDATES_PER_TASK, MOST_CANDIDATES = 200, 85, 1400
MOST_WORK = 200_000  # candidates times tasks, since a candidate of a huge job is dear
ROUNDS = 100  # in a budget, at least
ROUND_SECONDS = 0.04  # at most
FAMILIES = 4096
LIBRARY_SHARE = 0.25  # of a time limit, for transfers beyond the usual ones

WINDOW = 20  # pushes that may change, in a long sequence
MOST_WHOLE = 44  # pushes, beyond which a sequence is long
# Changes proposed on the forecast alone, for each turn of a draft and of a sweep.
DRAFTING, FORESIGHT = 300, 60

# The weight of the robots' mean finish in the cost. A forecast makespan is mostly noise.
BALANCE, SWEEPING_BALANCE, DRAFT_BALANCE = 0.4, 0.65, 0.8
SELECTIONS = (0.4, 0.55, 0.7, 0.8)  # shares of a lap, at which the worse chains copy the best
ASTRAY = 1.08  # a chain's cost against the best makespan, at which it has come to nothing
NEARLY = 10  # pushes left of a sweep
SHORTENING = 0.6  # of the candidates while polishing


class Annealer:
    """Improves on a planned schedule."""

    def __init__(
        self,
        start: Schedule,
        known: dict[Key, Edges],
        options: Options,
        threads: int,
        deadline: float,
        network: TransitNetwork | None = None,
    ) -> None:
        """`known` has transfers that need not be found again. Raises `TimeoutError` if late."""
        self.options, self.world, self.threads = options, start.world, threads
        self.deadline, self.tasks = deadline, len(set(start.pushes["object"].tolist()))
        self.task_seconds, self.seconds = start.makespan / self.tasks, 0.0
        self.pushes, self.tempo = start.length, LONG if start.length > MOST_WHOLE else SHORT
        rng, graph = np.random.default_rng(options.seed), Graph(self._schedule(0))
        graph.known.update(known)
        soon = time.perf_counter() + LIBRARY_SHARE * (deadline - time.perf_counter())
        offers = gather_offers(graph, start.pushes, "transfers" not in options.without, soon, rng)
        library = build_library(graph.schedule, offers)
        firsts = library.menus["first"][library.owned[:-1]]
        self.capacity = int(np.maximum.reduceat(library.transfers["count"], firsts).sum())
        states = rng.integers(1, MODULUS, threads if options.time_limit else CHAINS)
        corrector = None
        if network and self.tempo is SHORT:  # on a long sequence it gains nothing, or loses
            corrector = network.corrector(*describe_ends(graph, library))
        self.chains = [
            self._new_chain(start, library, corrector, *each) for each in enumerate(states)
        ]

    @property
    def makespan(self) -> float:
        return float(self._leader().state["best_makespan"])

    def best(self) -> Schedule:
        """The shortest plan so far."""
        leader, schedule = self._leader(), self._schedule(self.capacity)
        size = int(leader.state["best_size"])
        target = Snapshot(leader.best.visits, schedule.steps, schedule.table.spells)
        copy_snapshot(leader.best, target, size, size)
        schedule.truncate(size)
        return schedule

    def stats(self) -> dict[str, float]:
        names = ("evaluations", "infeasible")
        counts = {name: sum(int(chain.state[name]) for chain in self.chains) for name in names}
        return {**counts, "verify_seconds": self.seconds}

    def rounds(self) -> Iterator[None]:
        """Spend the budget. Yields between rounds, when `best` is safe to call."""
        candidates = self.options.candidates
        if candidates is None and self.options.time_limit is None:
            candidates = min(BASE_CANDIDATES + CANDIDATES_PER_TASK * self.tasks, MOST_CANDIDATES)
            candidates = min(candidates, MOST_WORK // self.tasks)
        with ThreadPoolExecutor(self.threads) as pool:
            for budget in laps(candidates, self.deadline, self.pushes):
                yield from self._lap(pool, budget)

    def _lap(self, pool: ThreadPoolExecutor, budget: Budget) -> Iterator[None]:
        candidates, before = budget.candidates, 0.0
        stretch = min(self.threads, 3)  # since threads wait for each other at the end of a round
        seconds = stretch * min(ROUND_SECONDS, budget.seconds_left / ROUNDS)
        seconds = math.inf if candidates else seconds
        turns = len(self.chains) * min(40, math.ceil((candidates or 1) / ROUNDS))
        self._restart_from_best(self.chains, is_planned=False)
        while (progress := budget.progress) < 1:
            if before < POLISHING <= progress:  # a sweep that is nearly done may finish
                self._restart_from_best(c for c in self.chains if not 0 < _unplanned(c) < NEARLY)
            elif before < self.tempo.patience <= progress:
                self._restart_from_best(filter(self._is_astray, self.chains))
            elif any(before < mark <= progress for mark in SELECTIONS):
                self._select()
            self._cool(before := progress)
            until = min(budget.deadline, time.perf_counter() + seconds)
            self._run(pool, budget.take(turns), until)
            yield

    def _cool(self, progress: float) -> None:
        heat, swept = self.tempo.temperature(progress), self.tempo.swept(progress)
        shortens = progress >= POLISHING and "shortening" not in self.options.without
        for chain in self.chains:
            state, outset = chain.state, chain.judge.known.outset
            chain.choices["temperature"] = heat * self.task_seconds
            state["shortening"] = SHORTENING * shortens
            if swept < 0:
                outset["balance"], state["foresight"], state["wanted"] = DRAFT_BALANCE, DRAFTING, 0
            else:
                outset["balance"] = SWEEPING_BALANCE if _unplanned(chain) else BALANCE
                first = min(WINDOW / 2, state["size"] / 3)
                state["foresight"] = FORESIGHT
                state["wanted"] = math.ceil(first + swept * (state["size"] - first))

    def _run(self, pool: ThreadPoolExecutor, turns: int, until: float) -> None:
        """Share out the turns. However this ends, Ctrl-C included, every chain has stopped."""
        shares = [(turns + number) // len(self.chains) for number in range(len(self.chains))]
        for chain in self.chains:
            chain.state["halt"], chain.state["until"] = False, until
        if self.threads == 1:
            self.seconds += sum(map(_timed, self.chains, shares))
            return
        runs = []
        try:
            for chain, share in zip(self.chains, shares, strict=True):
                runs.append(pool.submit(_timed, chain, share))
            wait(runs)
        finally:
            for chain in self.chains:
                chain.state["halt"] = True
            self.seconds += sum(run.result() for run in runs)

    def _select(self) -> None:
        """A window that is stuck only looks cheap, since more of its sequence is forecast."""
        ranked = sorted(self.chains, key=lambda chain: (chain.state["stuck"], chain.state["cost"]))
        first = ranked[0]
        for chain in ranked[(len(ranked) + 1) // 2 :]:
            restart(chain, first.current, first.state["size"], first.state["horizon"])

    def _is_astray(self, chain: Chain) -> bool:
        return bool(_unplanned(chain) or chain.state["cost"] > ASTRAY * self.makespan)

    def _restart_from_best(self, chains: Iterable[Chain], is_planned: bool = True) -> None:
        leader = self._leader()
        size = leader.state["best_size"]
        for chain in chains:
            restart(chain, leader.best, size, size * is_planned)

    def _leader(self) -> Chain:
        return min(self.chains, key=lambda chain: chain.state["best_makespan"])

    def _schedule(self, capacity: int, families: int = 1, apart: bool = False) -> Schedule:
        world = self.world
        if apart:
            world = replace(world, floor=new_floor(world.rules, world.tree))
        schedule = Schedule(world, self.options.search, capacity, families)
        schedule.stop_at(self.deadline)
        return schedule

    def _new_chain(
        self,
        start: Schedule,
        library: Library,
        corrector: Corrector | None,
        number: int,
        random_state: int,
    ) -> Chain:
        chain = new_chain(self._schedule(self.capacity, FAMILIES, number > 0), library, corrector)
        state, choices, size = chain.state, chain.choices, start.length
        visits = np.zeros(size, Visit)
        visits["push"], visits["robot"] = numbers_of(library, start.pushes), start.facts["robot"]
        visits["step"], visits["after"] = range(size), NOBODY
        visits["release"] = start.facts["release"]
        copy_snapshot(Snapshot(visits, start.steps, start.table.spells), chain.best, size, size)
        example = chain.judge.table, chain.tools, chain.trial.steps, 0, 0, 0
        state["planner"] = address_of(plan_steps, *example)
        state["best_size"], state["best_makespan"] = size, start.makespan
        state["window"] = WINDOW if self.tempo is LONG else self.capacity
        choices["state"], choices["stride"], choices["absent"] = random_state, LEAST_STRIDE, NOBODY
        choices["reorder"] = "neighbourhoods" not in self.options.without
        choices["handovers"] = "handovers" not in self.options.without
        return chain


def _unplanned(chain: Chain) -> int:
    return int(chain.state["size"] - chain.state["horizon"])


def _timed(chain: Chain, turns: int) -> float:
    started = time.perf_counter()
    anneal(chain, turns)
    return time.perf_counter() - started
