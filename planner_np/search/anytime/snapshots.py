"""What an annealing chain holds, and how a planned sequence is copied."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.base.records import Record
from planner_np.motion.paths import copy_route
from planner_np.motion.schedule import Schedule
from planner_np.motion.spells import NOBODY, Spell
from planner_np.motion.steps import Steps, Tools
from planner_np.search.anytime.blocking import Judge
from planner_np.search.anytime.chance import Choices
from planner_np.search.anytime.forecast import Visit, new_knowledge
from planner_np.search.anytime.library import Library
from planner_np.search.anytime.network import Corrector


class ChainState(Record):
    planner: int  # the address of `plan_steps`
    size: int  # pushes in the current sequence
    horizon: int  # how many of them are planned
    wanted: int  # how many should be by now
    window: int  # how many of those may still change
    foresight: int  # changes proposed beyond those, for each turn
    stuck: bool  # whether the last attempt to plan one more failed
    failures: int  # of such attempts, on the urgent object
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


def new_chain(schedule: Schedule, library: Library, corrector: Corrector | None = None) -> Chain:
    """An empty chain, which plans on that schedule."""
    visits = np.zeros(len(schedule.steps.pushes) + 1, Visit)
    trial = Snapshot(visits, schedule.steps, schedule.table.spells)
    known = new_knowledge(schedule.world.rules, library, schedule.tools.lengths, corrector)
    judge = Judge(known, schedule.table, _blank(schedule.tools.leg.push), np.full(2, NOBODY))
    snapshots = trial, _blank_like(trial), _blank_like(trial)
    return Chain(
        ChainState.blank(), Choices.blank(), judge, schedule.tools, *snapshots, _blank(visits)
    )


def restart(chain: Chain, source: Snapshot, size: int, horizon: int) -> None:
    """Make the source the chain's current sequence, as planned up to the horizon."""
    for target in (chain.current, chain.trial):
        copy_snapshot(source, target, size, horizon)
    beyond = chain.current.visits[horizon:size]
    beyond["step"], beyond["wait"] = NOBODY, 0.0
    chain.judge.known.outset["urgency"] = 0.0
    state = chain.state
    state["size"], state["horizon"], state["agreed"] = size, horizon, horizon
    state["stuck"], state["failures"] = False, 0


def copy_snapshot(source: Snapshot, target: Snapshot, size: int, horizon: int) -> None:
    target.visits[:size] = source.visits[:size]
    used = source.steps.facts["used"][horizon]
    target.spells[:used] = source.spells[:used]
    old, new = source.steps, target.steps
    new.pushes[:horizon], new.routes[:horizon] = old.pushes[:horizon], old.routes[:horizon]
    new.facts[: horizon + 1], new.history[: horizon + 1] = (
        old.facts[: horizon + 1],
        old.history[: horizon + 1],
    )


@kernel
def copy_steps(source: Snapshot, target: Snapshot, first: int, stop: int) -> None:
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


def _blank_like(snapshot: Snapshot) -> Snapshot:
    arrays: tuple[NDArray[Any], ...] = snapshot.steps
    return Snapshot(_blank(snapshot.visits), Steps(*map(_blank, arrays)), _blank(snapshot.spells))


def _blank(array: NDArray[Any]) -> NDArray[Any]:
    """Unlike `zeros_like`, this takes no memory until it is written."""
    return np.zeros(array.shape, array.dtype)
