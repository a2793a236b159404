"""The order of deliveries: cheapest first, and from a dead end back to what may have caused it."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from planner_np.seed.backlog import Backlog
from planner_np.seed.deliveries import Bids, Mask, next_deliveries
from planner_np.seed.dispatch import Dispatcher
from planner_np.seed.rehearsal import Delivery, Rehearsal

DEAD_ENDS = 2  # before a restart; the choice to blame is seldom among the last few
PATIENCE = 60_000  # work, before a finished object may be pushed aside
MOST_DISTURBANCES = 2  # of one finished object
OWN_TRIES = 2  # times that an object is left over, before robots of other districts may take it
SUSPECTS = 6  # objects near one that is left over; twice as many each time that it is

# Seconds for a MuSHR.
URGENCY = 45.0  # taken off an object's costs for each time that it was left over
RUIN = 90.0  # the regret for leaving an object no transfer at all
SHUTTING_IN = 1000.0  # for leaving another no way to its goal
NOISE = 10.0


class Sequencer:
    """Delivers every object on a rehearsal's schedule."""

    def __init__(self, rehearsal: Rehearsal, variant: int) -> None:
        """Variant 0 is plain cheapest first. Any other disturbs the costs in a way of its own."""
        self.rehearsal, graph = rehearsal, rehearsal.graph
        self.pending = frozenset(i for i in range(graph.objects) if not graph.is_delivered(i))
        self.stuck = self.pending  # the fewest objects that were ever left over
        self._backlog, self._left_over = Backlog(graph, rehearsal.is_team), np.zeros(graph.objects)
        self._rng, self._noise = np.random.default_rng(variant), NOISE * (variant != 0)
        self._done: list[Delivery] = []
        self._dispatcher = Dispatcher(rehearsal, self._backlog)

    def run(self, patience: float = math.inf) -> list[Delivery] | None:
        """Restart until all is delivered, the work or time is spent, or `patience` has passed."""
        rehearsal, restarts = self.rehearsal, 0
        while not rehearsal.is_over:
            with suppress(TimeoutError):
                if self._descend():
                    return self._done
            restarts, self._noise = restarts + 1, NOISE
            if restarts > 12 + 4 * len(self.pending) or time.perf_counter() > patience:
                break
            rehearsal.effort = min(4, 1 + restarts // (4 if rehearsal.is_plain else 1))
            is_hard = self._left_over >= OWN_TRIES
            rehearsal.duties[:, is_hard] = rehearsal.reaches[:, is_hard]
            self._back_up()
        return None

    def _descend(self) -> bool:
        """Deliver until nothing is left, or up to a dead end."""
        rehearsal, done, dead_ends = self.rehearsal, self._done, 0
        pending = self._pending()
        if not pending.any():
            return True
        stack = deque([(len(done), pending, self._choices(pending))], DEAD_ENDS)
        while (
            stack and dead_ends < (1 if rehearsal.is_team else DEAD_ENDS) and not rehearsal.is_over
        ):
            depth, pending, choices = stack[-1]
            del done[depth:]
            delivery = next(choices, None)
            if delivery and rehearsal.repeat(delivery):
                done.append(delivery)
                pending = self._after(pending.copy(), delivery)
                if not (left := np.count_nonzero(pending)):
                    return True
                stack.append((len(done), pending, self._choices(pending)))
                if left < len(self.stuck):
                    self.stuck = frozenset(np.flatnonzero(pending).tolist())
            elif delivery is None:
                self._left_over += pending * (dead_ends == 0)
                dead_ends += 1
                stack.pop()
        return False

    def _back_up(self) -> None:
        """Take back the deliveries that may be to blame for a dead end, and keep the others."""
        rehearsal, graph, done = self.rehearsal, self.rehearsal.graph, self._done
        is_suspect = np.full(graph.objects, not rehearsal.is_team)
        rests = rehearsal.rests()["centre"]
        for item in np.flatnonzero(self._pending()):
            apart = np.minimum(abs(rests - rests[item]), abs(rests - graph.ends["centre"][item]))
            count = int(min(SUSPECTS * 2 ** min(self._left_over[item], 20), graph.objects))
            is_suspect[np.argsort(apart, kind="stable")[:count]] = True
        first = next(
            (i for i, d in enumerate(done) if is_suspect[d.pushes["object"]].any()), len(done)
        )
        later = done[first:]
        del done[first:]
        rehearsal.schedule.truncate(sum(len(each.pushes) for each in done))
        is_relieved = np.zeros(len(rehearsal.reaches), bool)  # such a robot is no longer on its way
        for delivery in later:
            length, items = rehearsal.schedule.length, delivery.pushes["object"]
            is_stale = is_suspect[items].any() or is_relieved[delivery.robots].any()
            if not is_stale and rehearsal.repeat(delivery):
                done.append(delivery)
            else:
                rehearsal.schedule.truncate(length)
                is_suspect[items] = is_relieved[delivery.robots] = True

    def _pending(self) -> Mask:
        pending = np.isin(range(self.rehearsal.graph.objects), list(self.pending))
        for delivery in self._done:
            self._after(pending, delivery)
        return pending

    def _after(self, pending: Mask, delivery: Delivery) -> Mask:
        moved = delivery.pushes["object"]  # none, if it had been nudged back onto its goal
        pending[moved], pending[delivery.item] = ~self.rehearsal.graph.is_clutter[moved], False
        return pending

    def _choices(self, pending: Mask) -> Iterator[Delivery]:
        rehearsal, backlog, items = self.rehearsal, self._backlog, np.flatnonzero(pending)
        pace, rests = rehearsal.rules["pace"], rehearsal.rests()
        unsettled = pending.copy()
        unsettled[list(rehearsal.graph.clutter)] = True
        movable = unsettled.copy()
        if rehearsal.work > PATIENCE or self._left_over.sum() > 3 * len(items):
            delivered = [each.item for each in self._done]
            movable |= np.bincount(delivered, minlength=len(pending)) <= MOST_DISTURBANCES
        backlog.update(items, rests)
        regrets = backlog.regrets(items, 1 + self._left_over, RUIN * pace)[items]
        noise = self._noise * self._rng.normal(size=len(items))
        handicaps = pace * (noise - URGENCY * self._left_over[items])
        if rehearsal.is_team:
            handicaps += SHUTTING_IN * pace * backlog.shuts_in(items)
            bids = self._dispatcher.bids(items, regrets, handicaps)
        else:
            least = rehearsal.least_seconds(items, rests["centre"][items]) + backlog.quickest(items)
            bids = Bids(items, regrets + handicaps, least)
        return next_deliveries(rehearsal, bids, unsettled, movable)
