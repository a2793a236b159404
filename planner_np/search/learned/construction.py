"""Build a plan from a policy's sequences: verify the most promising few, and keep the best."""

from __future__ import annotations

import functools
import itertools
import math
import time
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from planner_np.model.parts import Object, Robot, Workspace
from planner_np.model.push_tables import OBJECTS, PUSHES, Sampler
from planner_np.model.scene import Scene
from planner_np.model.settings import USUAL_SEARCH, SearchSettings
from planner_np.motion.paths import Push, Route
from planner_np.motion.world import build_world
from planner_np.prioritized.schedule import SavedSchedule, Schedule
from planner_np.problem.formulation import Formulation, Problem, formulate
from planner_np.problem.library import Offer
from planner_np.problem.tabulation import Tabulated, tabulate
from planner_np.push_graph.graph import Graph
from planner_np.search.learned.windows import Window, offers_for, windows
from planner_np.search.shortlist import Shortlist, in_common
from planner_np.seed import SeedPlan

SMALL_TEAM = 4  # robots, as in the paper
CANDIDATES_FOR_A_DRAW = 2.5
LEAST_CANDIDATES = 3  # of a window, once its tables are made
LEAST_SECONDS = 0.12  # about what its tables and one beam take, which cannot be cut short
PATIENCE = 4  # candidates that fail, with none feasible, before the planner tries harder
EFFORT = 6  # of its searches then
RESERVE = 3.0  # times what following the seed plan takes: kept back for each window

Proposer = Callable[[Tabulated, tuple[int, int]], Sampler]  # given seeds for its random numbers


def over_pushes(scene: Scene, search: SearchSettings = USUAL_SEARCH) -> Formulation:
    """Large jobs and teams start from the team's seed plan.

    A window of that has objects that lie far apart, and pushes that leave a crowd room to move.
    """
    is_large = len(scene.objects) > OBJECTS or len(scene.robots) > SMALL_TEAM
    return Formulation(team_first=is_large, tasks=False, transfers=True, search=search)


def draws_for(candidates: int) -> int:
    """How often a policy is asked for sequences."""
    return math.ceil(candidates / CANDIDATES_FOR_A_DRAW)


def formulate_over_pushes(scene: Scene, search: SearchSettings = USUAL_SEARCH) -> Problem:
    return formulate(scene, over_pushes(scene, search))


class Builder:
    """Plans a scene window by window. Most scenes are a single window."""

    def __init__(
        self,
        problem: Problem,
        settings: SearchSettings,
        deadline: float = math.inf,
        shortens: bool = True,
    ) -> None:
        scene, seed_plan = problem.scene, problem.seed_plan
        assert isinstance(seed_plan, SeedPlan)
        self.seed_plan, self.deadline, self._shortens = seed_plan, deadline, shortens
        self.windows = list(windows(seed_plan.pushes["object"]))
        world = build_world(scene, seed_plan.variant)
        self.schedule = Schedule(world, settings, len(self.windows) * PUSHES // 2)
        self.schedule.stop_at(deadline)
        self.makespan = math.inf  # until the schedule holds a whole plan
        # A sequence for each window counts as one evaluation.
        self.evaluations, self.infeasible, self.seconds = 0.0, 0.0, 0.0
        self._least = math.inf  # the cost of `_best`, which ends with the current window
        self._best: SavedSchedule | None = None
        self._graph = Graph(self.schedule)
        self._graph.known.update(problem.transfers)

    def timetables(self, shorter_than: float) -> Iterator[Schedule]:
        if self.makespan < shorter_than:
            yield self.schedule

    def stats(self) -> dict[str, float]:
        counts = {"evaluations": round(self.evaluations), "infeasible": round(self.infeasible)}
        return {**counts, "verify_seconds": self.seconds}

    def offers(self, window: Window) -> list[Offer]:
        """The transfers on offer, once the windows before are planned."""
        return offers_for(self._graph, self.seed_plan.pushes, window)

    def menu(self, window: Window, largest_team: int = 0) -> Tabulated:
        return tabulate(self.schedule, self.offers(window), self._graph.reaches, largest_team)

    def run(self, propose: Proposer, candidates: int, seed: int) -> None:
        """Verify at most `candidates` sequences for each window. May raise `TimeoutError`."""
        is_divided = len(self.windows) > 1
        for number, window in enumerate(self.windows):
            started, first = time.perf_counter(), self.schedule.length
            self._least, self._best = math.inf, None
            if is_divided:  # so that a window that defeats the policy does not undo the others
                self._judge(window, self.follow_the_seed(window))
                self.schedule.truncate(first)
            now, left = time.perf_counter(), len(self.windows) - number
            spare = self.deadline - now - RESERVE * (now - started) * left
            if candidates > is_divided and spare > LEAST_SECONDS:
                menu, until = self.menu(window), now + spare / left
                sample = propose(menu, (seed, number))
                for actions in self.verify(menu, sample, candidates - is_divided, until):
                    self._judge(window, self.schedule.length == first + len(actions))
            if self._best is None:
                return
            self.schedule.restore(self._best)
        self.makespan = self.schedule.makespan

    def verify(
        self, menu: Tabulated, sample: Sampler, count: int, until: float = math.inf
    ) -> Iterator[NDArray[np.integer]]:
        """Plan the most promising sequences, and yield each while the schedule holds it.

        Sampling and verifying take turns at first, so that later samples avoid what went wrong.
        """
        schedule, first, time_scale = self.schedule, self.schedule.length, float(menu.tables.pace)
        origin, shortlist = (
            self.schedule.finishes().min(),
            Shortlist(int(menu.tables.present.sum())),
        )
        planned, draws, drawing = np.zeros(0, int), draws_for(count), 0.0
        has_one = False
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
            effort = 1 if has_one or turn < PATIENCE else EFFORT
            has_one |= self._extend(menu.pushes[pushes], robots, None, effort, self._shortens)
            yield actions
            planned = actions[: schedule.length - first]
            shortlist.hear((schedule.facts["release"][first:] - origin) / time_scale)

    def follow_the_seed(self, window: Window) -> bool:
        """Each push by the seed plan's robot or, failing that, by the first free one that can."""
        plan = self.seed_plan
        for step in range(*window):
            own, item = plan.facts["robot"][step], plan.pushes["object"][step]
            robots = [
                r
                for r in np.argsort(self.schedule.finishes()).tolist()
                if self._graph.reaches[r, item]
            ]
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
        shortens: bool = False,
    ) -> bool:
        started = time.perf_counter()
        is_done = self.schedule.extend(pushes, robots, routes, effort, shortens=shortens)
        self.seconds += time.perf_counter() - started
        return is_done

    def _judge(self, window: Window, is_done: bool) -> None:
        """Keep the schedule if it is the window's best. While work is left, all robots count."""
        self.evaluations += 1 / len(self.windows)
        self.infeasible += (not is_done) / len(self.windows)
        finishes, is_last = self.schedule.finishes(), window == self.windows[-1]
        cost = finishes.max() if is_last else (finishes.max() + 3 * finishes.mean()) / 4
        if is_done and cost < self._least:
            self._least, self._best = cost, self.schedule.save()


@functools.cache
def warm_up_tables() -> None:
    """Load the curve table and the kernel that reads it."""
    box, robot = Object((1.5, 1.0, 0.0), (2.0, 1.0, 0.0)), Robot((0.5, 1.0, 0.0))
    scene = Scene(Workspace(3.0, 2.0), (robot,), (box,))
    builder = Builder(formulate_over_pushes(scene), SearchSettings())
    builder.menu(builder.windows[0])
