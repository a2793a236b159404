"""Robots that stop without warning, for a while or for good, and without anybody being told."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from planner_np.execution.control.course import reference_paths
from planner_np.model.plan import Plan

SECONDS = (2.0, 10.0)


class Stall(NamedTuple):
    robot: str
    time: float
    duration: float  # infinite for a breakdown


class Stalls:
    """Stalls are drawn by place along a path, so that each one strikes a robot on its way."""

    def __init__(
        self, plan: Plan, count: int, rng: np.random.Generator, breakdowns: int = 0
    ) -> None:
        self.begun: list[Stall] = []
        paths = reference_paths(plan)
        names = list(paths)
        self._until = dict.fromkeys(names, 0.0)
        self._ahead: dict[str, list[tuple[float, float]]] = {name: [] for name in names}
        drivers = [name for name in names if plan.moves.get(name)]
        for _ in range(count if drivers else 0):
            name = drivers[rng.integers(len(drivers))]
            self._ahead[name].append((rng.uniform(0, paths[name].length), rng.uniform(*SECONDS)))
            self._ahead[name].sort(reverse=True)
        self._deaths = {
            drivers[number]: rng.uniform(0, plan.moves[drivers[number]][-1].end / 2)
            for number in rng.permutation(len(drivers))[:breakdowns]
        }

    def holds(self, robot: str, progress: float, time: float) -> bool:
        """Whether the robot stands now. Begins the next stall once its place is reached."""
        ahead = self._ahead[robot]
        if time >= self._deaths.get(robot, math.inf):
            self._until[robot] = self._deaths[robot] = math.inf
            self.begun.append(Stall(robot, time, math.inf))
        if time >= self._until[robot] and ahead and progress >= ahead[-1][0]:
            _, duration = ahead.pop()
            self._until[robot] = time + duration
            self.begun.append(Stall(robot, time, duration))
        return time < self._until[robot]
