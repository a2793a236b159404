"""Forecast a sequence of pushes without planning it, from what verifying has taught so far."""

from __future__ import annotations

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import by_reference, kernel
from planner_np.base.records import Floats, Record
from planner_np.geometry.curves import ARCS, Word
from planner_np.geometry.poses import Pose, drive, pose_of
from planner_np.motion.limits import Rules
from planner_np.motion.paths import Route, run_in
from planner_np.motion.segments import NOBODY, Segment
from planner_np.problem.library import Library
from planner_np.problem.transits import guess_transit
from planner_np.routing.families import FIRST_FILL, Ends, PathCache, look_up
from planner_np.routing.heuristic import Lengths
from planner_np.search.anytime.randomness import Random, uniform
from planner_np.timetable.conflicts import first_touch
from planner_np.timetable.index import find_near
from planner_np.timetable.pushes import stand_in_for
from planner_np.timetable.table import Timetable, build_drive

# Slots; an entry displaces the one before. The last two are not hashed, so that rows stay together.
TRANSITS, ROUTES, ESTIMATES, VERDICTS = 2**15, 2**11, 2**21, 2**22
MOST_LEADERS = 13
LEARNING_RATE = 0.5
OPERATORS = 5
OVERDUE = 3.0  # the cost of each second by which a push misses its window

# Seconds for a MuSHR.
BLOCKED = 4.0  # added to the slowest of a few curves, if all of them hit something
NO_CURVE = 20.0  # added to a guess, for a transit that needs a search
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


class CachedTransit(Record):
    page: np.int32  # how often its number has gone round the slots, plus one
    seconds: np.float32


class RobotState(Record):
    """A robot at some point of a sequence."""

    free: float
    last: int  # its stop
    left: float  # the work that it still has


@by_reference
class Situation(NamedTuple):
    robots: NDArray[RobotState]
    lying: NDArray[np.int64]  # (bodies,) each one's place


class Timing(Record):
    """When a push begins, and which others it has to wait for."""

    contact: float
    stamp: int  # of the forecast that said so; minus that of the origin, if it lies before that
    blocker: int  # the member that was last found in its way, which is worth trying first
    count: int
    leaders: Annotated[NDArray[np.int32], MOST_LEADERS]
    lags: Annotated[NDArray[np.float32], MOST_LEADERS]  # seconds after each one's first contact


class TimeWindow(Record):
    """The times between which the traffic leaves room for a push's first contact."""

    opens: float
    closes: float


class Completion(Record):
    """When an object's last push ends, and which objects' have to end before."""

    first: int  # those are `Model.earlier` from `first` to `stop`
    stop: int
    not_before: float  # for the sake of others, which are not in the subproblem
    release: float
    stamp: int  # as in `Timing`
    place: int  # of that push in a sequence, while the sequence is being checked


class Control(Record):
    stamp: int  # counts forecasts
    settled: int  # the stamp at which the origin was last set
    temperature: float
    balance: float  # of the robots' mean finish in the cost, against that of the makespan
    urgent: int  # an object whose push keeps failing, and might not if it came sooner
    urgency: float  # the weight in the cost of the time at which it is last met
    shares: Annotated[Floats, OPERATORS]  # cumulative
    has_demands: bool  # whether some sequences are not allowed
    is_ordered: bool  # whether any object has an `after`
    handovers: bool  # whether an object's pushes may be parted
    absent: int  # an object that is about to move too, and so blocks no choice; or NOBODY


@by_reference
class Model(NamedTuple):
    """The surrogate for the planner, on one subproblem. Its robots are numbered from zero."""

    rules: Rules
    control: Control
    random: Random
    library: Library
    lengths: Lengths
    table: Timetable
    robots: NDArray[np.int64]  # their numbers in the scene
    objects: NDArray[np.int64]
    is_member: NDArray[np.bool_]  # (bodies,)
    may_move: NDArray[np.bool_]  # (robots, bodies)
    earlier: NDArray[np.int64]
    completions: NDArray[Completion]  # (bodies,)
    windows: NDArray[TimeWindow]  # (pushes,)
    timings: NDArray[Timing]  # (pushes,)
    start: Situation
    origin: Situation  # where the part of the sequence that may still change begins
    # These outlast the subproblem.
    transits: NDArray[Transit]  # those that are more than a guess
    estimates: NDArray[CachedTransit]  # those or the guesses, as last asked for
    verdicts: NDArray[np.uint16]  # twice the page, plus one if a place blocks a push
    routes: NDArray[Route]  # that transits have taken
    # Scratch space.
    state: Situation
    places: NDArray[np.int32]  # (pushes,)
    segments: NDArray[Segment]
    built: NDArray[np.int64]  # (2,) the push that is in those, and their number


