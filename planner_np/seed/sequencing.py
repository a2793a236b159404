"""The order of deliveries: a depth-first search, cheapest first, with backtracking and restarts."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from planner_np.seed.deliveries import next_deliveries
from planner_np.seed.rehearsal import Delivery, Rehearsal

DEAD_ENDS = 2  # before a restart; the choice to blame is seldom among the last few
PATIENCE = 60_000  # work, before a finished object may be pushed aside
MOST_DISTURBANCES = 2  # of one finished object

# Seconds for a MuSHR.
URGENCY = 45.0  # taken off an object's costs for each time that it was left over
RUIN = 90.0  # the regret for leaving an object no transfer at all
NOISE = 10.0


class Sequencer:
    """Delivers every object on a rehearsal's schedule."""

    def __init__(self, rehearsal: Rehearsal, variant: int) -> None:
        """Variant 0 is plain cheapest first. Any other disturbs the costs in a way of its own."""
        self.rehearsal, graph = rehearsal, rehearsal.graph
        self.pending = frozenset(i for i in range(graph.objects) if not graph.is_delivered(i))
        self.stuck = self.pending  # the fewest objects that were ever left over
        self._left_over = Counter[int]()
        # What each object loses to each other's goal, as last worked out, and what that rests on.
        self._losses = np.zeros((graph.objects, graph.objects))
        self._quickest, self._seen = (
            np.zeros(graph.objects),
            np.full(graph.objects, np.nan, complex),
        )
        self._crossed = np.zeros((graph.objects, graph.objects), bool)
        self._finished = np.zeros(graph.objects, bool)
        self._rng, self._noise = np.random.default_rng(variant), NOISE * (variant != 0)

    def run(self, patience: float = math.inf) -> list[Delivery] | None:
        """Restart until all is delivered, the work or time is spent, or `patience` has passed."""
        rehearsal, restarts = self.rehearsal, 0
        while not rehearsal.is_over:
            rehearsal.effort = min(4, 1 + restarts // (4 if rehearsal.is_plain else 1))
            rehearsal.schedule.truncate(0)
            with suppress(TimeoutError):
                if (deliveries := self._descend()) is not None:
                    return deliveries
            restarts, self._noise = restarts + 1, NOISE
            if restarts > 12 + 4 * len(self.pending) or time.perf_counter() > patience:
                break
        return None

    def _descend(self) -> list[Delivery] | None:
        rehearsal, dead_ends = self.rehearsal, 0
        done: list[Delivery] = []
        if not self.pending:
            return done
        stack = [(self.pending, self._choices(self.pending, done))]
        while stack and dead_ends < DEAD_ENDS and not rehearsal.is_over:
            pending, choices = stack[-1]
            del done[len(stack) - 1 :]
            delivery = next(choices, None)
            if delivery and rehearsal.repeat(delivery):
                done.append(delivery)
                *moved, delivered = delivery.pushes["object"].tolist()
                if not (pending := pending.union(moved) - {delivered} - rehearsal.graph.clutter):
                    return done
                stack.append((pending, self._choices(pending, done)))
                self.stuck = min(self.stuck, pending, key=len)
            elif delivery is None:
                self._left_over.update(pending if dead_ends == 0 else ())
                dead_ends += 1
                stack.pop()
        return None

    def _choices(self, pending: frozenset[int], done: list[Delivery]) -> Iterator[Delivery]:
        rehearsal, movable = self.rehearsal, {*pending, *self.rehearsal.graph.clutter}
        if rehearsal.work > PATIENCE or self._left_over.total() > 3 * len(pending):
            deliveries = Counter(int(each.pushes["object"][-1]) for each in done)
            everything = range(rehearsal.graph.objects)
            movable.update(item for item in everything if deliveries[item] <= MOST_DISTURBANCES)
        pace, regrets = rehearsal.rules["pace"], self._regrets(pending)
        handicaps = {
            item: regrets[item]
            + pace * (self._noise * self._rng.normal() - URGENCY * self._left_over[item])
            for item in sorted(pending)
        }
        return next_deliveries(rehearsal, handicaps, self._quickest.copy(), movable)

    def _regrets(self, pending: frozenset[int]) -> NDArray[np.float64]:
        """(objects,) how much longer the other deliveries get once each object is at its goal."""
        graph, rests = self.rehearsal.graph, self.rehearsal.rests()
        ruin = RUIN * self.rehearsal.rules["pace"]
        items, is_finished = np.array(sorted(pending)), np.ones(graph.objects, bool)
        is_finished[items] = False
        places = rests["final_position"] + rests["final_heading"]
        is_stale = self._crossed[:, is_finished != self._finished].any(axis=1)
        self._seen[is_stale], self._finished = np.nan, is_finished
        for item in items[places[items] != self._seen[items]]:
            edges, self._seen[item], self._losses[item] = graph.edges(rests[item]), places[item], 0
            self._quickest[item] = edges.seconds[0] if len(edges.seconds) else 0.0
            self._crossed[item] = edges.blocked_by_goals.any(axis=0)
            is_open = ~edges.blocked_by_goals[:, is_finished].any(axis=1)
            if is_open.any():
                blocked, seconds = edges.blocked_by_goals[is_open], edges.seconds[is_open]
                lost = np.minimum(seconds[blocked.argmin(axis=0)] - seconds[0], ruin)
                self._losses[item] = np.where(blocked.all(axis=0), ruin, lost)
        weights = np.array([1 + self._left_over[item] for item in items.tolist()])
        return (self._losses[items] * weights[:, None]).sum(axis=0)
