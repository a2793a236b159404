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
from planner_np.motion.segments import Segment
from planner_np.seed.blockers import LEAD, clear_route, clear_way
from planner_np.seed.graph import HAUL, Edges
from planner_np.seed.nudging import nudge_home
from planner_np.seed.rehearsal import Delivery, Rehearsal

Mask = NDArray[np.bool_]  # (objects,)
Attempts = Iterator[float | Delivery]  # the cost of the next attempt, or what the last one found

# Attempts of each kind, at the lowest effort.
QUICK, SEARCHED, CLEARED, HAULED = 16, 3, 4, 3
MOST_BLOCKERS = 3
OPTIMISM = 1.15  # a delivery takes at least about this much longer than guessed

# Seconds for a MuSHR by which each remedy is put off.
SEARCH, ASIDE, NUDGING, FINISHED_ASIDE = 12.0, 70.0, 160.0, 250.0
RETRY = 20.0
CLUTTER_ASIDE = 25.0
SLACK = 10.0  # what a team's delivery mostly takes beyond the guess, in place of `OPTIMISM`


class Bids(NamedTuple):
    """The objects that could go next, and the seconds by which they are ranked."""

    items: NDArray[np.int64]
    handicaps: Floats  # added to all of an object's costs
    least: Floats  # what its delivery should cost; raised as attempts show that it costs more


def next_deliveries(
    rehearsal: Rehearsal, bids: Bids, unsettled: Mask, movable: Mask
) -> Iterator[Delivery]:
    """One for each object that bids. The schedule is left as it was found.

    Only `movable` objects are pushed aside, and the `unsettled` ones before any other.
    """
    base, rests, offered = rehearsal.schedule.length, rehearsal.rests(), set()
    costs, order = bids.handicaps + bids.least, itertools.count(len(bids.items))
    untried = (
        (
            costs[bid],
            bid,
            bid,
            _attempts(rehearsal, rests, int(bids.items[bid]), unsettled, movable),
        )
        for bid in np.argsort(costs, kind="stable")[: np.count_nonzero(costs < math.inf)]
    )
    line: list[tuple[float, int, int, Attempts | Delivery]] = [*itertools.islice(untried, 1)]
    while line and not rehearsal.is_over:
        _, turn, bid, entry = heapq.heappop(line)
        if turn == bid and (following := next(untried, None)):
            heapq.heappush(line, following)
        if bid in offered:
            continue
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


def _attempts(
    rehearsal: Rehearsal, rests: NDArray[Segment], item: int, unsettled: Mask, movable: Mask
) -> Attempts:
    """Ever dearer attempts to deliver one object. The caller takes back each one's pushes."""
    graph, pace, base = rehearsal.graph, rehearsal.rules["pace"], rehearsal.schedule.length
    if item in graph.clutter:  # it was pushed too soon for its `after`
        if clear_way(rehearsal, graph.world.starts[:0], [item]):
            yield rehearsal.since(base)
        return
    edges = graph.edges(rests[item])
    seconds = rehearsal.guess(edges.pushes)
    seconds = seconds + SLACK * pace if rehearsal.is_team else OPTIMISM * seconds
    blocked = graph.blockers(edges, rests)
    free = np.flatnonzero(~blocked.any(axis=1) & (seconds < math.inf))
    free = free[np.argsort(seconds[free], kind="stable")]
    least = _least(rehearsal, rests[item], seconds)
    kinds = [_unblocked(rehearsal, edges, seconds, free, search) for search in (False, True)]
    if graph.clutter:
        aside = CLUTTER_ASIDE * pace
        kinds.append(_cleared(rehearsal, edges, seconds, blocked, graph.is_clutter, aside))
    # ReloPush moves blockers aside first. Among obstacles or robots, going round is likelier.
    if hauls_early := not rehearsal.is_plain:
        kinds.append(
            _hauled(rehearsal, rests, item, least + (HAUL if rehearsal.is_team else 20.0) * pace)
        )
    yield from _merged(kinds) if rehearsal.is_team else itertools.chain(*kinds)

    yield least + ASIDE * pace
    # An object that only leaves no room to line up is a blocker too, if all else has failed.
    blocked[free] = graph.in_the_way(edges.pushes[free], rests, LEAD)
    yield from _cleared(rehearsal, edges, seconds, blocked, unsettled, ASIDE * pace)

    yield least + NUDGING * pace
    # A differential drive gets to nearly every face that a haul asks for, so this seldom helps it.
    is_nimble = graph.world.kinds["pivot"][graph.kinds[item]].all() and hauls_early
    if not (is_nimble and rehearsal.effort < 3) and nudge_home(rehearsal, item):
        yield rehearsal.since(base)

    if (finished := movable & ~unsettled).any():
        blocked[~blocked[:, finished].any(axis=1)] = False
        yield from _cleared(rehearsal, edges, seconds, blocked, movable, FINISHED_ASIDE * pace)

    if rehearsal.effort == 1 and not (hauls_early or graph.clutter):
        return  # what follows is for when a restart or two have not helped
    if not hauls_early:
        yield from _hauled(rehearsal, rests, item, least + 2 * FINISHED_ASIDE * pace)
    yield least + 2 * FINISHED_ASIDE * pace
    others = set(np.flatnonzero(movable).tolist()) - {item}
    for index in np.argsort(seconds, kind="stable")[: rehearsal.effort]:
        if clear_route(rehearsal, edges.transfer(index), others):
            yield rehearsal.since(base)
        rehearsal.schedule.truncate(base)


