"""One robot that tries pushes out, and the work that it may spend on that."""

from __future__ import annotations

import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.model.settings import SearchSettings
from planner_np.motion.estimates import guess_transfers
from planner_np.motion.paths import Push, Route
from planner_np.motion.schedule import Schedule
from planner_np.motion.spells import Spell, final_pose
from planner_np.motion.world import World
from planner_np.seed.graph import Graph

# Work is counted in expansions of Hybrid A*, so that a budget is the same on every machine.
PUSH_WORK = 60
PAIRING_WORK = 6.25
PUSHES_PER_OBJECT = 8


class Delivery(NamedTuple):
    """A task that has been rehearsed. Its last push delivers its object."""

    pushes: NDArray[Push]
    routes: NDArray[Route]
    seconds: float


class Rehearsal:
    def __init__(self, world: World, budget: float, deadline: float) -> None:
        capacity = PUSHES_PER_OBJECT * (len(world.scene.objects) + 3)
        self.schedule = Schedule(world, SearchSettings(), capacity)
        self.graph, self.rules = Graph(self.schedule), world.rules
        self.effort, self.budget, self.deadline = 1, budget, deadline
        self._charged = 0

    @property
    def work(self) -> float:
        return self.schedule.expansions + PAIRING_WORK * self.graph.pairings + self._charged

    @property
    def is_late(self) -> bool:
        return time.perf_counter() > self.deadline

    @property
    def is_over(self) -> bool:
        return self.work >= self.budget or self.is_late

    def charge(self, work: int) -> None:
        self._charged += work

    def rests(self) -> NDArray[Spell]:
        """(objects,) Spell that end where the objects now lie."""
        return self.schedule.rests()[: self.graph.objects]

    def guess(self, transfers: NDArray[Push]) -> NDArray[np.float64]:
        """Seconds for each row of pushes, from where the robot now is."""
        schedule, seconds = self.schedule, np.zeros(len(transfers))
        robot = final_pose(schedule.table.spells[schedule.table.last[self.graph.objects]])
        guess_transfers(self.rules, schedule.tools.heuristic, robot, transfers, seconds)
        return seconds

    def push(
        self, pushes: NDArray[Push], search: bool = True, routes: NDArray[Route] | None = None
    ) -> bool:
        """Carry out the pushes, up to one that fails. With `search`, use Hybrid A* if need be."""
        self.charge(PUSH_WORK * len(pushes))
        return self.schedule.extend(pushes, 0, routes, self.effort if search else 0)

    def since(self, length: int) -> Delivery:
        """The pushes after the first `length`."""
        schedule = self.schedule
        began = schedule.facts["release"][length - 1] if length else 0.0
        pushes, routes = schedule.pushes[length:].copy(), schedule.routes[length:].copy()
        return Delivery(pushes, routes, schedule.makespan - began)
