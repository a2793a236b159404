"""The deliveries that could come next, cheapest first.

Trying is dear, so every object only announces what its next attempt should cost, and the
attempt is made once nothing cheaper is left.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.records import Floats
from planner_np.geometry.poses import StoredPose, pose_of
from planner_np.motion.paths import Push
from planner_np.push_graph.graph import SEARCHED_LOSS
from planner_np.seed.blockers import LEAD, Mask, clear_route, clear_way
from planner_np.seed.trial import Delivery, TrialSchedule

Attempts = Iterator[float | Delivery]  # the cost of the next attempt, or what the last one found

# Attempts of each kind, at the lowest effort.
QUICK, SEARCHED, CLEARED, MULTI_PUSH = 16, 3, 4, 3
MOST_BLOCKERS = 3
NEAREST = (1, 4)  # objects that are thought away, before all are
OPTIMISM = 1.15  # a delivery takes at least about this much longer than guessed
WAITING = 0.08  # for a team, the share of its time that a push should lose to the traffic
# Seconds for a MuSHR by which each kind of attempt is put off.
SEARCH, CLUTTER_ASIDE, ASIDE, FINISHED_ASIDE = 12.0, 25.0, 70.0, 250.0
LONE_SEARCH = 160.0  # ReloPush moves blockers aside first
RETRY = 20.0
SLACK = 6.0  # what a team's delivery mostly takes beyond that and the guess


class Ranking(NamedTuple):
    """The objects that could go next, and the seconds by which they are ranked."""

    items: NDArray[np.int64]
    handicaps: Floats  # added to all of an object's costs
    least: Floats  # what its delivery should cost; raised as attempts show that it costs more


def next_deliveries(
    trial: TrialSchedule,
    ranking: Ranking,
    efforts: NDArray[np.int64],
    unsettled: Mask,
    movable: Mask,
) -> Iterator[Delivery]:
    """One for each object of the ranking. The schedule is left as it was found.

    Only `movable` objects are pushed aside, and the `unsettled` ones before any other.
    """
    base, offered = trial.schedule.length, set()
    costs, order = ranking.handicaps + ranking.least, itertools.count(len(ranking.items))
    untried = (
        (costs[row], row, row, _attempts(trial, int(ranking.items[row]), unsettled, movable))
        for row in np.argsort(costs, kind="stable")[: np.count_nonzero(costs < math.inf)]
    )
    line: list[tuple[float, int, int, Attempts | Delivery]] = [*itertools.islice(untried, 1)]
    while line and not trial.is_over:
        _, turn, row, entry = heapq.heappop(line)
        if turn == row and (following := next(untried, None)):
            heapq.heappush(line, following)
        if row in offered:
            continue
        trial.effort = int(efforts[ranking.items[row]])
        if isinstance(entry, Delivery):
            offered.add(row)
            ranking.least[row] = entry.seconds
            yield entry
            trial.schedule.truncate(base)
            continue
        for news in entry:
            trial.schedule.truncate(base)
            if not isinstance(news, Delivery):
                heapq.heappush(line, (ranking.handicaps[row] + news, next(order), row, entry))
                ranking.least[row] = news
                break
            found = news._replace(item=int(ranking.items[row]))
            heapq.heappush(line, (ranking.handicaps[row] + found.seconds, next(order), row, found))
        trial.schedule.truncate(base)


def _attempts(trial: TrialSchedule, item: int, unsettled: Mask, movable: Mask) -> Attempts:
    """Ever dearer attempts to deliver one object. The caller takes back each one's pushes."""
    graph, base = trial.graph, trial.schedule.length
    if graph.is_clutter[item]:  # it was pushed too soon for its `after`
        if clear_way(trial, graph.world.starts[:0], [item]):
            yield trial.since(base)
        return
    ways, is_plain = _Ways(trial, item), not (trial.is_team or len(graph.world.tree))
    yield from _merged(
        ways.direct(QUICK, 0.0),
        ways.direct(SEARCHED, SEARCH),
        ways.searched(LONE_SEARCH if is_plain else SEARCHED_LOSS),
        ways.cleared(graph.is_clutter, CLUTTER_ASIDE),
        ways.cleared(unsettled, ASIDE),
        ways.cleared(movable, FINISHED_ASIDE),
        ways.through(movable, 2 * FINISHED_ASIDE),
    )


def _merged(*kinds: Attempts) -> Attempts:
    """Attempts of several kinds, each when it is the cheapest."""
    line = [(-math.inf, rank, kind) for rank, kind in enumerate(kinds)]
    while line:
        cost, rank, kind = heapq.heappop(line)
        if cost > -math.inf:
            yield cost
        for news in kind:
            if not isinstance(news, Delivery):
                heapq.heappush(line, (news, rank, kind))
                break
            yield news


