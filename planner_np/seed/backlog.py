"""The transfers of all the objects that are still to deliver, with what lies in the way of each.

The next delivery is chosen by looking at all of them, so they are kept in brief, for kernels. A
*place* is an object's start or, numbered after all of those, its goal.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import entry, inlined, kernel
from planner_np.base.records import Floats
from planner_np.geometry.poses import StoredPose, pose_of
from planner_np.motion.spells import NOBODY, Spell
from planner_np.seed.graph import TRANSFERS, Graph


class Option(StoredPose):
    """A transfer. Its pose is that of the axle, at first contact."""

    seconds: float
    face: int  # counted from the object's first
    first: int  # the places in its way are `first` to `stop` of its object's
    stop: int


class Options(NamedTuple):
    transfers: NDArray[Option]  # (objects, TRANSFERS) quickest first
    counts: NDArray[np.int64]  # (objects,)
    places: NDArray[np.int32]  # (objects, any)


class Backlog:
    def __init__(self, graph: Graph) -> None:
        self._graph, objects = graph, graph.objects
        self.options = Options(
            np.zeros((objects, TRANSFERS), Option),
            np.zeros(objects, np.int64),
            np.zeros((objects, 0), np.int32),
        )
        self._seen = np.full(objects, np.nan, complex)

    def update(self, items: NDArray[np.int64], rests: NDArray[Spell]) -> None:
        """List the transfers of those of `items` that have moved. Raises `TimeoutError` if late."""
        poses = rests["final_position"] + rests["final_heading"]
        for item in items[poses[items] != self._seen[items]]:
            self._enter(item, rests[item])
            self._seen[item] = poses[item]

    def regrets(self, items: NDArray[np.int64], weights: Floats, ruin: float) -> Floats:
        """(objects,) how much longer the deliveries of `items` get once each is at its goal.

        Each counts by its object's weight, and for `ruin` seconds at most.
        """
        regrets = np.zeros(2 * self._graph.objects)
        add_regrets(self.options, items, self.final_places(items), weights, ruin, regrets)
        return regrets[self._graph.objects :]

    def quickest(self, items: NDArray[np.int64]) -> Floats:
        """The seconds of each one's best transfer; zero if it has none."""
        return self.options.transfers["seconds"][items, 0] * (self.options.counts[items] > 0)

    def final_places(self, items: NDArray[np.int64]) -> NDArray[np.bool_]:
        """(places,) the goals of all but `items`."""
        is_final = np.repeat([False, True], self._graph.objects)
        is_final[self._graph.objects + items] = False
        return is_final

    def _enter(self, item: int, rest: Spell) -> None:
        edges, (transfers, counts, places) = self._graph.edges(rest), self.options
        if (lack := len(edges.places) - places.shape[1]) > 0:
            places = np.pad(places, ((0, 0), (0, lack + len(edges.places) // 2)))
            self.options = Options(transfers, counts, places)
        counts[item], places[item, : len(edges.places)] = len(edges.seconds), edges.places
        row, firsts = transfers[item, : counts[item]], edges.pushes[:, 0]
        row["position"], row["heading"] = pose_of(firsts)
        row["seconds"] = edges.seconds
        row["face"] = firsts["shape"] - self._graph.world.faces[item][0]
        row["first"], row["stop"] = edges.bounds[:-1], edges.bounds[1:]


@entry
def add_regrets(
    options: Options,
    items: NDArray[np.int64],
    is_final: NDArray[np.bool_],
    weights: Floats,
    ruin: float,
    regrets: Floats,
) -> None:
    """Charge each goal in the way of an object's best transfer with the loss to the next best.

    Transfers that cross a place that `is_final` are lost already.
    """
    for item in items:
        best = first_clear(options, item, 0, is_final)
        if best == NOBODY:
            continue
        transfers = options.transfers[item]
        for place in options.places[item, transfers[best].first : transfers[best].stop]:
            if place < len(options.counts):
                continue
            is_final[place] = True
            other, loss = first_clear(options, item, best + 1, is_final), math.inf
            is_final[place] = False
            if other != NOBODY:
                loss = transfers[other].seconds - transfers[best].seconds
            regrets[place] += min(loss, ruin) * weights[item]


@kernel
def first_clear(options: Options, item: int, first: int, is_taken: NDArray[np.bool_]) -> int:
    """The object's first transfer from `first` on that crosses no taken place, or NOBODY."""
    for index in range(first, options.counts[item]):
        if is_clear(options, item, index, is_taken):
            return index
    return NOBODY


@inlined
def is_clear(options: Options, item: int, index: int, is_taken: NDArray[np.bool_]) -> bool:
    transfer = options.transfers[item, index]
    for slot in range(transfer.first, transfer.stop):
        if is_taken[options.places[item, slot]]:
            return False
    return True