@kernel
def allowance(model: Model) -> float:
    """By how much a change may raise the cost: Metropolis's rule, with the draw made first."""
    return -model.control.temperature * math.log(uniform(model.random))


@kernel
def pair_key(first: int, second: int) -> int:
    """Never zero, which marks a free slot."""
    return (first + 1 << 24) + second


@kernel
def slot_of(key: int, slots: int) -> int:
    return (key * 0x2545F4914F6CDD1D >> 40) & (slots - 1)


@kernel
def paged(number: int, slots: int) -> tuple[np.int64, np.uint64]:
    """`divmod` without signs, which spares the hottest loops their tests for negative indices."""
    return np.int64(np.uint64(number) // np.uint64(slots)), np.uint64(number) % np.uint64(slots)


@kernel
def transit_seconds(model: Model, stop: int, push: int) -> float:
    """From the end of one push, or from a robot's start, to the first contact of another."""
    page, slot = paged(stop * len(model.library.pushes) + push, ESTIMATES)
    estimate = model.estimates[slot]
    if estimate.page != page + 1:
        estimate.page, estimate.seconds = page + 1, _best_known(model, stop, push)
    return np.float64(estimate.seconds)


@kernel
def _best_known(model: Model, stop: int, push: int) -> float:
    key = pair_key(stop, push)
    transit = model.transits[slot_of(key, TRANSITS)]
    if transit.key == key:
        return np.float64(transit.seconds)
    kind = model.table.kinds[model.library.stops[push].kind]
    return guess_transit(kind, model.lengths, model.library, stop, push)


@kernel
def forecast(model: Model, visits: NDArray[Visit]) -> float:
    """Fill in when each push would end, from the origin on, and return the sequence's cost."""
    pushers = model.state.robots
    rewind_state(model)
    met = overdue = 0.0
    for index in range(len(visits)):
        visit = visits[index]
        pusher = pushers[visit.robot]
        if visit.after != pusher.last:
            visit.after, visit.wait, visit.is_verified = pusher.last, 0.0, False
            visit.transit = transit_seconds(model, pusher.last, visit.push)
        contact = earliest_contact(model, visit, pusher) + visit.wait
        depart(model, visit, pusher, contact)
        overdue += max(0.0, contact - model.windows[visit.push].closes)
        met = contact if model.library.stops[visit.push].object == model.control.urgent else met
    return cost_of(model, model.control.balance) + model.control.urgency * met + OVERDUE * overdue


@kernel
def rewind_state(model: Model) -> None:
    """Begin a pass over a sequence, at the origin."""
    model.control.stamp += 1
    for robot in range(len(model.state.robots)):
        model.state.robots[robot] = model.origin.robots[robot]


@kernel
def earliest_contact(model: Model, visit: Visit, pusher: RobotState) -> float:
    """Once its robot has come, and the pushes that it has to wait for are far enough on."""
    timing, outset, contact = model.timings[visit.push], model.control, pusher.free + visit.transit
    contact = max(contact, model.windows[visit.push].opens)
    for index in range(timing.count):
        leader = model.timings[timing.leaders[index]]
        if leader.stamp == outset.stamp or leader.stamp == -outset.settled:
            contact = max(contact, leader.contact + timing.lags[index])
    if outset.is_ordered:
        seconds = model.library.stops[visit.push].seconds
        contact = max(contact, earliest_release(model, visit.push) - seconds)
    return contact


@kernel
def earliest_release(model: Model, push: int) -> float:
    """As far as its object's `after` goes, and the pushes so far."""
    stop, control = model.library.stops[push], model.control
    if not stop.is_final:
        return 0.0
    done = model.completions[stop.object]
    release = done.not_before
    for item in model.earlier[done.first : done.stop]:
        other = model.completions[item]
        if other.stamp == control.stamp or other.stamp == -control.settled:
            release = max(release, other.release)
    return release


@kernel
def depart(model: Model, visit: Visit, pusher: RobotState, contact: float) -> None:
    timing = model.timings[visit.push]
    timing.contact, timing.stamp = contact, model.control.stamp
    pusher.free = visit.release = contact + model.library.stops[visit.push].seconds
    pusher.last = visit.push
    if model.control.is_ordered:
        done = model.completions[model.library.stops[visit.push].object]
        done.release, done.stamp = visit.release, model.control.stamp


@kernel
def cost_of(model: Model, balance: float) -> float:
    """The makespan alone would not reward freeing a robot that could then take over some work."""
    robots, latest, total = model.state.robots, 0.0, 0.0
    for robot in range(len(robots)):
        latest, total = max(latest, robots[robot].free), total + robots[robot].free
    return latest + balance * (total / len(robots) - latest)


@kernel
def studied_forecast(
    model: Model,
    cache: PathCache,
    visits: NDArray[Visit],
    cost: float,
    limit: float,
) -> float:
    """The forecast `cost` once no transit is a mere guess, or once it has passed `limit`."""
    lying = model.state.lying
    for item in model.objects:
        lying[item] = model.origin.lying[item]
    for index in range(len(visits)):
        visit = visits[index]
        key, stop = pair_key(visit.after, visit.push), model.library.stops[visit.push]
        if not visit.is_verified and model.transits[slot_of(key, TRANSITS)].key != key:
            visit.transit = _study(
                model, cache, visit.after, visit.push, visit.release - stop.seconds
            )
            cost = forecast(model, visits)
            if cost >= limit:
                break
        lying[stop.object] = stop.place
    return cost


@kernel
def _study(model: Model, cache: PathCache, stop: int, push: int, contact: float) -> float:
    """Replace a guess by the quickest curve that misses the walls, and the objects as they lie."""
    library, goal = model.library, model.library.pushes[push]
    kind = stand_in_for(model.table, goal)
    start, gear, behind, spare = pose_of(library.stops[stop]), 0.0, NOBODY, kind.max_reverse
    if stop < len(library.pushes):
        gear, behind, spare = -1.0, library.pushes[stop].shape, spare - kind.run_out
    run, ahead = run_in(kind, goal), NOBODY if goal.is_homing else goal.shape
    ends = Ends(start, gear, behind, drive(pose_of(goal), 0.0, -run), ahead, spare)
    slot, quickest = look_up(model.table, cache, ends, 1), math.inf
    family = cache.families[slot]
    for curve in range(min(family.count, FIRST_FILL)):
        if _is_clear(model, start, cache.curves[slot, curve], contact):
            quickest = family.seconds[curve]
            break
        if curve == FIRST_FILL - 1:
            quickest = family.seconds[curve] + BLOCKED * kind.time_scale
    searched = transit_seconds(model, stop, push) + NO_CURVE * kind.time_scale
    seconds = library.stops[stop].backing + (quickest + run / kind.transit_speed)
    transit = remember(model, stop, push, min(searched, seconds))
    transit.needs_search = seconds > searched
    return np.float64(transit.seconds)


@kernel
def _is_clear(model: Model, pose: Pose, word: Word, time: float) -> bool:
    table, segment, index = model.table, model.segments[-1], model.table.space_time
    model.built[0] = NOBODY
    for arc in range(ARCS):
        if word.lengths[arc] == 0:
            continue
        pose = build_drive(table, segment, pose, word.curvatures[arc], word.lengths[arc])
        for item in model.objects:
            if first_touch(table, segment, model.library.places[model.state.lying[item]]) <= 1:
                return False
        is_alone = len(model.objects) == table.rules.objects
        for near in range(
            0 if is_alone else find_near(index, segment.middle, segment.reach, time, time)
        ):
            other = table.segments[index.found[near]]
            is_there = other.body < table.rules.objects and other.end < time
            is_there &= not model.is_member[other.body]
            if is_there and first_touch(table, segment, other) <= 1:
                return False
    return True


@kernel
def remember(model: Model, stop: int, push: int, seconds: float) -> Transit:
    key = pair_key(stop, push)
    transit = model.transits[slot_of(key, TRANSITS)]
    transit.needs_search &= transit.key == key
    transit.key, transit.seconds = key, seconds
    model.estimates[(stop * len(model.library.pushes) + push) % ESTIMATES].page = 0
    return transit
