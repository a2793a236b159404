"""Objects that are brought in while the team works, or taken away."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely

from planner_np.base.errors import InputError
from planner_np.execution.control.course import Course
from planner_np.execution.floorplan import Footprints, outlines_of
from planner_np.execution.simulation.disturbances import Disturbances
from planner_np.model.plan import Plan


class Arrival(NamedTuple):
    object: str
    time: float


class Arrivals:
    """Each is put down at its start once its time has come, and that place is free."""

    def __init__(self, plan: Plan, count: int, hands: Disturbances, rng: np.random.Generator):
        self.begun: list[Arrival] = []
        self.due: dict[str, float] = {}
        self._hands = hands
        names = _may_come_late(plan) if count else []
        if count > len(names):
            raise InputError(f"arrivals: only {len(names)} objects have a start that stays free")
        for number in rng.permutation(len(names))[:count]:
            self.withhold(names[number], rng.uniform(0, (plan.makespan or 0.0) / 2))

    def withhold(self, name: str, until: float = math.inf) -> None:
        self.due[name] = until
        self._hands.take_away(name)

    def advance(self, time: float) -> None:
        for name in [name for name, due in self.due.items() if due <= time]:
            if self._hands.bring(name):
                del self.due[name]
                self.begun.append(Arrival(name, time))


def _may_come_late(plan: Plan) -> list[str]:
    """The objects whose starts no other body needs in the end."""
    scene, course = plan.scene, Course.of(plan)
    footprints, robots = Footprints(outlines_of(scene)), len(scene.robots)
    ends = dict(zip(course.names, course.poses_at(course.lengths).tolist(), strict=True))
    starts = footprints.at(course.poses())[robots:]
    items, others = shapely.STRtree(footprints.at(ends)).query(starts, "dwithin", scene.clearance)
    stays = np.array([robot.goal is not None for robot in scene.robots] + [True] * len(starts))
    taken = set(items[stays[others] & (others != robots + items)].tolist())
    return [name for number, name in enumerate(course.objects) if number not in taken]
