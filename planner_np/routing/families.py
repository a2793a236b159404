"""Analytic transits between two poses: a family of different curves, cheapest first.

The shortest curve usually hits the object just released or the one to be met, so curves are tried
between short leads out of the start and into the goal. A family depends on its two ends alone. It
is therefore kept in a cache, and only checked against the other bodies when it is used.
"""

from __future__ import annotations

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import by_reference, kernel
from planner_np.base.records import Floats
from planner_np.geometry.curves import ARCS, IN_PLACE, Word, join_circles, pivot_words, word_length
from planner_np.geometry.poses import Pose, StoredPose, coincide, drive, pose_of, set_pose, turned
from planner_np.motion.heap import HeapEntry, heap_pop, heap_push
from planner_np.motion.limits import RobotKind
from planner_np.motion.paths import follow, path_cost, path_surcharge
from planner_np.motion.segments import NOBODY, TOUCHING, Segment, build_segment, hit_resting, within
from planner_np.routing.steering import limit_reversing
from planner_np.timetable.conflicts import hits_wall
from planner_np.timetable.table import Timetable, build_drive, driver

FAMILY_SIZE = 40
FIRST_FILL = 6  # most transits take one of the first few curves
SIMILAR = 0.12  # metres for a MuSHR; curves this near each other meet the same obstacles

# Each lead's steering, its length for a MuSHR, and the circle that it joins.
LEADS = np.array(
    [(0, length, side) for length in (0, 0.25, 0.55, 1) for side in (1, -1)]
    + [(turn, length, -turn) for length in (0.3, 0.7, 1.2) for turn in (1, -1)]
)
# A differential drive also backs straight off and turns, drives and turns. Or it turns in place
# by one of these angles, to go round the object on a wide circle.
STRAIGHTS = (0.0, 0.15, 0.5, 1.0)
SWINGS = np.array([(0, 1), (0, -1), (0.9, -1), (-0.9, 1), (1.6, -1), (-1.6, 1)])
MAX_CANDIDATES = 8 * len(LEADS) ** 2 + 2 * len(STRAIGHTS) ** 2 + 4 * len(SWINGS) ** 2


class Family(StoredPose):
    """Its pose is that of the start."""

    goal_position: complex
    goal_heading: complex
    gear: float
    behind: int
    ahead: int
    kind: int
    spare: float
    is_roomy: bool
    count: int
    complete: bool
    seconds: Annotated[Floats, FAMILY_SIZE]
    costs: Annotated[Floats, FAMILY_SIZE]  # with the price of reversing


class Ends(NamedTuple):
    """What a transit joins."""

    start: Pose
    gear: float  # the sign of the robot's last move; zero if it need not pause either way
    behind: int  # the shape of the object that it has just backed off from, or NOBODY
    goal: Pose
    ahead: int  # the shape of the object that it is to meet, driving forward; or NOBODY
    spare: float  # metres that it may reverse


class LeadIn(StoredPose):
    """A lead into the goal. Its pose is where it begins."""

    curvature: float
    length: float
    side: float


class Lead(NamedTuple):
    curvature: float
    length: float


@by_reference
class PathCache(NamedTuple):
    families: NDArray[Family]  # (slots,) a family replaces the one that had its slot
    curves: NDArray[Word]  # (slots, FAMILY_SIZE)
    candidates: NDArray[Word]  # the rest is scratch space
    leads: NDArray[LeadIn]
    heap: NDArray[HeapEntry]
    marks: NDArray[np.complex128]
    segments: NDArray[Segment]


def new_path_cache(slots: int) -> PathCache:
    return PathCache(
        np.zeros(slots, Family),
        np.zeros((slots, FAMILY_SIZE), Word),
        np.zeros(MAX_CANDIDATES, Word),
        np.zeros(2 * len(LEADS), LeadIn),
        np.zeros(MAX_CANDIDATES, HeapEntry),
        np.zeros((FAMILY_SIZE, 2), complex),
        np.zeros(3, Segment),
    )


