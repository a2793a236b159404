"""A differential drive's way down the floor's flood, as straights with turns in place between.

This is string pulling. It needs no search, and finds a way wherever there is room to turn.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.geometry.curves import ARCS, IN_PLACE, Word, pivot_words
from planner_np.geometry.poses import Pose, drive, norm, set_pose
from planner_np.motion.families import STRAIGHTS, Ends
from planner_np.motion.floor import Floor, off_the_walls, walk_down
from planner_np.motion.paths import add_arc, add_word
from planner_np.motion.segments import NOBODY
from planner_np.motion.timetable import Timetable, driver, lay_drive, obstructed
from planner_np.motion.waiting import Leg


@kernel
def descend(
    table: Timetable,
    leg: Leg,
    floor: Floor,
    ends: Ends,
    cells: NDArray[np.int64],
    words: NDArray[Word],
) -> bool:
    """Make `leg.route` miss the settled bodies. `cells` and `words` are scratch space."""
    kind, route, count = driver(table), leg.route, walk_down(floor, ends.start.position, cells)
    outline = table.shapes[kind.number]
    room = math.hypot(outline.half_length, outline.half_width) + table.rules.clearance
    for back in STRAIGHTS:
        length, route.count, passed = -back * kind.scale, 0, 0
        set_pose(route, ends.start)
        pose = lay_drive(table, leg.scratch, ends.start, 0.0, length)
        if -length > ends.spare or (length and obstructed(table, leg.scratch, NOBODY)):
            return False
        add_arc(route, 0.0, length)
        while not _arrives(table, leg, pose, ends.goal, words):
            leap, point = count - 1 - passed, pose.position
            while leap > 0:
                point = off_the_walls(floor, cells[passed + leap], room)
                if _leaps(table, leg, pose, point, words):
                    break
                leap = min(leap - 1, 4 * leap // 5)
            if leap <= 0 or not add_word(route, words[0]):
                break
            pose, passed = Pose(point, _towards(pose, point)), passed + leap
        else:
            return True
        if passed:  # backing off helps only the first leap
            return False
    return False


@kernel
def _arrives(table: Timetable, leg: Leg, pose: Pose, goal: Pose, words: NDArray[Word]) -> bool:
    """Complete the route, if the robot can turn, drive, turn and drive straight to the goal."""
    kind = driver(table)
    for forth in STRAIGHTS:
        pivot_words(pose, drive(goal, 0.0, -forth * kind.scale), kind.pivot, words, 0)
        words[0].lengths[4] = forth * kind.scale
        if _is_clear(table, leg, pose, words[0]):
            return add_word(leg.route, words[0])
    return False


@kernel
def _leaps(table: Timetable, leg: Leg, pose: Pose, point: complex, words: NDArray[Word]) -> bool:
    """Whether the robot can turn and drive to a point, and could turn there. That word is first."""
    kind, there = driver(table), Pose(point, _towards(pose, point))
    lay_drive(table, leg.scratch, there, IN_PLACE, math.tau * kind.pivot)
    if obstructed(table, leg.scratch, NOBODY):
        return False
    pivot_words(pose, there, kind.pivot, words, 0)
    return _is_clear(table, leg, pose, words[0])


@kernel
def _towards(pose: Pose, point: complex) -> complex:
    way = point - pose.position
    return way * (1 / norm(way)) if norm(way) > 1e-9 else pose.heading


@kernel
def _is_clear(table: Timetable, leg: Leg, pose: Pose, word: Word) -> bool:
    for arc in range(ARCS):
        pose = lay_drive(table, leg.scratch, pose, word.curvatures[arc], word.lengths[arc])
        if leg.scratch.sweep != 0 and obstructed(table, leg.scratch, NOBODY):
            return False
    return True
