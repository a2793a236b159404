"""Simulated annealing over pushes, order and robots, in which the planner verifies each state.

A sequence is planned up to a horizon, which sweeps along it, and beyond that it is only forecast.
In a long one only a window before the horizon may change, and what lies behind is final. A change
then costs the same in any scene, and cannot undo the luck of all that follows it.
"""

from __future__ import annotations

import math

from numpy.typing import NDArray

from planner_np.base.clock import now
from planner_np.base.kernels import entry, kernel
from planner_np.motion.spells import NOBODY
from planner_np.search.anytime.chance import allowance, below, uniform
from planner_np.search.anytime.forecast import Visit, forecast
from planner_np.search.anytime.neighbours import sort_by_time
from planner_np.search.anytime.precedence import link_all
from planner_np.search.anytime.snapshots import Chain, ChainState, Snapshot, copy_steps
from planner_np.search.anytime.verification import Trial, account, settle, verify
from planner_np.search.anytime.wandering import Walk, copy_visits, wander

PROPOSALS = 2000  # the most for one candidate
SORTED = 0.4  # the share of candidates whose priorities are put in order of time
SEARCHED = 0.1  # the share of candidates that may use Hybrid A* anywhere, which is dear
ACCEPTED = 0.35  # the share of candidates that the stride is steered to
LEAST_STRIDE, MOST_STRIDE = 0.5, 200.0
RETRIED = 0.2  # the share of turns that try again to widen a window that is stuck
URGENCY = 0.3  # seconds of a robot that each failure charges, for each second before that push
PATIENCE, RETREAT = 2, 3  # after every so many failures, so many steps are undone for each
REDRAFTING = 2000  # changes proposed to what then lies beyond the horizon


@entry
def anneal(chain: Chain, turns: int) -> None:
    """Verify up to `turns` candidates, each from the first push in which it differs."""
    state, choices = chain.state, chain.choices
    for _ in range(turns):
        if state.halt or (state.until < math.inf and now() > state.until):
            return
        if state.horizon < state.size:
            _anneal_beyond(chain, state.foresight)
        start = _open_window(chain)
        is_due = state.horizon < min(state.size, state.wanted)
        if is_due and (not state.stuck or uniform(choices) < RETRIED):
            _widen(chain, start)
        elif state.horizon > 0 and uniform(choices) < state.shortening:
            _judge(chain, _shortened(chain, start))
        elif state.horizon > 0:
            stride = choices.stride * (1 + 0.1 * (_judge(chain, _changed(chain, start)) - ACCEPTED))
            choices.stride = min(MOST_STRIDE, max(LEAST_STRIDE, stride))


@kernel
def _anneal_beyond(chain: Chain, proposals: int) -> None:
    """What lies beyond the window needs no verifying yet."""
    state, judge, visits = chain.state, chain.judge, chain.current.visits
    settle(judge.known, visits[: state.horizon])
    link_all(judge, visits[: state.size], state.horizon)
    beyond, size = visits[state.horizon :], state.size - state.horizon
    walk = Walk(proposals, proposals, size, False)
    size = wander(judge, chain.choices, chain.tools.book, walk, beyond, size, chain.spare)[0]
    sort_by_time(judge, beyond, size)
    state.size = state.horizon + size


@kernel
def _open_window(chain: Chain) -> int:
    """Make the trial a copy of the current sequence, and return the first step that may change."""
    state, known, current = chain.state, chain.judge.known, chain.current
    start = max(0, state.horizon - state.window)
    settle(known, current.visits[:start])
    link_all(chain.judge, current.visits[: state.size], start)
    account(known, current.visits[start : state.horizon], current.steps.facts[start:])
    state.cost = forecast(known, current.visits[start : state.size])
    copy_visits(current.visits[start:], chain.trial.visits[start:], state.size - start)
    return start


@kernel
def _widen(chain: Chain, start: int) -> None:
    """Plan further. An object whose push keeps failing is most often shut in by earlier ones.

    It therefore grows urgent, and the horizon is taken back ever further, so that it can go first.
    """
    state, outset, horizon = chain.state, chain.judge.known.outset, chain.state.horizon
    stops, visits = chain.judge.known.library.stops, chain.current.visits
    stop = min(state.size, horizon + 1 + (state.wanted - horizon) // 4)
    _judge(chain, Trial(start, horizon, stop, state.size, math.inf, 1 + state.failures // 3, 0))
    state.stuck, is_ahead = state.horizon == horizon, False
    if state.stuck:
        item = stops[visits[horizon].push].object
        state.failures = state.failures + 1 if item == outset.urgent else 1
        outset.urgent = item
    for index in range(state.horizon, state.size):
        is_ahead |= stops[visits[index].push].object == outset.urgent
    outset.urgency = is_ahead * URGENCY * state.failures / chain.judge.known.rules.robots
    if state.stuck and state.failures % PATIENCE == 0:
        state.horizon = max(0, horizon - RETREAT * state.failures)
        state.agreed = min(state.agreed, state.horizon)
        for index in range(state.horizon, horizon):
            visits[index].step, visits[index].wait = NOBODY, 0.0
        _anneal_beyond(chain, REDRAFTING)


@kernel
def _shortened(chain: Chain, start: int) -> Trial:
    state, choices = chain.state, chain.choices
    first, draw = start + below(choices, state.horizon - start), 1 + below(choices, 10_000)
    return Trial(start, first, state.horizon, state.size, state.cost - 1e-9, 0, draw)


@kernel
def _changed(chain: Chain, start: int) -> Trial:
    state, choices, judge = chain.state, chain.choices, chain.judge
    visits, size = chain.trial.visits[start:], state.size - start
    reach = state.horizon - start + state.stuck
    walk = Walk(1 + int(choices.stride * uniform(choices)), PROPOSALS, reach, True)
    size, cost = wander(judge, choices, chain.tools.book, walk, visits, size, chain.spare)
    if uniform(choices) < SORTED:
        sort_by_time(judge, visits, size)
        forecast(judge.known, visits[:size])
    first = start + _first_change(visits[:size], chain.current.visits[start : state.size])
    stop = start + size if state.horizon == state.size else min(state.horizon, start + size)
    limit, effort = max(state.cost, cost) + allowance(choices), int(uniform(choices) < SEARCHED)
    return Trial(start, min(first, stop), stop, start + size, limit, effort, 0)


@kernel
def _judge(chain: Chain, trial: Trial) -> bool:
    """Verify the trial, and keep it if it is below its limit. Without one, keep what is planned."""
    state, current, tried = chain.state, chain.current, chain.trial
    visits = tried.visits[trial.origin : trial.size]
    copy_steps(current, tried, min(state.agreed, trial.first), trial.first)
    planned = verify(
        state.planner, chain.judge, chain.tools, trial, visits, tried.steps, current.steps
    )
    state.agreed = trial.first
    state.evaluations += trial.first < trial.stop
    state.infeasible += planned < trial.stop
    if planned < trial.stop and trial.limit < math.inf:
        return False
    cost = forecast(chain.judge.known, visits)
    if cost >= trial.limit:
        return False
    state.size, state.horizon, state.agreed, state.cost = trial.size, planned, planned, cost
    for index in range(trial.origin, trial.size):
        tried.visits[index].step = index if index < planned else NOBODY
    copy_visits(visits, current.visits[trial.origin :], len(visits))
    copy_steps(tried, current, trial.first, planned)
    _note_best(state, current, chain.best)
    return True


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
        copy_steps(current, best, 0, state.size)