@kernel
def look_up(table: Timetable, cache: PathCache, ends: Ends, wanted: int) -> int:
    """The slot of the family, with at least `wanted` curves in it if there are so many."""
    mixed = ends.start.position * 7.31 + ends.start.heading * 3.77j
    mixed += ends.goal.position * 5.13j + ends.goal.heading * 11.9
    slot = int(abs(mixed.real * 9173.3 + mixed.imag * 6421.7) * 16) % len(cache.families)
    family = cache.families[slot]
    is_known = (
        coincide(pose_of(family), ends.start)
        and coincide(Pose(family.goal_position, family.goal_heading), ends.goal)
        and (family.gear, family.behind, family.ahead) == (ends.gear, ends.behind, ends.ahead)
        and (family.kind, family.spare) == (table.status.kind, ends.spare)
        and family.is_roomy == table.status.is_roomy
    )
    if not is_known or (family.count < wanted and not family.complete):
        set_pose(family, ends.start)
        family.goal_position, family.goal_heading = ends.goal
        family.gear, family.behind, family.ahead = ends.gear, ends.behind, ends.ahead
        family.kind, family.spare = table.status.kind, ends.spare
        family.is_roomy = table.status.is_roomy
        _fill(table, cache, ends, slot, FIRST_FILL if wanted <= FIRST_FILL else FAMILY_SIZE)
    return slot


@kernel
def _fill(table: Timetable, cache: PathCache, ends: Ends, slot: int, wanted: int) -> None:
    family, kind = cache.families[slot], driver(table)
    behind, ahead = cache.segments[1], cache.segments[2]
    if ends.behind != NOBODY:
        build_segment(
            behind, table.shapes, ends.behind, drive(ends.start, 0.0, kind.run_out), 0.0, 0.0
        )
    if ends.ahead != NOBODY:
        build_segment(ahead, table.shapes, ends.ahead, drive(ends.goal, 0.0, kind.run_in), 0.0, 0.0)
    family.count, size = 0, _list_candidates(kind, cache, ends)
    while size and family.count < wanted:
        cost = cache.heap[0].key
        index, size = heap_pop(cache.heap, size)
        word = cache.candidates[index]
        if _is_new(kind, cache, ends.start, word, family.count) and _fits(table, cache, ends, word):
            cache.curves[slot, family.count], family.costs[family.count] = word, cost
            family.seconds[family.count] = cost - path_surcharge(kind, word, ARCS)
            family.count += 1
    family.complete = size == 0 or wanted == FAMILY_SIZE


@kernel
def _list_candidates(kind: RobotKind, cache: PathCache, ends: Ends) -> int:
    """Put every curve between two leads on the heap, and return their number."""
    words, radius, count = cache.candidates, kind.transit_radius, 0
    leads = cache.leads[: _list_leads_in(kind, ends, cache.leads)]
    for first in range(len(LEADS)):
        out = Lead(LEADS[first, 0] / radius, -LEADS[first, 1] * kind.scale)
        start, side = drive(ends.start, out.curvature, out.length), LEADS[first, 2]
        for last in range(len(leads)):
            lead = leads[last]
            stop = join_circles(start, side, pose_of(lead), lead.side, radius, words, count)
            count = _add_leads(words, count, stop, out, Lead(lead.curvature, lead.length))
    if kind.pivot:
        count = _list_pivoting(kind, words, ends, count)
    count = limit_reversing(words, count, ends.spare)
    then = 0.0 if ends.ahead == NOBODY else 1.0
    for index in range(count):
        heap_push(cache.heap, index, path_cost(kind, words[index], ARCS, ends.gear, then), index)
    return count


