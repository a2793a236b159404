"""Simulated annealing over pushes, order and robots, in which every state is a verified plan."""

from __future__ import annotations

import math
from typing import NamedTuple

from numpy.typing import NDArray

from planner_np.base.kernels import entry, kernel
from planner_np.base.records import Record
from planner_np.motion.spells import NOBODY, Spell
from planner_np.motion.steps import Step, Steps, Tools, plan_steps
from planner_np.motion.timetable import Timetable
from planner_np.search.anytime.forecast import (
    BALANCE,
    Knowledge,
    Visit,
    add_tails,
    cost_of,
    learn,
    note_verified,
)
from planner_np.search.anytime.neighbours import Choices, below, uniform
from planner_np.search.anytime.wandering import allowance, copy_visits, wander


class ChainState(Record):
    size: int  # pushes in the current sequence
    cost: float  # of that sequence; inf makes the chain begin from its trial
    best_size: int
    best_makespan: float
    shortening: float  # the share of candidates that only shorten a transit
    halt: bool  # set by another thread
    evaluations: int
    infeasible: int  # of those; one that is dropped for running late counts too


SEARCHED = 0.1  # the share of candidates that may use Hybrid A*, which is dear
ACCEPTED = 0.35  # the share of candidates that the stride is steered to
LEAST_STRIDE, MOST_STRIDE = 0.5, 200.0


class Snapshot(NamedTuple):
    """A planned sequence."""

    visits: NDArray[Visit]
    steps: Steps
    spells: NDArray[Spell]


class Chain(NamedTuple):
    state: ChainState
    choices: Choices
    known: Knowledge
    table: Timetable
    tools: Tools
    trial: Snapshot  # its spells are the timetable's
    current: Snapshot
    best: Snapshot
    spare: NDArray[Visit]


@entry
def anneal(chain: Chain, turns: int) -> None:
    """Verify up to `turns` candidates, each from the first push in which it differs."""
    state, choices, known, table, tools, trial, current, best, spare = chain
    if state.cost == math.inf:
        _accept(state, known, trial, current, best, 0, state.size)
    for _ in range(turns):
        if state.halt:
            return
        verified, shortens = current.visits[: state.size], uniform(choices) < state.shortening
        if shortens:
            size, first, limit = state.size, below(choices, state.size), state.cost - 1e-9
            copy_visits(verified, trial.visits, size)
        else:
            size, extra = wander(known, choices, table, tools, verified, trial.visits, spare)
            first = _first_change(trial.visits[:size], verified)
            limit = state.cost + max(0.0, extra) + allowance(choices)
        if first == size:
            continue
        _set_steps(known, trial, current, first, size, limit)
        trial.steps.facts[first].shortcuts = 1 + below(choices, 10_000) if shortens else 0
        effort = int(uniform(choices) < SEARCHED)
        planned = plan_steps(table, tools, trial.steps, first, size, effort)
        learn(known, trial.visits[:size], trial.steps.facts, first, planned)
        state.evaluations += 1
        state.infeasible += planned < size
        is_accepted = planned == size and _verified_cost(known, trial.steps.facts[:size]) < limit
        if not shortens:
            stride = choices.stride * (1 + 0.1 * (is_accepted - ACCEPTED))
            choices.stride = min(MOST_STRIDE, max(LEAST_STRIDE, stride))
        if is_accepted:
            _accept(state, known, trial, current, best, first, size)
        else:
            _copy_steps(current, trial, first, state.size)


@kernel
def _first_change(visits: NDArray[Visit], old: NDArray[Visit]) -> int:
    for index in range(min(len(visits), len(old))):
        if visits[index].push != old[index].push or visits[index].robot != old[index].robot:
            return index
    return min(len(visits), len(old))


@kernel
def _set_steps(
    known: Knowledge, trial: Snapshot, current: Snapshot, first: int, size: int, limit: float
) -> None:
    """Hand the visits to the planner, each with the time past which they cost over `limit`."""
    latest = (limit - BALANCE * add_tails(known, trial.visits[:size])) / (1 - BALANCE)
    for index in range(first, size):
        visit, facts = trial.visits[index], trial.steps.facts[index]
        trial.steps.pushes[index] = known.library.pushes[visit.push]
        facts.robot, facts.deadline, facts.shortcuts = visit.robot, latest - visit.tail, 0
        if visit.step != NOBODY:
            trial.steps.routes[index] = current.steps.routes[visit.step]


@kernel
def _verified_cost(known: Knowledge, facts: NDArray[Step]) -> float:
    for robot in range(len(known.free)):
        known.free[robot] = 0.0
    for index in range(len(facts)):
        known.free[facts[index].robot] = facts[index].release
    return cost_of(known.free)


@kernel
def _accept(
    state: ChainState,
    known: Knowledge,
    trial: Snapshot,
    current: Snapshot,
    best: Snapshot,
    first: int,
    size: int,
) -> None:
    makespan = note_verified(known, trial.visits[:size], trial.steps.facts)
    state.size, state.cost = size, _verified_cost(known, trial.steps.facts[:size])
    copy_visits(trial.visits, current.visits, size)
    _copy_steps(trial, current, first, size)
    if makespan < state.best_makespan - 1e-6:
        state.best_size, state.best_makespan = size, makespan
        copy_visits(trial.visits, best.visits, size)
        _copy_steps(trial, best, 0, size)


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
