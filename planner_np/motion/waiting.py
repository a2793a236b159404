"""The Wait rule: time a route and its push around the bodies that still move."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.base.records import Record
from planner_np.geometry.poses import pose_of
from planner_np.motion.paths import (
    ROUTE_ARCS,
    Route,
    copy_route,
    path_seconds,
    path_surcharge,
    reversing,
)
from planner_np.motion.pushes import PUSH_SEGMENTS, put_off_push
from planner_np.motion.segments import NOBODY, Segment, final_pose, set_times
from planner_np.motion.timetable import (
    Timetable,
    delay,
    driver,
    last_segment,
    lay_drive,
    obstructed,
    spare_reverse,
    standing_delay,
)


class Best(Record):
    object: int
    gear: float  # in which the push begins; zero for a robot's goal
    push_segments: int  # zero if the push is obstructed
    earliest: float  # no route lets the push begin sooner
    latest: float  # a route must let it begin by then to be of use
    begin: float  # when it begins after the best route so far; inf without one
    cost: float  # that time with the route's price of reversing, which another must beat


IMPROVEMENT = 0.01  # seconds by which a route must beat the best


class Leg(NamedTuple):
    """A transit and a push, while they are being planned."""

    best: Best
    push: NDArray[Segment]
    route: Route  # the one to try next
    transit: NDArray[Segment]  # its arcs
    best_route: NDArray[Route]  # (1,)
    best_transit: NDArray[Segment]
    scratch: Segment


def new_leg() -> Leg:
    best, push, route = Best.blank(), np.zeros(PUSH_SEGMENTS, Segment), Route.blank()
    transit, best_transit = np.zeros((2, ROUTE_ARCS), Segment)
    return Leg(best, push, route, transit, np.zeros(1, Route), best_transit, Segment.blank())


@kernel
def try_route(table: Timetable, leg: Leg) -> bool:
    """Keep `leg.route` if it is the cheapest so far. False if it is obstructed."""
    route, best = leg.route, leg.best
    pose = pose_of(route)
    if reversing(route, route.count) > spare_reverse(table) + 1e-9:
        return False
    for arc in range(route.count):
        pose = lay_drive(table, leg.transit[arc], pose, route.curvatures[arc], route.lengths[arc])
        if obstructed(table, leg.transit[arc], NOBODY):
            return False
    extra = path_surcharge(driver(table), route, route.count)
    begin = _find_times(table, leg, min(best.latest, best.cost - extra))
    if begin < math.inf:
        best.begin, best.cost = begin, begin + extra - IMPROVEMENT
        best.latest = min(best.latest, best.cost)
        copy_route(route, leg.best_route[0])
        for arc in range(route.count):
            leg.best_transit[arc] = leg.transit[arc]
    return True


@kernel
def _find_times(table: Timetable, leg: Leg, latest: float) -> float:
    """Start each arc as early as it can, and return when the push begins; inf if too late.

    The robot waits between arcs. If it would be run over there, the arc before is put off instead.
    Starts only ever grow, so this ends, and with the earliest times that the route allows.
    """
    kind, count, best = driver(table), leg.route.count, leg.best
    rest, push = last_segment(table, table.status.robot), leg.push[: best.push_segments]
    if rest.end + path_seconds(kind, leg.route, count, rest.length, best.gear) > latest:
        return math.inf
    for arc in range(count):
        leg.transit[arc].begin = rest.end
    arc, begin = 0, best.earliest
    while True:
        before = leg.transit[arc - 1] if arc else rest
        gear = leg.transit[arc].length if arc < count else best.gear
        ready = before.end + kind.reversal_pause * (before.length * gear < 0)
        if arc < count:
            segment = leg.transit[arc]
            leaves = _put_off(
                table, segment, max(ready, segment.begin), latest - _rest_of(leg, arc)
            )
        else:
            begin = leaves = put_off_push(table, push, best.object, max(ready, begin), latest)
        if leaves == math.inf:
            return math.inf
        wait = standing_delay(table, leg.scratch, final_pose(before), before.end, leaves)
        if wait == 0 and arc == count:
            return begin
        if wait == 0:
            arc += 1
        elif arc == 0:
            return math.inf
        else:
            set_times(before, before.begin + wait, before.duration)
            arc -= 1


@kernel
def _put_off(table: Timetable, segment: Segment, begin: float, latest: float) -> float:
    while begin <= latest and begin < math.inf:
        set_times(segment, begin, segment.duration)
        wait = delay(table, segment, NOBODY)
        if wait == 0:
            return begin
        begin += wait
    return math.inf


@kernel
def _rest_of(leg: Leg, first: int) -> float:
    """The driving time from the beginning of an arc to the end of the route."""
    total = 0.0
    for arc in range(first, leg.route.count):
        total += leg.transit[arc].duration
    return total
