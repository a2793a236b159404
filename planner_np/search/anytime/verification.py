"""Have the prioritized planner verify the changed part of a sequence, and learn from it."""

from __future__ import annotations

import math
from typing import NamedTuple

from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.motion.paths import copy_route, run_in
from planner_np.motion.segments import NOBODY
from planner_np.prioritized.legs import Step, Tools
from planner_np.prioritized.steps import Steps, plan_steps
from planner_np.search.anytime.forecast import (
    FAILURE,
    LEARNING_RATE,
    ROUTES,
    TRANSITS,
    Model,
    RobotState,
    Visit,
    depart,
    earliest_contact,
    earliest_release,
    pair_key,
    remember,
    rewind_state,
    slot_of,
)
from planner_np.search.anytime.randomness import uniform

TRUSTED = 0.9  # the chance that an old route which is still on time is kept without a rival
KEPT = 0.5  # of a wait, that is expected again when its push is planned anew
TOLERATED = 5.0  # seconds for a MuSHR, and its transit once more, by which a new push may be late


class Candidate(NamedTuple):
    """Which steps of a sequence to plan, and how hard to try."""

    origin: int  # the first step that may still change
    first: int  # the steps to plan
    stop: int
    size: int  # of the sequence
    limit: float  # the cost beyond which it is of no use
    effort: int
    shortcuts: int  # which draw of shortcuts to try on its first transit; zero for none


@kernel
def settle(model: Model, visits: NDArray[Visit]) -> None:
    """Put the origin after these visits, which are verified and begin the sequence."""
    pushers, lying = model.origin.robots, model.origin.lying
    model.control.settled += 1
    for robot in range(len(pushers)):
        pushers[robot] = model.start.robots[robot]
    for item in model.objects:
        lying[item] = model.start.lying[item]
    for index in range(len(visits)):
        visit = visits[index]
        stop = model.library.stops[visit.push]
        depart(model, visit, pushers[visit.robot], visit.release - stop.seconds)
        model.timings[visit.push].stamp = model.completions[
            stop.object
        ].stamp = -model.control.settled
        lying[stop.object] = stop.place


@kernel
def account(model: Model, visits: NDArray[Visit], facts: NDArray[Step]) -> None:
    """Give planned visits, from the origin on, the times that make their forecast exact."""
    rewind_state(model)
    for index in range(len(visits)):
        _note(model, visits[index], facts[index])


@kernel
def _note(model: Model, visit: Visit, step: Step) -> None:
    pusher, push = model.state.robots[visit.robot], model.library.pushes[visit.push]
    kind, backing = model.table.kinds[push.kind], model.library.stops[pusher.last].backing
    visit.after, visit.is_verified = pusher.last, True
    visit.transit = backing + step.driving + run_in(kind, push) / kind.transit_speed
    # A pause in the push counts as a wait before it.
    contact = step.release - model.library.stops[visit.push].seconds
    visit.wait = contact - earliest_contact(model, visit, pusher)
    depart(model, visit, pusher, contact)


@kernel
def verify(
    model: Model,
    tools: Tools,
    candidate: Candidate,
    visits: NDArray[Visit],
    steps: Steps,
    old: Steps,
) -> int:
    """Plan the steps, and return the first that fails. The visits begin at the origin."""
    pushers = model.state.robots
    rewind_state(model)
    for index in range(len(visits)):
        visit = visits[index]
        pushers[visit.robot].left += _work(model, visit)
    for index in range(candidate.origin, candidate.stop):
        visit, facts = visits[index - candidate.origin], steps.facts[index]
        pusher, after, push = pushers[visit.robot], visit.after, visit.push
        pusher.left -= _work(model, visit)
        if index < candidate.first:
            _note(model, visit, old.facts[index])
            continue
        key, expected, is_new = pair_key(after, push), visit.transit, not visit.is_verified
        transit, route = model.transits[slot_of(key, TRANSITS)], model.routes[slot_of(key, ROUTES)]
        copy_route(
            route if is_new or visit.step == NOBODY else old.routes[visit.step], steps.routes[index]
        )
        steps.pushes[index], facts.robot = model.library.pushes[push], model.robots[visit.robot]
        window, seconds = model.windows[push], model.library.stops[push].seconds
        facts.is_final, facts.is_last = (
            model.library.stops[push].is_final,
            index == candidate.size - 1,
        )
        facts.goes_on = pusher.left > 1e-6
        facts.is_hurried = model.library.stops[push].is_homing
        facts.not_before = earliest_release(model, push)
        facts.deadline = _latest(model, pushers, visit.robot, candidate.limit) - pusher.left
        if candidate.limit == math.inf:
            late = TOLERATED * model.rules.time_scale + visit.transit
            due = earliest_contact(model, visit, pusher) + seconds
            facts.deadline = due + late
        facts.deadline = min(facts.deadline, window.closes + seconds + 1e-9)
        facts.shortcuts = candidate.shortcuts if index == candidate.first else 0
        facts.content = 0.0
        if not (is_new or facts.shortcuts) and uniform(model.random) < TRUSTED:
            facts.content = earliest_contact(model, visit, pusher) + max(0.0, visit.wait)
            facts.content += seconds + 1e-3
        effort = max(candidate.effort, int(transit.key == key and transit.needs_search))
        if plan_steps(model.table, tools, steps, index, index + 1, effort) == index:
            if is_new or candidate.limit == math.inf:
                visit.transit += (
                    FAILURE * model.rules.time_scale * (1 + 3 * (candidate.limit == math.inf))
                )
                remember(model, after, push, visit.transit)
            return index
        _note(model, visit, facts)
        if is_new:
            remember(model, after, push, expected + LEARNING_RATE * (visit.transit - expected))
        if is_new or facts.shortcuts:
            copy_route(steps.routes[index], route)
    return candidate.stop


@kernel
def _work(model: Model, visit: Visit) -> float:
    return visit.transit + KEPT * max(0.0, visit.wait) + model.library.stops[visit.push].seconds


@kernel
def _latest(model: Model, pushers: NDArray[RobotState], robot: int, limit: float) -> float:
    """When a robot must finish, for the cost to stay below `limit` if the others are on time."""
    latest = total = 0.0
    for other in range(len(pushers)):
        if other != robot:
            finish = pushers[other].free + pushers[other].left
            latest, total = max(latest, finish), total + finish
    balance = model.control.balance
    share = balance / len(pushers)
    room = limit - share * total
    return min(room / (1 - balance + share), (room - (1 - balance) * latest) / share) + 1e-6
