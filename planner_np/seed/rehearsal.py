"""A robot or a team that tries pushes out, and the work that it may spend on that."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.records import Floats
from planner_np.model.settings import SearchSettings
from planner_np.motion.estimates import guess_transfers
from planner_np.motion.paths import Push, Route
from planner_np.motion.schedule import Schedule
from planner_np.motion.spells import Spell, final_pose
from planner_np.motion.world import DISTANT, World
from planner_np.seed.graph import Graph
from planner_np.seed.hauls import MOST_PUSHES
from planner_np.seed.reach import reaches

# Work is counted in expansions of Hybrid A*, so that a budget is the same on every machine.
PUSH_WORK = 60
PAIRING_WORK = 6.25
PUSHES_PER_OBJECT = 8
SETBACK = 5.0  # seconds for a MuSHR, and half as much again each time that a robot fails
MOST_SETBACK = 10_000.0
STAND_INS = 3  # robots that are asked in turn, for a push that is worth a search


class Delivery(NamedTuple):
    """A task that has been rehearsed. Its last push delivers its object."""

    pushes: NDArray[Push]
    routes: NDArray[Route]
    robots: NDArray[np.int64]
    seconds: float


class Rehearsal:
    def __init__(self, world: World, budget: float, deadline: float, variant: int = 0) -> None:
        capacity = PUSHES_PER_OBJECT * (len(world.scene.objects) + 3) + MOST_PUSHES
        self.schedule = Schedule(world, SearchSettings(), capacity)
        self.schedule.stop_at(deadline)
        self.graph, self.rules = Graph(self.schedule, variant), world.rules
        self.reaches = reaches(self.schedule)
        self.is_team = len(world.scene.robots) > 1
        self.is_plain = not (self.is_team or len(world.tree))  # ReloPush's own case
        # Seconds by which each is put back, so that a robot that is shut in is not asked for ever.
        self._setbacks = np.zeros(len(world.scene.robots))
        self.effort, self.budget, self._charged = 1, budget, 0

    @property
    def work(self) -> float:
        return self.schedule.expansions + PAIRING_WORK * self.graph.pairings + self._charged

    @property
    def is_over(self) -> bool:
        return self.work >= self.budget or self.schedule.is_late

    def charge(self, work: int) -> None:
        self._charged += work

    def rests(self) -> NDArray[Spell]:
        """(objects,) spells that end where the objects now lie."""
        return self._last(slice(self.graph.objects))

    def arrivals(self, items: NDArray[np.int64], centres: NDArray[np.complex128]) -> Floats:
        """(robots, items) the least seconds until each robot is there, from when one is free."""
        robots = self._last(slice(self.graph.objects, None))
        seconds = abs(robots["centre"][:, None] - centres) / self.rules["transit_speed"]
        seconds += self._waits(robots)[:, None]
        return np.where(self.reaches[:, items], seconds, math.inf)

    def guess(self, transfers: NDArray[Push]) -> Floats:
        """Seconds for each row of one object's pushes, by the robot that could come first."""
        seconds, robots = np.zeros(len(transfers)), self._last(slice(self.graph.objects, None))
        if not len(transfers):
            return seconds
        robot = self._in_turn(transfers[0, 0])[0]
        lengths = self.schedule.tools.lengths
        guess_transfers(self.rules, lengths, final_pose(robots[robot]), transfers, seconds)
        return seconds + self._waits(robots)[robot]

    def push(
        self, pushes: NDArray[Push], search: bool = True, routes: NDArray[Route] | None = None
    ) -> bool:
        """Carry out the pushes, up to one that fails. With `search`, use Hybrid A* if need be."""
        schedule, effort = self.schedule, self.effort if search else 0
        if not len(pushes):
            return True
        stop = schedule.length + len(pushes)
        for robot in self._in_turn(pushes[0])[: STAND_INS if search else 1]:
            if schedule.is_late:
                break
            self.charge(PUSH_WORK * (stop - schedule.length))
            if schedule.extend(pushes[schedule.length - stop :], robot, routes, effort):
                return True
            routes = None
            if schedule.is_obstructed:
                break
            if search and self.is_team and schedule.length == stop - len(pushes):
                setback = 1.5 * self._setbacks[robot] / self.rules["pace"] + SETBACK
                self._setbacks[robot] = min(setback, MOST_SETBACK) * self.rules["pace"]
        return False

    def repeat(self, delivery: Delivery) -> bool:
        self.charge(PUSH_WORK * len(delivery.pushes))
        self._setbacks[delivery.robots] = 0
        return self.schedule.extend(delivery.pushes, delivery.robots, delivery.routes, self.effort)

    def since(self, length: int) -> Delivery:
        """The pushes after the first `length`."""
        schedule, facts = self.schedule, self.schedule.facts
        free = np.zeros(len(self.reaches))
        free[facts["robot"][:length]] = facts["release"][:length]
        pushes, routes = schedule.pushes[length:].copy(), schedule.routes[length:].copy()
        seconds = (facts["release"][length:] - free.min()).max(initial=0.0)
        return Delivery(pushes, routes, facts["robot"][length:].copy(), seconds)

    def _waits(self, robots: NDArray[Spell]) -> Floats:
        return robots["end"] - robots["end"].min() + self._setbacks - self._setbacks.min()

    def _last(self, bodies: slice | int) -> NDArray[Spell]:
        return self.schedule.table.spells[self.schedule.table.last[bodies]]

    def _in_turn(self, push: Push) -> list[int]:
        """The robots that can get to a push, soonest first."""
        if not self.is_team:
            return [0]
        robots = self._last(slice(self.graph.objects, None))
        able = np.flatnonzero(self.reaches[:, push["object"]])
        place = complex(self._last(push["object"])["centre"])
        ways = np.minimum(self.schedule.world.ways(robots["centre"][able], place), DISTANT)
        return able[
            np.argsort(self._waits(robots)[able] + ways / self.rules["transit_speed"])
        ].tolist() or [0]
