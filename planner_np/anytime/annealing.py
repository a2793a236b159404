"""Simulated annealing over pushes, order and robots, in which every state is a verified plan.

A change is first forecast, in well under a microsecond. Only the few that promise to be accepted
go to the prioritized planner, from the first push that differs.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from planner_np.anytime.forecast import (
    Knowledge,
    add_tails,
    backing_off,
    cost_of,
    forecast,
    is_blocked,
    study_transit,
)
from planner_np.anytime.neighbours import below, change, count_handovers, sort_by_time, uniform
from planner_np.kernels import Record, Records, entry, kernel, record
from planner_np.motion.spells import NOBODY
from planner_np.motion.steps import Steps, Tools, plan_steps
from planner_np.motion.timetable import Timetable

STATE = record(
    size=int,  # pushes in the current sequence
    cost=float,
    forecast=float,  # of that cost
    best_size=int,
    best_makespan=float,
    temperature=float,
    shortening=float,  # the share of candidates that only shorten a transit
    halt=bool,  # set by another thread
    evaluations=int,
    infeasible=int,  # of those; a candidate that is dropped for being late counts too
    accepted=int,
    proposals=int,
    studies=int,
)
PROPOSALS = 2000  # a turn ends without a candidate after so many


class Snapshot(NamedTuple):
    """A planned sequence."""

    visits: Records
    steps: Steps
    spells: Records


class Chain(NamedTuple):
    state: Record
    choices: Record
    known: Knowledge
    table: Timetable
    tools: Tools
    trial: Snapshot  # its spells are the timetable's
    current: Snapshot
    best: Snapshot


@entry
def anneal(chain: Chain, turns: int) -> None:
    """Verify up to `turns` candidates, at the state's temperature."""
    state, known, trial, current = chain.state, chain.known, chain.trial, chain.current
    if state.cost == math.inf:
        _accept(state, known, trial, current, chain.best, 0, state.size)
    for _ in range(turns):
        if state.halt:
            return
        shortened, size, allowance = NOBODY, state.size, 0.0
        if uniform(chain.choices) < state.shortening:
            shortened = below(chain.choices, size)
            _copy_visits(current.visits, trial.visits, size)
        else:
            size, allowance = _propose(state, chain.choices, known, chain.table, chain.tools, current.visits, trial.visits)
        visits = trial.visits[:size]
        first = shortened if shortened != NOBODY else _first_change(visits, current.visits[: state.size])
        if first >= size:
            continue
        _set_steps(state, known, trial, current, first, size, state.cost + allowance)
        if shortened != NOBODY:
            trial.steps.facts[first].shortcuts = 1 + below(chain.choices, 10_000)
        effort = int(uniform(chain.choices) < known.tune[4])
        planned = plan_steps(chain.table, chain.tools, trial.steps, first, size, effort)
        state.evaluations += 1
        state.infeasible += planned < size
        is_accepted = planned == size and _verified_cost(known, trial.steps, size) < state.cost + allowance
        _learn(known, visits, trial.steps, first, planned, is_accepted)
        if is_accepted:
            _accept(state, known, trial, current, chain.best, first, size)
        else:
            _copy_steps(current, trial, first, state.size)


@kernel
def _propose(
    state: Record,
    choices: Record,
    known: Knowledge,
    table: Timetable,
    tools: Tools,
    current: Records,
    trial: Records,
) -> tuple[int, float]:
    """Leave a promising change in `trial`. Returns its size, and how much more it may cost."""
    for _ in range(PROPOSALS):
        state.proposals += 1
        allowance = -state.temperature * math.log(uniform(choices))
        _copy_visits(current, trial, state.size)
        size = change(known, choices, trial, state.size)
        if uniform(choices) < known.tune[14]:
            size = change(known, choices, trial, size)
        visits, limit = trial[:size], state.forecast + allowance
        if forecast(known, visits) >= limit:
            continue
        if not choices.handovers and count_handovers(known, visits) > count_handovers(known, current[: state.size]):
            continue
        if not _has_new_transit(visits):
            if uniform(choices) > known.tune[7]:
                continue
            sort_by_time(known, trial, size)
        elif uniform(choices) < known.tune[15]:
            sort_by_time(known, trial, size)
        if _first_change(visits, current[: state.size]) == size or is_blocked(known, table, visits, tools.leg.push):
            continue
        for index in range(size):
            visit = visits[index]
            if visit.after != visit.verified_after and known.transits[visit.after, visit.push] == 0:
                study_transit(known, table, tools.book, visit.after, visit.push)
                state.studies += 1
                if forecast(known, visits) >= limit:
                    break
        else:
            return size, allowance
    return 0, 0.0


