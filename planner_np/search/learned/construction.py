"""Build a plan from a policy's sequences: verify the most promising few, and keep the best."""

from __future__ import annotations

import functools
import itertools
import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.model.parts import Object, Robot, Workspace
from planner_np.model.push_tables import OBJECTS, PUSHES, Proposer, Sampler
from planner_np.model.scene import Scene
from planner_np.model.settings import SearchSettings
from planner_np.motion.paths import Push, Route
from planner_np.motion.schedule import Schedule
from planner_np.motion.world import build_world
from planner_np.problem.formulation import Formulation, Problem, formulate
from planner_np.problem.tabulation import Tabulated, tabulate
from planner_np.search.fallback import EFFORT
from planner_np.search.learned.shortlist import Shortlist, in_common
from planner_np.search.learned.windows import Window, offers_for, windows
from planner_np.seed import SeedPlan
from planner_np.seed.graph import Graph
from planner_np.seed.reach import reaches

CANDIDATES_FOR_A_DRAW = 2.5
LEAST_CANDIDATES = 3  # of a window, once its tables are made
LEAST_SECONDS = 0.12  # about what its tables and one beam take, which cannot be cut short
RESERVE = 3.0  # times what following the seed plan takes: kept back for each window


class Attempt(NamedTuple):
    """A verified sequence for one window."""

    cost: float  # inf if infeasible
    pushes: NDArray[Push]
    robots: NDArray[np.int64]
    routes: NDArray[Route]


def over_pushes(scene: Scene) -> Formulation:
    """A job of several windows takes the team's seed plan, whose objects then lie far apart."""
    return Formulation(team_first=len(scene.objects) > OBJECTS, tasks=False, transfers=True)


def formulate_over_pushes(scene: Scene) -> Problem:
    return formulate(scene, over_pushes(scene))


