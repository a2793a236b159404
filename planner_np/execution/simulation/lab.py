"""A simulated lab: the physics, all that goes wrong in it, and its motion capture."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from planner_np.execution.control.commands import AnyCommand
from planner_np.execution.floorplan import models_of
from planner_np.execution.simulation.arrivals import Arrivals
from planner_np.execution.simulation.conditions import Conditions
from planner_np.execution.simulation.contacts import Part
from planner_np.execution.simulation.disturbances import Disturbances
from planner_np.execution.simulation.glitches import Glitches
from planner_np.execution.simulation.mjcf import TIMESTEP
from planner_np.execution.simulation.occlusions import Occlusions
from planner_np.execution.simulation.pauses import Pauses
from planner_np.execution.simulation.physics import Physics
from planner_np.execution.simulation.stalls import Stalls
from planner_np.model.parts import Pose
from planner_np.model.plan import Plan
from planner_np.model.replay import Replay
from planner_np.model.scene import Scene
from planner_np.model.state import amended

PLACES_A_SECOND = 2  # of the plan, around which a building is built


class Lab:
    """The plan gives the scene, and the times within which things go wrong."""

    def __init__(self, plan: Plan, conditions: Conditions) -> None:
        scene, makespan = plan.scene, plan.makespan or 0.0
        rngs = iter(np.random.default_rng(conditions.seed).spawn(7))
        times = np.linspace(0, makespan, 2 + int(PLACES_A_SECOND * makespan))
        visited = Replay(plan).robot_poses(times).reshape(-1, 3)
        self.world = Physics(scene, conditions, next(rngs), visited)
        self.stalls = Stalls(plan, conditions.stalls, next(rngs), conditions.breakdowns)
        self.glitches = Glitches(plan, conditions.glitches, next(rngs))
        self.disturbances = Disturbances(plan, self.world, conditions, next(rngs))
        self.disturbances.misplace(conditions.misplace)
        self.occlusions = Occlusions(plan, conditions.occlusions, self.disturbances, next(rngs))
        self.pauses = Pauses(plan, conditions.pauses, next(rngs))
        self.arrivals = Arrivals(plan, conditions.arrivals, self.disturbances, next(rngs))
        self.scene, self._latency, self._models = scene, conditions.latency, models_of(scene)
        self._driven = {robot.name: 0.0 for robot in scene.robots}  # metres that each was asked
        self._names = [*self._driven, *(item.name for item in scene.objects)]

    def measure(self, objects: bool) -> dict[str, Pose]:
        """The poses that arrive now, `latency` after they were true."""
        poses = dict(zip(self._names, self.world.measure(objects), strict=False))
        shown = self.world.time - self._latency - TIMESTEP
        unseen = self.arrivals.due.keys() | {
            n for n, time in self.arrivals.begun if time and time > shown
        }
        poses = {name: pose for name, pose in poses.items() if name not in unseen}
        poses = self.glitches.spoil(self.occlusions.hide(poses), self.world.time)
        return {} if self.pauses.is_silent(self.world.time) else poses

    def follow(self, job: Scene) -> None:
        """Bring in the objects that a job adds, and take away those that it leaves out."""
        wanted = {item.name: item for item in job.objects}
        away, old = self.disturbances.away, self.scene.objects
        added = [item for name, item in wanted.items() if name not in self._names]
        objects = (*(wanted.get(o.name, o) if o.name in away else o for o in old), *added)
        self.scene = amended(self.scene, Scene, objects=objects)
        self._names += (item.name for item in added)
        self.disturbances.take_up(self.scene)
        if added:
            self.world.take_up(self.scene)
        for item in objects:
            if item.name not in wanted:
                self.arrivals.withhold(item.name)
            elif item in added or self.arrivals.due.get(item.name) == math.inf:
                self.arrivals.withhold(item.name, 0.0)

    def advance(self, commands: Mapping[str, AnyCommand], steps: int) -> set[tuple[Part, Part]]:
        """Run the physics for so many steps, and return what touched."""
        for number, (name, driven) in enumerate(self._driven.items()):
            command = commands[name]
            if self.stalls.holds(name, driven, self.world.time):
                command = command.stopped()
            self._driven[name] += command.pace(self._models[name]) * steps * TIMESTEP
            self.world.drive(number, command)
        self.arrivals.advance(self.world.time)
        self.disturbances.nudge()
        self.occlusions.advance(self.world.time)
        return self.world.advance(steps)