@kernel
def _list_leads_in(kind: RobotKind, ends: Ends, leads: NDArray[LeadIn]) -> int:
    count = 0
    for index in range(len(LEADS)):
        for gear in (1.0, -1.0):
            if gear < 0 and (ends.ahead != NOBODY or LEADS[index, 1] == 0):
                break  # a robot backs only into a goal of its own
            lead, count = leads[count], count + 1
            lead.curvature = LEADS[index, 0] / kind.transit_radius
            lead.length, lead.side = gear * LEADS[index, 1] * kind.scale, LEADS[index, 2]
            set_pose(lead, drive(ends.goal, lead.curvature, -lead.length))
    return count


@kernel
def _list_pivoting(kind: RobotKind, words: NDArray[Word], ends: Ends, count: int) -> int:
    """Append the curves with turns in place, and return the new count."""
    for back in STRAIGHTS:
        for forth in STRAIGHTS:
            out, into = Lead(0.0, -back * kind.scale), Lead(0.0, forth * kind.scale)
            start, goal = drive(ends.start, 0.0, out.length), drive(ends.goal, 0.0, -into.length)
            stop = pivot_words(start, goal, kind.pivot, words, count)
            count = _add_leads(words, count, stop, out, into)
    for first in range(len(SWINGS)):
        for last in range(len(SWINGS)):
            out = Lead(IN_PLACE, SWINGS[first, 0] * kind.pivot)
            into = Lead(IN_PLACE, SWINGS[last, 0] * kind.pivot)
            start, goal = turned(ends.start, SWINGS[first, 0]), turned(ends.goal, -SWINGS[last, 0])
            stop = join_circles(
                start, SWINGS[first, 1], goal, SWINGS[last, 1], kind.wide_radius, words, count
            )
            count = _add_leads(words, count, stop, out, into)
    return count


@kernel
def _add_leads(words: NDArray[Word], first: int, stop: int, out: Lead, into: Lead) -> int:
    for index in range(first, stop):
        word = words[index]
        word.curvatures[0], word.lengths[0] = out
        word.curvatures[4], word.lengths[4] = into
    return stop


@kernel
def _is_new(kind: RobotKind, cache: PathCache, pose: Pose, word: Word, count: int) -> bool:
    """Note where the curve is after each third of its length, and compare with those before."""
    third, driven, mark = word_length(word) / 3, 0.0, 0
    cache.marks[count, 0] = cache.marks[count, 1] = pose.position
    for arc in range(ARCS):
        curvature, length = word.curvatures[arc], word.lengths[arc]
        while mark < 2 and driven + abs(length) > third * (mark + 1):
            part = math.copysign(third * (mark + 1) - driven, length)
            cache.marks[count, mark] = follow(kind, pose, curvature, part).position
            mark += 1
        if mark == 2:
            break
        pose, driven = follow(kind, pose, curvature, length), driven + abs(length)
    near = SIMILAR * kind.scale
    for other in range(count):
        if within(cache.marks[other, 0], cache.marks[count, 0], near) and within(
            cache.marks[other, 1], cache.marks[count, 1], near
        ):
            return False
    return True


@kernel
def _fits(table: Timetable, cache: PathCache, ends: Ends, word: Word) -> bool:
    """Whether the curve keeps clear of the walls, and of the objects at its two ends."""
    segment, pose = cache.segments[0], ends.start
    # A robot that has pushed nothing yet may stand closer to its first object than the clearance.
    needed = table.rules.clearance if ends.gear != 0 else TOUCHING
    for arc in range(ARCS):
        if word.lengths[arc] == 0:
            continue
        pose = build_drive(table, segment, pose, word.curvatures[arc], word.lengths[arc])
        if hits_wall(table, segment):
            return False
        for index in range(1 if ends.behind != NOBODY else 2, 3 if ends.ahead != NOBODY else 2):
            rest = cache.segments[index]
            is_near = within(segment.middle, rest.centre, segment.reach + rest.radius + needed)
            if is_near and hit_resting(table.shapes, segment, rest, needed, 0.0, 1.0) <= 1:
                return False
    return True
