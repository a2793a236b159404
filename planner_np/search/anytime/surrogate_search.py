"""Anneal on forecasts alone, which takes about a microsecond a change."""

from __future__ import annotations

from typing import NamedTuple

from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.motion.segments import NOBODY
from planner_np.routing.families import PathCache
from planner_np.search.anytime.demands import keeps_demands
from planner_np.search.anytime.forecast import Model, Visit, allowance, forecast, studied_forecast
from planner_np.search.anytime.operators import change, unblock
from planner_np.search.anytime.precedence import link_object
from planner_np.search.anytime.randomness import below


class Walk(NamedTuple):
    """How far to walk."""

    changes: int  # that are kept
    proposals: int
    reach: int  # each change begins with one of the first so many visits
    studies: bool  # whether guesses are replaced by curves


@kernel
def take_walk(
    model: Model,
    cache: PathCache,
    walk: Walk,
    visits: NDArray[Visit],
    size: int,
    spare: NDArray[Visit],
) -> tuple[int, float]:
    """Change the first `size` visits in place. Returns their number and their forecast cost."""
    changes, has_demands = walk.changes, model.control.has_demands
    cost, model.built[0] = forecast(model, visits[:size]), NOBODY
    for _ in range(walk.proposals):
        if size == 0:
            break
        limit = cost + allowance(model)
        copy_visits(visits, spare, size)
        made = change(model, spare, size, below(model.random, min(size, walk.reach)))
        if made.size == NOBODY or forecast(model, spare[: made.size]) >= limit:
            continue
        if has_demands and not keeps_demands(model, spare[: made.size]):
            continue
        if not _is_new(model, spare[: made.size], visits[:size]):
            continue
        length = unblock(model, spare, made)
        if length == NOBODY:
            continue
        trial = spare[:length]
        for item in (made.one, made.other):
            if item != NOBODY:
                link_object(model, trial, item)
        expected = forecast(model, trial)
        if has_demands and expected < limit and not keeps_demands(model, trial):
            continue
        if walk.studies and expected < limit:
            expected = studied_forecast(model, cache, trial, expected, limit)
        if expected < limit:
            size, cost, changes = length, expected, changes - 1
            copy_visits(trial, visits, size)
            if changes == 0:
                break
    return size, cost


@kernel
def copy_visits(source: NDArray[Visit], target: NDArray[Visit], size: int) -> None:
    for index in range(size):
        target[index] = source[index]


@kernel
def _is_new(model: Model, visits: NDArray[Visit], old: NDArray[Visit]) -> bool:
    """Whether some robot has other work, or another priority for its homing, within the rules.

    A push that was taken out and put in again gets back what was known of it.
    """
    if not model.control.handovers and _handovers(model, visits) > _handovers(model, old):
        return False
    is_new, places = len(visits) != len(old), model.places
    for index in range(len(old)):
        places[old[index].push] = index
    for index in range(len(visits)):
        visit = visits[index]
        was = old[min(places[visit.push], len(old) - 1)]
        if was.push == visit.push and was.after == visit.after:
            visit.step, visit.is_verified = was.step, was.is_verified
            visit.transit, visit.wait = was.transit, was.wait
        else:
            is_new = True
    for index in range(len(visits) if model.control.has_demands else 0):
        push = visits[index].push
        is_new |= model.library.stops[push].is_homing and places[push] != index
    return is_new


@kernel
def _handovers(model: Model, visits: NDArray[Visit]) -> int:
    count = 0
    for index in range(len(visits)):
        visit = visits[index]
        count += model.library.stops[visit.push].stage > 0 and visit.after != visit.push - 1
    return count
