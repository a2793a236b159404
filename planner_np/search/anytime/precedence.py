"""Which pushes have to wait for which: for their object, or for one that is in their way."""

from __future__ import annotations

from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.geometry.poses import norm
from planner_np.motion.limits import backing_off
from planner_np.search.anytime.blocking import blocks
from planner_np.search.anytime.forecast import MOST_LEADERS, Model, Visit

HEADWAY = 5.0  # seconds for a MuSHR between two bodies on one spot
LOOKBACK = 8  # visits for each robot; one that is longer ago is over anyway


@kernel
def link_all(model: Model, visits: NDArray[Visit], first: int) -> None:
    """Work out afresh whom the visits from `first` on wait for."""
    for index in range(first, len(visits)):
        push = visits[index].push
        model.timings[push].count = 0
        _follow_own(model, push)
        for earlier in range(index - 1, max(0, index - _span(model)) - 1, -1):
            _link(model, visits[earlier].push, push)


@kernel
def link_object(model: Model, visits: NDArray[Visit], item: int) -> None:
    """Add whom an object's pushes wait for, and who waits for them.

    That holds for any sequence with both pushes in it, so nothing is undone if this one is dropped.
    """
    for index in range(len(visits)):
        push = visits[index].push
        if model.library.stops[push].object == item:
            _follow_own(model, push)
            for other in range(
                max(0, index - _span(model)), min(len(visits), index + _span(model))
            ):
                if other < index:
                    _link(model, visits[other].push, push)
                elif other > index:
                    _link(model, push, visits[other].push)


@kernel
def _span(model: Model) -> int:
    return LOOKBACK * len(model.robots)


@kernel
def _follow_own(model: Model, push: int) -> None:
    if model.library.stops[push].stage > 0:
        _add(
            model, push - 1, push, model.library.stops[push - 1].seconds + backing_off(model.rules)
        )


@kernel
def _link(model: Model, leader: int, push: int) -> None:
    first, second = model.library.stops[leader], model.library.stops[push]
    headway = HEADWAY * model.rules.pace
    if blocks(model, second.place, leader):  # it would put its load on the leader's path
        _add(model, leader, push, _passing(model, leader, second.place) + headway - second.seconds)
    elif blocks(model, first.source, push):
        _add(model, leader, push, headway - _passing(model, push, first.source))


@kernel
def _passing(model: Model, push: int, place: int) -> float:
    """About how long after first contact a push comes by a place."""
    stop, places = model.library.stops[push], model.library.places
    before = norm(places[place].centre - places[stop.source].centre)
    after = norm(places[place].centre - places[stop.place].centre)
    return stop.seconds * before / (before + after + 1e-9)


@kernel
def _add(model: Model, leader: int, push: int, lag: float) -> None:
    timing = model.timings[push]
    for index in range(timing.count):
        if timing.leaders[index] == leader:
            return
    if timing.count < MOST_LEADERS:
        timing.leaders[timing.count], timing.lags[timing.count] = leader, lag
        timing.count += 1
