"""One push and the transit to it: by a known route, by a family of curves, or by a search."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from planner_np.base.kernels import by_reference, kernel
from planner_np.base.records import Record
from planner_np.geometry.poses import coincide, drive, pose_of, seen_from, set_pose
from planner_np.model.settings import SearchSettings
from planner_np.motion.cost_to_go import CostToGo
from planner_np.motion.paths import Push, Route, add_word, copy_route, path_seconds, run_in
from planner_np.motion.segments import NOBODY, Segment, final_pose
from planner_np.motion.world import World
from planner_np.routing.families import FAMILY_SIZE, Ends, PathCache, look_up, new_path_cache
from planner_np.routing.query import Search, new_search
from planner_np.routing.shortcuts import try_shortcuts
from planner_np.routing.transits import search_transit
from planner_np.timetable.conflicts import next_conflict
from planner_np.timetable.table import (
    Timetable,
    cut,
    driver,
    last_segment,
    plan_for,
    rewind,
    spare_reverse,
)
from planner_np.timetable.timing import (
    RUN_IN,
    Leg,
    add_push,
    begin_leg,
    commit,
    new_leg,
    push_obstructed,
    time_push,
    time_route,
    try_route,
)

TIMED_CURVES = 8  # unobstructed curves of a family that are tried for an earlier release
# Seconds for a MuSHR.
STOPOVER = 15.0  # for which a robot that moves on must be safe, and a load for twice as long
HELD_UP = 3.0


class Step(Record):
    robot: int
    not_before: float  # the push may not end sooner
    deadline: float  # by which it must have ended
    content: float  # if it ends by then on the route given, no other is tried
    shortcuts: int  # which draw of shortcuts to try on its transit; zero for none
    is_hurried: bool  # whether to search for another route if the best has long waits
    goes_on: bool  # whether its robot has a later step
    is_final: bool  # whether its load has none
    is_last: bool  # whether every body must be safe for good after it
    minds_exits: bool  # whether to count the robots that it leaves no way out
    contact: float  # the planner fills in the rest
    release: float
    driving: float  # seconds of transit, without the waits
    waiting: float
    boxed_in: int
    used: int  # the length of the timetable's log before this step


@by_reference
class Tools(NamedTuple):
    leg: Leg
    cache: PathCache
    search: Search


def new_tools(world: World, cost_to_go: CostToGo, settings: SearchSettings, families: int) -> Tools:
    """With room for the curves between `families` pairs of poses."""
    return Tools(new_leg(), new_path_cache(families), new_search(world, cost_to_go, settings))


@kernel
def plan_leg(
    table: Timetable,
    tools: Tools,
    step: Step,
    push: Push,
    route: Route,
    times: tuple[float, float],
    search: int,
) -> bool:
    """Enter the leg in the timetable. `times` are its `leaving_delay` and its earliest start.

    A robot that was parked only had to get out of the way. If its transit does that as well, the
    parking is taken back. In a tight world, only a leg that needs to gives up the margins.
    """
    robot, used = table.rules.objects + step.robot, table.status.used
    unparked = table.last[robot]
    while table.segments[unparked].parking:
        unparked = table.segments[unparked].previous
    cut(table, unparked)
    while True:
        plan_for(table, robot, times[0])
        is_as_parked = table.status.used == used
        for attempt in range(1 + table.rules.is_tight):
            table.status.is_roomy = table.rules.is_tight and attempt == 0
            begin_leg(tools.leg, max(times[1], table.status.since), step.deadline)
            if _find_route(table, tools, step, push, route, search * is_as_parked):
                table.status.is_roomy = False
                return _commit(table, tools.leg, step, push, route)
        rewind(table, used)
        if is_as_parked:
            return False


@kernel
def _find_route(
    table: Timetable, tools: Tools, step: Step, push: Push, hint: Route, search: int
) -> bool:
    """Leave the best transit for the push in `tools.leg`, if there is one."""
    leg, terms, rest = tools.leg, tools.leg.terms, last_segment(table, table.status.robot)
    ends, run = _ends(table, rest, push)
    add_push(table, leg, push, run)
    stopover = STOPOVER * table.rules.time_scale
    terms.robot_stays = stopover if step.goes_on else math.inf
    terms.load_stays = math.inf if step.is_final else 2 * stopover
    leg.not_before[RUN_IN] = max(terms.departure, last_segment(table, push.object).end)
    leg.not_before[terms.last] = max(
        leg.not_before[terms.last], step.not_before - leg.moves[terms.last].duration
    )
    has_hint = coincide(pose_of(hint), ends.start) and coincide(final_pose(hint), ends.goal)
    if has_hint:
        copy_route(hint, leg.route)
        if hint.is_foreign:
            try_route(table, leg)
        else:
            time_route(table, leg)
        if terms.release <= step.content:
            return True
    terms.is_obstructed = push_obstructed(table, leg)
    if terms.is_obstructed:
        return False
    slot = look_up(table, tools.cache, ends, 1)
    family = tools.cache.families[slot]
    quickest = family.seconds[0] if family.count else 0.0
    if time_push(table, leg, rest.end + quickest):
        _try_curves(table, tools, ends, slot)
        if search and (terms.release == math.inf or (step.is_hurried and _is_held_up(table, leg))):
            search_transit(table, leg, tools.search, ends, search)
    if step.shortcuts and terms.release < math.inf:
        try_shortcuts(table, leg, tools.cache.candidates, ends.gear, step.shortcuts)
    return terms.release < math.inf


@kernel
def _try_curves(table: Timetable, tools: Tools, ends: Ends, slot: int) -> None:
    leg, terms, family, timed = tools.leg, tools.leg.terms, tools.cache.families[slot], 0
    soonest = terms.departure + leg.to_go[RUN_IN]
    for curve in range(FAMILY_SIZE):
        if terms.latest < terms.earliest or timed == TIMED_CURVES:
            return
        if curve == family.count:
            look_up(table, tools.cache, ends, curve + 1)
        if curve == family.count or soonest + family.costs[curve] > terms.cost:
            return
        if soonest + family.seconds[curve] <= terms.latest:
            leg.route.count = 0
            set_pose(leg.route, ends.start)
            add_word(leg.route, tools.cache.curves[slot, curve])
            timed += try_route(table, leg)


@kernel
def _is_held_up(table: Timetable, leg: Leg) -> bool:
    terms, route = leg.terms, leg.best_route
    driving = path_seconds(driver(table), route, route.count, 0.0, 0.0)
    unhindered = max(terms.earliest, terms.departure + driving + leg.to_go[RUN_IN])
    return terms.release > unhindered + HELD_UP * table.rules.time_scale


@kernel
def _ends(table: Timetable, rest: Segment, push: Push) -> tuple[Ends, float]:
    """What the transit joins, and the length of the run-in after it."""
    start, run = final_pose(rest), run_in(driver(table), push)
    if table.status.is_roomy and run:
        run = driver(table).roomy_run_in
    contact = seen_from(start, pose_of(push))
    is_lined_up = abs(contact.position.imag) + abs(contact.heading - 1) < 1e-9
    if is_lined_up and -1e-6 < contact.position.real < run:
        run = contact.position.real if contact.position.real > 1e-9 else 0.0
    goal, ahead = drive(pose_of(push), 0.0, -run), NOBODY if push.is_homing else push.shape
    gear = float(np.sign(rest.length))
    return Ends(start, gear, rest.behind, goal, ahead, spare_reverse(table)), run


@kernel
def _commit(table: Timetable, leg: Leg, step: Step, push: Push, taken: Route) -> bool:
    """Unless the object would be run over before it is fetched."""
    terms, route, rest = leg.terms, leg.best_route, last_segment(table, table.status.robot)
    contact = leg.best_moves[min(RUN_IN + 1, terms.last)].begin
    is_hit = next_conflict(table, last_segment(table, push.object), contact)[0] < math.inf
    terms.is_obstructed = is_hit and not push.is_homing
    if terms.is_obstructed:
        return False
    step.driving = path_seconds(driver(table), route, route.count, rest.length, terms.gear)
    copy_route(route, taken)
    taken.final_position, taken.final_heading = pose_of(leg.moves[RUN_IN])
    commit(table, leg, False)
    step.release = last_segment(table, push.object).end
    step.contact = min(contact, step.release)
    step.waiting = step.release - rest.end - step.driving - leg.to_go[RUN_IN]
    return True
