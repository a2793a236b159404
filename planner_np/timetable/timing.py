"""The Wait rule: time a transit and its push, piece by piece, through the safe intervals."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import by_reference, kernel
from planner_np.base.records import Floats, Record
from planner_np.geometry.curves import IN_PLACE
from planner_np.geometry.poses import drive, pose_of
from planner_np.motion.paths import (
    PUSH_ARCS,
    ROUTE_ARCS,
    Push,
    Route,
    copy_route,
    path_surcharge,
    push_length,
    reversing,
)
from planner_np.motion.segments import NOBODY, Segment, set_times, takes_ground
from planner_np.timetable.conflicts import earliest_start, next_conflict, obstructed
from planner_np.timetable.pushes import build_docking, build_loaded
from planner_np.timetable.table import (
    Timetable,
    append,
    build_drive,
    driver,
    last_segment,
    spare_reverse,
)

MOST_CUTS = 48  # of a route or a push; a longer one gets longer pieces
RUN_IN = ROUTE_ARCS + MOST_CUTS  # its place among a leg's moves; the transit ends just before
MOVES = RUN_IN + PUSH_ARCS + MOST_CUTS + 2
LEG_SEGMENTS = 2 * MOVES - RUN_IN
IMPROVEMENT = 0.01  # seconds by which a route must beat the best


class Terms(Record):
    """What a leg has to meet, and how the best route so far does."""

    stop: int  # of the moves
    last: int  # the move whose end is the release
    gear: float  # in which the push begins; zero without one
    departure: float  # the transit may not begin sooner
    robot_stays: float  # seconds for which each must be safe where the leg leaves it
    load_stays: float
    is_obstructed: bool  # whether something settled is in the push's own way
    is_enclosed: bool  # or all round its beginning
    earliest: float  # no route gives a sooner release
    latest: float  # a route must give one by then to be of use
    first: int  # of the best route's moves
    release: float  # inf without a route
    cost: float  # that time with the route's price of reversing, which another must beat


@by_reference
class Leg(NamedTuple):
    """A transit and the push after it, while they are being planned."""

    terms: Terms
    moves: NDArray[Segment]  # (MOVES,) the robot's
    loads: NDArray[Segment]  # (MOVES,) beside those in which it pushes
    not_before: Floats  # (MOVES,) when each may begin
    to_go: Floats  # (MOVES,) seconds from each one's beginning to the release, without waits
    route: Route  # the one to try next
    best_route: Route
    best_moves: NDArray[Segment]


def new_leg() -> Leg:
    moves, loads, best_moves = np.zeros((3, MOVES), Segment)
    not_before, to_go = np.zeros((2, MOVES))
    return Leg(
        Terms.blank(), moves, loads, not_before, to_go, Route.blank(), Route.blank(), best_moves
    )


@kernel
def begin_leg(leg: Leg, departure: float, latest: float) -> None:
    """A transit alone, to a place where the robot is safe for good."""
    terms = leg.terms
    terms.stop, terms.last, terms.gear = RUN_IN, RUN_IN - 1, 0.0
    terms.is_obstructed = terms.is_enclosed = False
    terms.departure, terms.earliest, terms.latest = departure, departure, latest
    terms.robot_stays = terms.load_stays = terms.release = terms.cost = math.inf


@kernel
def add_push(table: Timetable, leg: Leg, push: Push, run_in: float) -> None:
    """End the leg with a push."""
    terms, moves, pose, stop = leg.terms, leg.moves, pose_of(push), RUN_IN + 1
    build_docking(table, moves[RUN_IN], push, drive(pose, 0.0, -run_in), run_in)
    terms.last = RUN_IN
    if not push.is_homing:
        terms.gear, piece = 1.0, max(table.rules.piece, push_length(push) / MOST_CUTS)
        for arc in range(push.count):
            cuts = math.ceil(push.lengths[arc] / piece)
            part = push.curvatures[arc], push.lengths[arc] / cuts
            for _ in range(cuts):
                robot, load, stop = moves[stop], leg.loads[stop], stop + 1
                pose = build_loaded(table, robot, load, push.object, push.shape, pose, part)
        build_docking(table, moves[stop], push, pose, -driver(table).run_out)
        moves[stop].behind, terms.last, stop = push.shape, stop - 1, stop + 1
    terms.stop = stop
    for move in range(RUN_IN, stop):
        leg.not_before[move] = 0.0


@kernel
def push_obstructed(table: Timetable, leg: Leg) -> bool:
    for move in range(RUN_IN, leg.terms.stop):
        if leg.moves[move].load != NOBODY and obstructed(table, leg.loads[move]):
            return True
        if takes_ground(leg.moves[move]) and obstructed(table, leg.moves[move]):
            return True
    return False


@kernel
def time_push(table: Timetable, leg: Leg, ready: float) -> bool:
    """Time the push alone, for a robot that is there by `ready`. No route can do better."""
    terms = leg.terms
    leg.not_before[RUN_IN] = max(leg.not_before[RUN_IN], ready)
    terms.earliest = _time_moves(table, leg, RUN_IN, False, terms.latest)
    for move in range(RUN_IN, terms.stop):
        leg.not_before[move] = leg.moves[move].begin
    return terms.earliest < math.inf


@kernel
def try_route(table: Timetable, leg: Leg) -> bool:
    """Keep `leg.route` if it is the cheapest so far. False if it is obstructed."""
    route, pose = leg.route, pose_of(leg.route)
    for arc in range(route.count):
        pose = build_drive(table, leg.moves[0], pose, route.curvatures[arc], route.lengths[arc])
        if obstructed(table, leg.moves[0]):
            return False
    time_route(table, leg)
    return True


@kernel
def time_route(table: Timetable, leg: Leg) -> None:
    """`try_route` for one that is known to miss the walls."""
    route, terms = leg.route, leg.terms
    if reversing(route, route.count) > spare_reverse(table) + 1e-9:
        return
    first, extra = _cut_route(table, leg), path_surcharge(driver(table), route, route.count)
    release = _time_moves(table, leg, first, True, min(terms.latest, terms.cost - extra))
    if release < math.inf:
        terms.first, terms.release, terms.cost = first, release, release + extra - IMPROVEMENT
        terms.latest = min(terms.latest, terms.cost)
        copy_route(route, leg.best_route)
        for move in range(first, terms.stop):
            leg.best_moves[move] = leg.moves[move]


@kernel
def commit(table: Timetable, leg: Leg, is_parking: bool) -> None:
    """Enter the best route and the push in the timetable."""
    for index in range(leg.terms.first, leg.terms.stop):
        move, load = leg.best_moves[index], leg.loads[index]
        move.parking = is_parking
        if move.is_home:  # the robot is done when it stops
            set_times(move, last_segment(table, move.body).end, 0.0)
        if takes_ground(move) or move.behind != NOBODY:
            append(table, move)
        if move.load != NOBODY:
            set_times(load, move.begin, move.duration)
            append(table, load)


@kernel
def _cut_route(table: Timetable, leg: Leg) -> int:
    """Build the route's pieces to end at the run-in, and return the place of the first."""
    route, pose, first, length = leg.route, pose_of(leg.route), RUN_IN, 0.0
    for arc in range(route.count):
        length += abs(route.lengths[arc])
    piece = max(table.rules.piece, length / MOST_CUTS)
    for arc in range(route.count):
        first -= _cuts(route, arc, piece)
    move = first
    for arc in range(route.count):
        cuts = _cuts(route, arc, piece)
        for _ in range(cuts):
            part = route.lengths[arc] / cuts
            pose = build_drive(table, leg.moves[move], pose, route.curvatures[arc], part)
            leg.not_before[move], move = leg.terms.departure, move + 1
    return first


