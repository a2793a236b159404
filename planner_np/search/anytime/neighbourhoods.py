"""Which part of a solution to take out next: the work of a few robots, from some time on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.records import Floats
from planner_np.motion.world import World
from planner_np.problem.library import Library
from planner_np.search.anytime.solution import Assignment, Solution
from planner_np.search.anytime_settings import AnytimeSettings

SMALL_JOB = 24  # objects; so few are always planned as a whole
MATES = 0.3  # the share of one robot's ground that another must also use, to be planned with it
MOST_GUESTS = 3
WHOLE = 1.5  # times `most_whole`: the most pushes of robots whose whole work is taken
ENDING = 0.4  # the weight of a tail, which gains more from several short repairs
KEY_RANGE = 1024  # cells along a side that are told apart
MEMORY = 0.8  # of a kind of neighbourhood's rate of success
# For a MuSHR.
CELL, PERIOD = 1.5, 15.0  # metres and seconds within which two robots count as meeting
NOISE = 10.0  # seconds by which a guest may seem nearer than it is


class Neighbourhood(NamedTuple):
    robots: NDArray[np.int64]  # ascending
    inside: NDArray[np.bool_]  # (assignments,) with any, all later ones of its robot and its object
    weight: float = 1.0  # its budget, against that of others of its size
    is_tail: bool = False
    visits: int = 0  # how often the robot that ends last has been taken before


class Chooser:
    """Takes the robot that ends last, with those that it meets and those that could relieve it."""

    def __init__(
        self,
        world: World,
        library: Library,
        reaches: NDArray[np.bool_],
        settings: AnytimeSettings,
        rng: np.random.Generator,
    ) -> None:
        self._world, self._library, self._settings, self._rng = world, library, settings, rng
        self._reaches = np.hstack([reaches, np.eye(len(reaches), dtype=bool)])
        self._visits = np.zeros(len(reaches), int)
        self._success = {False: 1.0, True: 1.0}  # by whether it is a tail

    def choose(self, solution: Solution, count: int, stages: int) -> list[Neighbourhood]:
        """Neighbourhoods that share no robot, as far as there are so many.

        A robot's whole work is taken `stages` + 1 times, for as long as that pays.
        """
        made, is_busy = solution.assignments, np.zeros(len(self._reaches), bool)
        chosen: list[Neighbourhood] = []
        for _ in range(count):
            if is_busy[made["robot"]].all():
                is_busy[:] = False
            last = made[np.lexsort((made["release"], ~is_busy[made["robot"]]))[-1]]
            chosen.append(self._around(solution, last, is_busy, stages))
            is_busy[chosen[-1].robots] = True
        self._visits[np.concatenate([each.robots for each in chosen])] += 1
        return chosen

    def hear(self, neighbourhood: Neighbourhood, has_paid: bool) -> None:
        before = self._success[neighbourhood.is_tail]
        self._success[neighbourhood.is_tail] = MEMORY * before + (1 - MEMORY) * max(0.02, has_paid)

    def _around(
        self, solution: Solution, last: Assignment, is_busy: NDArray[np.bool_], stages: int
    ) -> Neighbourhood:
        made, rng, robot = solution.assignments, self._rng, int(last["robot"])
        chances, most = self._settings.neighbourhoods, self._settings.most_whole
        visits, counts = (
            int(self._visits[robot]),
            np.bincount(made["robot"], minlength=len(is_busy)),
        )
        is_small = 0 < self._world.rules["objects"] <= SMALL_JOB
        if is_small and len(made) <= most:
            return Neighbourhood(np.arange(len(counts)), np.ones(len(made), bool), visits=visits)
        shares = self._shares(solution, robot, 0.0) * ~is_busy
        mates = np.flatnonzero(shares >= MATES * (not is_small))
        is_large = counts[mates].sum() > most
        tails = chances.tails * self._success[True]
        wholes = (1 - chances.tails) * self._success[False]
        if visits <= stages:
            tails *= 1 - self._success[False]
        is_tail = rng.uniform() * (tails + wholes) < tails or (is_large and visits > stages)
        since, size = 0.0, WHOLE * most
        if is_tail:
            size = int(rng.integers((most + 3) // 4, most + 1))
            since = rng.choice(made["contact"][made["robot"] == robot][-max(1, int(size) // 3) :])
            shares = self._shares(solution, robot, since) * ~is_busy
            counts = np.bincount(made["robot"][made["contact"] >= since], minlength=len(counts))
        ranked = np.argsort(-shares * rng.uniform(0.5, 1, len(shares)), kind="stable").tolist()
        others = [each for each in ranked if shares[each] >= MATES * (not (is_tail or is_small))]
        guests = (
            self._guests(solution, last, is_busy)
            if visits and rng.uniform() < chances.guests
            else []
        )
        robots = np.array([*dict.fromkeys([robot, *guests, *others])])
        robots = robots[: max(1, np.count_nonzero(np.maximum(counts[robots], 1).cumsum() <= size))]
        inside = _closed(made, np.isin(made["robot"], robots) & (made["contact"] >= since))
        robots = np.union1d(robots, made["robot"][inside])
        inside |= np.isin(made["object"], self._world.rules["objects"] + robots)  # their homings
        weight = chances.rolling if inside.sum() > most else ENDING if is_tail else 1.0
        return Neighbourhood(robots, inside, weight, bool(is_tail), visits)

    def _shares(self, solution: Solution, robot: int, since: float) -> Floats:
        """(robots,) how much of one robot's ground each uses from a time on, more if at once."""
        rules, motion = self._world.rules, solution.motion
        is_used = (motion["body"] >= rules["objects"]) & (motion["end"] >= since)
        robots, points = motion["body"][is_used] - rules["objects"], motion["middle"][is_used]
        spots = (points - points.real.min() - 1j * points.imag.min()) / (CELL * rules["scale"])
        cells = spots.real.astype(int) * KEY_RANGE + spots.imag.astype(int)
        periods = (motion["end"][is_used] / (PERIOD * rules["time_scale"])).astype(int)
        shares, is_near = np.zeros(rules["robots"]), np.isin(cells, cells[robots == robot])
        robots, cells, periods = robots[is_near], cells[is_near], periods[is_near]
        for keys in (cells, cells + periods * KEY_RANGE**2):
            own = np.unique(keys[robots == robot])
            is_shared = np.isin(keys, own)
            pairs = np.unique(robots[is_shared] * len(own) + np.searchsorted(own, keys[is_shared]))
            shares += np.bincount(pairs // len(own), minlength=len(shares)) / len(own)
        return shares

    def _guests(
        self, solution: Solution, last: Assignment, is_busy: NDArray[np.bool_]
    ) -> list[int]:
        """A few robots that could be at the last push soonest, after all their own work."""
        rules, stops, made = self._world.rules, self._library.stops, solution.assignments
        lasts = len(self._library.pushes) + np.arange(rules["robots"])
        lasts[made["robot"]] = made["push"]
        ways = abs(stops["position"][lasts] - self._library.pushes["position"][last["push"]])
        arrivals = solution.finishes(len(lasts)) + ways / self._world.team["transit_speed"]
        arrivals += NOISE * rules["time_scale"] * self._rng.gumbel(size=len(arrivals))
        free = np.flatnonzero(~is_busy & self._reaches[:, last["object"]])
        count = self._rng.integers(1, 1 + MOST_GUESTS)
        return free[np.argsort(arrivals[free], kind="stable")[:count]].tolist()


def _closed(made: NDArray[Assignment], inside: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """With all that follows any of them, on its robot or on its object."""
    robots, objects, inside = set(), set(), inside.copy()
    for index, (robot, item) in enumerate(made[["robot", "object"]].tolist()):
        if inside[index] or robot in robots or item in objects:
            inside[index] = True
            robots.add(robot)
            objects.add(item)
    return inside
