"""The deliveries that could come next, cheapest first.

Rehearsing is dear, so every object only announces what its next attempt should cost, and the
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
from planner_np.push_graph.graph import HAUL
from planner_np.seed.blockers import LEAD, Mask, clear_route, clear_way
from planner_np.seed.rehearsal import Delivery, Rehearsal

Attempts = Iterator[float | Delivery]  # the cost of the next attempt, or what the last one found

# Attempts of each kind, at the lowest effort.
QUICK, SEARCHED, CLEARED, HAULED = 16, 3, 4, 3
MOST_BLOCKERS = 3
OPTIMISM = 1.15  # a delivery takes at least about this much longer than guessed
# Seconds for a MuSHR by which each kind of attempt is put off.
SEARCH, CLUTTER_ASIDE, ASIDE, FINISHED_ASIDE = 12.0, 25.0, 70.0, 250.0
LONE_HAUL = 160.0  # ReloPush moves blockers aside first
RETRY = 20.0
SLACK = 10.0  # what a team's delivery mostly takes beyond the guess, in place of `OPTIMISM`


class Bids(NamedTuple):
    """The objects that could go next, and the seconds by which they are ranked."""

    items: NDArray[np.int64]
    handicaps: Floats  # added to all of an object's costs
    least: Floats  # what its delivery should cost; raised as attempts show that it costs more


def next_deliveries(
    rehearsal: Rehearsal, bids: Bids, efforts: NDArray[np.int64], unsettled: Mask, movable: Mask
) -> Iterator[Delivery]:
    """One for each object that bids. The schedule is left as it was found.

    Only `movable` objects are pushed aside, and the `unsettled` ones before any other.
    """
    base, offered = rehearsal.schedule.length, set()
    costs, order = bids.handicaps + bids.least, itertools.count(len(bids.items))
    untried = (
        (costs[bid], bid, bid, _attempts(rehearsal, int(bids.items[bid]), unsettled, movable))
        for bid in np.argsort(costs, kind="stable")[: np.count_nonzero(costs < math.inf)]
    )
    line: list[tuple[float, int, int, Attempts | Delivery]] = [*itertools.islice(untried, 1)]
    while line and not rehearsal.is_over:
        _, turn, bid, entry = heapq.heappop(line)
        if turn == bid and (following := next(untried, None)):
            heapq.heappush(line, following)
        if bid in offered:
            continue
        rehearsal.effort = int(efforts[bids.items[bid]])
        if isinstance(entry, Delivery):
            offered.add(bid)
            bids.least[bid] = entry.seconds
            yield entry
            rehearsal.schedule.truncate(base)
            continue
        for news in entry:
            rehearsal.schedule.truncate(base)
            if not isinstance(news, Delivery):
                heapq.heappush(line, (bids.handicaps[bid] + news, next(order), bid, entry))
                bids.least[bid] = news
                break
            found = news._replace(item=int(bids.items[bid]))
            heapq.heappush(line, (bids.handicaps[bid] + found.seconds, next(order), bid, found))
        rehearsal.schedule.truncate(base)


def _attempts(rehearsal: Rehearsal, item: int, unsettled: Mask, movable: Mask) -> Attempts:
    """Ever dearer attempts to deliver one object. The caller takes back each one's pushes."""
    graph, base = rehearsal.graph, rehearsal.schedule.length
    if item in graph.clutter:  # it was pushed too soon for its `after`
        if clear_way(rehearsal, graph.world.starts[:0], [item]):
            yield rehearsal.since(base)
        return
    ways, is_plain = _Ways(rehearsal, item), not (rehearsal.is_team or len(graph.world.tree))
    yield from _merged(
        ways.direct(QUICK, 0.0),
        ways.direct(SEARCHED, SEARCH),
        ways.hauled(LONE_HAUL if is_plain else HAUL),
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

    def __init__(self, rehearsal: Rehearsal, item: int) -> None:
        self.rehearsal, self.graph, self.item = rehearsal, rehearsal.graph, item
        self.base, self.pace = rehearsal.schedule.length, rehearsal.rules["pace"]
        self.rest = rehearsal.rest_of(item)
        self.edges = self.graph.edges(self.rest)
        seconds = rehearsal.guess(self.edges.pushes)
        self.seconds = seconds + SLACK * self.pace if rehearsal.is_team else OPTIMISM * seconds
        self.order = np.argsort(self.seconds, kind="stable")[: np.isfinite(seconds).sum()]
        self.blocked = rehearsal.blockers(self.edges.pushes)
        self.least = self.seconds.min(initial=math.inf)  # if nothing were in the way
        if self.least == math.inf:
            [soonest] = rehearsal.least_seconds(np.array([item]), self.rest["centre"][None])
            self.least = soonest + self.graph.beeline(self.rest)
        self._cleared: set[tuple[int, ...]] = set()

    def direct(self, count: int, delay: float) -> Attempts:
        """Short transfers that nothing blocks. Those that are put off get a search for transits."""
        rehearsal, faces, closed = self.rehearsal, self.edges.pushes["shape"][:, 0], set()
        free = (
            i for i in self.order[~self.blocked[self.order].any(axis=1)] if faces[i] not in closed
        )
        for index in itertools.islice(free, count * rehearsal.effort):
            yield self.seconds[index] + delay * self.pace
            if rehearsal.push(self.edges.transfer(index), search=delay > 0):
                yield rehearsal.since(self.base)
                closed.update(faces[[index]] if rehearsal.is_team else ())
            elif rehearsal.schedule.length == self.base:
                closed.add(faces[index])

    def hauled(self, delay: float) -> Attempts:
        """Search round the objects where they lie, and again without a contact that fails."""
        rehearsal, taboo, cost = self.rehearsal, np.zeros(0, StoredPose), self.least
        yield cost + delay * self.pace
        for _ in range(HAULED * rehearsal.effort):
            if not len(haul := self._haul(taboo)):
                return
            if rehearsal.push(haul):
                yield rehearsal.since(self.base)
                return
            failed = pose_of(haul[rehearsal.schedule.length - self.base])
            taboo = np.append(taboo, np.array(tuple(failed), StoredPose))
            yield (cost := cost + RETRY * self.pace) + delay * self.pace

    def cleared(self, movable: Mask, delay: float) -> Attempts:
        """Short transfers, once a few objects have been pushed aside, each with the delay."""
        rehearsal, pushes = self.rehearsal, self.edges.pushes
        if not (len(pushes) and movable.any()):
            return
        yield self.least + delay * self.pace
        blocked, is_free = self.blocked.copy(), ~self.blocked.any(axis=1)
        blocked[is_free] = rehearsal.blockers(pushes[is_free], LEAD)  # no room to line up
        counts, tries = blocked.sum(axis=1), CLEARED * rehearsal.effort
        is_open = (counts > 0) & (counts <= MOST_BLOCKERS) & ~(blocked & ~movable).any(axis=1)
        costs = np.where(is_open, self.seconds + delay * self.pace * counts, math.inf)
        for index in np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()]:
            blockers, transfer = np.flatnonzero(blocked[index]).tolist(), self.edges.transfer(index)
            if tries and (manner := (*pushes["shape"][index], *blockers)) not in self._cleared:
                self._cleared.add(manner)
                tries -= 1
                yield costs[index]
                if clear_way(rehearsal, transfer, blockers) and rehearsal.push(transfer):
                    yield rehearsal.since(self.base)

    def through(self, movable: Mask, delay: float) -> Attempts:
        """Any transfer, with whatever is in its way or the robot's pushed aside."""
        rehearsal, others = self.rehearsal, movable.copy()
        yield self.least + delay * self.pace
        others[self.item] = False
        # On a long way, only those at its ends cannot be driven round.
        ends = np.array([self.rest["centre"], self.graph.ends["centre"][self.item]])
        apart = abs(rehearsal.rests()["centre"][:, None] - ends).min(axis=1)
        with rehearsal.schedule.without(
            np.flatnonzero(others & (apart < 2 * rehearsal.rules["piece"]))
        ):
            haul = self._haul(None)
        transfers = [self.edges.transfer(index) for index in self.order[: rehearsal.effort]]
        for transfer in [*transfers, haul] if others.any() else ():
            if len(transfer) and clear_route(rehearsal, transfer, others):
                yield rehearsal.since(self.base)
            rehearsal.schedule.truncate(self.base)

    def _haul(self, taboo: NDArray[StoredPose] | None) -> NDArray[Push]:
        """For the first kind of robot that has one, of those that can come soonest."""
        graph, item, effort = self.graph, self.item, self.rehearsal.effort**2
        start = graph.world.object_pose(self.rest)
        touches = graph.world.touches(item, start)
        touches["count"] = 1
        entries = self.rehearsal.guess(touches[:, None])
        soonest = np.argsort(entries, kind="stable")[: np.isfinite(entries).sum()]
        for kind in dict.fromkeys(touches["kind"][soonest].tolist()):
            own, goals = entries[touches["kind"] == kind], graph.goals[item]
            haul = graph.haul(item, kind, start, goals, None, own, taboo=taboo, effort=effort)
            if len(haul):
                return haul
        return touches[:0]