@kernel
def _cuts(route: Route, arc: int, piece: float) -> int:
    return 1 if route.curvatures[arc] == IN_PLACE else math.ceil(abs(route.lengths[arc]) / piece)


@kernel
def _time_moves(table: Timetable, leg: Leg, first: int, is_whole: bool, latest: float) -> float:
    """Start each move as early as it can, and return the release; inf if that is after `latest`.

    The robot waits between moves. If it would be hit there, the move before is put off until the
    next safe interval. Starts only ever grow, so this ends, and with the earliest times there are.
    Unless the leg `is_whole`, how the robot comes to its first move is left open.
    """
    terms, moves, rest = leg.terms, leg.moves, last_segment(table, table.status.robot)
    to_go = 0.0
    for move in range(terms.stop - 1, first - 1, -1):
        to_go += moves[move].duration * (move <= terms.last)
        leg.to_go[move] = to_go if move <= terms.last else -math.inf
        moves[move].begin = leg.not_before[move]
    move = first
    while move <= terms.stop:
        before, leaves = moves[move - 1] if move > first else rest, math.inf
        if move < terms.stop:
            gear = moves[move].length if move != RUN_IN else terms.gear
            pause = driver(table).reversal_pause * (before.length * gear < 0)
            ready = max(moves[move].begin, before.end + pause * (is_whole or move > first))
            leaves = _start(table, leg, move, ready, latest - leg.to_go[move])
            if leaves == math.inf:
                return math.inf
        reopens = _hit_until(table, leg, move, before, leaves) if is_whole or move > first else 0.0
        if reopens == 0:
            move += 1
        elif move == first:
            return math.inf
        else:
            before.begin = max(before.begin + IMPROVEMENT, reopens - before.duration)
            move -= 1
    return moves[terms.last].end if first <= terms.last else rest.end


@kernel
def _start(table: Timetable, leg: Leg, move: int, begin: float, latest: float) -> float:
    """`earliest_start` for the robot and its load together."""
    while True:
        begin = earliest_start(table, leg.moves[move], begin, latest)
        if begin == math.inf or leg.moves[move].load == NOBODY:
            return begin
        later = earliest_start(table, leg.loads[move], begin, latest)
        if later == begin:
            return begin
        begin = later


@kernel
def _hit_until(table: Timetable, leg: Leg, move: int, before: Segment, leaves: float) -> float:
    """When the first conflict is over, for what waits for a move; zero if there is none."""
    terms, closes, reopens = leg.terms, math.inf, 0.0
    until = leaves if move < terms.stop else before.end + terms.robot_stays
    if until > before.end:
        closes, reopens = next_conflict(table, before, until)
    if move > terms.last:
        until = max(until, before.end + terms.load_stays)
    if closes == math.inf and move > RUN_IN and before.load != NOBODY and until > before.end:
        closes, reopens = next_conflict(table, leg.loads[move - 1], until)
    return reopens if closes < math.inf else 0.0