class _Ways:
    """The kinds of attempt on one object. Each takes the seconds by which it is put off."""

    def __init__(self, trial: TrialSchedule, item: int) -> None:
        self.trial, self.graph, self.item = trial, trial.graph, item
        self.base, self.time_scale = trial.schedule.length, trial.rules["time_scale"]
        self.rest = trial.rest_of(item)
        self.edges = self.graph.edges(self.rest)
        seconds = trial.guess(self.edges.pushes)
        self.seconds = OPTIMISM * seconds
        if trial.is_team:
            self.seconds = (1 + WAITING) * seconds + SLACK * self.time_scale
        self.order = np.argsort(self.seconds, kind="stable")[: np.isfinite(seconds).sum()]
        self.blocked = trial.blockers(self.edges.pushes)
        self.least = self.seconds.min(initial=math.inf)  # if nothing were in the way
        if self.least == math.inf:
            [soonest] = trial.least_seconds(np.array([item]), self.rest["centre"][None])
            self.least = soonest + self.graph.beeline(self.rest)
        self._cleared: set[tuple[int, ...]] = set()

    def direct(self, count: int, delay: float) -> Attempts:
        """Short transfers that nothing blocks. Those that are put off get a search for transits."""
        trial, faces, closed = self.trial, self.edges.pushes["shape"][:, 0], set[int]()
        free = (
            i for i in self.order[~self.blocked[self.order].any(axis=1)] if faces[i] not in closed
        )
        for index in itertools.islice(free, count * trial.effort):
            yield self.seconds[index] + delay * self.time_scale
            if trial.push(self.edges.transfer(index), search=delay > 0):
                yield trial.since(self.base)
                closed.update(faces[[index]] if trial.is_team else ())
            elif trial.schedule.length == self.base:
                closed.add(faces[index])

    def searched(self, delay: float) -> Attempts:
        """Search round the objects where they lie, and again without a contact that fails."""
        trial, taboo, cost = self.trial, np.zeros(0, StoredPose), self.least
        yield cost + delay * self.time_scale
        for _ in range(MULTI_PUSH * trial.effort):
            if not len(searched := self._search(taboo)):
                return
            if trial.push(searched):
                yield trial.since(self.base)
                return
            failed = pose_of(searched[trial.schedule.length - self.base])
            taboo = np.append(taboo, np.array(tuple(failed), StoredPose))
            yield (cost := cost + RETRY * self.time_scale) + delay * self.time_scale

    def cleared(self, movable: Mask, delay: float) -> Attempts:
        """Short transfers, once a few objects have been pushed aside, each with the delay."""
        trial, pushes = self.trial, self.edges.pushes
        if not (len(pushes) and movable.any()):
            return
        yield self.least + delay * self.time_scale
        blocked, is_free = self.blocked.copy(), ~self.blocked.any(axis=1)
        blocked[is_free] = trial.blockers(pushes[is_free], LEAD)  # no room to line up
        counts, tries = blocked.sum(axis=1), CLEARED * trial.effort
        is_open = (counts > 0) & (counts <= MOST_BLOCKERS) & ~(blocked & ~movable).any(axis=1)
        costs = np.where(is_open, self.seconds + delay * self.time_scale * counts, math.inf)
        for index in np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()]:
            blockers, transfer = np.flatnonzero(blocked[index]).tolist(), self.edges.transfer(index)
            if tries and (manner := (*pushes["shape"][index], *blockers)) not in self._cleared:
                self._cleared.add(manner)
                tries -= 1
                yield costs[index]
                if clear_way(trial, transfer, blockers) and trial.push(transfer):
                    yield trial.since(self.base)

    def through(self, movable: Mask, delay: float) -> Attempts:
        """Any transfer, with whatever is in its way or the robot's pushed aside.

        At first only the few objects nearest to its two ends may be, and at last any.
        """
        trial = self.trial
        yield self.least + delay * self.time_scale
        ends = np.array([self.rest["centre"], self.graph.ends["centre"][self.item]])
        apart = abs(trial.rests()["centre"][:, None] - ends).min(axis=1)
        apart[~movable] = apart[self.item] = math.inf
        nearest = np.argsort(apart, kind="stable")[: np.isfinite(apart).sum()]
        short = [self.edges.transfer(index) for index in self.order[: trial.effort]]
        for count in sorted({min(each, len(nearest)) for each in (*NEAREST, len(apart))} - {0}):
            others = nearest[:count]
            # On a long way, only those at its ends cannot be driven round.
            with trial.schedule.without(others[apart[others] < 2 * trial.rules["piece"]]):
                searched = self._search(None)
            for transfer in [*short, searched]:
                if len(transfer) and clear_route(trial, transfer, others):
                    yield trial.since(self.base)
                trial.schedule.truncate(self.base)

    def _search(self, taboo: NDArray[StoredPose] | None) -> NDArray[Push]:
        """For the first kind of robot that has one, of those that can come soonest."""
        graph, item, effort = self.graph, self.item, self.trial.effort**2
        start = graph.world.object_pose(self.rest)
        touches = graph.world.touches(item, start)
        touches["count"] = 1
        entries = self.trial.guess(touches[:, None])
        soonest = np.argsort(entries, kind="stable")[: np.isfinite(entries).sum()]
        for kind in dict.fromkeys(touches["kind"][soonest].tolist()):
            own, goals = entries[touches["kind"] == kind], graph.goals[item]
            searched = graph.search_transfer(
                item, kind, start, goals, None, own, taboo=taboo, effort=effort
            )
            if len(searched):
                return searched
        return touches[:0]
