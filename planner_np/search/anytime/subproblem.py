"""A neighbourhood, cut out of a solution as a small problem of its own, and put back repaired."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import entry
from planner_np.base.records import Floats
from planner_np.motion.limits import Rules
from planner_np.motion.segments import NOBODY, Segment
from planner_np.motion.world import World
from planner_np.problem.library import Library
from planner_np.search.anytime.neighbourhoods import Neighbourhood
from planner_np.search.anytime.solution import Assignment, Solution
from planner_np.timetable.conflicts import earliest_start, next_conflict
from planner_np.timetable.table import Timetable, new_timetable

INSTANT = 1e-6  # seconds
NEARBY = 1.5  # metres for a MuSHR from a push, within which an object that stays put may be moved


class Repair(NamedTuple):
    """Another way to do a subproblem."""

    assignments: NDArray[Assignment]
    motion: NDArray[Segment]  # of the bodies that it may have moved, each from its origin on
    gain: float  # seconds of cost


class Subproblem:
    """Its *members* are its robots and objects. All other motion is traffic, and stays as it is."""

    def __init__(
        self, world: World, library: Library, solution: Solution, neighbourhood: Neighbourhood
    ) -> None:
        self.neighbourhood = neighbourhood
        self.robots, inside = neighbourhood.robots, neighbourhood.inside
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
        self.is_member, body = np.isin(bodies, self.members), motion["body"]
        since = self.before["release"][body] + INSTANT
        is_over = (
            np.where(motion["behind"] == NOBODY, motion["end"], np.roll(motion["end"], 1)) < since
        )
        is_taken = self.is_member[body] & (motion["is_home"] | ~is_over)
        # Of the traffic before any member is free, only where it leaves each body matters.
        begins = self.before["release"][rules["objects"] + self.robots].min()
        is_past = np.append((body[1:] == body[:-1]) & (motion["end"][1:] < begins), False)
        self.kept = motion.compress(~is_taken & (self.is_member[body] | ~is_past))
        self.kept["parking"] &= self.kept["behind"] == NOBODY  # a back-off is not taken back
        self.taken = motion.compress(is_taken)

    def put_back(self, solution: Solution, repair: Repair) -> Solution:
        """Into a solution in which its bodies are as they were when this was cut out."""
        made, motion = solution.assignments, solution.motion
        made = made[~np.isin(made["push"], self.assignments["push"])]
        since = np.full(len(self.is_member), np.inf)
        np.minimum.at(since, repair.motion["body"], repair.motion["end"])
        past = motion.compress(motion["end"] < since[motion["body"]])
        return Solution.of(
            np.concatenate([made, repair.assignments], dtype=Assignment),
            np.concatenate([past, repair.motion], dtype=Segment),
        )


def collide(world: World, first: Repair, second: Repair) -> bool:
    """Whether two repairs, each made without the other, share a body or are in conflict."""
    if np.isin(first.motion["body"], second.motion["body"]).any():
        return True
    return has_conflict(new_timetable(world, 0, first.motion), second.motion.copy())


@entry
def has_conflict(table: Timetable, motion: NDArray[Segment]) -> bool:
    table.status.leaving_delay = math.inf
    for index in range(len(motion)):
        segment, leaves = motion[index], math.inf
        if index + 1 < len(motion) and motion[index + 1].body == segment.body:
            leaves = motion[index + 1].begin
        if next_conflict(table, segment, leaves)[0] < math.inf:
            return True
        if earliest_start(table, segment, segment.begin, segment.begin) == math.inf:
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
