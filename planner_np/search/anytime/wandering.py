"""Anneal on forecasts alone, which takes about a microsecond a change, to make one candidate."""

from __future__ import annotations

import math

from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.motion.spells import NOBODY
from planner_np.motion.steps import Tools
from planner_np.motion.timetable import Timetable
from planner_np.search.anytime.forecast import (
    Knowledge,
    Visit,
    forecast,
    is_blocked,
    studied_forecast,
)
from planner_np.search.anytime.neighbours import (
    Choices,
    change,
    count_handovers,
    sort_by_time,
    uniform,
)

PROPOSALS = 2000  # the most for one candidate
SORTED = 0.4  # the share of candidates whose priorities are put in order of time


@kernel
def wander(
    known: Knowledge,
    choices: Choices,
    table: Timetable,
    tools: Tools,
    verified: NDArray[Visit],
    trial: NDArray[Visit],
    spare: NDArray[Visit],
) -> tuple[int, float]:
    """Leave a neighbour of `verified` in `trial`. Returns its size, and its forecast extra cost."""
    size, changes = len(verified), 1 + int(choices.stride * uniform(choices))
    copy_visits(verified, trial, size)
    before = cost = forecast(known, trial[:size])
    for _ in range(PROPOSALS):
        limit = cost + allowance(choices)
        copy_visits(trial, spare, size)
        visits = spare[: change(known, choices, spare, size)]
        if forecast(known, visits) >= limit or not _is_new(known, choices, visits, trial[:size]):
            continue
        if is_blocked(known, table, visits, tools.leg.push):
            continue
        _recall(visits, verified)
        expected = studied_forecast(known, table, tools.book, visits, limit)
        if expected < limit:
            size, cost, changes = len(visits), expected, changes - 1
            copy_visits(visits, trial, size)
            if changes == 0:
                break
    if uniform(choices) < SORTED:
        copy_visits(trial, spare, size)
        sort_by_time(known, spare, size)
        if not is_blocked(known, table, spare[:size], tools.leg.push):
            copy_visits(spare, trial, size)
    return size, cost - before


@kernel
def allowance(choices: Choices) -> float:
    """By how much a change may raise the cost: Metropolis's rule, with the draw made first."""
    return -choices.temperature * math.log(uniform(choices))


@kernel
def copy_visits(source: NDArray[Visit], target: NDArray[Visit], size: int) -> None:
    for index in range(size):
        target[index] = source[index]


@kernel
def _is_new(
    known: Knowledge, choices: Choices, visits: NDArray[Visit], old: NDArray[Visit]
) -> bool:
    """Whether some robot has other work, and not only another priority, within the rules."""
    if not choices.handovers and count_handovers(known, visits) > count_handovers(known, old):
        return False
    for index in range(len(visits)):
        visit, is_old = visits[index], False
        for step in range(len(old)):
            is_old |= old[step].push == visit.push and old[step].after == visit.after
        if not is_old:
            return True
    return False


@kernel
def _recall(visits: NDArray[Visit], verified: NDArray[Visit]) -> None:
    """A push that was taken out and put in again keeps what is known of it."""
    for index in range(len(visits)):
        visit = visits[index]
        for step in range(len(verified) if visit.step == NOBODY else 0):
            old = verified[step]
            if old.push == visit.push:
                visit.step, visit.verified_after = step, old.after
                visit.transit, visit.wait = old.transit, old.wait