@kernel
def _has_new_transit(visits: Records) -> bool:
    for index in range(len(visits)):  # noqa: SIM110, kernels have no generators
        if visits[index].after != visits[index].verified_after:
            return True
    return False


@kernel
def _first_change(visits: Records, current: Records) -> int:
    for index in range(min(len(visits), len(current))):
        if visits[index].push != current[index].push or visits[index].robot != current[index].robot:
            return index
    return min(len(visits), len(current))


@kernel
def _set_steps(
    state: Record, known: Knowledge, trial: Snapshot, current: Snapshot, first: int, size: int, cost: float
) -> None:
    """Hand the visits to the planner, each with the time past which `cost` is out of reach."""
    add_tails(known, trial.visits[:size])
    balance = known.tune[2]
    latest = (cost - balance * known.free.sum() / len(known.free)) / (1 - balance)
    for index in range(first, size):
        visit, facts = trial.visits[index], trial.steps.facts[index]
        trial.steps.pushes[index] = known.library.pushes[visit.push]
        facts.robot, facts.shortcuts = visit.robot, 0
        facts.deadline = latest - visit.tail + known.tune[16] * known.rules.pace
        if visit.step != NOBODY:
            trial.steps.routes[index] = current.steps.routes[visit.step]


@kernel
def _verified_cost(known: Knowledge, steps: Steps, size: int) -> float:
    for robot in range(len(known.free)):
        known.free[robot] = 0.0
    for index in range(size):
        known.free[steps.facts[index].robot] = steps.facts[index].release
    return cost_of(known.free, known.tune[2])


@kernel
def _verified_transit(known: Knowledge, after: int, facts: Record) -> float:
    rules = known.rules
    backing = backing_off(rules) if after < len(known.library.pushes) else 0.0
    return backing + facts.driving + rules.run / rules.transit_speed


@kernel
def _learn(known: Knowledge, visits: Records, steps: Steps, first: int, planned: int, is_accepted: bool) -> None:
    """Move each new transit's time toward the verified one. Those that disappoint get dearer."""
    for index in range(first, min(planned + 1, len(visits))):
        visit = visits[index]
        if visit.after == visit.verified_after:
            continue
        seconds = known.transits[visit.after, visit.push]
        if index == planned:
            seconds += known.tune[5] * known.rules.pace
        else:
            seconds += known.tune[17] * (_verified_transit(known, visit.after, steps.facts[index]) - seconds)
            seconds += 0.0 if is_accepted else known.tune[6] * known.rules.pace
        known.transits[visit.after, visit.push] = seconds


@kernel
def _accept(
    state: Record, known: Knowledge, trial: Snapshot, current: Snapshot, best: Snapshot, first: int, size: int
) -> None:
    """Make the trial the current state, and note how long each of its transits and waits took."""
    rules, visits, makespan = known.rules, trial.visits[:size], 0.0
    forecast(known, visits)
    for robot in range(rules.robots):
        known.free[robot] = 0.0
    for index in range(size):
        visit, facts = visits[index], trial.steps.facts[index]
        stop = known.library.stops[visit.push]
        visit.step, visit.verified_after = index, visit.after
        visit.transit = _verified_transit(known, visit.after, facts)
        ready = known.free[visit.robot] + visit.transit
        if stop.stage > 0:
            ready = max(ready, known.released[stop.object] + backing_off(rules))
        visit.wait, makespan = facts.contact - ready, max(makespan, facts.release)
        known.free[visit.robot] = known.released[stop.object] = facts.release
    state.size, state.cost = size, cost_of(known.free, known.tune[2])
    state.forecast = forecast(known, visits)
    state.accepted += 1
    _copy_visits(visits, current.visits, size)
    _copy_steps(trial, current, first, size)
    if makespan < state.best_makespan - 1e-6:
        state.best_size, state.best_makespan = size, makespan
        _copy_visits(visits, best.visits, size)
        _copy_steps(trial, best, 0, size)


@kernel
def _copy_visits(source: Records, target: Records, size: int) -> None:
    for index in range(size):
        target[index] = source[index]


@kernel
def _copy_steps(source: Snapshot, target: Snapshot, first: int, stop: int) -> None:
    """Copy steps `first` to `stop`, and the timetable as it is before and after each."""
    old, new = source.steps, target.steps
    for index in range(first, stop):
        new.pushes[index], new.routes[index] = old.pushes[index], old.routes[index]
    for index in range(first, stop + 1):
        new.facts[index] = old.facts[index]
        for body in range(old.history.shape[1]):
            new.history[index, body] = old.history[index, body]
    for index in range(old.facts[first].used, old.facts[stop].used):
        target.spells[index] = source.spells[index]
