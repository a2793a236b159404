"""Simulated annealing over pushes, order and robots, with a rolling horizon.

A sequence is planned up to the horizon, and beyond that it is only forecast. The horizon starts
at the beginning, so that the first moves cost almost nothing. Once it has reached the end, every
state is a verified plan.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.clock import now
from planner_np.base.kernels import by_reference, entry, kernel
from planner_np.base.records import Record
from planner_np.motion.segments import NOBODY, Segment
from planner_np.prioritized.legs import Tools
from planner_np.search.anytime.forecast import Model, Visit, allowance, cost_of, forecast
from planner_np.search.anytime.operators import sort_by_time
from planner_np.search.anytime.precedence import link_all
from planner_np.search.anytime.randomness import below, uniform
from planner_np.search.anytime.snapshots import Snapshot, adopt, copy_steps, restore
from planner_np.search.anytime.surrogate_search import Walk, copy_visits, take_walk
from planner_np.search.anytime.time_windows import narrow_window
from planner_np.search.anytime.verification import Candidate, account, settle, verify

PROPOSALS = 2000  # the most for one candidate
SORTED = 0.4  # the share of candidates whose priorities are put in order of time
SEARCHED = 0.1  # the share of candidates that may use Hybrid A* anywhere, which is dear
ACCEPTED = 0.5  # the share of candidates that the stride is steered to
LEAST_STRIDE, MOST_STRIDE = 0.5, 200.0
RELINKED = 4  # turns after which it is worked out afresh which push waits for which
RETRIED = 0.2  # the share of turns that try again to move a horizon that is stuck
# Moves a push that keeps failing earlier: for each failure, a second before that push costs this
# many seconds of one robot's time.
URGENCY = 0.3
PATIENCE, RETREAT = 2, 3  # after every so many failures, so many steps are undone for each
# Changes proposed on the forecast alone: in a turn before the horizon moves, in one while it does,
# and after it has been taken back.
SURROGATE_CHANGES, ROLLING_CHANGES, RETREAT_CHANGES = 300, 60, 2000
# The weight of the robots' mean finish in the cost. A forecast makespan is mostly noise.
SURROGATE_BALANCE, ROLLING_BALANCE, BALANCE = 0.8, 0.65, 0.4
ASTRAY = 1.08  # a cost against the best, at which a run has come to nothing
NEARLY = 10  # pushes left to plan, which may be finished while polishing
SHORTENING = 0.6  # of the candidates while polishing
FROZEN = 0.01  # the temperature then


class Annealing(Record):
    """One repair's budget and `Cooling`, and how it stands."""

    turns: float  # inf without a count
    began: float  # readings of the clock
    until: float
    halt: bool  # set by another thread
    surrogate: float  # when the horizon sets off
    planning: float  # when it should reach the end
    patience: float  # when a run that has come to nothing goes back to the best plan
    polishing: float  # when it does so in any case, to shorten that plan
    shortening: float  # the share of candidates that then only shorten a transit
    unit: float  # of temperature
    surrogate_hot: float
    surrogate_cold: float
    hot: float
    cold: float
    since: float  # the times that the subproblem spans
    ending: float  # no robot may finish later
    evenness: float  # the balance by which the best plan is chosen
    window: int  # how many pushes before the horizon may change
    size: int  # pushes in the current sequence
    horizon: int  # how many of them are planned
    stuck: bool  # whether the last attempt to plan one more failed
    failures: int  # of such attempts, on the urgent object
    agreed: int  # steps for which the timetable is the current sequence's
    stride: float  # the most changes in one candidate
    cost: float  # of the current sequence
    first_cost: float
    best_cost: float
    best_size: int
    evaluations: int
    infeasible: int  # of those; one that is dropped for running late counts too


@by_reference
class Annealer(NamedTuple):
    run: Annealing
    model: Model
    tools: Tools
    trial: Snapshot  # its segments are the timetable's
    current: Snapshot
    best: Snapshot
    spare: NDArray[Visit]


@entry
def anneal(
    annealer: Annealer,
    motion: NDArray[Segment],
    cursors: NDArray[np.int64],
    offered: NDArray[np.int64],
) -> None:
    """Spend the run's budget, starting from the trial's steps and their `motion`.

    The best plan is left in the timetable.
    """
    run, model, before, turn = annealer.run, annealer.model, 0.0, 0
    for push in offered:
        narrow_window(model, push, run.since, run.ending)
    _begin(annealer, motion, cursors)
    while not run.halt:
        progress, turn = turn / run.turns if run.turns else 1.0, turn + 1
        if run.until < math.inf:
            progress = max(progress, (now() - run.began) / (run.until - run.began))
        if progress >= 1:
            break
        unplanned = run.size - run.horizon
        is_astray = unplanned > 0 or run.cost - run.since > ASTRAY * (run.best_cost - run.since)
        if (before < run.polishing <= progress and not 0 < unplanned < NEARLY) or (
            before < run.patience <= progress and is_astray
        ):
            _restart(annealer, run.best_size)
        if turn % RELINKED == 0:
            link_all(model, annealer.current.visits[: run.size], max(0, run.horizon - run.window))
        _take_turn(annealer, progress)
        before = progress
    restore(model.table, annealer.best, annealer.trial, 0, run.best_size)


