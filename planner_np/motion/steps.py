"""The prioritized planner: add pushes to the timetable one by one, each with its transit."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import entry, kernel
from planner_np.base.records import Record
from planner_np.geometry.poses import coincide, drive, pose_of, seen_from, set_pose
from planner_np.model.settings import SearchSettings
from planner_np.motion.families import (
    FAMILY_SIZE,
    Ends,
    PathCache,
    look_up,
    new_path_cache,
)
from planner_np.motion.floor import Floor
from planner_np.motion.heuristic import Lengths, free_lengths
from planner_np.motion.hybrid_astar import Guides, search_route
from planner_np.motion.lattice import Lattice, new_lattice
from planner_np.motion.limits import RobotKind
from planner_np.motion.parking import park
from planner_np.motion.paths import (
    ROUTE_ARCS,
    Push,
    Route,
    add_word,
    copy_route,
    path_seconds,
    run_in,
)
from planner_np.motion.pushes import (
    PUSH_SEGMENTS,
    lay_push,
    push_obstructed,
    put_off_push,
    shift_segments,
)
from planner_np.motion.segments import NOBODY, Segment, final_pose, takes_ground, within
from planner_np.motion.shortcuts import try_shortcuts
from planner_np.motion.timetable import (
    Timetable,
    append,
    driver,
    is_late,
    last_segment,
    may_rest,
    spare_reverse,
    survey,
)
from planner_np.motion.waiting import Leg, new_leg, try_route


class Step(Record):
    robot: int
    not_before: float  # the push may not end sooner
    deadline: float  # by which it must have ended
    shortcuts: int  # which draw of shortcuts to try on its transit; zero for none
    is_final: bool  # whether it is its load's last, which must then be safe from the traffic
    content: float  # with first contact by this time on the route given, no other is tried
    is_last: bool  # whether every member must be safe for good after it
    contact: float  # the planner fills in the rest
    release: float
    driving: float  # seconds of transit, without the waits
    waiting: float
    used: int  # segments in the timetable before this step


STEP_SEGMENTS = ROUTE_ARCS + PUSH_SEGMENTS

# Seconds, for a MuSHR, that an idle robot in the way is given to leave. If it cannot, the transit
# goes round it; if the push itself needs its place, it is given much longer.
GRACES = (3.0, math.inf, 12.0, 40.0)
CLOCKED_STEPS = 8  # between two looks at the clock
TIMED_CURVES = 8  # unobstructed curves of a family that are tried for an earlier push


class Steps(NamedTuple):
    """A sequence of pushes, in order of priority."""

    pushes: NDArray[Push]
    routes: NDArray[Route]  # one to try first; the planner leaves the one that it took
    facts: NDArray[Step]
    history: NDArray[np.int64]  # (steps + 1, members) each one's last segment before each step


class Tools(NamedTuple):
    leg: Leg
    cache: PathCache
    lattice: Lattice
    lengths: Lengths
    floor: Floor


def new_steps(table: Timetable, capacity: int) -> Steps:
    history = np.zeros((capacity + 1, len(table.members)), np.int64)
    facts = np.zeros(capacity + 1, Step)
    history[0], facts["used"][0] = table.last[table.members], table.status["used"]
    return Steps(np.zeros(capacity, Push), np.zeros(capacity, Route), facts, history)


def new_tools(
    kinds: NDArray[RobotKind], floor: Floor, settings: SearchSettings, families: int
) -> Tools:
    """With room for the curves between `families` pairs of poses."""
    return Tools(
        new_leg(), new_path_cache(families), new_lattice(kinds, settings), free_lengths(), floor
    )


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
            rewind(table, steps, index)
            return index
        mark(table, steps, index + 1)
    return stop


@kernel
def mark(table: Timetable, steps: Steps, index: int) -> None:
    """Note that this is the timetable before a step."""
    steps.facts[index].used = table.status.used
    for member in range(len(table.members)):
        steps.history[index, member] = table.last[table.members[member]]


@kernel
def rewind(table: Timetable, steps: Steps, index: int) -> None:
    """Put the timetable back to where it was before a step."""
    table.status.used = steps.facts[index].used
    for member in range(len(table.members)):
        table.last[table.members[member]] = steps.history[index, member]


@kernel
def _plan_step(table: Timetable, tools: Tools, steps: Steps, index: int, effort: int) -> bool:
    robot = table.rules.objects + steps.facts[index].robot
    first = steps.facts[index].used
    rewind(table, steps, index)
    if first + STEP_SEGMENTS > len(table.segments) or last_segment(table, robot).is_home:
        return False
    for search in (0, effort):
        for grace in GRACES:
            rewind(table, steps, index)
            if _plan_leg(table, tools, steps, index, grace * table.rules.pace, search):
                # Only the second round of a step is worth a long search for a parking place.
                parking = max(1, 4 * search)
                if _park_others(table, tools.lattice, robot, first, parking) and (
                    not steps.facts[index].is_last or _leave_all_safe(table, tools.lattice, parking)
                ):
                    return True
            elif grace == GRACES[0] and tools.leg.best.push_segments == 0:
                return False  # an object is in the push's way
            elif grace < math.inf:
                break  # idle robots that leave later cannot help
        if effort == 0:
            break
    return False


@kernel
def _park_others(table: Timetable, lattice: Lattice, robot: int, first: int, effort: int) -> bool:
    """Every robot was safe before the segments from `first` on, so only those can disturb one."""
    for other in table.members:
        rest, is_near = last_segment(table, other), False
        if other < table.rules.objects or other == robot:
            continue
        for index in range(first, table.status.used):
            segment = table.segments[index]
            reach = segment.reach + rest.radius + table.rules.clearance
            is_near |= within(segment.middle, rest.centre, reach)
        if is_near and not park(table, lattice, other, effort):
            return False
    return True


@kernel
def _leave_all_safe(table: Timetable, lattice: Lattice, effort: int) -> bool:
    """The traffic may come by long after a member's last step, or a member may have none."""
    for body in table.members[: len(table.members) * table.status.is_partial]:
        if body < table.rules.objects:
            is_safe = last_segment(table, body).leaves == math.inf
            if not (is_safe or may_rest(table, lattice.scratch, body, math.inf)):
                return False
        elif not park(table, lattice, body, effort):
            return False
    return True


