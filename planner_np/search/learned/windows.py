"""Cut a seed plan into windows of a few objects, and choose the transfers to offer for each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.model.push_tables import OBJECTS, SLOTS
from planner_np.motion.paths import Push
from planner_np.motion.segments import NOBODY, Segment
from planner_np.problem.library import Offer
from planner_np.problem.selection import costs_of, last_pushes, select
from planner_np.push_graph.graph import Graph, stack


class Window(NamedTuple):
    """Consecutive pushes of a seed plan."""

    first: int
    stop: int


def windows(items: NDArray[np.integer]) -> Iterator[Window]:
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
        yield Window(first, stop)
        first = stop


def offers_for(graph: Graph, plan: NDArray[Push], window: Window) -> list[Offer]:
    """For the objects of a window, where the graph's schedule has left them.

    The plan's own pushes come first, so that some order always works. An object that the plan
    pushes later on has to end where the plan expects it, and gets no others.
    """
    pushes, later = plan[slice(*window)], set(plan["object"][window.stop :].tolist())
    items = np.array([*dict.fromkeys(pushes["object"][::-1].tolist())][::-1])  # by last push
    rests = graph.schedule.rests()[: graph.objects]
    ends = rests.copy()
    ends[pushes["object"]] = graph.schedule.rests_after(pushes)
    offers = []
    for item in items.tolist():
        own = pushes[pushes["object"] == item]
        others = []
        if item not in later and not graph.is_clutter[item]:
            others = _choose(graph, item, rests, ends, items, own)
        offers.append(Offer(item, NOBODY, stack([own[None], *others])))
    return offers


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
    now = graph.in_the_way(edges.pushes, rests)
    then = graph.in_the_way(edges.pushes, graph.ends) & is_moving
    costs = costs_of(graph, edges, now.sum(axis=1), then.sum(axis=1))
    costs[(now & (then | ~is_moving)).any(axis=1)] = np.inf
    # A place in a region is the plan's choice, and what comes later counts on it.
    lasts = last_pushes(edges.pushes)
    misses = abs(graph.schedule.rests_after(lasts)["centre"] - ends[item]["centre"])
    costs[misses > ends[item]["radius"]] = np.inf
    width = min(len(own), edges.pushes.shape[1])
    is_own = (edges.pushes["lengths"][:, :width] == own["lengths"][:width]).all(axis=(1, 2))
    costs[is_own & (edges.pushes["shape"][:, 0] == own["shape"][0])] = np.inf
    return [select(edges, costs, SLOTS, room=SLOTS - len(own))]