def _least(rehearsal: Rehearsal, rest: Segment, seconds: Floats) -> float:
    """What the delivery would cost if nothing were in the way."""
    if not rehearsal.is_team:
        return seconds.min(initial=NUDGING * rehearsal.rules["pace"])
    if seconds.min(initial=math.inf) < math.inf:
        return seconds.min()
    [soonest] = rehearsal.least_seconds(rest["body"][None], rest["centre"][None])
    return soonest + rehearsal.graph.beeline(rest)


def _hauled(rehearsal: Rehearsal, rests: NDArray[Segment], item: int, cost: float) -> Attempts:
    """Search round the objects where they lie, and again without any contact that proves false."""
    yield cost
    graph, schedule, base = rehearsal.graph, rehearsal.schedule, rehearsal.schedule.length
    world, taboo = graph.world, np.zeros(0, StoredPose)
    start = world.object_pose(rests[item])
    touches = world.touches(item, start)[:, None]
    touches["count"] = 1
    entries = rehearsal.guess(touches)
    touched = touches["kind"][:, 0]
    kinds = [kind for kind in graph.kinds[item] if entries[touched == kind].min() < math.inf]
    kinds.sort(key=lambda kind: entries[touched == kind].min())
    for _ in range(HAULED * rehearsal.effort * len(kinds)):
        kind, goals = kinds.pop(0), graph.goals[item]
        own = entries[touched == kind]
        haul = graph.haul(
            item, kind, start, goals, rests, own, taboo=taboo, effort=rehearsal.effort**2
        )
        if rehearsal.is_over or not (len(haul) or kinds):
            return
        if not len(haul):
            continue
        kinds.append(kind)
        if rehearsal.push(haul):
            yield rehearsal.since(base)
            return
        taboo = np.append(taboo, np.array(tuple(pose_of(haul[schedule.length - base])), StoredPose))
        schedule.truncate(base)
        if rehearsal.is_team:  # it has other things to do meanwhile
            yield (cost := cost + RETRY * rehearsal.rules["pace"])


def _merged(kinds: list[Attempts]) -> Attempts:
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


def _unblocked(
    rehearsal: Rehearsal, edges: Edges, seconds: Floats, free: NDArray[np.int64], search: bool
) -> Attempts:
    faces = edges.pushes["shape"][:, 0]
    unreachable: set[int] = set()
    within_reach = (index for index in free if faces[index] not in unreachable)
    for index in itertools.islice(within_reach, (SEARCHED if search else QUICK) * rehearsal.effort):
        yield seconds[index] + search * SEARCH * rehearsal.rules["pace"]
        base = rehearsal.schedule.length  # only a yield takes back what a failure has left
        if rehearsal.push(edges.transfer(index), search):
            yield rehearsal.since(base)
            unreachable.update(faces[[index]] if rehearsal.is_team else ())
        elif rehearsal.schedule.length == base:
            unreachable.add(faces[index])


def _cleared(
    rehearsal: Rehearsal,
    edges: Edges,
    seconds: NDArray[np.float64],
    blocked: NDArray[np.bool_],
    movable: Mask,
    penalty: float,
) -> Attempts:
    counts = blocked.sum(axis=1)
    is_open = (counts > 0) & (counts <= MOST_BLOCKERS) & (seconds < math.inf)
    is_open &= ~(blocked & ~movable).any(axis=1)
    costs, tried = seconds + penalty * counts, set()
    for index in np.flatnonzero(is_open)[np.argsort(costs[is_open], kind="stable")]:
        blockers = np.flatnonzero(blocked[index]).tolist()
        if (manner := (*edges.pushes["shape"][index], *blockers)) in tried:
            continue
        tried.add(manner)
        yield costs[index]
        base, transfer = rehearsal.schedule.length, edges.transfer(index)
        if clear_way(rehearsal, transfer, blockers) and rehearsal.push(transfer):
            yield rehearsal.since(base)
        if len(tried) == CLEARED * rehearsal.effort:
            return
