"""Forecast a sequence of pushes without planning it, from what verifying has taught so far."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.base.records import Record
from planner_np.geometry.poses import drive, pose_of
from planner_np.motion.estimates import transit_guess
from planner_np.motion.families import Book, Ends, look_up
from planner_np.motion.heuristic import Lengths
from planner_np.motion.limits import Rules
from planner_np.motion.pushes import in_the_way, lay_push
from planner_np.motion.spells import NOBODY, Spell
from planner_np.motion.steps import Step
from planner_np.motion.timetable import Timetable
from planner_np.search.anytime.library import Library


class Visit(Record):
    push: int
    robot: int
    step: int  # its place in the verified sequence, or NOBODY if it is new
    verified_after: int  # the stop that it followed there
    transit: float  # from that stop to first contact, as verified
    wait: float  # and the time lost besides
    after: int  # the forecast's: the stop that it follows
    release: float
    tail: float  # the work that its robot has left then


class Transit(Record):
    seconds: np.float32  # to first contact; zero until first asked for
    studied: bool  # whether that is more than a guess


UNKNOWN, CLEAR, BLOCKED = range(3)
BALANCE = 0.5  # the weight of the robots' mean finish in the cost, against that of the makespan
LEARNING_RATE = 0.5

# Seconds for a MuSHR.
DETOUR = 2.0  # added to a guess
NO_CURVE = 45.0  # for a transit that needs a search
FAILURE = 4.0  # added to a transit each time that it fails


class Knowledge(NamedTuple):
    rules: Rules
    library: Library
    lengths: Lengths
    transits: NDArray[Transit]  # (stops, pushes)
    blocks: NDArray[np.int8]  # (pushes, places)
    free: NDArray[np.float64]  # (robots,) the rest is scratch space
    last: NDArray[np.int64]  # (robots,)
    released: NDArray[np.float64]  # (objects,)
    lying: NDArray[np.int64]  # (objects,)


def new_knowledge(rules: Rules, library: Library, lengths: Lengths) -> Knowledge:
    stops, pushes, places = len(library.stops), len(library.pushes), len(library.places)
    transits, blocks = np.zeros((stops, pushes), Transit), np.zeros((pushes, places), np.int8)
    robots, objects = np.zeros(rules["robots"]), np.zeros(rules["objects"])
    scratch = robots, robots.astype(np.int64), objects, objects.astype(np.int64)
    return Knowledge(rules, library, lengths, transits, blocks, *scratch)


@kernel
def backing_off(rules: Rules) -> float:
    """Seconds from the end of a push until its robot is free."""
    return rules.reversal_pause + rules.run / rules.transit_speed


@kernel
def transit_seconds(known: Knowledge, stop: int, push: int) -> float:
    """From the end of one push, or from a robot's start, to the first contact of another."""
    transit = known.transits[stop, push]
    if transit.seconds == 0:
        rules, rest, contact = known.rules, known.library.stops[stop], known.library.pushes[push]
        guess = transit_guess(rules, known.lengths, pose_of(rest), pose_of(contact))
        transit.seconds = guess + backing_off(rules) + DETOUR * rules.pace
    return float(transit.seconds)


@kernel
def forecast(known: Knowledge, visits: NDArray[Visit]) -> float:
    """Fill in when each push would end, and return the sequence's cost."""
    rules, stops = known.rules, known.library.stops
    for robot in range(rules.robots):
        known.free[robot], known.last[robot] = 0.0, len(known.library.pushes) + robot
    for index in range(len(visits)):
        visit = visits[index]
        stop, visit.after = stops[visit.push], known.last[visit.robot]
        transit, wait = visit.transit, visit.wait
        if visit.after != visit.verified_after:
            transit, wait = transit_seconds(known, visit.after, visit.push), 0.0
        contact = known.free[visit.robot] + transit
        if stop.stage > 0:
            contact = max(contact, known.released[stop.object] + backing_off(rules))
        visit.release = contact + wait + stop.seconds
        known.free[visit.robot] = known.released[stop.object] = visit.release
        known.last[visit.robot] = visit.push
    return cost_of(known.free)


@kernel
def cost_of(finishes: NDArray[np.float64]) -> float:
    """The makespan alone would not reward freeing a robot that could then take over some work."""
    latest = total = 0.0
    for finish in finishes:
        latest, total = max(latest, finish), total + finish
    return (1 - BALANCE) * latest + BALANCE * total / len(finishes)


