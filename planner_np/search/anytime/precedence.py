"""Which pushes have to wait for which: for their object, or for one that is in their way."""

from __future__ import annotations

from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.geometry.poses import norm
from planner_np.search.anytime.blocking import Judge, blocks
from planner_np.search.anytime.forecast import MOST_LEADERS, Knowledge, Visit, backing_off

HEADWAY = 5.0  # seconds for a MuSHR between two bodies on one spot
LOOKBACK = 8  # visits for each robot; one that is longer ago is over anyway


@kernel
def link_all(judge: Judge, visits: NDArray[Visit], first: int) -> None:
    """Work out afresh whom the visits from `first` on wait for."""
    for index in range(first, len(visits)):
        push = visits[index].push
        judge.known.timings[push].count = 0
        _follow_own(judge.known, push)
        for earlier in range(index - 1, max(0, index - _span(judge)) - 1, -1):
            _link(judge, visits[earlier].push, push)


@kernel
def link_object(judge: Judge, visits: NDArray[Visit], item: int) -> None:
    """Add whom an object's pushes wait for, and who waits for them.

    That holds for any sequence with both pushes in it, so nothing is undone if this one is dropped.
    """
    for index in range(len(visits)):
        push = visits[index].push
        if judge.known.library.stops[push].object == item:
            _follow_own(judge.known, push)
            for other in range(
                max(0, index - _span(judge)), min(len(visits), index + _span(judge))
            ):
                if other < index:
                    _link(judge, visits[other].push, push)
                elif other > index:
                    _link(judge, push, visits[other].push)


@kernel
def _span(judge: Judge) -> int:
    return LOOKBACK * judge.known.rules.robots


@kernel
def _follow_own(known: Knowledge, push: int) -> None:
    if known.library.stops[push].stage > 0:
        _add(
            known, push - 1, push, known.library.stops[push - 1].seconds + backing_off(known.rules)
        )


@kernel
def _link(judge: Judge, leader: int, push: int) -> None:
    known = judge.known
    first, second = known.library.stops[leader], known.library.stops[push]
    headway = HEADWAY * known.rules.pace
    if blocks(judge, second.place, leader):  # it would put its load on the leader's path
        _add(known, leader, push, _passing(known, leader, second.place) + headway - second.seconds)
    elif blocks(judge, first.source, push):
        _add(known, leader, push, headway - _passing(known, push, first.source))


@kernel
def _passing(known: Knowledge, push: int, place: int) -> float:
    """About how long after first contact a push comes by a place."""
    stop, places = known.library.stops[push], known.library.places
    before = norm(places[place].centre - places[stop.source].centre)
    after = norm(places[place].centre - places[stop.place].centre)
    return stop.seconds * before / (before + after + 1e-9)


@kernel
def _add(known: Knowledge, leader: int, push: int, lag: float) -> None:
    timing = known.timings[push]
    for index in range(timing.count):
        if timing.leaders[index] == leader:
            return
    if timing.count < MOST_LEADERS:
        timing.leaders[timing.count], timing.lags[timing.count] = leader, lag
        timing.count += 1
