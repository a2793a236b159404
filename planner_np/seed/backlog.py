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
from planner_np.motion.bodies import MAX_FACES
from planner_np.motion.spells import NOBODY, Spell
from planner_np.seed.graph import CRAMPED, HAUL, TRANSFERS, Edges, Graph

EXITS = np.array([(0.5, 0), (0, 0.5), (0, -0.5)])  # like `NUDGES`
TURN = 20.0  # seconds for a MuSHR that a haul loses by setting out away from its goal


class Option(StoredPose):
    """A transfer, or a way to begin a haul. Its pose is that of the axle, at first contact."""

    seconds: float
    face: int  # counted from the object's first
    first: int  # the places in its way are `first` to `stop` of its object's
    stop: int


class Options(NamedTuple):
    transfers: NDArray[Option]  # (objects, any) quickest first
    counts: NDArray[np.int64]  # (objects,)
    places: NDArray[np.int32]  # (objects, any)


class Backlog:
    def __init__(self, graph: Graph, with_hauls: bool) -> None:
        self._graph, self._with_hauls, objects = graph, with_hauls, graph.objects
        self.options = Options(
            np.zeros((objects, TRANSFERS + len(EXITS) * MAX_FACES), Option),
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
        edges = self._graph.edges(rest)
        rows, places = self._in_brief(item, edges), edges.places
        if self._with_hauls:
            exits = self._exits(rest, edges)
            more = self._in_brief(item, exits, len(places))
            rows, places = np.append(rows, more), np.append(places, exits.places)
            rows = rows[np.argsort(rows["seconds"], kind="stable")]
        if (lack := len(places) - self.options.places.shape[1]) > 0:
            wider = np.pad(self.options.places, ((0, 0), (0, lack + len(places) // 2)))
            self.options = self.options._replace(places=wider)
        self.options.transfers[item, : len(rows)], self.options.counts[item] = rows, len(rows)
        self.options.places[item, : len(places)] = places

    def _in_brief(self, item: int, edges: Edges, first_place: int = 0) -> NDArray[Option]:
        rows, firsts = np.zeros(len(edges.seconds), Option), edges.pushes[:, 0]
        rows["position"], rows["heading"] = pose_of(firsts)
        rows["seconds"] = edges.seconds
        rows["face"] = firsts["shape"] - self._graph.world.faces[item][0]
        rows["first"], rows["stop"] = first_place + edges.bounds[:-1], first_place + edges.bounds[1:]
        return rows

    def _exits(self, rest: Spell, edges: Edges) -> Edges:
        """Short pushes that stand for the hauls that begin with them.

        They keep other goals from shutting in an object whose own transfers are all lost.
        """
        graph, rules = self._graph, self._graph.world.rules
        pushes = graph.nudges(rest, EXITS)[:, None]
        goal = graph.ends["centre"][rest["body"]]
        least = edges.seconds[0] if len(edges.seconds) else graph.beeline(rest)
        turn = abs(np.angle((goal - rest["centre"]) / pushes["heading"][:, 0])) / math.pi
        seconds = least + rules["pace"] * (HAUL + TURN * turn + CRAMPED * graph.cramped(pushes, graph.starts[:0]))
        exits = graph.edges_of(pushes, seconds)
        # What is in the way of every transfer lies by the goal, and stops a haul as well.
        shared = np.flatnonzero(np.bincount(edges.places) == len(edges.seconds))
        places = np.insert(exits.places, exits.bounds[:-1].repeat(len(shared)), np.tile(shared, len(pushes)))
        return Edges(pushes, seconds, places, exits.bounds + len(shared) * np.arange(len(pushes) + 1))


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