@kernel
def _begin(annealer: Annealer, motion: NDArray[Segment], cursors: NDArray[np.int64]) -> None:
    run, model, trial = annealer.run, annealer.model, annealer.trial
    visits = trial.visits[: run.size]
    adopt(model.table, trial.steps, run.size, motion, cursors)
    settle(model, visits[:0])
    account(model, visits, trial.steps.facts)
    run.horizon, run.best_cost = run.size, math.inf
    # The given plan must pass as the best, also if a robot is busy for longer with what stays.
    run.ending = max(run.ending, cost_of(model, 0.0))
    _note_best(annealer, trial)
    run.first_cost = run.best_cost
    _restart(annealer, 0)


@kernel
def _restart(annealer: Annealer, horizon: int) -> None:
    """Make the best sequence the current one, as planned up to the horizon."""
    run, current = annealer.run, annealer.current
    run.size, run.horizon, run.agreed = run.best_size, horizon, 0
    run.stuck, run.failures, annealer.model.control.urgency = False, 0, 0.0
    link_all(annealer.model, annealer.best.visits[: run.size], 0)
    copy_visits(annealer.best.visits, current.visits, run.size)
    copy_steps(annealer.best, current, 0, horizon)
    for index in range(horizon, run.size):
        current.visits[index].step, current.visits[index].wait = NOBODY, 0.0


@kernel
def _take_turn(annealer: Annealer, progress: float) -> None:
    run, model, control = annealer.run, annealer.model, annealer.model.control
    control.temperature = run.unit * _temperature(run, progress)
    if progress < run.surrogate:
        control.balance = SURROGATE_BALANCE
        _anneal_beyond(annealer, SURROGATE_CHANGES, True)
        return
    control.balance = max(run.evenness, ROLLING_BALANCE if run.horizon < run.size else BALANCE)
    if run.horizon < run.size:
        _anneal_beyond(annealer, ROLLING_CHANGES, True)
    origin = _open_trial(annealer)
    rolled = (progress - run.surrogate) / (run.planning - run.surrogate)
    outset = min(run.window / 2, run.size / 3)
    wanted = min(run.size, math.ceil(outset + rolled * (run.size - outset)))
    if run.horizon < wanted and (not run.stuck or uniform(model.random) < RETRIED):
        _roll(annealer, origin, wanted)
    elif run.horizon > 0 and progress >= run.polishing and uniform(model.random) < run.shortening:
        _judge(annealer, _shortened(annealer, origin))
    elif run.horizon > 0:
        is_accepted = _judge(annealer, _changed(annealer, origin))
        stride = run.stride * (1 + 0.1 * (is_accepted - ACCEPTED))
        run.stride = min(MOST_STRIDE, max(LEAST_STRIDE, stride))


@kernel
def _temperature(run: Annealing, progress: float) -> float:
    if progress < run.surrogate:
        return run.surrogate_hot * (run.surrogate_cold / run.surrogate_hot) ** (
            progress / run.surrogate
        )
    share = (progress - run.surrogate) / (run.polishing - run.surrogate)
    return run.hot * (run.cold / run.hot) ** share if share < 1 else FROZEN


@kernel
def _anneal_beyond(annealer: Annealer, proposals: int, studies: bool) -> None:
    """What lies beyond the horizon needs no verifying yet."""
    run, model, visits = annealer.run, annealer.model, annealer.current.visits
    settle(model, visits[: run.horizon])
    beyond, size = visits[run.horizon :], run.size - run.horizon
    walk = Walk(changes=proposals, proposals=proposals, reach=size, studies=studies)
    size = take_walk(model, annealer.tools.cache, walk, beyond, size, annealer.spare)[0]
    sort_by_time(model, beyond, size)
    run.size = run.horizon + size


@kernel
def _open_trial(annealer: Annealer) -> int:
    """Make the trial a copy of the current sequence, and return the first step that may change."""
    run, model, current = annealer.run, annealer.model, annealer.current
    origin = max(0, run.horizon - run.window)
    settle(model, current.visits[:origin])
    account(model, current.visits[origin : run.horizon], current.steps.facts[origin:])
    run.cost = forecast(model, current.visits[origin : run.size])
    copy_visits(current.visits[origin:], annealer.trial.visits[origin:], run.size - origin)
    return origin


