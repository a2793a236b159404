"""Hands that put objects down in the wrong place, and that shove them later."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from planner_np.execution.control.controller import CATCH_UP
from planner_np.execution.dimensions import team_scale
from planner_np.execution.floorplan import WALL_THICKNESS, Fixtures, outlines_of
from planner_np.execution.simulation.conditions import Conditions
from planner_np.execution.simulation.physics import Physics
from planner_np.execution.simulation.running_gear import MOTOR_ACCELERATION
from planner_np.model.layout import cores, footprint
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene

Shift = tuple[float, float]

SHOVE = 0.1  # metres, at a MuSHR's scale
REACTION = 0.075  # seconds from a pose to braking: one control step, and the motor's response
DIRECTIONS = 64  # that are tried for one with room
STORAGE = 3.0  # radii of the largest body between two objects that are out of the room
ROOM = 0.002  # metres that a moved object keeps from all else, so that the hand makes no contact


class Nudge(NamedTuple):
    object: str
    time: float
    shift: Shift


class Disturbances:
    """Moves objects in random directions, of those in which they hit nothing.

    Attributes:
        surprises: For each body that was shoved, the earliest that a robot could stop for it.
    """

    def __init__(
        self, plan: Plan, world: Physics, conditions: Conditions, rng: np.random.Generator
    ) -> None:
        self.begun: list[Nudge] = []
        scene = plan.scene
        self._world, self._rng, self._robots = world, rng, len(scene.robots)
        self.away: set[str] = set()  # the objects that are out of the room
        self.take_up(scene)
        self._fixtures = Fixtures(scene.workspace)
        self.surprises: dict[int, float] = {}
        fastest = max(
            *(CATCH_UP * model.transit_speed for model in scene.models), *world.min_speeds
        )
        self._stopping = conditions.latency + REACTION + fastest / MOTOR_ACCELERATION
        count = conditions.nudges if scene.objects else 0
        self._times = sorted(rng.uniform(0, plan.makespan or 0.0, count).tolist(), reverse=True)

    def take_up(self, scene: Scene) -> None:
        """The same bodies, and perhaps more objects after them."""
        self._scene, self._numbers = scene, {name: n for n, name in enumerate(outlines_of(scene))}
        self._outlines = list(outlines_of(scene).values())

    def take_away(self, name: str) -> None:
        """To a row beyond the room."""
        body, (x, _, _, y) = self._numbers[name], self._scene.workspace.bounds
        pitch = STORAGE * max(np.linalg.norm(each, axis=1).max() for each in self._outlines)
        self._world.put(body, x + pitch * body, y + pitch + WALL_THICKNESS)
        self.away.add(name)

    def bring(self, name: str) -> bool:
        """Put an object down at its start, if no other body is within the clearance of that."""
        body = self._numbers[name]
        start = self._scene.objects[body - self._robots].start
        there, gap = footprint(self._outlines[body], start), max(self._scene.clearance, ROOM)
        if is_free := not shapely.dwithin(there, np.delete(self._shapes(), body), gap).any():
            self._world.put(body, *start)
            self.away.remove(name)
            self.surprises[body] = self._world.time + self._stopping
        return is_free

    def misplace(self, distance: float) -> None:
        """Move every object. One that is hemmed in gets another turn once the others have moved."""
        left = list(range(self._robots, len(self._outlines))) if distance else []
        while len(stuck := [body for body in left if not self._move(body, distance)]) < len(left):
            left = stuck

    def nudge(self) -> None:
        """Shove a resting object, if the time has come. With none free to move, wait for one."""
        if not (self._times and self._times[-1] <= self._world.time):
            return
        for number in self._rng.permutation(len(self._scene.objects)).tolist():
            if shift := self.shove(number):
                self.begun.append(Nudge(self._scene.objects[number].name, self._world.time, shift))
                self._times.pop()
                return

    def shove(self, item: int) -> Shift | None:
        """Slide the object of that number aside, unless it is held or hemmed in."""
        body, distance = self._robots + item, SHOVE * team_scale(self._scene)
        is_free = not (self.held()[item] or self._scene.objects[item].name in self.away)
        if shift := self._move(body, distance, slides=True) if is_free else None:
            self.surprises[body] = self._world.time + self._stopping
        return shift

    def held(self) -> NDArray[np.bool_]:
        """For each object, whether a robot touches it."""
        robots, objects = np.split(self._shapes(), [self._robots])
        return shapely.dwithin(objects[:, None], robots, ROOM).any(axis=1)

    def _shapes(self) -> np.ndarray:
        return np.array(list(map(footprint, self._outlines, self._world.poses())))

    def _move(self, body: int, distance: float, slides: bool = False) -> Shift | None:
        shapes, (x, y, yaw) = self._shapes(), self._world.poses()[body].tolist()
        near = self._fixtures.tree.query(shapes[body], "dwithin", distance + ROOM)
        others = np.concatenate([np.delete(shapes, body), self._fixtures.shapes[near]])
        for way in self._rng.uniform(0, math.tau, DIRECTIONS).tolist():
            dx, dy = distance * math.cos(way), distance * math.sin(way)
            there = footprint(self._outlines[body], (x + dx, y + dy, yaw))
            swept = cores(there.union(shapes[body]).convex_hull if slides else there)
            hits = shapely.dwithin(there, others, ROOM) | shapely.intersects(swept, others)
            if not hits.any():
                self._world.put(body, x + dx, y + dy)
                return dx, dy
        return None
