"""Hands that put objects down in the wrong place, and that shove them later."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely

from planner_np.execution.floorplan import Fixtures, footprint
from planner_np.execution.simulation.physics import World
from planner_np.execution.tolerances import scale_of
from planner_np.model.layout import cores
from planner_np.model.plan import Plan

SHOVE = 0.1  # metres, at a MuSHR's scale
DIRECTIONS = 64  # that are tried for one with room
ROOM = 0.002  # metres that a moved object keeps from all else, so that the hand makes no contact


class Nudge(NamedTuple):
    object: str
    time: float
    shift: tuple[float, float]


class Disturbances:
    """Moves objects in random directions, of those in which they hit nothing."""

    def __init__(self, plan: Plan, world: World, nudges: int, rng: np.random.Generator) -> None:
        self.begun: list[Nudge] = []
        scene = self._scene = plan.scene
        self._world, self._rng, self._robots = world, rng, len(scene.robots)
        self._outlines = [scene.robot_model.outline] * self._robots
        self._outlines += [item.outline for item in scene.objects]
        self._fixtures = Fixtures(scene.workspace)
        count = nudges if scene.objects else 0
        self._times = sorted(rng.uniform(0, plan.makespan or 0.0, count).tolist(), reverse=True)

    def misplace(self, distance: float) -> None:
        """Move every object. One that is hemmed in gets another turn once the others have moved."""
        left = list(range(self._robots, len(self._outlines))) if distance else []
        while len(stuck := [body for body in left if not self._move(body, distance)]) < len(left):
            left = stuck

    def nudge(self) -> None:
        """Shove a resting object, if the time has come. With none free to move, wait for one."""
        if not (self._times and self._times[-1] <= self._world.time):
            return
        shapes = self._shapes()
        for number in self._rng.permutation(len(self._scene.objects)).tolist():
            body = self._robots + number
            is_held = shapely.dwithin(shapes[body], shapes[: self._robots], ROOM).any()
            distance = SHOVE * scale_of(self._scene.robot_model)
            if not is_held and (shift := self._move(body, distance, slides=True)):
                self.begun.append(Nudge(self._scene.objects[number].name, self._world.time, shift))
                self._times.pop()
                return

    def _shapes(self) -> np.ndarray:
        return np.array(list(map(footprint, self._outlines, self._world.poses())))

    def _move(self, body: int, distance: float, slides: bool = False) -> tuple[float, float] | None:
        shapes, (x, y, yaw) = self._shapes(), self._world.poses()[body].tolist()
        near = self._fixtures.tree.query(shapes[body], "dwithin", distance + ROOM)
        others = np.concatenate([np.delete(shapes, body), self._fixtures.shapes[near]])
        for way in self._rng.uniform(0, math.tau, DIRECTIONS).tolist():
            dx, dy = distance * math.cos(way), distance * math.sin(way)
            there = footprint(self._outlines[body], (x + dx, y + dy, yaw))
            swept = cores(there.union(shapes[body]).convex_hull if slides else there)
            if not (shapely.dwithin(there, others, ROOM) | shapely.intersects(swept, others)).any():
                self._world.put(body, x + dx, y + dy)
                return dx, dy
        return None