@kernel
def _roll(annealer: Annealer, origin: int, wanted: int) -> None:
    """Plan further. An object whose push keeps failing is most often shut in by earlier ones.

    It therefore grows urgent, and the horizon is taken back ever further, so that it can go first.
    """
    run, control, horizon = annealer.run, annealer.model.control, annealer.run.horizon
    stops, visits = annealer.model.library.stops, annealer.current.visits
    stop, effort = min(run.size, horizon + 1 + (wanted - horizon) // 4), 1 + run.failures // 3
    _judge(annealer, Candidate(origin, horizon, stop, run.size, math.inf, effort, shortcuts=0))
    run.stuck, is_ahead = run.horizon == horizon, False
    if run.stuck:
        item = stops[visits[horizon].push].object
        run.failures = run.failures + 1 if item == control.urgent else 1
        control.urgent = item
    for index in range(run.horizon, run.size):
        is_ahead |= stops[visits[index].push].object == control.urgent
    control.urgency = is_ahead * URGENCY * run.failures / len(annealer.model.robots)
    if run.stuck and run.failures % PATIENCE == 0:
        run.horizon = max(0, horizon - RETREAT * run.failures)
        run.agreed = min(run.agreed, run.horizon)
        for index in range(run.horizon, horizon):
            visits[index].step, visits[index].wait = NOBODY, 0.0
        _anneal_beyond(annealer, RETREAT_CHANGES, False)


@kernel
def _shortened(annealer: Annealer, origin: int) -> Candidate:
    run, random = annealer.run, annealer.model.random
    first, draw = origin + below(random, run.horizon - origin), 1 + below(random, 10_000)
    return Candidate(
        origin, first, run.horizon, run.size, run.cost - 1e-9, effort=0, shortcuts=draw
    )


@kernel
def _changed(annealer: Annealer, origin: int) -> Candidate:
    run, model, visits = annealer.run, annealer.model, annealer.trial.visits[origin:]
    changes, reach = 1 + int(run.stride * uniform(model.random)), run.horizon - origin + run.stuck
    walk, size = Walk(changes, PROPOSALS, reach, studies=True), run.size - origin
    size, cost = take_walk(model, annealer.tools.cache, walk, visits, size, annealer.spare)
    if uniform(model.random) < SORTED:
        sort_by_time(model, visits, size)
        forecast(model, visits[:size])
    first = origin + _first_change(visits[:size], annealer.current.visits[origin : run.size])
    size += origin
    stop = size if run.horizon == run.size else min(run.horizon, size)
    first = max(origin, min(first, stop, size - 1))
    limit = max(run.cost, cost) + allowance(model)
    effort = int(uniform(model.random) < SEARCHED)
    return Candidate(origin, first, stop, size, limit, effort, shortcuts=0)


@kernel
def _judge(annealer: Annealer, candidate: Candidate) -> bool:
    """Verify the trial, and keep it if it is below the limit. Without one, keep what is planned."""
    run, model, current, trial = annealer.run, annealer.model, annealer.current, annealer.trial
    visits = trial.visits[candidate.origin : candidate.size]
    restore(model.table, current, trial, min(run.agreed, candidate.first), candidate.first)
    tools = annealer.tools
    planned = verify(model, tools, candidate, visits, trial.steps, current.steps)
    run.agreed = candidate.first
    run.evaluations += candidate.first < candidate.stop
    run.infeasible += planned < candidate.stop
    if candidate.size == 0 or (planned < candidate.stop and candidate.limit < math.inf):
        return False
    cost = forecast(model, visits)
    if cost >= candidate.limit:
        return False
    run.size, run.horizon, run.agreed, run.cost = candidate.size, planned, planned, cost
    for index in range(candidate.origin, candidate.size):
        trial.visits[index].step = index if index < planned else NOBODY
    copy_visits(visits, current.visits[candidate.origin :], len(visits))
    copy_steps(trial, current, candidate.first, planned)
    if run.horizon == run.size and current.steps.facts[run.size - 1].is_last:
        _note_best(annealer, current)
    return True


@kernel
def _first_change(visits: NDArray[Visit], old: NDArray[Visit]) -> int:
    for index in range(min(len(visits), len(old))):
        if visits[index].push != old[index].push or visits[index].robot != old[index].robot:
            return index
    return min(len(visits), len(old))


@kernel
def _note_best(annealer: Annealer, planned: Snapshot) -> None:
    """The model's state must be that after the whole of `planned`."""
    run, model = annealer.run, annealer.model
    cost = cost_of(model, run.evenness)
    if cost < run.best_cost - 1e-6 and cost_of(model, 0.0) <= run.ending + 1e-6:
        run.best_size, run.best_cost = run.size, cost
        copy_visits(planned.visits, annealer.best.visits, run.size)
        copy_steps(planned, annealer.best, 0, run.size)
