"""Analytic transits between two poses: a family of different curves, quickest first.

The shortest curve usually hits the object just released or the one to be met, so curves are tried
between short leads out of the start and into the goal. A family depends on its two ends alone. It
is therefore kept in a cache, and only checked against the other bodies when it is used.
"""

from __future__ import annotations

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.base.records import Floats
from planner_np.geometry.curves import ARCS, Word, join_circles, word_length
from planner_np.geometry.poses import Pose, StoredPose, coincide, drive, pose_of, set_pose
from planner_np.motion.heap import HeapEntry, heap_pop, heap_push
from planner_np.motion.limits import Rules
from planner_np.motion.paths import Route
from planner_np.motion.segments import NOBODY, TOUCHING, Segment, hit_resting, lay, within
from planner_np.motion.timetable import Timetable, hits_wall, lay_drive

FAMILY_SIZE = 40
FIRST_FILL = 6  # most transits take one of the first few curves
SIMILAR = 0.12  # metres for a MuSHR; curves this near each other meet the same obstacles

# Each lead's steering, its length for a MuSHR, and the circle that it joins.
LEADS = np.array(
    [(0, length, side) for length in (0, 0.25, 0.55, 1) for side in (1, -1)]
    + [(turn, length, -turn) for length in (0.3, 0.7, 1.2) for turn in (1, -1)]
)
MAX_CANDIDATES = 4 * len(LEADS) ** 2


class Family(StoredPose):
    """Its pose is that of the start."""

    goal_position: complex
    goal_heading: complex
    gear: float
    behind: int
    ahead: int
    count: int
    complete: bool
    seconds: Annotated[Floats, FAMILY_SIZE]


class Ends(NamedTuple):
    """What a transit joins. It arrives ready to drive forward."""

    start: Pose
    gear: float  # the sign of the robot's last move; zero if it need not pause either way
    behind: int  # the shape of the object that it has just backed off from, or NOBODY
    goal: Pose
    ahead: int  # the shape of the object that it is to meet


class PathCache(NamedTuple):
    families: NDArray[Family]  # (slots,) a family replaces the one that had its slot
    curves: NDArray[Word]  # (slots, FAMILY_SIZE)
    candidates: NDArray[Word]  # the rest is scratch space
    heap: NDArray[HeapEntry]
    marks: NDArray[np.complex128]
    segments: NDArray[Segment]


def new_path_cache(slots: int) -> PathCache:
    return PathCache(
        np.zeros(slots, Family),
        np.zeros((slots, FAMILY_SIZE), Word),
        np.zeros(MAX_CANDIDATES, Word),
        np.zeros(MAX_CANDIDATES, HeapEntry),
        np.zeros((FAMILY_SIZE, 2), complex),
        np.zeros(3, Segment),
    )


@kernel
def path_seconds(rules: Rules, path: Word | Route, arcs: int, gear: float) -> float:
    """How long a word or a route takes, with its pauses, until the robot can drive forward."""
    length, pauses = 0.0, 0
    for arc in range(arcs):
        if path.lengths[arc] != 0:
            length += abs(path.lengths[arc])
            pauses += path.lengths[arc] * gear < 0
            gear = path.lengths[arc]
    return length / rules.transit_speed + (pauses + (gear < 0)) * rules.reversal_pause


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
    )
    if not is_known or (family.count < wanted and not family.complete):
        set_pose(family, ends.start)
        family.goal_position, family.goal_heading = ends.goal
        family.gear, family.behind, family.ahead = ends.gear, ends.behind, ends.ahead
        _fill(table, cache, ends, slot, FIRST_FILL if wanted <= FIRST_FILL else FAMILY_SIZE)
    return slot


@kernel
def _fill(table: Timetable, cache: PathCache, ends: Ends, slot: int, wanted: int) -> None:
    family, rules = cache.families[slot], table.rules
    behind, ahead = cache.segments[1], cache.segments[2]
    if ends.behind != NOBODY:
        lay(behind, table.shapes, ends.behind, drive(ends.start, 0.0, rules.run), 0.0, 0.0)
    lay(ahead, table.shapes, ends.ahead, drive(ends.goal, 0.0, rules.run), 0.0, 0.0)
    family.count, size = 0, _list_candidates(rules, cache, ends)
    while size and family.count < wanted:
        seconds = cache.heap[0].key
        index, size = heap_pop(cache.heap, size)
        word = cache.candidates[index]
        if _is_new(rules, cache, ends.start, word, family.count) and _fits(
            table, cache, ends, word
        ):
            cache.curves[slot, family.count], family.seconds[family.count] = word, seconds
            family.count += 1
    family.complete = size == 0 or wanted == FAMILY_SIZE


@kernel
def _list_candidates(rules: Rules, cache: PathCache, ends: Ends) -> int:
    """Put every curve between two leads on the heap, and return their number."""
    radius, count = rules.transit_radius, 0
    for out in range(len(LEADS)):
        out_curvature, out_length = LEADS[out, 0] / radius, -LEADS[out, 1] * rules.scale
        start = drive(ends.start, out_curvature, out_length)
        for into in range(len(LEADS)):
            in_curvature, in_length = LEADS[into, 0] / radius, LEADS[into, 1] * rules.scale
            goal, first = drive(ends.goal, in_curvature, -in_length), count
            count = join_circles(
                start, LEADS[out, 2], goal, LEADS[into, 2], radius, cache.candidates, count
            )
            for index in range(first, count):
                word = cache.candidates[index]
                word.curvatures[0], word.lengths[0] = out_curvature, out_length
                word.curvatures[4], word.lengths[4] = in_curvature, in_length
                heap_push(cache.heap, index, path_seconds(rules, word, ARCS, ends.gear), index)
    return count


@kernel
def _is_new(rules: Rules, cache: PathCache, pose: Pose, word: Word, count: int) -> bool:
    """Note where the curve is after each third of its length, and compare with those before."""
    third, driven, mark = word_length(word) / 3, 0.0, 0
    cache.marks[count, 0] = cache.marks[count, 1] = pose.position
    for arc in range(ARCS):
        curvature, length = word.curvatures[arc], word.lengths[arc]
        while mark < 2 and driven + abs(length) > third * (mark + 1):
            part = math.copysign(third * (mark + 1) - driven, length)
            cache.marks[count, mark] = drive(pose, curvature, part).position
            mark += 1
        if mark == 2:
            break
        pose, driven = drive(pose, curvature, length), driven + abs(length)
    near = SIMILAR * rules.scale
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
        pose = lay_drive(table, segment, pose, word.curvatures[arc], word.lengths[arc])
        if hits_wall(table, segment):
            return False
        for index in range(1 if ends.behind != NOBODY else 2, 3):
            rest = cache.segments[index]
            is_near = within(segment.middle, rest.centre, segment.reach + rest.radius + needed)
            if is_near and hit_resting(table.shapes, segment, rest, needed, 0.0, 1.0) <= 1:
                return False
    return True
