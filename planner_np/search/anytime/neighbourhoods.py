"""Which part of a solution to take out next: the work of a few robots, from some time on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.records import Floats
from planner_np.motion.world import World
from planner_np.problem.library import Library
from planner_np.search.anytime.settings import Neighbourhoods
from planner_np.search.anytime.solution import Assignment, Solution
from planner_np.seed.districts import Districts

KNOBS = {"noise": 10.0, "own": 0.5, "guests": 2}


class Neighbourhood(NamedTuple):
    robots: NDArray[np.int64]  # ascending
    inside: NDArray[np.bool_]  # (assignments,) with any, all later ones of its robot and its object


class Chooser:
    """Takes the district that ends last. Once that has been planned alone, it may get guests."""

    def __init__(
        self,
        world: World,
        library: Library,
        districts: Districts,
        reaches: NDArray[np.bool_],
        settings: Neighbourhoods,
        rng: np.random.Generator,
    ) -> None:
        self._world, self._library, self._districts = world, library, districts
        self._reaches, self._settings, self._rng = reaches, settings, rng
        self.visits = np.zeros(districts.of_objects.max() + 1, int)

    def choose(self, solution: Solution, count: int) -> tuple[list[Neighbourhood], int]:
        """Neighbourhoods that share no robot, as far as there are so many.

        With them comes the most times that any of their districts was chosen before.
        """
        made, is_busy = solution.assignments, np.zeros(len(self._reaches), bool)
        chosen, districts = [], []
        for _ in range(count):
            last = made[np.lexsort((made["release"], ~is_busy[made["robot"]]))[-1]]
            districts.append(self._districts.of_objects[last["object"]])
            chosen.append(self._around(solution, last, is_busy))
            is_busy[chosen[-1].robots] = True
        visits = int(self.visits[districts].max())
        self.visits[districts] += 1
        return chosen, visits

    def _around(
        self, solution: Solution, last: Assignment, is_busy: NDArray[np.bool_]
    ) -> Neighbourhood:
        made, rng, district = (
            solution.assignments,
            self._rng,
            self._districts.of_objects[last["object"]],
        )
        is_ours = self._districts.of_objects[made["object"]] == district
        cuts = np.where(self._districts.of_robots == district, 0.0, np.inf)  # for each robot
        if self.visits[district] and len(self.visits) > 1:
            since = last["contact"] * rng.uniform() * (rng.uniform() < self._settings.tails)
            is_ours &= made["contact"] >= since
            cuts += since
            if rng.uniform() < self._settings.guests:
                is_free = (cuts == np.inf) & ~is_busy & self._reaches[:, last["object"]]
                arrivals = self._arrivals(solution, made[is_ours])
                arrivals += KNOBS["noise"] * rng.gumbel(size=len(arrivals))
                guests = np.flatnonzero(is_free)[np.argsort(arrivals[is_free], kind="stable")]
                cut = since + (last["contact"] - since) * rng.uniform(KNOBS["own"], 1)
                cuts[guests[: rng.integers(1, 1 + int(KNOBS["guests"]))]] = cut
        inside = _closed(made, is_ours | (made["contact"] >= cuts[made["robot"]]))
        robots = np.union1d(np.flatnonzero(cuts < np.inf), made["robot"][inside])
        return Neighbourhood(robots, inside)

    def _arrivals(self, solution: Solution, work: NDArray[Assignment]) -> Floats:
        """(robots,) when each could be at some of that work, after all of its own."""
        rules, stops, made = self._world.rules, self._library.stops, solution.assignments
        lasts = len(self._library.pushes) + np.arange(rules["robots"])
        lasts[made["robot"]] = made["push"]
        ways = abs(stops["position"][lasts, None] - self._library.pushes["position"][work["push"]])
        return solution.finishes(len(lasts)) + ways.mean(axis=1) / rules["transit_speed"]


def _closed(made: NDArray[Assignment], inside: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """With all that follows any of them, on its robot or on its object."""
    robots, objects, inside = set(), set(), inside.copy()
    for index, (robot, item) in enumerate(made[["robot", "object"]].tolist()):
        if inside[index] or robot in robots or item in objects:
            inside[index] = True
            robots.add(robot)
            objects.add(item)
    return inside
