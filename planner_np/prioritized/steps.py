"""Add pushes to the timetable one by one, each with its transit, and make others give way."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import by_reference, entry, kernel
from planner_np.motion.paths import Push, Route
from planner_np.motion.segments import NOBODY
from planner_np.prioritized.legs import Step, Tools, plan_leg
from planner_np.routing.transits import count_boxed_in, park
from planner_np.timetable.conflicts import find_disturbed, next_conflict
from planner_np.timetable.table import Timetable, cut, is_late, last_segment, plan_for, rewind
from planner_np.timetable.timing import LEG_SEGMENTS

STEP_SEGMENTS = LEG_SEGMENTS // 2  # that are set aside for each; few take a tenth of that
SPARE_SEGMENTS = 4 * LEG_SEGMENTS
LEAVE_IN_TIME, WAIT_FOR, DRIVE_ROUND = range(3)
CLOCKED_STEPS = 8  # between two looks at the clock
# Seconds for a MuSHR.
LEAVING_DELAY = 3.0  # that an idle robot in the way is given to leave
FAR_OFF = 10_000.0  # by when all that is planned is over


@by_reference
class Steps(NamedTuple):
    """A sequence of pushes, in order of priority."""

    pushes: NDArray[Push]
    routes: NDArray[Route]  # one to try first; the planner leaves the one that it took
    facts: NDArray[Step]  # with one more, for `used`


def new_steps(table: Timetable, capacity: int) -> Steps:
    facts = np.zeros(capacity + 1, Step)
    facts["used"][0] = table.status["used"]
    return Steps(np.zeros(capacity, Push), np.zeros(capacity, Route), facts)


@entry
def plan_steps(
    table: Timetable, tools: Tools, steps: Steps, first: int, stop: int, effort: int
) -> int:
    """Replan steps `first` to `stop`, and return the first that fails, or `stop`.

    `effort` multiplies the searches' iteration limits. At zero there is no Hybrid A*.
    """
    for index in range(first, stop):
        is_due = index % CLOCKED_STEPS == CLOCKED_STEPS - 1
        if (is_due and is_late(table)) or not _plan_step(table, tools, steps, index, effort):
            rewind(table, steps.facts[index].used)
            return index
        if steps.facts[index].minds_exits:
            item = steps.pushes[index].object
            steps.facts[index].boxed_in = count_boxed_in(table, tools.search, item)
        steps.facts[index + 1].used = table.status.used
    return stop


@kernel
def _plan_step(table: Timetable, tools: Tools, steps: Steps, index: int, effort: int) -> bool:
    """Idle robots leave in time, or else are waited for, or else are driven round."""
    step, push, route = steps.facts[index], steps.pushes[index], steps.routes[index]
    robot, leaving_delay = table.rules.objects + step.robot, LEAVING_DELAY * table.rules.time_scale
    rewind(table, step.used)
    if not _has_room(table) or last_segment(table, robot).is_home:
        return False
    for search in range(0, effort + 1, max(1, effort)):
        for manner in (LEAVE_IN_TIME, WAIT_FOR, DRIVE_ROUND):
            rewind(table, step.used)
            if manner == WAIT_FOR and not _park_first(table, tools, steps, index, search):
                continue
            times = leaving_delay if manner == LEAVE_IN_TIME else math.inf, 0.0
            if plan_leg(table, tools, step, push, route, times, search):
                if _make_way(table, tools, steps, index, max(1, 4 * search)):
                    return True
            elif manner == LEAVE_IN_TIME and tools.leg.terms.is_obstructed:
                return False
            elif manner != DRIVE_ROUND:
                break  # it is too late already, or not idle robots that are to blame
    tools.leg.terms.is_obstructed = False
    return False


@kernel
def _park_first(table: Timetable, tools: Tools, steps: Steps, index: int, search: int) -> bool:
    """Enter the leg in the far future, park the robots on its way, and take it out again."""
    step, push, time_scale = steps.facts[index], steps.pushes[index], table.rules.time_scale
    robot, deadline = table.rules.objects + step.robot, step.deadline
    far_off = last_segment(table, robot).end + FAR_OFF * time_scale
    step.deadline = math.inf
    is_planned = plan_leg(table, tools, step, push, steps.routes[index], (0.0, far_off), search)
    step.deadline = deadline
    if not (is_planned and _park_disturbed(table, tools, step.used, max(2, 16 * search))):
        return False
    for body in (robot, push.object):
        origin = table.last[body]
        while table.segments[origin].begin >= far_off or table.segments[origin].is_home:
            origin = table.segments[origin].previous
        cut(table, origin)
    for body in range(table.rules.objects, len(table.last)):
        if last_segment(table, body).end >= far_off:  # it would wait for that leg to pass
            return False
    return _has_room(table)


@kernel
def _make_way(table: Timetable, tools: Tools, steps: Steps, index: int, effort: int) -> bool:
    """Park the robots that the step disturbs. After a last step, all must be safe for good."""
    step, checked = steps.facts[index], 0
    if not _park_disturbed(table, tools, step.used, effort):
        return False
    for earlier in range(index - 1 if step.is_last else -1, -1, -1):
        if steps.facts[earlier].is_last:
            checked = steps.facts[earlier + 1].used
            break
    for body in range(len(table.last) if step.is_last else 0):
        rest = last_segment(table, body)
        is_hit = table.last[body] >= checked and next_conflict(table, rest, math.inf)[0] < math.inf
        if is_hit and (body < table.rules.objects or not _park(table, tools, body, effort)):
            return False
    return True


@kernel
def _park_disturbed(table: Timetable, tools: Tools, first: int, effort: int) -> bool:
    """Those that the segments from `first` on would run over."""
    for number in range(first, table.status.used):
        segment = table.segments[number]
        if not _is_current(table, number):
            continue
        for _ in range(table.rules.robots if segment.sweep != 0 else 0):
            robot = find_disturbed(table, segment)
            if robot == NOBODY:
                break
            if not _park(table, tools, robot, effort):
                return False
    return True


@kernel
def _is_current(table: Timetable, number: int) -> bool:
    """Whether a segment of the log is still part of its body's motion."""
    later = table.last[table.segments[number].body]
    while later > number:
        later = table.segments[later].previous
    return later == number


@kernel
def _park(table: Timetable, tools: Tools, robot: int, effort: int) -> bool:
    plan_for(table, robot, math.inf)
    return _has_room(table) and park(table, tools.leg, tools.search, effort)


@kernel
def _has_room(table: Timetable) -> bool:
    return table.status.used + SPARE_SEGMENTS // 2 < len(table.segments)
