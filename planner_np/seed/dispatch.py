"""Which object a team should deliver next: list scheduling, by when each would be done."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import entry, kernel
from planner_np.base.records import Floats, Record
from planner_np.geometry.poses import norm, pose_of
from planner_np.motion.bodies import MAX_FACES
from planner_np.motion.limits import RobotKind
from planner_np.motion.segments import NOBODY, Segment, final_pose, within
from planner_np.push_graph.graph import MOST_KINDS
from planner_np.routing.estimates import free_transit_seconds
from planner_np.routing.heuristic import Lengths
from planner_np.seed.deliveries import ASIDE, SLACK, WAITING, Ranking
from planner_np.seed.open_deliveries import (
    OpenDeliveries,
    Option,
    OptionTable,
    first_clear,
    is_clear,
)
from planner_np.seed.trial import TrialSchedule

SHORTLIST = 64  # objects that are ranked at first
LAST_ROUNDS = 2.5  # deliveries for each robot that count as the end
SPREAD = 2.0  # robots' shares of the floor: the variance of what counts as near
FIRST_FREE = 12  # robots that they are chosen for

# Weights against a second that a robot loses.
EXPOSURE = 0.6  # of one that the object would lose by going last
LENGTH = 0.1  # of one of its transfer, since short ones are wanted for evening out the end

# Seconds for a MuSHR.
MOST_EXPOSURE = 40.0
OUT_OF_TURN = 1.0  # for each object that promises more; a team has too many to try them all


class CostEstimate(Record):
    """What delivering an object next would come to."""

    robot: int  # that would be done first; NOBODY if none may take it
    seconds: float  # until it is done, from when the first robot is free
    quickest: float  # the best transfer that it can still hope for, from first contact
    last_resort: float  # the best that crosses no goal; inf if all do


class Team(NamedTuple):
    kinds: NDArray[RobotKind]  # (robots,)
    lengths: Lengths
    aside: float  # the seconds that it takes to clear a way, where none is
    rests: NDArray[Segment]  # (robots,)
    waits: Floats  # (robots,) until each is free
    order: NDArray[np.int64]  # (robots,) by their waits
    duties: NDArray[np.bool_]  # (robots, objects)


class Layout(NamedTuple):
    """Where the objects lie."""

    rests: NDArray[Segment]  # (objects,)
    is_taken: NDArray[np.bool_]  # (places,) now
    is_final: NDArray[np.bool_]  # (places,) for good
    is_goal: NDArray[np.bool_]  # (places,)


class Dispatcher:
    def __init__(self, trial: TrialSchedule, open_deliveries: OpenDeliveries) -> None:
        self._trial, self._open_deliveries = trial, open_deliveries
        # By how much trials exceeded each object's guess, which holds until its robot moves.
        self._excess = np.zeros(trial.graph.objects)
        self._robot_at = np.zeros(trial.graph.objects, complex)
        self._last: tuple[Ranking, Floats] | None = None

    def overload(self, items: NDArray[np.int64]) -> Floats:
        """How many more objects each robot has near each one's way, than on average.

        Robots that only took the nearest would leave some areas to the end, and crowd there.
        """
        trial, robots = self._trial, self._trial.robots()["centre"]
        size, places = trial.rules["high"] - trial.rules["low"], trial.rests()["centre"][items]
        middles = (places + trial.graph.ends["centre"][items]) / 2
        variance = SPREAD * size.real * size.imag / len(robots)
        work, hands = (
            np.exp(-(abs(middles[:, None] - each) ** 2) / (2 * variance)).sum(axis=1)
            for each in (places, robots)
        )
        return (work - hands * len(items) / len(robots)) / (math.tau * SPREAD)

    def _weight(self, left: int) -> float:
        """Of a transfer's length. Towards the end, the longest go first whatever they lose."""
        return LENGTH + max(0.0, 1 - left / (LAST_ROUNDS * len(self._trial.reaches)))

    def batches(self, items: NDArray[np.int64], handicaps: Floats) -> list[NDArray[np.int64]]:
        """The objects that look best for the robots that are free first, and then the others."""
        if len(items) <= SHORTLIST:
            return [items]
        trial, waits = self._trial, self._trial.waits()
        first = np.argsort(waits, kind="stable")[:FIRST_FREE]
        places = trial.robots()["centre"][first, None]
        ways = abs(places - trial.rests()["centre"][items])
        seconds = waits[first, None] + ways / trial.graph.world.team["transit_speed"][first, None]
        costs = np.where(trial.duties[first[:, None], items], seconds, math.inf).min(axis=0)
        costs += handicaps[items] - self._weight(len(items)) * self._open_deliveries.quickest(items)
        return np.split(items[np.argsort(costs, kind="stable")], [SHORTLIST])

    def ranking(
        self, items: NDArray[np.int64], pending: NDArray[np.int64], handicaps: Floats
    ) -> Ranking:
        """Rank by the time beyond each object's quickest transfer, which any order must spend."""
        if self._last:
            ranking, guesses = self._last
            self._excess[ranking.items] = np.where(guesses < math.inf, ranking.least, math.inf)
            self._excess[ranking.items] -= np.where(guesses < math.inf, guesses, 0.0)
        time_scale, found = self._trial.rules["time_scale"], self._cost_estimates(items, pending)
        guesses = found["seconds"] + time_scale * SLACK + WAITING * found["quickest"]
        robot_at = self._trial.robots()["centre"][found["robot"]]
        least = guesses + np.where(robot_at == self._robot_at[items], self._excess[items], 0.0)
        exposure = np.minimum(found["last_resort"] - found["quickest"], MOST_EXPOSURE * time_scale)
        handicaps = handicaps - EXPOSURE * exposure
        handicaps -= (1 + self._weight(len(pending))) * found["quickest"]
        handicaps[np.argsort(handicaps + least, kind="stable")] += (
            OUT_OF_TURN * time_scale * np.arange(len(items))
        )
        ranking = Ranking(items, handicaps, least)
        self._robot_at[items], self._last = robot_at, (ranking, guesses)
        return ranking

    def _cost_estimates(
        self, items: NDArray[np.int64], pending: NDArray[np.int64]
    ) -> NDArray[CostEstimate]:
        trial, open_deliveries, graph = self._trial, self._open_deliveries, self._trial.graph
        rests, waits, lengths = (
            trial.rests(),
            trial.waits(),
            trial.schedule.tools.search.lengths,
        )
        order = np.argsort(waits, kind="stable")
        team = Team(
            graph.world.team,
            lengths,
            ASIDE * trial.rules["time_scale"],
            trial.robots(),
            waits,
            order,
            trial.duties & ~trial.robots()["is_home"][:, None],
        )
        places = np.stack([graph.starts["centre"], graph.ends["centre"]])
        is_taken = (abs(places - rests["centre"]) < rests["radius"]).ravel()
        is_final, is_goal = (
            is_taken & open_deliveries.final_places(pending),
            open_deliveries.final_places(items[:0]),
        )
        layout, found = (
            Layout(rests, is_taken, is_final, is_goal),
            np.zeros(len(items), CostEstimate),
        )
        chosen = np.zeros(MOST_KINDS * MAX_FACES, np.int64)
        estimate_costs(open_deliveries.options, team, layout, items, chosen, found)
        return found


