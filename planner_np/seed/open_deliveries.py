"""The transfers of all the objects that are still to deliver, with what lies in the way of each.

The next delivery is chosen by looking at all of them, so they are kept in brief, for kernels. A
*place* is an object's start or, numbered after all of those, its goal.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import entry, kernel
from planner_np.base.records import Floats
from planner_np.geometry.poses import StoredPose, pose_of
from planner_np.motion.bodies import MAX_FACES
from planner_np.motion.paths import Push
from planner_np.motion.segments import NOBODY, Segment
from planner_np.push_graph.graph import CRAMPED, SEARCHED_LOSS, TRANSFERS, Edges, Graph

EXITS = np.array([(0.5, 0, 0), (0, 0.5, 0), (0, -0.5, 0)])  # like `NUDGES`
ARRIVALS = np.array([(0.8, 0, 0), (0, 0.8, 0), (0, -0.8, 0)])
TURN = 20.0  # seconds for a MuSHR that a searched transfer loses by setting out away from its goal


class Option(StoredPose):
    """A transfer, or a way to begin a long one. Its pose is the axle's, at first contact."""

    seconds: float
    shape: int  # the object's, for the face that is pushed
    kind: int
    first: int  # the places in its way are `first` to `stop` of its object's
    stop: int


class OptionTable(NamedTuple):
    transfers: NDArray[Option]  # (objects, any) quickest first
    counts: NDArray[np.int64]  # (objects,)
    places: NDArray[np.int32]  # (objects, any)


