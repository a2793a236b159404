"""Simulated annealing over pushes, order and robots, in which the planner verifies every state.

A short sequence is verified to its end. A long one is verified in a window that sweeps along it:
what lies before the window is final, and what lies beyond it is only forecast. A change then costs
the same in any scene, and cannot undo the luck of all that follows it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from numpy.typing import NDArray

from planner_np.base.clock import now
from planner_np.base.kernels import entry, kernel
from planner_np.base.records import Record
from planner_np.motion.paths import copy_route
from planner_np.motion.spells import NOBODY, Spell
from planner_np.motion.steps import Steps, Tools
from planner_np.search.anytime.blocking import Judge
from planner_np.search.anytime.chance import Choices, allowance, below, uniform
from planner_np.search.anytime.forecast import Visit, forecast
from planner_np.search.anytime.neighbours import sort_by_time
from planner_np.search.anytime.precedence import link_all
from planner_np.search.anytime.verifying import Trial, account, settle, verify
from planner_np.search.anytime.wandering import Walk, copy_visits, wander

PROPOSALS = 2000  # the most for one candidate
SORTED = 0.4  # the share of candidates whose priorities are put in order of time
SEARCHED = 0.1  # the share of candidates that may use Hybrid A* anywhere, which is dear
ACCEPTED = 0.35  # the share of candidates that the stride is steered to
LEAST_STRIDE, MOST_STRIDE = 0.5, 200.0
RETREAT = 4  # failures to widen the window, for each step by which its start is taken back


class ChainState(Record):
    size: int  # pushes in the current sequence
    horizon: int  # how many of them are planned
    wanted: int  # how many should be by now
    window: int  # how many of those may still change
    stuck: int  # failures in a row to plan one more
    agreed: int  # steps for which the timetable is the current sequence's
    best_size: int
    best_makespan: float
    cost: float  # of the current sequence
    shortening: float  # the share of candidates that only shorten a transit
    until: float  # the reading of the clock at which to stop
    halt: bool  # set by another thread
    evaluations: int
    infeasible: int  # of those; one that is dropped for running late counts too


class Snapshot(NamedTuple):
    """A sequence, and its steps as far as they are planned."""

    visits: NDArray[Visit]
    steps: Steps
    spells: NDArray[Spell]


class Chain(NamedTuple):
    state: ChainState
    choices: Choices
    judge: Judge
    tools: Tools
    trial: Snapshot  # its spells are the timetable's
    current: Snapshot
    best: Snapshot
    spare: NDArray[Visit]


@entry
def anneal(chain: Chain, turns: int) -> None:
    """Verify up to `turns` candidates, each from the first push in which it differs."""
    state, choices, judge, tools, trial, current, best, spare = chain
    known = judge.known
    for _ in range(turns):
        if state.halt or (state.until < math.inf and now() > state.until):
            return
        size, horizon = state.size, state.horizon
        widens = horizon < min(size, state.wanted) and (state.stuck == 0 or uniform(choices) < 0.2)
        start = max(0, horizon - state.window - state.stuck // RETREAT)
        if horizon < size:  # what lies beyond the window needs no verifying
            settle(known, current.visits[:horizon])
            link_all(judge, current.visits[:size], horizon)
            walk = Walk(PROPOSALS, int(choices.tuning[3]), size, False)
            size = (
                horizon
                + wander(
                    judge,
                    choices,
                    tools.book,
                    walk,
                    current.visits[horizon:],
                    size - horizon,
                    spare,
                )[0]
            )
            sort_by_time(judge, current.visits[horizon:], size - horizon)
            state.size = size
        settle(known, current.visits[:start])
        link_all(judge, current.visits[:size], start)
        account(known, current.visits[start:horizon], current.steps.facts[start:])
        state.cost = forecast(known, current.visits[start:size])
        copy_visits(current.visits[start:], trial.visits[start:], size - start)
        visits, shortcuts, limit = trial.visits[start:], 0, math.inf
        if widens:
            first, stop = horizon, min(size, horizon + 1 + (state.wanted - horizon) // 4)
        elif horizon > 0 and uniform(choices) < state.shortening:
            first, stop = start + below(choices, horizon - start), horizon
            shortcuts, limit = 1 + below(choices, 10_000), state.cost - 1e-9
        elif horizon == 0:
            continue
        else:
            reach = horizon - start + (state.stuck > 0)
            walk = Walk(1 + int(choices.stride * uniform(choices)), PROPOSALS, reach, True)
            length, cost = wander(judge, choices, tools.book, walk, visits, size - start, spare)
            if uniform(choices) < choices.tuning[4]:
                sort_by_time(judge, visits, length)
                forecast(known, visits[:length])
            first = start + _first_change(visits[:length], current.visits[start:size])
            stop = start + length if horizon == size else min(horizon, start + length)
            size, limit = start + length, max(state.cost, cost) + allowance(choices)
            if first == size == state.size:
                continue
            first = min(first, stop)
        _copy_steps(current, trial, min(state.agreed, first), first)
        effort = 2 + state.stuck // 16 if widens else int(uniform(choices) < choices.tuning[5])
        attempt = Trial(trial.visits[start:size], start, first, stop, limit, effort, shortcuts)
        planned = verify(judge, tools, attempt, trial.steps, current.steps, choices.tuning[6])
        state.agreed = first
        state.evaluations += 1
        state.infeasible += planned < stop
        if widens:
            state.stuck = state.stuck + 1 if planned == first else 0
            stop = planned
        cost = forecast(known, trial.visits[start:size])
        is_accepted = planned == stop and cost < limit
        if not (widens or shortcuts):
            stride = choices.stride * (1 + 0.1 * (is_accepted - choices.tuning[7]))
            choices.stride = min(MOST_STRIDE, max(LEAST_STRIDE, stride))
        if is_accepted:
            state.size, state.horizon, state.agreed, state.cost = size, stop, stop, cost
            for index in range(start, size):
                trial.visits[index].step = index if index < stop else NOBODY
            copy_visits(trial.visits[start:], current.visits[start:], size - start)
            _copy_steps(trial, current, first, stop)
            _note_best(state, current, best)


@kernel
def _first_change(visits: NDArray[Visit], old: NDArray[Visit]) -> int:
    for index in range(min(len(visits), len(old))):
        if visits[index].push != old[index].push or visits[index].robot != old[index].robot:
            return index
    return min(len(visits), len(old))


@kernel
def _note_best(state: ChainState, current: Snapshot, best: Snapshot) -> None:
    if state.horizon < state.size:
        return
    makespan = 0.0
    for index in range(state.size):
        makespan = max(makespan, current.steps.facts[index].release)
    if makespan < state.best_makespan - 1e-6:
        state.best_size, state.best_makespan = state.size, makespan
        copy_visits(current.visits, best.visits, state.size)
        _copy_steps(current, best, 0, state.size)


@kernel
def _copy_steps(source: Snapshot, target: Snapshot, first: int, stop: int) -> None:
    """Copy steps `first` to `stop`, and the timetable as it is before and after each."""
    old, new = source.steps, target.steps
    for index in range(first, stop):
        new.pushes[index], new.facts[index] = old.pushes[index], old.facts[index]
        copy_route(old.routes[index], new.routes[index])
    new.facts[stop].used = old.facts[stop].used
    for index in range(first, stop + 1):
        for body in range(old.history.shape[1]):
            new.history[index, body] = old.history[index, body]
    for index in range(old.facts[first].used, old.facts[stop].used):
        target.spells[index] = source.spells[index]