@entry
def estimate_costs(
    options: OptionTable,
    team: Team,
    layout: Layout,
    items: NDArray[np.int64],
    chosen: NDArray[np.int64],
    found: NDArray[CostEstimate],
) -> None:
    """Write an estimate for each of `items`. `chosen` is scratch space."""
    for index, item in enumerate(items):
        estimate, transfers = found[index], options.transfers[item]
        hope = first_clear(options, item, 0, layout.is_final)
        safe = first_clear(options, item, hope, layout.is_goal) if hope != NOBODY else NOBODY
        estimate.quickest = transfers[max(hope, 0)].seconds if options.counts[item] else 0.0
        estimate.last_resort = transfers[safe].seconds if safe != NOBODY else math.inf
        count = _best_by_face(options, item, hope, layout.is_taken, chosen)
        _choose_robot(team, layout.rests[item], transfers, chosen[:count], estimate)


@kernel
def _choose_robot(
    team: Team,
    rest: Segment,
    transfers: NDArray[Option],
    chosen: NDArray[np.int64],
    estimate: CostEstimate,
) -> None:
    """The one that would be done first, by any of the `chosen` transfers."""
    least = estimate.quickest
    estimate.robot, estimate.seconds = NOBODY, math.inf
    for robot in team.order:
        kind, wait, pose = team.kinds[robot], team.waits[robot], final_pose(team.rests[robot])
        reach = (estimate.seconds - wait - least) * kind.transit_speed
        if reach <= 0:
            break
        if team.duties[robot, rest.body] and within(pose.position, rest.centre, reach + kind.scale):
            straight = norm(pose.position - rest.centre) / kind.transit_speed
            seconds = straight + least + team.aside
            for option in chosen:
                transfer = transfers[option]
                if transfer.kind == kind.number:
                    transit = free_transit_seconds(kind, team.lengths, pose, pose_of(transfer))
                    seconds = min(seconds, transit + transfer.seconds)
            if wait + seconds < estimate.seconds:
                estimate.robot, estimate.seconds = robot, wait + seconds


@kernel
def _best_by_face(
    options: OptionTable,
    item: int,
    first: int,
    is_taken: NDArray[np.bool_],
    chosen: NDArray[np.int64],
) -> int:
    """Write the quickest clear transfer that begins at each face, and return their number."""
    transfers, count = options.transfers[item], 0
    for index in range(first, options.counts[item] if first != NOBODY else first):
        is_new = True
        for other in range(count):
            is_new &= transfers[chosen[other]].shape != transfers[index].shape
        if is_new and is_clear(options, item, index, is_taken):
            chosen[count], count = index, count + 1
    return count
