"""The deliveries that could come next, cheapest first.

Rehearsing is dear, so every object only announces what its next attempt should cost, and the
attempt is made once nothing cheaper is left.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator, Mapping, Set

import numpy as np
from numpy.typing import NDArray

from planner_np.motion.spells import Spell
from planner_np.seed.blockers import LEAD, clear_way
from planner_np.seed.graph import Edges
from planner_np.seed.push_search import search_pushes
from planner_np.seed.rehearsal import Delivery, Rehearsal

Attempts = Iterator[float | Delivery]  # the cost of the next attempt, or what the last one found

# Attempts of each kind, at the lowest effort.
QUICK, SEARCHED, CLEARED = 16, 3, 4
MOST_BLOCKERS = 3
OPTIMISM = 1.15  # a delivery takes at least about this much longer than guessed

# Seconds for a MuSHR by which each remedy is put off.
SEARCH, ASIDE, PUSH_SEARCH, FINISHED_ASIDE = 12.0, 70.0, 160.0, 250.0


def next_deliveries(
    rehearsal: Rehearsal, handicaps: Mapping[int, float], movable: Set[int]
) -> Iterator[Delivery]:
    """One for each object in `handicaps`, whose seconds are added to its costs.

    Only `movable` objects are pushed aside. The schedule is left as it was found.
    """
    base, rests, order = rehearsal.schedule.length, rehearsal.rests(), itertools.count()
    pending, offered = set(handicaps), set()
    line: list[tuple[float, int, int, Attempts | Delivery]] = []
    for item, handicap in handicaps.items():
        attempts = _attempts(rehearsal, rests, item, pending, movable)
        line.append(
            (handicap + _least_seconds(rehearsal, rests, item), next(order), item, attempts)
        )
    heapq.heapify(line)
    while line and not rehearsal.is_over:
        _, _, item, entry = heapq.heappop(line)
        if item in offered:
            continue
        if isinstance(entry, Delivery):
            offered.add(item)
            yield entry
            rehearsal.schedule.truncate(base)
            continue
        for news in entry:
            rehearsal.schedule.truncate(base)
            if not isinstance(news, Delivery):
                heapq.heappush(line, (handicaps[item] + news, next(order), item, entry))
                break
            heapq.heappush(line, (handicaps[item] + news.seconds, next(order), item, news))
        rehearsal.schedule.truncate(base)


def _least_seconds(rehearsal: Rehearsal, rests: NDArray[Spell], item: int) -> float:
    robot = rehearsal.schedule.table.spells[rehearsal.schedule.table.last[len(rests)]]
    transit = abs(robot["centre"] - rests[item]["centre"]) / rehearsal.rules["transit_speed"]
    seconds = rehearsal.graph.edges(rests[item]).seconds
    return float(transit + (seconds[0] if len(seconds) else 0.0))


def _attempts(
    rehearsal: Rehearsal, rests: NDArray[Spell], item: int, pending: Set[int], movable: Set[int]
) -> Attempts:
    """Ever dearer attempts to deliver one object. The caller takes back each one's pushes."""
    graph, pace, base = rehearsal.graph, rehearsal.rules["pace"], rehearsal.schedule.length
    edges = graph.edges(rests[item])
    seconds = OPTIMISM * rehearsal.guess(edges.pushes)
    blocked = graph.blockers(edges, rests).copy()
    free = np.flatnonzero(~blocked.any(axis=1))
    free = free[np.argsort(seconds[free], kind="stable")]
    yield from _unblocked(rehearsal, edges, seconds, free)

    least = seconds.min(initial=PUSH_SEARCH * pace)
    yield least + ASIDE * pace
    # An object that only leaves no room to line up is a blocker too, if all else has failed.
    blocked[free] = graph.in_the_way(edges.pushes[free], rests, LEAD * rehearsal.rules["scale"])
    yield from _cleared(rehearsal, edges, seconds, blocked, pending & movable, ASIDE * pace)

    yield least + PUSH_SEARCH * pace
    if search_pushes(rehearsal, item):
        yield rehearsal.since(base)

    if finished := sorted(movable - pending):
        blocked[~blocked[:, finished].any(axis=1)] = False
        yield from _cleared(rehearsal, edges, seconds, blocked, movable, FINISHED_ASIDE * pace)


def _unblocked(
    rehearsal: Rehearsal, edges: Edges, seconds: NDArray[np.float64], free: NDArray[np.int64]
) -> Attempts:
    base, faces = rehearsal.schedule.length, edges.pushes["shape"][:, 0]
    for search, tries in ((False, QUICK), (True, SEARCHED)):
        unreachable: set[int] = set()
        within_reach = (index for index in free if faces[index] not in unreachable)
        for index in itertools.islice(within_reach, tries * rehearsal.effort):
            yield seconds[index] + search * SEARCH * rehearsal.rules["pace"]
            if rehearsal.push(edges.transfer(index), search):
                yield rehearsal.since(base)
            elif rehearsal.schedule.length == base:
                unreachable.add(faces[index])


def _cleared(
    rehearsal: Rehearsal,
    edges: Edges,
    seconds: NDArray[np.float64],
    blocked: NDArray[np.bool_],
    movable: Set[int],
    penalty: float,
) -> Attempts:
    base, counts = rehearsal.schedule.length, blocked.sum(axis=1)
    is_open = (counts > 0) & (counts <= MOST_BLOCKERS)
    is_open &= blocked[:, sorted(movable)].sum(axis=1) == counts
    costs, tried = seconds + penalty * counts, set()
    for index in np.flatnonzero(is_open)[np.argsort(costs[is_open], kind="stable")]:
        blockers = np.flatnonzero(blocked[index]).tolist()
        if (manner := (*edges.pushes["shape"][index], *blockers)) in tried:
            continue
        tried.add(manner)
        yield costs[index]
        transfer = edges.transfer(index)
        if clear_way(rehearsal, transfer, blockers) and rehearsal.push(transfer):
            yield rehearsal.since(base)
        if len(tried) == CLEARED * rehearsal.effort:
            return
