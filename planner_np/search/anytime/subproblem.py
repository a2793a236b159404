"""A neighbourhood, cut out of a solution as a small problem of its own, and put back repaired.

A robot that has more to do afterwards ends on a *pin*: its last push in the neighbourhood, which
must be made in time for what follows. Whichever robot makes it takes over all that follows.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import entry
from planner_np.base.records import Floats
from planner_np.motion.limits import Rules, backing_off
from planner_np.motion.spells import NOBODY, Spell
from planner_np.motion.timetable import Timetable, lay_rest, new_timetable, traffic_delay
from planner_np.motion.world import World
from planner_np.search.anytime.library import Library
from planner_np.search.anytime.solution import Assignment, Solution

INSTANT = 1e-6  # seconds
NEARBY = 1.5  # metres for a MuSHR from a push, within which an object that stays put may be moved


class Neighbourhood(NamedTuple):
    robots: NDArray[np.int64]  # ascending
    inside: NDArray[np.bool_]  # (assignments,) consecutive for each robot, and for each object


class Repair(NamedTuple):
    """Another way to do a subproblem."""

    assignments: NDArray[Assignment]
    motion: NDArray[Spell]  # of the members, each beginning with its origin
    gain: float  # seconds of cost


class Subproblem:
    def __init__(
        self, world: World, library: Library, solution: Solution, neighbourhood: Neighbourhood
    ) -> None:
        self.world, (self.robots, inside) = world, neighbourhood
        rules, made, motion = world.rules, solution.assignments, solution.motion
        self.assignments = made[inside]
        self.objects = np.union1d(
            made["object"][inside], _bystanders(rules, library, solution, inside)
        )
        self.members = np.append(self.objects, rules["objects"] + self.robots)
        self.ceiling = solution.makespan

        # For each body: its last assignment before, its last inside, and whether it has any after.
        bodies = len(world.starts)
        self.before, self.final = np.full((2, bodies), NOBODY)
        goes_on = np.zeros(bodies, bool)
        for owners in (made["object"], rules["objects"] + made["robot"]):
            self.final[owners[inside]] = np.flatnonzero(inside)
            is_later = (self.final[owners] != NOBODY) & (self.final[owners] < range(len(made)))
            is_earlier = ~(inside | is_later)
            self.before[owners[is_earlier]] = np.flatnonzero(is_earlier)
            goes_on[owners[is_later]] = True
        self.made, self.goes_on = made, goes_on
        self.finishes = solution.finishes(int(rules["robots"]))[self.robots]

        # A member's motion between these two times is taken out.
        lag = np.where(np.arange(bodies) < rules["objects"], 0.0, backing_off(rules))
        self.since, self.until = np.full((2, bodies), np.inf)
        since = np.where(self.before != NOBODY, made["release"][self.before] + lag, 0.0)
        self.since[self.members] = since[self.members]
        self.until[goes_on] = (made["release"][self.final] + lag)[goes_on]
        is_taken = self._takes(motion)
        is_past = (motion["end"] <= self.since[motion["body"]] + INSTANT) & ~is_taken
        firsts = np.searchsorted(motion["body"], self.members)
        origins = firsts + np.bincount(motion["body"], is_past)[self.members].astype(int) - 1
        counts = np.bincount(motion["body"], is_taken)[self.members].astype(int)
        self.origins, self.taken = motion[origins], motion[is_taken]
        self.sequels = motion[np.minimum(origins + counts + 1, len(motion) - 1)]  # if it goes on
        is_traffic = ~is_taken & (
            motion["leaves"] > self.since[self.members[-len(self.robots) :]].min()
        )
        is_traffic[origins] = False
        self.traffic = motion[is_traffic]

    def put_back(self, solution: Solution, repair: Repair) -> Solution:
        """Into a solution in which the members are as they were when this was cut out."""
        objects, made, motion = (
            int(self.world.rules["objects"]),
            solution.assignments,
            solution.motion,
        )
        made = made[~np.isin(made["push"], self.assignments["push"])]
        motion = motion[~self._takes(motion)]
        heirs = np.arange(len(self.since))
        for body in self.members[self.goes_on[self.members] & (self.members >= objects)]:
            is_pin = repair.assignments["push"] == self.made["push"][self.final[body]]
            heirs[body] = objects + repair.assignments["robot"][is_pin][0]
        is_later = motion["end"] > self.until[motion["body"]] + INSTANT
        motion["body"][is_later] = heirs[motion["body"][is_later]]
        is_later = made["contact"] > self.until[objects + made["robot"]] - INSTANT
        made["robot"][is_later] = heirs[objects + made["robot"][is_later]] - objects
        return Solution.of(
            np.concatenate([made, repair.assignments], dtype=Assignment),
            np.concatenate([motion, _without_origins(repair.motion)], dtype=Spell),
        )

    def _takes(self, motion: NDArray[Spell]) -> NDArray[np.bool_]:
        ends, bodies = motion["end"], motion["body"]
        return (ends > self.since[bodies] + INSTANT) & (ends <= self.until[bodies] + INSTANT)


def collide(world: World, first: Repair, second: Repair) -> bool:
    """Whether two repairs of different bodies, each made without the other, are in conflict."""
    table = new_timetable(world, 0, second.motion[:1], first.motion)
    return hits_traffic(table, second.motion, Spell.blank())


@entry
def hits_traffic(table: Timetable, motion: NDArray[Spell], rest: Spell) -> bool:
    for index in range(len(motion)):
        spell = motion[index]
        if spell.length != 0 and traffic_delay(table, spell, spell.partner) > 0:
            return True
        lay_rest(table, rest, spell, spell.leaves)
        if traffic_delay(table, rest, spell.body) > 0:
            return True
    return False


def _without_origins(motion: NDArray[Spell]) -> NDArray[Spell]:
    return motion[1:][motion["body"][1:] == motion["body"][:-1]]


def _bystanders(
    rules: Rules, library: Library, solution: Solution, inside: NDArray[np.bool_]
) -> NDArray[np.int64]:
    """Objects near the neighbourhood's pushes that are never pushed."""
    idle = np.setdiff1d(np.arange(rules["objects"]), solution.assignments["object"])
    stops = library.stops[solution.assignments["push"][inside]]
    gaps: Floats = abs(library.places["centre"][idle, None] - stops["middle"]) - stops["reach"]
    return idle[(gaps < NEARBY * rules["scale"]).any(axis=1)]
