"""A robot or a team that tries pushes out, and the work that it may spend on that."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.records import Floats
from planner_np.model.settings import USUAL_SEARCH, SearchSettings
from planner_np.motion.paths import Push, Route
from planner_np.motion.segments import NOBODY, Segment, final_pose
from planner_np.motion.world import World
from planner_np.prioritized.schedule import Schedule
from planner_np.push_graph.graph import CRAMPED, Graph
from planner_np.routing.estimates import guess_arrivals, guess_transfers
from planner_np.routing.transfers import MOST_PUSHES

# Work is counted in expansions of Hybrid A*, so that a budget is the same on every machine.
PUSH_WORK = 60
PAIRING_WORK = 6.25
PUSHES_PER_OBJECT = 8
PENALTY = 5.0  # seconds for a MuSHR, and half as much again each time that a robot fails
MOST_PENALTY = 10_000.0
BOXED_IN = 80.0  # seconds for a MuSHR that count against leaving a robot no way out
STAND_INS = 3  # robots that are asked in turn, for a push that is worth a search


class Delivery(NamedTuple):
    """A task that has been tried out. Its last step delivers its object, or sends a robot home."""

    pushes: NDArray[Push]
    routes: NDArray[Route]
    robots: NDArray[np.int64]
    seconds: float
    item: int  # that body; NOBODY if it only moves an object aside


class TrialSchedule:
    def __init__(
        self,
        world: World,
        budget: float,
        deadline: float,
        variant: int = 0,
        settings: SearchSettings = USUAL_SEARCH,
    ) -> None:
        capacity = PUSHES_PER_OBJECT * (len(world.scene.objects) + 3) + MOST_PUSHES
        capacity += len(world.scene.robots)
        self.schedule = Schedule(world, settings, capacity)
        self.schedule.stop_at(deadline)
        self.graph, self.rules = Graph(self.schedule, variant), world.rules
        self.reaches = self.duties = self.graph.reaches  # the second may be narrowed
        self.homes = np.concatenate([world.starts[:0], *self.graph.homings.values()], dtype=Push)
        self.old_homings: dict[int, NDArray[Route]] = {}  # that each robot tries first
        self.is_team = len(world.scene.robots) > 1
        self.schedule.steps.facts["minds_exits"] = self.is_team
        # Seconds by which each is put back, so that a robot that is shut in is not asked for ever.
        self._penalties = np.zeros(len(world.scene.robots))
        self.effort, self.budget, self._charged = 1, budget, 0

    @property
    def work(self) -> float:
        return self.schedule.expansions + PAIRING_WORK * self.graph.pairings + self._charged

    @property
    def is_over(self) -> bool:
        return self.work >= self.budget or self.schedule.is_late

    def charge(self, work: int) -> None:
        self._charged += work

    def rests(self) -> NDArray[Segment]:
        """(objects,) segments that end where the objects now lie."""
        return self.schedule.table.segments.take(self.schedule.table.last[: self.graph.objects])

    def rest_of(self, body: int) -> Segment:
        return self.schedule.table.segments[self.schedule.table.last[body]].copy()

    def blockers(self, transfers: NDArray[Push], lead: float = 0.0) -> NDArray[np.bool_]:
        """(transfers, objects) which now lie in the way of each, or `lead` behind a push."""
        if not len(transfers):
            return np.zeros((0, self.graph.objects), bool)
        return self.graph.in_the_way(transfers, self.rests(), lead)

    def robots(self) -> NDArray[Segment]:
        """(robots,) likewise."""
        return self.schedule.table.segments.take(self.schedule.table.last[self.graph.objects :])

    def waits(self) -> Floats:
        """(robots,) the seconds until each is free, from when the first is."""
        table = self.schedule.table
        ends = table.segments["end"][table.last[self.graph.objects :]]
        return ends - ends.min() + self._penalties

    def least_seconds(self, items: NDArray[np.int64], centres: NDArray[np.complex128]) -> Floats:
        """Until a robot can be at each of the objects, which lie at `centres`."""
        speeds = self.graph.world.team["transit_speed"][:, None]
        seconds = abs(self.robots()["centre"][:, None] - centres) / speeds
        seconds += self.waits()[:, None]
        return np.where(self.reaches[:, items], seconds, math.inf).min(axis=0)

    def guess(self, transfers: NDArray[Push]) -> Floats:
        """Seconds for each row of one object's pushes, by the robot that could come first."""
        seconds = np.zeros(len(transfers))
        if not len(transfers):
            return seconds
        if self.is_team:
            kinds = transfers["kind"][:, 0]
            for kind in self.graph.kinds[transfers["object"][0, 0]]:
                if len(rows := np.flatnonzero(kinds == kind)):
                    arrivals = self._arrivals(transfers[:, 0].take(rows))[1]
                    seconds[rows] = arrivals.min(axis=1, initial=math.inf)
            cramped = CRAMPED * self.rules["time_scale"] * self.graph.cramped(transfers)
            return seconds + self.graph.seconds(transfers) + cramped
        lengths, rest = self.schedule.tools.search.lengths, final_pose(self.robots()[0])
        guess_transfers(self.graph.world.kinds[0], lengths, rest, transfers, seconds)
        return seconds

    def push(
        self, pushes: NDArray[Push], search: bool = True, routes: NDArray[Route] | None = None
    ) -> bool:
        """Carry out the pushes, up to one that fails. With `search`, use Hybrid A* if need be."""
        stop = 0
        for _, run in itertools.groupby(pushes["kind"].tolist()):
            first, stop = stop, stop + len(list(run))
            hints = None if routes is None else routes[first:stop]
            if not self._push(pushes[first:stop], search, hints):
                return False
        return True

    def _push(self, pushes: NDArray[Push], search: bool, routes: NDArray[Route] | None) -> bool:
        """Those of one kind of robot."""
        schedule, effort = self.schedule, self.effort if search else 0
        stop = schedule.length + len(pushes)
        for robot in self._in_turn(pushes[:1])[:STAND_INS]:
            if schedule.is_late:
                break
            self.charge(PUSH_WORK * (stop - schedule.length))
            if schedule.extend(pushes[schedule.length - stop :], robot, routes, effort):
                return True
            routes = None
            if (
                schedule.is_obstructed
                or schedule.is_enclosed
                or not search
                or pushes["is_homing"][0]
            ):
                break
            # Where there is no room to line up, another robot would seldom do better.
            failed = pushes[None, schedule.length - stop :][:, :1]
            if self.is_team and self.effort == 1 and self.graph.cramped(failed)[0]:
                break
            if self.is_team and schedule.length == stop - len(pushes):
                penalty = 1.5 * self._penalties[robot] / self.rules["time_scale"] + PENALTY
                self._penalties[robot] = min(penalty, MOST_PENALTY) * self.rules["time_scale"]
        return False

    def repeat(self, delivery: Delivery) -> bool:
        self.charge(PUSH_WORK * len(delivery.pushes))
        self._penalties[delivery.robots] = 0
        return self.schedule.extend(delivery.pushes, delivery.robots, delivery.routes, self.effort)

    def since(self, length: int) -> Delivery:
        """The pushes after the first `length`."""
        schedule, facts = self.schedule, self.schedule.facts
        pushes, routes = schedule.pushes[length:].copy(), schedule.routes[length:].copy()
        robots, releases = facts["robot"][length:].copy(), facts["release"][length:]
        item = int(pushes["object"][-1]) if len(pushes) else NOBODY
        if self.is_team and len(pushes):
            table = schedule.table
            log = table.segments[facts["used"][length] : table.status["used"]]
            before = table.segments["end"][log["replaces"][log["body"] >= self.graph.objects]]
            seconds = releases.max() - min(before.min(), self.robots()["end"].min())
            seconds += BOXED_IN * self.rules["time_scale"] * facts["boxed_in"][-1]
        else:
            seconds = (releases - facts["release"][:length].max(initial=0.0)).max(initial=0.0)
        return Delivery(pushes, routes, robots, seconds, item)

    def _in_turn(self, push: NDArray[Push]) -> list[int]:
        """The robots that are worth asking for a push, soonest first."""
        if push["is_homing"][0]:
            return [int(push["object"][0]) - self.graph.objects]
        if not self.is_team:
            return [0]
        robots, [seconds] = self._arrivals(push.copy())
        return robots[np.argsort(seconds, kind="stable")].tolist()

    def _arrivals(self, pushes: NDArray[Push]) -> tuple[NDArray[np.int64], Floats]:
        """The few robots that could get to an object first, and (pushes, those) when they would.

        The pushes are for one kind.
        """
        table, tools, item = self.schedule.table, self.schedule.tools.search, pushes["object"][0]
        place, rests, waits = (
            table.segments["centre"][table.last[item]],
            self.robots(),
            self.waits(),
        )
        kind = self.graph.world.kinds[pushes["kind"][0]]
        is_able = self.graph.world.may_push[:, item] & ~rests["is_home"]
        if (is_able & self.duties[:, item]).any():
            is_able &= self.duties[:, item]
        soonest = waits + abs(rests["centre"] - place) / kind["transit_speed"]
        robots = soonest.argsort(kind="stable")
        robots = robots[is_able[robots] & (rests["shape"][robots] == kind["number"])]
        rests, seconds = rests.take(robots), np.empty((len(pushes), len(robots)))
        count = guess_arrivals(
            tools.cost_to_go, kind, tools.lengths, rests, waits[robots], place, pushes, seconds
        )
        return robots[:count], seconds[:, :count]