class Builder:
    """Plans a scene window by window. Most scenes are a single window."""

    def __init__(
        self, problem: Problem, settings: SearchSettings, deadline: float = math.inf
    ) -> None:
        scene, seed_plan = problem.scene, problem.seed_plan
        assert isinstance(seed_plan, SeedPlan)
        self.seed_plan, self.deadline = seed_plan, deadline
        self.windows = list(windows(seed_plan.pushes["object"]))
        world = build_world(scene, seed_plan.tight)
        self.schedule = Schedule(world, settings, len(self.windows) * PUSHES // 2)
        self.schedule.stop_at(deadline)
        self.makespan = math.inf  # until the schedule holds a whole plan
        # A sequence for each window counts as one evaluation.
        self.evaluations, self.infeasible, self.seconds = 0.0, 0.0, 0.0
        self._graph, self._reaches = Graph(self.schedule), reaches(self.schedule)
        self._graph.known.update(problem.transfers)

    def timetables(self, shorter_than: float) -> Iterator[Schedule]:
        if self.makespan < shorter_than:
            yield self.schedule

    def stats(self) -> dict[str, float]:
        counts = {"evaluations": round(self.evaluations), "infeasible": round(self.infeasible)}
        return {**counts, "verify_seconds": self.seconds}

    def menu(self, window: Window) -> Tabulated:
        """The pushes on offer, once the windows before are planned."""
        offers = offers_for(self._graph, self.seed_plan.pushes, window)
        return tabulate(self.schedule, offers, self._reaches)

    def run(self, propose: Proposer, candidates: int, seed: int) -> None:
        """Verify at most `candidates` sequences for each window. May raise `TimeoutError`."""
        is_divided = len(self.windows) > 1
        for number, window in enumerate(self.windows):
            started, first, attempts = time.perf_counter(), self.schedule.length, []
            if is_divided:  # so that a window that defeats the policy does not undo the others
                attempts.append(self._outcome(window, first, self._follow_the_seed(window)))
                self.schedule.truncate(first)
            now, left = time.perf_counter(), len(self.windows) - number
            spare = self.deadline - now - RESERVE * (now - started) * left
            if candidates > is_divided and spare > LEAST_SECONDS:
                menu, until = self.menu(window), now + spare / left
                sample = propose(menu.tables, (seed, number))
                tried = self._try(menu, sample, candidates - is_divided, until)
                attempts += [self._outcome(window, first, is_done) for is_done in tried]
            best = min(attempts, key=lambda attempt: attempt.cost, default=None)
            if best is None or best.cost == math.inf:
                return
            self.schedule.truncate(first)
            self.schedule.stop_at(math.inf)
            if not self._extend(best.pushes, best.robots, best.routes, EFFORT):
                return
            self.schedule.stop_at(self.deadline)
        self.makespan = self.schedule.makespan

    def _try(self, menu: Tabulated, sample: Sampler, count: int, until: float) -> Iterator[bool]:
        """Plan the most promising sequences, and yield whether each is feasible.

        Sampling and verifying take turns at first, so that later samples avoid what went wrong.
        """
        schedule, first, pace = self.schedule, self.schedule.length, float(menu.tables.pace)
        origin, shortlist = self.finishes().min(), Shortlist(int(menu.tables.present.sum()))
        planned, draws, drawing = np.zeros(0, int), math.ceil(count / CANDIDATES_FOR_A_DRAW), 0.0
        for turn in range(count):
            started = time.perf_counter()
            if turn == 0 or (turn < draws and started + 2 * drawing < until):
                shortlist.add(sample(shortlist.penalties))
                drawing = time.perf_counter() - started
            elif turn >= LEAST_CANDIDATES and started > until:
                return
            if (actions := shortlist.best()) is None:
                continue
            kept = int(in_common(actions, planned[: len(actions)]))
            schedule.truncate(first + kept)
            robots, pushes = np.divmod(actions[kept:], PUSHES)
            yield self._extend(menu.pushes[pushes], robots)
            planned = actions[: schedule.length - first]
            shortlist.hear((schedule.facts["release"][first:] - origin) / pace)

    def _follow_the_seed(self, window: Window) -> bool:
        """Each push by the seed plan's robot or, failing that, by the first free one that can."""
        plan = self.seed_plan
        for step in range(*window):
            own, item = plan.facts["robot"][step], plan.pushes["object"][step]
            robots = [r for r in np.argsort(self.finishes()).tolist() if self._reaches[r, item]]
            robots.sort(key=lambda robot: plan.is_team and robot != own)
            push, route = plan.pushes[step : step + 1], plan.routes[step : step + 1]
            ways = itertools.product((1, EFFORT), robots)
            if not any(self._extend(push, robot, route, effort) for effort, robot in ways):
                return False
        return True

    def _extend(
        self,
        pushes: NDArray[Push],
        robots: NDArray[np.integer] | int,
        routes: NDArray[Route] | None = None,
        effort: int = 1,
    ) -> bool:
        started = time.perf_counter()
        is_done = self.schedule.extend(pushes, robots, routes, effort)
        self.seconds += time.perf_counter() - started
        return is_done

    def finishes(self) -> NDArray[np.float64]:
        """When each robot's last push ends."""
        finishes = np.zeros(len(self._reaches))
        np.maximum.at(finishes, self.schedule.facts["robot"], self.schedule.facts["release"])
        return finishes

    def _outcome(self, window: Window, first: int, is_done: bool) -> Attempt:
        """Of the steps from `first` on. While work is left, every robot's time counts."""
        self.evaluations += 1 / len(self.windows)
        self.infeasible += (not is_done) / len(self.windows)
        schedule, finishes = self.schedule, self.finishes()
        is_last = window == self.windows[-1]
        cost = finishes.max() if is_last else (finishes.max() + 3 * finishes.mean()) / 4
        steps = schedule.pushes[first:], schedule.facts["robot"][first:], schedule.routes[first:]
        return Attempt(cost if is_done else math.inf, *(each.copy() for each in steps))


@functools.cache
def warm_up_tables() -> None:
    """Load the curve table and the kernel that reads it."""
    box, robot = Object((1.5, 1.0, 0.0), (2.0, 1.0, 0.0)), Robot((0.5, 1.0, 0.0))
    scene = Scene(Workspace(3.0, 2.0), (robot,), (box,))
    builder = Builder(formulate_over_pushes(scene), SearchSettings())
    builder.menu(builder.windows[0])