class OpenDeliveries:
    """If it `searches`, an object whose short transfers are lost may still get a long one."""

    def __init__(self, graph: Graph, searches: bool) -> None:
        self._graph, self._searches, objects = graph, searches, graph.objects
        kinds = max([1, *map(len, graph.kinds)])
        self.options = _no_options(objects, kinds * (TRANSFERS + len(EXITS) * MAX_FACES))
        self._arrivals = _no_options(objects, kinds * len(ARRIVALS) * MAX_FACES)
        self._exits_left = _no_options(objects, kinds * len(EXITS) * MAX_FACES)
        self._seen = np.full(objects, np.nan, complex)

    def update(self, items: NDArray[np.int64], rests: NDArray[Segment]) -> None:
        """List the transfers of those of `items` that have moved. Raises `TimeoutError` if late."""
        poses = rests["final_position"] + rests["final_heading"]
        for item in items[poses[items] != self._seen[items]]:
            parts = [self._graph.edges(rests[item])]
            if self._searches:
                parts.append(self._exits(rests[item], parts[0]))
                self._exits_left = self._entered(self._exits_left, item, parts[1:])
                self._arrivals = self._entered(self._arrivals, item, [self._last_pushes(item)])
            self.options, self._seen[item] = self._entered(self.options, item, parts), poses[item]

    def regrets(self, items: NDArray[np.int64], weights: Floats, ruin: float) -> Floats:
        """(objects,) how much longer the deliveries of `items` get once each is at its goal.

        Each counts by its object's weight, and for `ruin` seconds at most.
        """
        regrets = np.zeros(2 * self._graph.objects)
        add_regrets(self.options, items, self.final_places(items), weights, ruin, regrets)
        return regrets[self._graph.objects :]

    def crowding(self, items: NDArray[np.int64], weights: Floats, ruin: float) -> Floats:
        """(objects,) how much each, at its goal, narrows the others' ways off and onto theirs.

        Taking nearly all the ways of an object of weight one counts about one, and taking its last
        way off counts `ruin` more.
        """
        crowding, is_final = np.zeros(2 * self._graph.objects), self.final_places(items)
        for ways, last in ((self._exits_left, ruin), (self._arrivals, 0.0)):
            add_crowding(ways, items, is_final, weights, last, np.zeros(len(is_final)), crowding)
        return crowding[self._graph.objects :]

    def shuts_in(self, items: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Which of `items` would, at its goal, leave no order in which the others reach theirs."""
        found, is_taken = np.zeros(len(items), bool), self.final_places(items[:0])
        mark_shutting_in(self._arrivals, items, is_taken, items.copy(), found)
        return found

    def quickest(self, items: NDArray[np.int64]) -> Floats:
        """The seconds of each one's best transfer; zero if it has none."""
        return self.options.transfers["seconds"][items, 0] * (self.options.counts[items] > 0)

    def final_places(self, items: NDArray[np.int64]) -> NDArray[np.bool_]:
        """(places,) the goals of all but `items`."""
        is_final = np.repeat([False, True], self._graph.objects)
        is_final[self._graph.objects + items] = False
        return is_final

    def _entered(self, options: OptionTable, item: int, parts: list[Edges]) -> OptionTable:
        firsts = np.concatenate([edges.pushes[:, 0] for edges in parts], dtype=Push)
        counts = np.concatenate([np.diff(edges.bounds) for edges in parts])
        rows, places = np.zeros(len(firsts), Option), np.concatenate([e.places for e in parts])
        rows["position"], rows["heading"] = pose_of(firsts)
        rows["seconds"] = np.concatenate([edges.seconds for edges in parts])
        rows["shape"], rows["kind"] = firsts["shape"], firsts["kind"]
        rows["first"], rows["stop"] = counts.cumsum() - counts, counts.cumsum()
        if (lack := len(places) - options.places.shape[1]) > 0:
            wider = np.pad(options.places, ((0, 0), (0, lack + len(places) // 2)))
            options = options._replace(places=wider)
        options.transfers[item, : len(rows)] = rows[np.argsort(rows["seconds"], kind="stable")]
        options.counts[item], options.places[item, : len(places)] = len(rows), places
        return options

    def _exits(self, rest: Segment, edges: Edges) -> Edges:
        """Short pushes that stand for the searched transfers that begin with them."""
        graph, goal = self._graph, self._graph.ends["centre"][rest["body"]]
        pushes = graph.nudges(rest, EXITS)[:, None]
        least = edges.seconds[0] if len(edges.seconds) else graph.beeline(rest)
        turn = abs(np.angle((goal - rest["centre"]) / pushes["heading"][:, 0])) / math.pi
        lost = SEARCHED_LOSS + TURN * turn + CRAMPED * graph.cramped(pushes, False)
        return graph.edges_of(pushes, least + lost * graph.world.rules["time_scale"])

    def _last_pushes(self, item: int) -> Edges:
        """Short pushes that stand for all transfers that end with them."""
        pushes = self._graph.nudges(self._graph.ends[item], ARRIVALS, arriving=True)
        return self._graph.edges_of(pushes[:, None], np.zeros(len(pushes)))


def _no_options(objects: int, most: int) -> OptionTable:
    counts, places = np.zeros(objects, np.int64), np.zeros((objects, 0), np.int32)
    return OptionTable(np.zeros((objects, most), Option), counts, places)


@entry
def mark_shutting_in(
    arrivals: OptionTable,
    items: NDArray[np.int64],
    is_taken: NDArray[np.bool_],
    enclosed: NDArray[np.int64],
    found: NDArray[np.bool_],
) -> None:
    """Assembly by disassembly: an order exists if the objects can be taken off their goals in turn.

    `is_taken` has all the goals, and is used up. `enclosed` is scratch space.
    """
    goals, count = is_taken[len(arrivals.counts) :], 0
    for item in items:
        if arrivals.counts[item] and first_clear(arrivals, item, 0, is_taken) == NOBODY:
            enclosed[count], count = item, count + 1
    for item in items:
        goals[item] = False
    before = _left_enclosed(arrivals, enclosed[:count], NOBODY, is_taken)
    for index in range(len(items) if count else 0):
        goals[items[index]] = True
        found[index] = _left_enclosed(arrivals, enclosed[:count], items[index], is_taken) > before
        goals[items[index]] = False


@kernel
def _left_enclosed(
    arrivals: OptionTable, enclosed: NDArray[np.int64], kept: int, is_taken: NDArray[np.bool_]
) -> int:
    """How many cannot be taken off their goals, if the object `kept` stays on its own."""
    goals, left, before = is_taken[len(arrivals.counts) :], len(enclosed), NOBODY
    for item in enclosed:
        goals[item] = True
    while left != before:
        before = left
        for item in enclosed:
            if goals[item] and item != kept and first_clear(arrivals, item, 0, is_taken) != NOBODY:
                goals[item], left = False, left - 1
    for item in enclosed:
        left -= item == kept
    return left


@entry
def add_crowding(
    ways: OptionTable,
    items: NDArray[np.int64],
    is_final: NDArray[np.bool_],
    weights: Floats,
    ruin: float,
    lost: Floats,
    crowding: Floats,
) -> None:
    """`lost` is scratch space, all zeros."""
    for item in items:
        left, options = 0, ways.transfers[item]
        for index in range(ways.counts[item]):
            if is_clear(ways, item, index, is_final):
                left += 1
                for place in ways.places[item, options[index].first : options[index].stop]:
                    lost[place] += 1
        for index in range(ways.counts[item]):
            for place in ways.places[item, options[index].first : options[index].stop]:
                crowding[place] += weights[item] * (2 / (2 + left - lost[place]) - 2 / (2 + left))
                crowding[place] += ruin * (lost[place] == left > 0)
                lost[place] = 0


@entry
def add_regrets(
    options: OptionTable,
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
def first_clear(options: OptionTable, item: int, first: int, is_taken: NDArray[np.bool_]) -> int:
    """The object's first transfer from `first` on that crosses no taken place, or NOBODY."""
    for index in range(first, options.counts[item]):
        if is_clear(options, item, index, is_taken):
            return index
    return NOBODY


@kernel
def is_clear(options: OptionTable, item: int, index: int, is_taken: NDArray[np.bool_]) -> bool:
    transfer = options.transfers[item, index]
    for slot in range(transfer.first, transfer.stop):
        if is_taken[options.places[item, slot]]:
            return False
    return True