@kernel
def _plan_leg(
    table: Timetable, tools: Tools, steps: Steps, index: int, grace: float, search: int
) -> bool:
    """Add the step's transit and push to the timetable.

    A robot that was parked only had to get out of the way. If its transit does that as well, the
    parking is taken back.
    """
    robot = table.rules.objects + steps.facts[index].robot
    parked = unparked = table.last[robot]
    while table.segments[unparked].parking:
        unparked = table.segments[unparked].previous
    for origin in (unparked, parked):
        table.last[robot] = origin
        survey(table, robot, grace)
        if _find_leg(table, tools, steps, index, search if origin == parked else 0):
            return _commit(table, tools.leg, steps, index)
        if origin == parked:
            break
    return False


@kernel
def _find_leg(table: Timetable, tools: Tools, steps: Steps, index: int, search: int) -> bool:
    """Leave the best transit for the step's push in `tools.leg`, if there is one."""
    leg, best, push = tools.leg, tools.leg.best, steps.pushes[index]
    rest = last_segment(table, table.status.robot)
    ends, run = _ends(table, rest, push)
    segments = leg.push[: lay_push(table, push, run, leg.push)]
    best.object, best.push_segments = push.object, 0
    best.begin = best.cost = math.inf
    best.gear = 0.0 if push.is_homing else 1.0
    if push_obstructed(table, segments, push.object):
        return False
    best.push_segments = len(segments)
    segments[-2].leaves = math.inf if steps.facts[index].is_final else 0.0
    lasts = segments[-2].begin
    best.latest = steps.facts[index].deadline - lasts
    free = max(last_segment(table, push.object).end, steps.facts[index].not_before - lasts)
    hint, latest = steps.routes[index], best.latest
    has_hint = coincide(pose_of(hint), ends.start) and coincide(final_pose(hint), ends.goal)
    if has_hint and steps.facts[index].content > 0:
        best.earliest = free
        best.latest = min(latest, steps.facts[index].content - segments[0].duration)
        copy_route(hint, leg.route)
        try_route(table, leg)
        if best.begin < math.inf:
            return True
        best.latest = latest
    slot = look_up(table, tools.cache, ends, 1)
    family = tools.cache.families[slot]
    quickest = family.seconds[0] if family.count and not has_hint else 0.0
    ready = max(rest.end + quickest, free)
    best.earliest = put_off_push(table, segments, push.object, ready, best.latest)
    if best.earliest == math.inf:
        return False
    if has_hint:
        copy_route(hint, leg.route)
        try_route(table, leg)
    timed = 0
    for curve in range(FAMILY_SIZE):
        if best.latest < best.earliest or timed == TIMED_CURVES:
            break
        if curve == family.count:
            look_up(table, tools.cache, ends, curve + 1)
        if curve == family.count or rest.end + family.costs[curve] > best.cost:
            break
        if rest.end + family.seconds[curve] > best.latest:
            continue
        word, leg.route.count = tools.cache.curves[slot, curve], 0
        set_pose(leg.route, ends.start)
        add_word(leg.route, word)
        timed += try_route(table, leg)
    if search and best.begin == math.inf:
        guides = Guides(tools.lengths, tools.floor, tools.cache.candidates, driver(table))
        search_route(table, leg, tools.lattice, guides, ends, search)
    draw = steps.facts[index].shortcuts
    if draw and best.begin < math.inf:
        try_shortcuts(table, leg, tools.cache.candidates, ends.gear, draw)
    return best.begin < math.inf


