"""Which pushes have to wait for which: for their object, or for one that is in their way."""

from __future__ import annotations

from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.problem.lags import until_cleared, until_passed, until_released
from planner_np.search.anytime.blocking import blocks
from planner_np.search.anytime.forecast import MOST_LEADERS, Model, Visit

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
            span = _span(model)
            for other in range(max(0, index - span), min(len(visits), index + span)):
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
        _add(model, push - 1, push, until_released(model.library, push - 1))


@kernel
def _link(model: Model, leader: int, push: int) -> None:
    rules, library = model.rules, model.library
    if blocks(model, library.stops[push].place, leader):
        _add(model, leader, push, until_passed(rules, library, leader, push))
    elif blocks(model, library.stops[leader].source, push):
        _add(model, leader, push, until_cleared(rules, library, leader, push))


@kernel
def _add(model: Model, leader: int, push: int, lag: float) -> None:
    timing = model.timings[push]
    for index in range(timing.count):
        if timing.leaders[index] == leader:
            return
    if timing.count < MOST_LEADERS:
        timing.leaders[timing.count], timing.lags[timing.count] = leader, lag
        timing.count += 1
