"""Which part of a solution to take out next: the work of a few robots, from some time on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.records import Floats
from planner_np.motion.world import World
from planner_np.problem.library import Library
from planner_np.search.anytime.settings import AnytimeSettings
from planner_np.search.anytime.solution import Assignment, Solution
from planner_np.seed.districts import Districts

ENDING = 0.4  # the weight of a large district's end, which gains more from several short repairs
MOST_GUESTS = 2
NOISE = 10.0  # seconds for a MuSHR by which a guest may seem nearer than it is
OWN_WORK = 0.5  # the least share of the neighbourhood's time for which a guest keeps its own work


class Neighbourhood(NamedTuple):
    robots: NDArray[np.int64]  # ascending
    inside: NDArray[np.bool_]  # (assignments,) with any, all later ones of its robot and its object
    weight: float = 1.0  # its budget, against that of others of its size


class Chooser:
    """Takes the district that ends last. Once that has been planned alone, it may get guests."""

    def __init__(
        self,
        world: World,
        library: Library,
        districts: Districts,
        reaches: NDArray[np.bool_],
        settings: AnytimeSettings,
        rng: np.random.Generator,
    ) -> None:
        self._world, self._library, self._districts = world, library, districts
        self._settings, self._rng, self._of_bodies = settings, rng, districts.of_bodies
        self._reaches = np.pad(reaches, ((0, 0), (0, len(reaches))), constant_values=True)
        self.visits = np.zeros(self._of_bodies.max() + 1, int)

    def choose(
        self, solution: Solution, count: int, stages: int
    ) -> tuple[list[Neighbourhood], int]:
        """Neighbourhoods that share no robot, as far as there are so many.

        A large district is taken whole `stages` + 1 times, and then only its end.
        With the neighbourhoods comes the most times that any of their districts was chosen before.
        """
        made, is_busy = solution.assignments, np.zeros(len(self._reaches), bool)
        chosen: list[Neighbourhood] = []
        districts: list[int] = []
        for _ in range(count):
            last = made[np.lexsort((made["release"], ~is_busy[made["robot"]]))[-1]]
            districts.append(int(self._of_bodies[last["object"]]))
            chosen.append(self._around(solution, last, is_busy, stages))
            is_busy[chosen[-1].robots] = True
        visits = int(self.visits[districts].max())
        self.visits[districts] += 1
        return chosen, visits

    def _around(
        self, solution: Solution, last: Assignment, is_busy: NDArray[np.bool_], stages: int
    ) -> Neighbourhood:
        made, rng = solution.assignments, self._rng
        district = self._of_bodies[last["object"]]
        is_ours = self._of_bodies[made["object"]] == district
        cuts = np.where(self._districts.of_robots == district, 0.0, np.inf)  # for each robot
        chances, most = self._settings.neighbourhoods, self._settings.most_whole
        is_ending = self.visits[district] > stages and is_ours.sum() > most
        if is_ending or (self.visits[district] and len(self.visits) > 1):
            since = last["contact"] * rng.uniform() * (rng.uniform() < chances.tails)
            if is_ending:  # a rolling horizon leaves the robots' ends uneven
                since = made["contact"][is_ours][-rng.integers((most + 1) // 2, most + 1)]
            is_ours &= (made["contact"] >= since) | (made["push"] == last["push"])
            cuts += since
            if rng.uniform() < chances.guests:
                is_free = (cuts == np.inf) & ~is_busy & self._reaches[:, last["object"]]
                arrivals = self._arrivals(solution, made[is_ours])
                arrivals += NOISE * self._world.rules["pace"] * rng.gumbel(size=len(arrivals))
                guests = np.flatnonzero(is_free)[np.argsort(arrivals[is_free], kind="stable")]
                cut = since + (last["contact"] - since) * rng.uniform(OWN_WORK, 1)
                cuts[guests[: rng.integers(1, 1 + MOST_GUESTS)]] = cut
        inside = _closed(made, is_ours | (made["contact"] >= cuts[made["robot"]]))
        robots = np.union1d(np.flatnonzero(cuts < np.inf), made["robot"][inside])
        inside |= np.isin(made["object"], self._world.rules["objects"] + robots)  # their homings
        weight = chances.rolling if inside.sum() > most else ENDING if is_ending else 1.0
        return Neighbourhood(robots, inside, weight)

    def _arrivals(self, solution: Solution, work: NDArray[Assignment]) -> Floats:
        """(robots,) when each could be at some of that work, after all of its own."""
        rules, stops, made = self._world.rules, self._library.stops, solution.assignments
        lasts = len(self._library.pushes) + np.arange(rules["robots"])
        lasts[made["robot"]] = made["push"]
        ways = abs(stops["position"][lasts, None] - self._library.pushes["position"][work["push"]])
        return solution.finishes(len(lasts)) + ways.mean(axis=1) / self._world.team["transit_speed"]


def _closed(made: NDArray[Assignment], inside: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """With all that follows any of them, on its robot or on its object."""
    robots, objects, inside = set(), set(), inside.copy()
    for index, (robot, item) in enumerate(made[["robot", "object"]].tolist()):
        if inside[index] or robot in robots or item in objects:
            inside[index] = True
            robots.add(robot)
            objects.add(item)
    return inside