@kernel
def _ends(table: Timetable, rest: Segment, push: Push) -> tuple[Ends, float]:
    """What the transit joins, and the length of the run-in after it."""
    start, run = final_pose(rest), run_in(driver(table), push)
    contact = seen_from(start, pose_of(push))
    is_lined_up = abs(contact.position.imag) + abs(contact.heading - 1) < 1e-9
    if is_lined_up and -1e-6 < contact.position.real < run:
        run = contact.position.real if contact.position.real > 1e-9 else 0.0
    goal, ahead = drive(pose_of(push), 0.0, -run), NOBODY if push.is_homing else push.shape
    gear = float(np.sign(rest.length))
    return Ends(start, gear, rest.behind, goal, ahead, spare_reverse(table)), run


@kernel
def _commit(table: Timetable, leg: Leg, steps: Steps, index: int) -> bool:
    """Append the leg, unless its object would be run over before it is fetched."""
    facts, route, best = steps.facts[index], leg.best_route[0], leg.best
    robot, segments = table.status.robot, leg.push[: best.push_segments]
    shift_segments(segments, best.begin)
    is_exposed = table.status.is_partial and not segments[0].is_home
    if is_exposed and not may_rest(table, leg.scratch, best.object, segments[0].end):
        return False
    rest = last_segment(table, robot)
    facts.driving = path_seconds(
        table.kinds[rest.shape], route, route.count, rest.length, best.gear
    )
    facts.waiting = best.begin - rest.end - facts.driving
    taken = steps.routes[index]
    copy_route(route, taken)
    taken.final_position, taken.final_heading = pose_of(leg.push[0])
    for arc in range(route.count):
        append(table, leg.best_transit[arc])
    if segments[0].is_home:  # the robot is done when it stops
        shift_segments(segments, last_segment(table, robot).end)
    for segment in range(len(segments)):
        if takes_ground(segments[segment]):
            append(table, segments[segment])
    last_segment(table, best.object).leaves = segments[-2].leaves
    facts.contact, facts.release = segments[0].end, segments[-2].begin
    return True
