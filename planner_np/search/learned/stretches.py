"""Cut a seed plan into stretches of a few objects, and choose the transfers to offer for each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.model.push_tables import OBJECTS, SLOTS
from planner_np.motion.paths import Push
from planner_np.motion.segments import Segment
from planner_np.seed.graph import Graph, stack

# Seconds for a MuSHR by which a transfer counts as slower when they are chosen.
FOR_A_START, FOR_A_GOAL = 2.0, 3.0  # for each in its way
FOR_A_LIKENESS = 4.0  # for each chosen one that begins and ends on the same faces


class Stretch(NamedTuple):
    """Consecutive pushes of a seed plan."""

    first: int
    stop: int


class Choice(NamedTuple):
    """The ways in which an object may be moved."""

    item: int
    transfers: NDArray[Push]  # (transfers, most pushes), filled up with pushes of no arcs


def stretches(items: NDArray[np.integer]) -> Iterator[Stretch]:
    """Of about equal size, given each push's object. They cut no transfer that they need not."""
    first = 0
    while first < len(items):
        objects = len(set(items[first:].tolist()))
        wanted = -(-objects // -(-objects // OBJECTS))
        counts: Counter[int] = Counter()
        stop = first
        for item in items[first:].tolist():
            if counts[item] == SLOTS or (not counts[item] and len(+counts) == wanted):
                break
            counts[item] += 1
            stop += 1
        yield Stretch(first, stop)
        first = stop


def choices_for(graph: Graph, plan: NDArray[Push], stretch: Stretch) -> list[Choice]:
    """For the objects of a stretch, where the graph's schedule has left them.

    The plan's own pushes come first, so that some order always works. An object that the plan
    pushes later on has to end where the plan expects it, and gets no others.
    """
    pushes, later = plan[slice(*stretch)], set(plan["object"][stretch.stop :].tolist())
    items = np.array([*dict.fromkeys(pushes["object"][::-1].tolist())][::-1])  # by last push
    rests = graph.schedule.rests()[: graph.objects]
    ends = rests.copy()
    ends[pushes["object"]] = graph.schedule.rests_after(pushes)
    choices = []
    for item in items.tolist():
        own = pushes[pushes["object"] == item]
        others = []
        if item not in later and item not in graph.clutter:
            others = _choose(graph, item, rests, ends, items, own)
        choices.append(Choice(item, stack([own[None], *others])))
    return choices


def _choose(
    graph: Graph,
    item: int,
    rests: NDArray[Segment],
    ends: NDArray[Segment],
    moving: NDArray[np.integer],
    own: NDArray[Push],
) -> list[NDArray[Push]]:
    """Quick transfers that little gets in the way of, and that differ, to fill the slots left."""
    edges, is_moving = graph.edges(rests[item]), np.isin(range(graph.objects), moving)
    if not len(edges.seconds):
        return []
    now, then = graph.blockers(edges, rests), graph.blockers(edges, graph.ends) & is_moving
    hindrance = FOR_A_START * now.sum(axis=1) + FOR_A_GOAL * then.sum(axis=1)
    costs = edges.seconds / graph.world.rules["pace"] + hindrance
    costs[(now & (then | ~is_moving)).any(axis=1)] = np.inf
    # A place in a region is the plan's choice, and what comes later counts on it.
    counts = np.count_nonzero(edges.pushes["count"], axis=1)
    lasts = edges.pushes[range(len(counts)), counts - 1]
    misses = abs(graph.schedule.rests_after(lasts)["centre"] - ends[item]["centre"])
    costs[misses > ends[item]["radius"]] = np.inf
    width = min(len(own), edges.pushes.shape[1])
    is_own = (edges.pushes["lengths"][:, :width] == own["lengths"][:width]).all(axis=(1, 2))
    costs[is_own & (edges.pushes["shape"][:, 0] == own["shape"][0])] = np.inf
    firsts, chosen, room = edges.pushes["shape"][:, 0], [], SLOTS - len(own)
    while (costs := np.where(counts > room, np.inf, costs)).min() < np.inf:
        best = int(costs.argmin())
        chosen.append(edges.pushes[best][None])
        costs += FOR_A_LIKENESS * (
            (firsts == firsts[best]) & (lasts["shape"] == lasts["shape"][best])
        )
        costs[best], room = np.inf, room - counts[best]
    return chosen
