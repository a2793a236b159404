"""When an object or a robot counts as being at its goal, once real robots have done the job."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from planner_np.execution.dimensions import team_scale
from planner_np.model.goals import Arrival, arrivals
from planner_np.model.parts import Pose, SceneFields

DISTANCE = 0.05  # metres from its goal, at a MuSHR's scale
HEADING = 0.1  # radians, where the goal has one

# Shares of the tolerance by which a run is judged.
ACCEPTED = 0.8  # the rest is for the error of the measurement
LEFT_LYING = 0.7  # less again, so that a repair never leaves what the next look would refuse
TRUST = 0.5  # a repair must not explain away the very errors that called for it


class Tolerance(NamedTuple):
    distance: float
    heading: float = HEADING

    @classmethod
    def of(cls, scene: SceneFields, share: float = 1.0) -> Tolerance:
        """A share of that by which a run is judged."""
        return cls(share * DISTANCE * team_scale(scene), share * HEADING)

    def arrivals(self, scene: SceneFields, poses: Mapping[str, Pose]) -> dict[str, Arrival]:
        """Each group is matched so that as many of its objects as can be are within tolerance."""
        lenient = SceneFields(scene.workspace, (), scene.objects, goal_tolerance=self.distance)
        names = [item.name for item in scene.objects]
        return dict(zip(names, arrivals(lenient, [poses[name] for name in names]), strict=True))

    def faults(self, scene: SceneFields, poses: Mapping[str, Pose]) -> dict[str, str]:
        """Words for each object that is not delivered, and then each robot that is not home."""
        found = {"lies": self.arrivals(scene, poses), "stands": robot_arrivals(scene, poses)}
        return {
            name: f"{name} {verb} {fault}"
            for verb, bodies in found.items()
            for name, arrival in bodies.items()
            if (fault := self.fault(arrival))
        }

    def fault(self, arrival: Arrival) -> str | None:
        """How far a body is from its goal, if that is too far."""
        if arrival.distance > self.distance:
            return f"{100 * arrival.distance:.1f} cm from its goal"
        if arrival.turn is not None and arrival.turn > self.heading:
            return f"{arrival.turn:.2f} rad from its goal's heading"
        return None


def robot_arrivals(scene: SceneFields, poses: Mapping[str, Pose]) -> dict[str, Arrival]:
    """By the axle, for each robot that has a goal and a pose."""
    found = {}
    for number, robot in enumerate(scene.robots):
        if (goal := robot.target) and (pose := poses.get(robot.name)):
            distance = math.dist(pose[:2], goal[:2])
            turn = abs(math.remainder(pose[2] - goal[2], math.tau)) if len(goal) == 3 else None
            found[robot.name] = Arrival(number, distance, distance, turn)
    return found
