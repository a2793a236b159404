"""The deliveries that could come next, cheapest first.

Rehearsing is dear, so every object only announces what its next attempt should cost, and the
attempt is made once nothing cheaper is left.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator, Mapping, Set

import numpy as np
from numpy.typing import NDArray

from planner_np.base.records import Floats
from planner_np.geometry.poses import StoredPose, pose_of
from planner_np.motion.spells import Spell
from planner_np.seed.blockers import LEAD, clear_route, clear_way
from planner_np.seed.graph import Edges
from planner_np.seed.nudging import nudge_home
from planner_np.seed.rehearsal import Delivery, Rehearsal

Attempts = Iterator[float | Delivery]  # the cost of the next attempt, or what the last one found

# Attempts of each kind, at the lowest effort.
QUICK, SEARCHED, CLEARED, HAULED = 16, 3, 4, 3
MOST_BLOCKERS = 3
OPTIMISM = 1.15  # a delivery takes at least about this much longer than guessed

# Seconds for a MuSHR by which each remedy is put off.
SEARCH, ASIDE, NUDGING, FINISHED_ASIDE = 12.0, 70.0, 160.0, 250.0
HAUL = 20.0
CLUTTER_ASIDE = 25.0
HASTE = 6.0  # for each object that promises more; a team has too many choices to weigh them all


def next_deliveries(
    rehearsal: Rehearsal, handicaps: Mapping[int, float], quickest: Floats, movable: Set[int]
) -> Iterator[Delivery]:
    """One for each object in `handicaps`, whose seconds are added to its costs.

    `quickest` has each one's best transfer. Only `movable` objects are pushed aside. The schedule
    is left as it was found.
    """
    base, rests, order = rehearsal.schedule.length, rehearsal.rests(), itertools.count()
    pending, offered = set(handicaps), set()
    items = np.array(list(handicaps))
    least = rehearsal.arrivals(items, rests["centre"][items]).min(axis=0) + quickest[items]
    costs = np.array(list(handicaps.values()))
    if rehearsal.is_team:
        costs -= quickest[items]  # every transfer has to be made; only what is lost on it counts
        costs += HASTE * rehearsal.rules["pace"] * np.argsort(np.argsort(costs + least))
        handicaps = dict(zip(handicaps, costs.tolist(), strict=True))
    line: list[tuple[float, int, int, Attempts | Delivery]] = [
        (cost, next(order), item, _attempts(rehearsal, rests, item, pending, movable))
        for cost, item in zip((costs + least).tolist(), handicaps, strict=True)
        if cost < math.inf
    ]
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

    soonest = (
        rehearsal.arrivals(np.array([item]), rests["centre"][[item]]).min() * rehearsal.is_team
    )
    least, clutter = seconds.min(initial=soonest + NUDGING * pace), graph.clutter
    # ReloPush moves blockers aside first. Among obstacles or robots, going round is likelier.
    hauls_early = not rehearsal.is_plain
    if clutter:
        yield from _cleared(rehearsal, edges, seconds, blocked, clutter, CLUTTER_ASIDE * pace)
    if hauls_early:
        yield least + HAUL * pace
        yield from _hauled(rehearsal, rests, item)

    yield least + ASIDE * pace
    # An object that only leaves no room to line up is a blocker too, if all else has failed.
    blocked[free] = graph.in_the_way(edges.pushes[free], rests, LEAD * rehearsal.rules["scale"])
    unsettled = (pending | clutter) & movable
    yield from _cleared(rehearsal, edges, seconds, blocked, unsettled, ASIDE * pace)

    yield least + NUDGING * pace
    if nudge_home(rehearsal, item):
        yield rehearsal.since(base)

    if finished := sorted(movable - unsettled):
        blocked[~blocked[:, finished].any(axis=1)] = False
        yield from _cleared(rehearsal, edges, seconds, blocked, movable, FINISHED_ASIDE * pace)

    if rehearsal.effort == 1 and not (hauls_early or clutter):
        return  # what follows is for when a restart or two have not helped
    yield least + 2 * FINISHED_ASIDE * pace
    if not hauls_early:
        yield from _hauled(rehearsal, rests, item)
        yield least + 2 * FINISHED_ASIDE * pace
    for index in np.argsort(seconds, kind="stable")[: rehearsal.effort]:
        if clear_route(rehearsal, edges.transfer(index), movable - {item}):
            yield rehearsal.since(base)
        rehearsal.schedule.truncate(base)


def _hauled(rehearsal: Rehearsal, rests: NDArray[Spell], item: int) -> Iterator[Delivery]:
    """Search round the objects where they lie, and again without any contact that proves false."""
    graph, schedule, base = rehearsal.graph, rehearsal.schedule, rehearsal.schedule.length
    world, taboo = graph.world, np.zeros(0, StoredPose)
    start = world.object_pose(rests[item])
    touches = world.touches(item, start)[:, None]
    touches["count"] = 1
    entries = rehearsal.guess(touches)
    for _ in range(HAULED * rehearsal.effort):
        haul = graph.haul(
            item, start, graph.goals[item], rests, entries, taboo, rehearsal.effort**2
        )
        if not len(haul) or rehearsal.is_over:
            return
        if rehearsal.push(haul):
            yield rehearsal.since(base)
            return
        taboo = np.append(taboo, np.array(tuple(pose_of(haul[schedule.length - base])), StoredPose))
        schedule.truncate(base)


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
