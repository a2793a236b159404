"""A neighbourhood, cut out of a solution as a small problem of its own, and put back repaired."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import entry
from planner_np.base.records import Floats
from planner_np.motion.limits import Rules
from planner_np.motion.segments import NOBODY, Segment
from planner_np.motion.timetable import Timetable, lay_rest, new_timetable, traffic_delay
from planner_np.motion.world import World
from planner_np.problem.library import Library
from planner_np.search.anytime.neighbourhoods import Neighbourhood
from planner_np.search.anytime.solution import Assignment, Solution

INSTANT = 1e-6  # seconds
NEARBY = 1.5  # metres for a MuSHR from a push, within which an object that stays put may be moved


class Repair(NamedTuple):
    """Another way to do a subproblem."""

    assignments: NDArray[Assignment]
    motion: NDArray[Segment]  # of the members, each beginning with its origin
    gain: float  # seconds of cost


class Subproblem:
    """Its *members* are its robots and objects. All other motion is traffic, and stays as it is."""

    def __init__(
        self, world: World, library: Library, solution: Solution, neighbourhood: Neighbourhood
    ) -> None:
        self.robots, inside, self.weight = neighbourhood
        rules, made, motion = world.rules, solution.assignments, solution.motion
        self.assignments, bodies = made[inside], np.arange(len(world.starts))
        bystanders = _bystanders(rules, library, solution, inside)
        moved = self.assignments["object"]
        self.objects = np.union1d(moved[moved < rules["objects"]], bystanders)
        self.members = np.append(self.objects, rules["objects"] + self.robots)

        # Each body's last assignment that stays, and the time from which its motion is taken out.
        self.before, kept = np.zeros(len(bodies), Assignment), made[~inside]
        self.before["push"] = NOBODY
        self.before[kept["object"]] = self.before[rules["objects"] + kept["robot"]] = kept
        is_backing = (bodies >= rules["objects"]) & (self.before["push"] != NOBODY)
        since = self.before["release"] + INSTANT
        since[is_backing] += library.stops["backing"][self.before["push"][is_backing]]
        self._since = np.where(np.isin(bodies, self.members), since, np.inf)

        is_taken = self._takes(motion)
        pasts = np.bincount(motion["body"][~is_taken], minlength=len(bodies))[self.members]
        origins = np.searchsorted(motion["body"], self.members) + pasts - 1
        is_traffic = ~is_taken & (motion["leaves"] > since[rules["objects"] + self.robots].min())
        is_traffic[origins] = False
        self.origins, self.taken = motion[origins], motion[is_taken]
        self.traffic = motion[is_traffic]

    def put_back(self, solution: Solution, repair: Repair) -> Solution:
        """Into a solution in which the members are as they were when this was cut out."""
        made, motion, bodies = solution.assignments, solution.motion, repair.motion["body"]
        made = made[~np.isin(made["push"], self.assignments["push"])]
        new = repair.motion[1:][bodies[1:] == bodies[:-1]]
        return Solution.of(
            np.concatenate([made, repair.assignments], dtype=Assignment),
            np.concatenate([motion[~self._takes(motion)], new], dtype=Segment),
        )

    def _takes(self, motion: NDArray[Segment]) -> NDArray[np.bool_]:
        since = self._since[motion["body"]]
        return (motion["end"] > since) | (motion["is_home"] & (since < np.inf))


def collide(world: World, first: Repair, second: Repair) -> bool:
    """Whether two repairs, each made without the other, share a body or are in conflict."""
    if np.isin(first.motion["body"], second.motion["body"]).any():
        return True
    table = new_timetable(world, 0, second.motion[:1], first.motion)
    return hits_traffic(table, second.motion, Segment.blank())


@entry
def hits_traffic(table: Timetable, motion: NDArray[Segment], rest: Segment) -> bool:
    """`rest` is scratch space."""
    for index in range(len(motion)):
        segment = motion[index]
        if segment.sweep != 0 and traffic_delay(table, segment, segment.partner) > 0:
            return True
        lay_rest(table, rest, segment, segment.leaves)
        if traffic_delay(table, rest, segment.body) > 0:
            return True
    return False


def _bystanders(
    rules: Rules, library: Library, solution: Solution, inside: NDArray[np.bool_]
) -> NDArray[np.int64]:
    """Objects near the neighbourhood's pushes that are never pushed."""
    idle = np.setdiff1d(np.arange(rules["objects"]), solution.assignments["object"])
    stops = library.stops[solution.assignments["push"][inside]]
    gaps: Floats = abs(library.places["centre"][idle, None] - stops["middle"]) - stops["reach"]
    return idle[(gaps < NEARBY * rules["scale"]).any(axis=1)]
