"""The order of deliveries: cheapest first, and from a dead end back to what may have caused it."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from planner_np.base.records import Floats
from planner_np.motion.segments import NOBODY
from planner_np.seed.blockers import Mask, step_aside
from planner_np.seed.deliveries import Ranking, next_deliveries
from planner_np.seed.dispatch import Dispatcher
from planner_np.seed.districts import share_out
from planner_np.seed.homing import send_home
from planner_np.seed.open_deliveries import OpenDeliveries
from planner_np.seed.resuming import OldTask, resume
from planner_np.seed.trial import Delivery, TrialSchedule

PATIENCE = 60_000  # work, before a finished object may be pushed aside
MOST_DISTURBANCES = 2  # of one finished object
MOST_EFFORT = 4
REGRET = 0.5  # the weight of a second that other deliveries would lose, for a team
STALE = 0.01  # the share of the open deliveries that may be made before that is reckoned anew
OWN_TRIES = 2  # times that an object is left over, before it may move out of turn
OUT_OF_TURN = 0.6  # the chance that a body then moves before its turn, if it has to wait for one
SUSPECTS = 6  # objects near one that is left over; twice as many each time that it is

# Seconds for a MuSHR.
URGENCY = 45.0  # taken off an object's costs for each time that it was left over
RUIN = 90.0  # the regret for leaving an object no transfer at all
SHUTTING_IN = 1000.0  # for leaving another no way off its start, or onto its goal
CROWDING = 30.0  # for taking most of its short ways off its start, or onto its goal
OVERLOAD = 6.0  # taken off for each object that the robots near it have more than others
NOISE = 10.0


class Sequencer:
    """Delivers every object on a trial schedule, and sends robots to their goals.

    Its masks and sets are over bodies, in which a robot is pending until it is home.
    """

    def __init__(self, trial: TrialSchedule, variant: int, seed: int = 0) -> None:
        """Variant 0 is plain cheapest first. Any other disturbs the costs in a way of its own.

        So does every restart, by random numbers from the `seed`.
        """
        self.trial, graph = trial, trial.graph
        self.pending = frozenset(i for i in range(graph.objects) if not graph.is_delivered(i))
        self.pending |= set(graph.homings)
        self.stuck = self.pending  # the fewest bodies that were ever left over
        self._open_deliveries = OpenDeliveries(graph, trial.is_team)
        self._left_over, self._failures = np.zeros((2, len(graph.world.starts)))
        self._early: list[int] = []  # bodies that move before their turn
        pairs = [(p, item) for item, earlier in enumerate(graph.world.after) for p in earlier]
        self._earlier, self._later = np.array(pairs, int).reshape(-1, 2).T
        self._rng, self._noise = np.random.default_rng([variant, seed]), NOISE * (variant != 0)
        self._regret, self._reckoned = np.zeros(0), 0  # and for how many objects
        self._shares = share_out(graph)
        self._done: list[Delivery] = []
        self._dispatcher = Dispatcher(trial, self._open_deliveries)

    def run(self, patience: float, old: list[OldTask]) -> list[Delivery] | None:
        """Restart until all is delivered, the work or time is spent, or `patience` has passed.

        It begins with what still works of the `old` tasks.
        """
        trial, restarts = self.trial, 0
        self._done = resume(trial, old)
        while not trial.is_over:
            with suppress(TimeoutError):
                if self._descend():
                    return self._done
            restarts, self._noise = restarts + 1, NOISE
            if restarts > 12 + 4 * len(self.pending) or time.perf_counter() > patience:
                break
            waiting = dict.fromkeys([*trial.graph.homings, *self._later.tolist()])
            late = (body for body in waiting if self._left_over[body] >= OWN_TRIES)
            self._early = [body for body in late if self._rng.random() < OUT_OF_TURN]
            self._back_up()
        return None

    def culprits(self) -> list[int]:
        """Those at fault in the best attempt. If time ran out, only those that met a dead end."""
        is_stuck = self._at_fault(np.isin(range(len(self._left_over)), list(self.stuck)))
        if self.trial.schedule.is_late:
            is_stuck &= self._left_over > 0
        return np.flatnonzero(is_stuck).tolist()

    def _at_fault(self, pending: Mask) -> Mask:
        """Of the bodies left at a dead end, those that were not only waiting for their turn."""
        objects, is_due = self.trial.graph.objects, pending.copy()
        is_due[self._later[pending[self._earlier]]] = False
        is_due[objects:] &= not pending[:objects].any()
        return is_due

    def _descend(self) -> bool:
        """Deliver until nothing is left, or up to a dead end."""
        trial, pending, self._failures[:] = self.trial, self._pending(), 0
        while pending.any() and not trial.is_over:
            if (delivery := next(filter(trial.repeat, self._choices(pending)), None)) is None:
                self._left_over += self._at_fault(pending)
                return False
            self._done.append(delivery)
            pending = self._in_order(self._after(pending.copy(), delivery))
            if 0 < np.count_nonzero(pending) < len(self.stuck):
                self.stuck = frozenset(np.flatnonzero(pending).tolist())
        return not pending.any()

    def _back_up(self) -> None:
        """Take back the deliveries that may be to blame for a dead end, and keep the others."""
        trial, graph, done = self.trial, self.trial.graph, self._done
        is_suspect = np.full(len(self._left_over), not trial.is_team)
        is_suspect[graph.objects :] = True
        places = trial.schedule.rests()["centre"]
        for item in np.flatnonzero(self._at_fault(self._pending())).tolist():
            is_robot, rests = item in graph.homings, places[: graph.objects]
            goal = graph.homings[item]["position"][0] if is_robot else graph.ends["centre"][item]
            apart = np.minimum(abs(rests - places[item]), abs(rests - goal))
            count = int(min(SUSPECTS * 2 ** min(self._left_over[item], 20), graph.objects))
            is_suspect[np.argsort(apart, kind="stable")[:count]] = True
        first = next(
            (i for i, d in enumerate(done) if is_suspect[d.pushes["object"]].any()), len(done)
        )
        later = done[first:]
        del done[first:]
        trial.schedule.truncate(sum(len(each.pushes) for each in done))
        is_relieved = np.zeros(len(trial.reaches), bool)  # such a robot is no longer on its way
        for delivery in later:
            length, items = trial.schedule.length, delivery.pushes["object"]
            is_suspect[self._later[is_suspect[self._earlier]]] = True
            is_stale = is_suspect[items].any() or is_relieved[delivery.robots].any()
            if not is_stale and trial.repeat(delivery):
                done.append(delivery)
            else:
                trial.schedule.truncate(length)
                is_suspect[items] = is_relieved[delivery.robots] = True

    def _pending(self) -> Mask:
        pending = np.isin(range(len(self._left_over)), list(self.pending))
        for delivery in self._done:
            self._after(pending, delivery)
        return self._in_order(pending)

    def _after(self, pending: Mask, delivery: Delivery) -> Mask:
        pushes = delivery.pushes  # none, if it had been nudged back onto its goal
        moved = pushes["object"][~pushes["is_homing"]]
        pending[moved] = ~self.trial.graph.is_clutter[moved]
        if delivery.item != NOBODY:
            pending[delivery.item] = False
        return pending

    def _in_order(self, pending: Mask) -> Mask:
        """With the objects that were last pushed too soon for their `after`, and so go again."""
        if not len(self._earlier):
            return pending
        lasts = np.full(len(pending), -1)
        moved = np.concatenate([self._earlier[:0], *(d.pushes["object"] for d in self._done)])
        lasts[moved] = range(len(moved))
        earlier, later = self._earlier, self._later
        while True:
            is_early = (lasts[later] >= 0) & (pending[earlier] | (lasts[earlier] > lasts[later]))
            if pending[later[is_early]].all():
                return pending
            pending[later[is_early]] = True

    def _choices(self, pending: Mask) -> Iterator[Delivery]:
        objects = self.trial.graph.objects
        if not pending[:objects].any():
            return self._homings(np.flatnonzero(pending))
        return itertools.chain(self._out_of_turn(pending), self._deliveries(pending))

    def _out_of_turn(self, pending: Mask) -> Iterator[Delivery]:
        """Those that go first may shut a body in, or out of its goal, while it waits for its turn.

        So a robot goes home once it can be spared, and an object begins its transfer at once.
        """
        trial, objects = self.trial, self.trial.graph.objects
        base, is_due = trial.schedule.length, self._at_fault(pending)
        for body in (body for body in self._early if pending[body] and not is_due[body]):
            if body >= objects:
                is_able = trial.reaches[:, pending[:objects]]
                others = (is_able & ~trial.robots()["is_home"][:, None]).sum(axis=0)
                if (others > is_able[body - objects]).all():
                    yield from self._homings(np.array([body]))
            elif body not in trial.schedule.pushes["object"] and step_aside(trial, body):
                found = trial.since(base)._replace(item=NOBODY)
                trial.schedule.truncate(base)
                yield found
            trial.schedule.truncate(base)

    def _homings(self, bodies: NDArray[np.intp]) -> Iterator[Delivery]:
        """The robot that would arrive last goes first. One that fails goes after the others."""
        trial, graph, rests = self.trial, self.trial.graph, self.trial.robots()
        robots, base = bodies - graph.objects, trial.schedule.length
        goals = np.array([graph.homings[body]["position"][0] for body in bodies])
        speeds = graph.world.team["transit_speed"][robots]
        seconds = rests["end"][robots] + abs(goals - rests["final_position"][robots]) / speeds
        if self._noise:
            seconds *= self._rng.uniform(size=len(bodies))
        # What is at its goal can be put back only while another robot is still at work.
        may_disturb = self._left_over[bodies].any() and np.count_nonzero(~rests["is_home"]) > 1
        movable = graph.is_clutter | may_disturb
        urgency = self._left_over[bodies] * (self._rng.random(len(bodies)) < 0.7)
        for body in bodies[np.lexsort((-seconds, -urgency, self._failures[bodies]))].tolist():
            trial.effort = int(self._efforts()[body])
            if found := send_home(trial, body - graph.objects, movable):
                yield found
                trial.schedule.truncate(base)
            if trial.is_over:
                return
            self._failures[body] += 1

    def _deliveries(self, bodies: Mask) -> Iterator[Delivery]:
        trial, open_deliveries = self.trial, self._open_deliveries
        objects = trial.graph.objects
        pending, left_over = bodies[:objects], self._left_over[:objects]
        time_scale, rests, items = trial.rules["time_scale"], trial.rests(), np.flatnonzero(pending)
        unsettled = pending | trial.graph.is_clutter
        movable = unsettled.copy()
        if trial.work > PATIENCE or left_over.sum() > 3 * len(items):
            schedule = trial.schedule
            finals = schedule.pushes["object"][schedule.facts["is_final"]]
            movable |= np.bincount(finals, minlength=objects)[:objects] <= MOST_DISTURBANCES
        open_deliveries.update(items, rests)
        handicaps = time_scale * (
            self._noise * self._rng.normal(size=objects) - URGENCY * left_over
        )
        is_due, efforts = self._at_fault(bodies)[:objects], self._efforts()
        regrets = self._regrets(items)
        trial.duties = self._shares | (trial.reaches & (left_over > 0))
        trial.duties |= trial.reaches & ~self._shares[:, items].any(axis=1, keepdims=True)
        handicaps = np.where(is_due, handicaps + regrets, math.inf)
        if not trial.is_team:
            least = trial.least_seconds(items, rests["centre"][items]) + open_deliveries.quickest(
                items
            )
            ranking = Ranking(items, handicaps[items], least)
            yield from next_deliveries(trial, ranking, efforts, unsettled, movable)
        for some in self._dispatcher.batches(items, handicaps) if trial.is_team else ():
            ranking = self._dispatcher.ranking(some, items, handicaps[some])
            yield from next_deliveries(trial, ranking, efforts, unsettled, movable)

    def _regrets(self, items: NDArray[np.int64]) -> Floats:
        """(objects,) what the others lose once each is delivered.

        In a large job one delivery changes this little, so it is reused for a few.
        """
        trial, waiting = self.trial, self._open_deliveries
        if 0 < self._reckoned - len(items) < len(items) * STALE:
            return self._regret
        weights, time_scale = 1 + self._left_over[: trial.graph.objects], trial.rules["time_scale"]
        regrets = waiting.regrets(items, weights, RUIN * time_scale)
        if trial.is_team:
            seconds = CROWDING * waiting.crowding(items, weights, SHUTTING_IN / CROWDING)
            seconds[items] += SHUTTING_IN * waiting.shuts_in(items)
            seconds[items] -= OVERLOAD * self._dispatcher.overload(items)
            regrets = REGRET * regrets + time_scale * seconds
        self._regret, self._reckoned = regrets, len(items)
        return regrets

    def _efforts(self) -> NDArray[np.int64]:
        """A body is tried harder each time that it is left over."""
        return np.minimum(1 + self._left_over, MOST_EFFORT).astype(np.int64)
