"""A search over nudges, each of them rehearsed, for a place from which two pushes deliver.

It is far slower than a haul's, but knows which faces the robot can really get to.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from planner_np.motion.paths import Push, Route
from planner_np.motion.segments import Segment
from planner_np.seed.graph import FACE_CHANGE
from planner_np.seed.rehearsal import Delivery, Rehearsal

EXPANSIONS = 24  # at the lowest effort
GREED = 2.0
CELL = 0.3  # metres for a MuSHR
HEADING_CELL = 0.35  # radians
FINISHES = 3  # transfers rehearsed from each placement
EXPANSION_WORK = 250
JOINED_ARCS = 8  # in one push; there is room for a few more, which only hauls use


def nudge_home(rehearsal: Rehearsal, item: int) -> bool:
    """Nudge the object on, best first, until a transfer delivers it from there."""
    schedule, order = rehearsal.schedule, itertools.count()
    base, seen = schedule.length, set()
    start = Delivery(np.zeros(0, Push), np.zeros(0, Route), np.zeros(0, int), 0.0, item)
    frontier = [(0.0, next(order), start, start.pushes)]
    unreachable: set[bytes] = set()
    expansions = EXPANSIONS * rehearsal.effort**2
    while frontier and expansions and not rehearsal.is_over:
        _, _, before, nudge = heapq.heappop(frontier)
        pushes = _joined(before.pushes, nudge)
        if _last_contact(pushes) in unreachable:
            continue
        expansions -= 1
        schedule.truncate(base)
        if not rehearsal.push(pushes, routes=before.routes):
            unreachable.add(_last_contact(pushes))
            continue
        done, rests = rehearsal.since(base), rehearsal.rests()
        children = _children(rehearsal, rests, item, pushes)
        if len(pushes) and _finish(rehearsal, rests, item, base):
            return True
        for seconds, cell, nudge in children:
            if cell not in seen:
                seen.add(cell)
                heapq.heappush(frontier, (done.seconds + seconds, next(order), done, nudge))
    schedule.truncate(base)
    return False


def _children(
    rehearsal: Rehearsal, rests: NDArray[Segment], item: int, pushes: NDArray[Push]
) -> Iterator[tuple[float, tuple[int, ...], NDArray[Push]]]:
    """For each nudge that is free: its cost with the way still to go, its cell, and itself."""
    schedule, rules = rehearsal.schedule, rehearsal.rules
    nudges = rehearsal.graph.nudges(rests[item])
    nudges = nudges[~schedule.blockers(nudges, rests).any(axis=1)]
    goal = complex(rehearsal.graph.goals[item]["position"][0])
    rehearsal.charge(EXPANSION_WORK)
    places = schedule.rests_after(nudges)
    to_go = schedule.world.ways(places["centre"], goal)
    kinds = schedule.world.kinds[nudges["kind"]]
    seconds = (nudges["lengths"].sum(axis=1) + GREED * to_go) / kinds["push_speed"]
    seconds += ~_go_on(pushes, nudges) * FACE_CHANGE * kinds["scale"] / kinds["transit_speed"]
    spots, yaws = places["centre"] / (CELL * rules["scale"]), np.angle(places["final_heading"])
    cells = np.column_stack([spots.real, spots.imag, yaws / HEADING_CELL]).round().astype(int)
    return zip(seconds.tolist(), map(tuple, cells.tolist()), nudges[:, None], strict=True)


def _finish(rehearsal: Rehearsal, rests: NDArray[Segment], item: int, base: int) -> bool:
    edges, done = rehearsal.graph.edges(rests[item]), rehearsal.since(base)
    free = np.flatnonzero(~rehearsal.graph.blockers(edges, rests).any(axis=1))
    seconds = rehearsal.guess(edges.pushes[free])
    for rank, index in enumerate(free[np.argsort(seconds, kind="stable")[:FINISHES]]):
        rehearsal.schedule.truncate(base)
        if rehearsal.push(_joined(done.pushes, edges.transfer(index)), rank == 0, done.routes):
            return True
    return False


def _joined(before: NDArray[Push], after: NDArray[Push]) -> NDArray[Push]:
    """One list of pushes. Where the face stays the same, the robot pushes straight on."""
    if _go_on(before, after[:1]).any():
        before, count, more = before.copy(), before[-1]["count"], after[0]["count"]
        for name in ("lengths", "curvatures"):
            before[name][-1, count : count + more] = after[name][0, :more]
        before["count"][-1] += more
        after = after[1:]
    return np.concatenate([before, after], dtype=Push)


def _go_on(before: NDArray[Push], pushes: NDArray[Push]) -> NDArray[np.bool_]:
    """Which of `pushes` could be made part of the last push `before`."""
    if not len(before):
        return np.zeros(len(pushes), bool)
    last = before[-1]
    return (pushes["shape"] == last["shape"]) & (pushes["count"] + last["count"] <= JOINED_ARCS)


def _last_contact(pushes: NDArray[Push]) -> bytes:
    return pushes["position"].tobytes()
