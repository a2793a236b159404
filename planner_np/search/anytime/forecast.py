"""Forecast a sequence of pushes without planning it, from what verifying has taught so far."""

from __future__ import annotations

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import inlined, kernel
from planner_np.base.records import Record
from planner_np.geometry.poses import drive, pose_of
from planner_np.motion.estimates import transit_guess
from planner_np.motion.families import Book, Ends, look_up
from planner_np.motion.heuristic import Lengths
from planner_np.motion.limits import Rules
from planner_np.motion.paths import Route
from planner_np.motion.spells import NOBODY
from planner_np.motion.timetable import Timetable
from planner_np.search.anytime.library import LANDMARKS, Library
from planner_np.search.anytime.network import Corrector, correction, no_corrector
from planner_np.search.anytime.vicinity import describe_pair

# Slots; an entry displaces the one before. The last two are not hashed, so that rows stay together.
TRANSITS, ROUTES, ESTIMATES, VERDICTS = 2**15, 2**11, 2**21, 2**22
MOST_LEADERS = 13
LEARNING_RATE = 0.5

# Seconds for a MuSHR.
DETOUR = 2.0  # added to a guess
NO_CURVE = 20.0  # added besides, for a transit that needs a search
FAILURE = 4.0  # added to a transit each time that it fails


class Visit(Record):
    """A push in a sequence."""

    push: int
    robot: int
    step: int  # its place among the planned steps, or NOBODY
    after: int  # the stop that it follows, as last forecast
    transit: float  # from that stop to first contact
    wait: float  # and the time lost besides
    release: float
    is_verified: bool  # whether those two are the planner's


class Transit(Record):
    key: np.int64
    seconds: np.float32  # to first contact
    needs_search: bool


class Estimate(Record):
    page: np.int32  # how often its number has gone round the slots, plus one
    seconds: np.float32


class Hand(Record):
    """A robot at some point of a sequence."""

    free: float
    last: int  # its stop
    left: float  # the work that it still has


class Moment(NamedTuple):
    hands: NDArray[Hand]
    lying: NDArray[np.int64]  # (objects,) each one's place


class Timing(Record):
    """When a push begins, and which others it has to wait for."""

    contact: float
    stamp: int  # of the forecast that said so; minus that of the origin, if it lies before that
    count: int
    leaders: Annotated[NDArray[np.int32], MOST_LEADERS]
    lags: Annotated[NDArray[np.float32], MOST_LEADERS]  # seconds after each one's first contact


class Outset(Record):
    stamp: int  # counts forecasts
    settled: int  # the stamp at which the origin was last set
    balance: float  # of the robots' mean finish in the cost, against that of the makespan
    urgent: int  # an object whose push keeps failing, and might not if it came sooner
    urgency: float  # the weight in the cost of the time at which it is last met


class Knowledge(NamedTuple):
    rules: Rules
    outset: Outset
    library: Library
    lengths: Lengths
    corrector: Corrector
    transits: NDArray[Transit]  # those that are more than a guess
    estimates: NDArray[Estimate]  # those or the guesses, as last asked for
    verdicts: NDArray[np.uint16]  # twice the page, plus one if a place blocks a push
    routes: NDArray[Route]  # that transits have taken
    timings: NDArray[Timing]  # (pushes,)
    origin: Moment  # where the part of the sequence that may still change begins
    moment: Moment  # scratch space
    places: NDArray[np.int32]  # (pushes,) likewise


def new_knowledge(
    rules: Rules, library: Library, lengths: Lengths, corrector: Corrector | None = None
) -> Knowledge:
    corrector = corrector or no_corrector()
    corrector = corrector._replace(head=corrector.head.copy())  # for its scratch space
    pairs = len(library.pushes) * (len(library.places) + rules["robots"])
    caches = (
        np.zeros(TRANSITS, Transit),
        np.zeros(min(pairs, ESTIMATES), Estimate),
        np.zeros(min(pairs, VERDICTS), np.uint16),
        np.zeros(ROUTES, Route),
    )
    origin, moment = (
        Moment(np.zeros(rules["robots"], Hand), np.zeros(rules["objects"], np.int64))
        for _ in range(2)
    )
    timings = np.zeros(len(library.pushes), Timing)
    places = np.zeros(len(library.pushes), np.int32)
    return Knowledge(
        rules, Outset.blank(), library, lengths, corrector, *caches, timings, origin, moment, places
    )


@kernel
def pair_key(first: int, second: int) -> int:
    """Never zero, which marks a free slot."""
    return (first + 1 << 24) + second


@kernel
def slot_of(key: int, slots: int) -> int:
    return (key * 0x2545F4914F6CDD1D >> 40) & (slots - 1)


@kernel
def backing_off(rules: Rules) -> float:
    """Seconds from the end of a push until its robot is free."""
    return rules.reversal_pause + rules.run / rules.transit_speed


@inlined
def transit_seconds(known: Knowledge, stop: int, push: int) -> float:
    """From the end of one push, or from a robot's start, to the first contact of another."""
    page, slot = divmod(stop * len(known.library.pushes) + push, ESTIMATES)
    estimate = known.estimates[slot]
    if estimate.page != page + 1:
        estimate.page, estimate.seconds = page + 1, _best_known(known, stop, push)
    return np.float64(estimate.seconds)


