"""Have the prioritized planner verify a changed stretch of a sequence, and learn from it."""

from __future__ import annotations

import math
from typing import NamedTuple

from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.base.linking import linked
from planner_np.motion.paths import copy_route
from planner_np.motion.spells import NOBODY
from planner_np.motion.steps import Step, Steps, Tools, plan_steps
from planner_np.search.anytime.blocking import Judge
from planner_np.search.anytime.forecast import (
    FAILURE,
    LEARNING_RATE,
    ROUTES,
    TRANSITS,
    Hand,
    Knowledge,
    Visit,
    backing_off,
    depart,
    earliest_contact,
    pair_key,
    remember,
    rewind_moment,
    slot_of,
)

KEPT = 0.5  # of a wait, that is expected again when its push is planned anew
TOLERATED = 5.0  # seconds for a MuSHR, and its transit once more, by which a new push may be late

_plan_steps_at = linked(plan_steps)


class Trial(NamedTuple):
    """A candidate. Its steps are numbered from the beginning of the whole sequence."""

    origin: int  # the first step that may have changed
    first: int  # the steps to plan
    stop: int
    size: int  # of the sequence
    limit: float  # the cost beyond which it is of no use
    effort: int
    shortcuts: int  # which draw of shortcuts to try on its first transit; zero for none


@kernel
def settle(known: Knowledge, visits: NDArray[Visit]) -> None:
    """Put the origin after these visits, which are verified and begin the sequence."""
    hands, lying = known.origin
    known.outset.settled += 1
    for robot in range(len(hands)):
        hands[robot].free, hands[robot].last = 0.0, len(known.library.pushes) + robot
    for item in range(len(lying)):
        lying[item] = item
    for index in range(len(visits)):
        visit = visits[index]
        stop = known.library.stops[visit.push]
        depart(known, visit, hands[visit.robot], visit.release - stop.seconds)
        known.timings[visit.push].stamp, lying[stop.object] = -known.outset.settled, stop.place


@kernel
def account(known: Knowledge, visits: NDArray[Visit], facts: NDArray[Step]) -> None:
    """Give planned visits, from the origin on, the times that make their forecast exact."""
    rewind_moment(known)
    for index in range(len(visits)):
        _note(known, visits[index], facts[index])


@kernel
def _note(known: Knowledge, visit: Visit, step: Step) -> None:
    hand, rules = known.moment.hands[visit.robot], known.rules
    backing = backing_off(rules) if hand.last < len(known.library.pushes) else 0.0
    visit.after, visit.is_verified = hand.last, True
    visit.transit = backing + step.driving + rules.run / rules.transit_speed
    visit.wait = step.contact - earliest_contact(known, visit, hand)
    depart(known, visit, hand, step.contact)


@kernel
def verify(
    planner: int,
    judge: Judge,
    tools: Tools,
    trial: Trial,
    visits: NDArray[Visit],
    steps: Steps,
    old: Steps,
) -> int:
    """Plan the steps, and return the first that fails. `visits` begin at the trial's origin.

    `planner` is the address of `plan_steps`.
    """
    known, hands = judge.known, judge.known.moment.hands
    rewind_moment(known)
    for index in range(len(visits)):
        visit = visits[index]
        hands[visit.robot].left += _work(known, visit)
    for index in range(trial.origin, trial.stop):
        visit, facts = visits[index - trial.origin], steps.facts[index]
        hand, after, push = hands[visit.robot], visit.after, visit.push
        hand.left -= _work(known, visit)
        if index < trial.first:
            _note(known, visit, old.facts[index])
            continue
        key, expected, is_new = pair_key(after, push), visit.transit, not visit.is_verified
        transit, route = known.transits[slot_of(key, TRANSITS)], known.routes[slot_of(key, ROUTES)]
        copy_route(
            route if is_new or visit.step == NOBODY else old.routes[visit.step], steps.routes[index]
        )
        steps.pushes[index], facts.robot = known.library.pushes[push], visit.robot
        facts.deadline = _latest(known, hands, visit.robot, trial.limit) - hand.left
        if trial.limit == math.inf:
            late = TOLERATED * known.rules.pace + visit.transit
            due = earliest_contact(known, visit, hand) + known.library.stops[push].seconds
            facts.deadline = due + late
        facts.shortcuts = trial.shortcuts if index == trial.first else 0
        effort = max(trial.effort, 1 if transit.key == key and transit.needs_search else 0)
        if _plan_steps_at(planner, (judge.table, tools, steps, index, index + 1, effort)) == index:
            if is_new or trial.limit == math.inf:
                visit.transit += FAILURE * known.rules.pace * (1 + 3 * (trial.limit == math.inf))
                remember(known, after, push, visit.transit)
            return index
        _note(known, visit, facts)
        if is_new:
            remember(known, after, push, expected + LEARNING_RATE * (visit.transit - expected))
        if is_new or facts.shortcuts:
            copy_route(steps.routes[index], route)
    return trial.stop


@kernel
def _work(known: Knowledge, visit: Visit) -> float:
    return visit.transit + KEPT * max(0.0, visit.wait) + known.library.stops[visit.push].seconds


@kernel
def _latest(known: Knowledge, hands: NDArray[Hand], robot: int, limit: float) -> float:
    """When a robot must finish, for the cost to stay below `limit` if the others are on time."""
    latest = total = 0.0
    for other in range(len(hands)):
        if other != robot:
            finish = hands[other].free + hands[other].left
            latest, total = max(latest, finish), total + finish
    balance = known.outset.balance
    share = balance / len(hands)
    room = limit - share * total
    return min(room / (1 - balance + share), (room - (1 - balance) * latest) / share) + 1e-6