@kernel
def add_tails(known: Knowledge, visits: NDArray[Visit]) -> float:
    """Fill in the tails of a sequence that has been forecast. Returns a robot's mean work."""
    for robot in range(known.rules.robots):
        known.free[robot] = 0.0
    for index in range(len(visits) - 1, -1, -1):
        visit = visits[index]
        visit.tail = known.free[visit.robot]
        transit = visit.transit
        if visit.after != visit.verified_after:
            transit = transit_seconds(known, visit.after, visit.push)
        known.free[visit.robot] += transit + known.library.stops[visit.push].seconds
    return known.free.sum() / len(known.free)


@kernel
def is_blocked(
    known: Knowledge, table: Timetable, visits: NDArray[Visit], spells: NDArray[Spell]
) -> bool:
    """Whether some object lies in the way of a push when its turn comes."""
    library = known.library
    for item in range(len(known.lying)):
        known.lying[item] = item
    table.outlook.robot = table.rules.objects
    for index in range(len(visits)):
        push, laid = visits[index].push, 0
        stop = library.stops[push]
        for item in range(len(known.lying)):
            place = known.lying[item]
            if item != stop.object and known.blocks[push, place] == UNKNOWN:
                laid = laid or lay_push(table, library.pushes[push], table.rules.run, spells)
                hits = in_the_way(table, spells[:laid], library.places[place])
                known.blocks[push, place] = BLOCKED if hits else CLEAR
            if known.blocks[push, place] == BLOCKED:
                return True
        known.lying[stop.object] = stop.place
    return False


@kernel
def studied_forecast(
    known: Knowledge, table: Timetable, book: Book, visits: NDArray[Visit], limit: float
) -> float:
    """The forecast once no transit is a mere guess, or once it has passed `limit`."""
    expected = forecast(known, visits)
    for index in range(len(visits)):
        visit = visits[index]
        is_new = visit.after != visit.verified_after
        if expected < limit and is_new and not known.transits[visit.after, visit.push].studied:
            _study(known, table, book, visit.after, visit.push)
            expected = forecast(known, visits)
    return expected


@kernel
def _study(known: Knowledge, table: Timetable, book: Book, stop: int, push: int) -> None:
    """Replace a guess by the quickest curve that keeps to the room."""
    rules, library, goal = known.rules, known.library, known.library.pushes[push]
    start, gear, behind, seconds = pose_of(library.stops[stop]), 0.0, NOBODY, 0.0
    if stop < len(library.pushes):
        gear, behind, seconds = -1.0, library.pushes[stop].shape, backing_off(rules)
    ends = Ends(start, gear, behind, drive(pose_of(goal), 0.0, -rules.run), goal.shape)
    table.outlook.robot = rules.objects
    family = book.families[look_up(table, book, ends, 1)]
    seconds += family.seconds[0] if family.count else NO_CURVE * rules.pace
    transit = known.transits[stop, push]
    transit.seconds, transit.studied = seconds + rules.run / rules.transit_speed, True


@kernel
def learn(
    known: Knowledge, visits: NDArray[Visit], facts: NDArray[Step], first: int, planned: int
) -> None:
    """Move each new transit's time toward the verified one, up to the step that failed."""
    for index in range(first, min(planned + 1, len(visits))):
        visit = visits[index]
        transit = known.transits[visit.after, visit.push]
        if visit.after != visit.verified_after and index == planned:
            transit.seconds += FAILURE * known.rules.pace
        elif visit.after != visit.verified_after:
            error = _verified_transit(known, visit.after, facts[index]) - transit.seconds
            transit.seconds += LEARNING_RATE * error


@kernel
def note_verified(known: Knowledge, visits: NDArray[Visit], facts: NDArray[Step]) -> float:
    """Note each transit and wait, so that the forecast is exact. Returns the makespan."""
    makespan = 0.0
    forecast(known, visits)
    for robot in range(len(known.free)):
        known.free[robot] = 0.0
    for index in range(len(visits)):
        visit, step = visits[index], facts[index]
        stop = known.library.stops[visit.push]
        visit.step, visit.verified_after = index, visit.after
        visit.transit = _verified_transit(known, visit.after, step)
        ready = known.free[visit.robot] + visit.transit
        if stop.stage > 0:
            ready = max(ready, known.released[stop.object] + backing_off(known.rules))
        visit.wait, makespan = step.contact - ready, max(makespan, step.release)
        visit.release = known.free[visit.robot] = known.released[stop.object] = step.release
    return makespan


@kernel
def _verified_transit(known: Knowledge, after: int, step: Step) -> float:
    backing = backing_off(known.rules) if after < len(known.library.pushes) else 0.0
    return backing + step.driving + known.rules.run / known.rules.transit_speed