@kernel
def _best_known(known: Knowledge, stop: int, push: int) -> float:
    key = pair_key(stop, push)
    transit = known.transits[slot_of(key, TRANSITS)]
    return np.float64(transit.seconds) if transit.key == key else guess_seconds(known, stop, push)


@kernel
def guess_seconds(known: Knowledge, stop: int, push: int) -> float:
    """The shortest curve's time and a detour, as the network corrects them."""
    rules, library, corrector = known.rules, known.library, known.corrector
    rest, contact = pose_of(library.stops[stop]), pose_of(library.pushes[push])
    guess, detour = transit_guess(rules, known.lengths, rest, contact), DETOUR
    if len(library.bearings):
        here, there = library.bearings[stop].departure, library.bearings[push].arrival
        for landmark in range(LANDMARKS):
            guess = max(guess, abs(here[landmark] - there[landmark]) / rules.transit_speed)
    describe_pair(rules, library, stop, push, guess, corrector.head.features)
    if len(corrector.leaving):
        detour = max(0.0, detour + correction(corrector, stop, push))
    return guess + backing_off(rules) + detour * rules.pace


@kernel
def forecast(known: Knowledge, visits: NDArray[Visit]) -> float:
    """Fill in when each push would end, from the origin on, and return the sequence's cost."""
    hands = known.moment.hands
    rewind_moment(known)
    met = 0.0
    for index in range(len(visits)):
        visit = visits[index]
        hand = hands[visit.robot]
        if visit.after != hand.last:
            visit.after, visit.wait, visit.is_verified = hand.last, 0.0, False
            visit.transit = transit_seconds(known, hand.last, visit.push)
        contact = earliest_contact(known, visit, hand) + visit.wait
        depart(known, visit, hand, contact)
        met = contact if known.library.stops[visit.push].object == known.outset.urgent else met
    return cost_of(known, hands) + known.outset.urgency * met


@kernel
def rewind_moment(known: Knowledge) -> None:
    """Begin a pass over a sequence, at the origin."""
    known.outset.stamp += 1
    for robot in range(len(known.moment.hands)):
        known.moment.hands[robot] = known.origin.hands[robot]


@kernel
def earliest_contact(known: Knowledge, visit: Visit, hand: Hand) -> float:
    """Once its robot has come, and the pushes that it has to wait for are far enough on."""
    timing, outset, contact = known.timings[visit.push], known.outset, hand.free + visit.transit
    for index in range(timing.count):
        leader = known.timings[timing.leaders[index]]
        if leader.stamp == outset.stamp or leader.stamp == -outset.settled:
            contact = max(contact, leader.contact + timing.lags[index])
    return contact


@kernel
def depart(known: Knowledge, visit: Visit, hand: Hand, contact: float) -> None:
    timing = known.timings[visit.push]
    timing.contact, timing.stamp = contact, known.outset.stamp
    hand.free = visit.release = contact + known.library.stops[visit.push].seconds
    hand.last = visit.push


@kernel
def cost_of(known: Knowledge, hands: NDArray[Hand]) -> float:
    """The makespan alone would not reward freeing a robot that could then take over some work."""
    latest = total = 0.0
    for robot in range(len(hands)):
        latest, total = max(latest, hands[robot].free), total + hands[robot].free
    return latest + known.outset.balance * (total / len(hands) - latest)


@kernel
def studied_forecast(
    known: Knowledge,
    table: Timetable,
    book: Book,
    visits: NDArray[Visit],
    cost: float,
    limit: float,
) -> float:
    """The forecast `cost` once no transit is a mere guess, or once it has passed `limit`."""
    for index in range(len(visits)):
        visit = visits[index]
        key = pair_key(visit.after, visit.push)
        if not visit.is_verified and known.transits[slot_of(key, TRANSITS)].key != key:
            visit.transit = _study(known, table, book, visit.after, visit.push)
            cost = forecast(known, visits)
            if cost >= limit:
                break
    return cost


@kernel
def _study(known: Knowledge, table: Timetable, book: Book, stop: int, push: int) -> float:
    """Replace a guess by the quickest curve that keeps clear of the walls."""
    rules, library, goal = known.rules, known.library, known.library.pushes[push]
    start, gear, behind, seconds = pose_of(library.stops[stop]), 0.0, NOBODY, 0.0
    if stop < len(library.pushes):
        gear, behind, seconds = -1.0, library.pushes[stop].shape, backing_off(rules)
    ends = Ends(start, gear, behind, drive(pose_of(goal), 0.0, -rules.run), goal.shape)
    table.outlook.robot = rules.objects
    family = book.families[look_up(table, book, ends, 1)]
    searched = transit_seconds(known, stop, push) + NO_CURVE * rules.pace
    seconds += family.seconds[0] + rules.run / rules.transit_speed
    needs_search = family.count == 0 or seconds > searched
    transit = remember(known, stop, push, searched if needs_search else seconds)
    transit.needs_search = needs_search
    return np.float64(transit.seconds)


@kernel
def remember(known: Knowledge, stop: int, push: int, seconds: float) -> Transit:
    key = pair_key(stop, push)
    transit = known.transits[slot_of(key, TRANSITS)]
    transit.needs_search &= transit.key == key
    transit.key, transit.seconds = key, seconds
    known.estimates[(stop * len(known.library.pushes) + push) % ESTIMATES].page = 0
    return transit
