"""When an object counts as delivered, once real cars have pushed it."""

from __future__ import annotations

from typing import NamedTuple

from numpy.typing import ArrayLike

from planner_np.model.goals import Arrival, arrivals
from planner_np.model.parts import RobotModel, SceneFields

DISTANCE = 0.05  # metres from its goal, at a MuSHR's scale
HEADING = 0.1  # radians, where the goal has one


def scale_of(model: RobotModel) -> float:
    """How many times a MuSHR's size the vehicle is."""
    return model.wheelbase / RobotModel().wheelbase


class Tolerance(NamedTuple):
    distance: float
    heading: float = HEADING

    @classmethod
    def of(cls, model: RobotModel, share: float = 1.0) -> Tolerance:
        """A share of that by which a run is judged."""
        return cls(share * DISTANCE * scale_of(model), share * HEADING)

    def arrivals(self, scene: SceneFields, poses: ArrayLike) -> list[Arrival]:
        """With each group matched so that as many as can be are within this tolerance."""
        lenient = SceneFields(scene.workspace, (), scene.objects, goal_tolerance=self.distance)
        return arrivals(lenient, poses)

    def faults(self, scene: SceneFields, poses: ArrayLike) -> dict[str, str]:
        """Words for each object that is not delivered."""
        found = zip(scene.objects, map(self.fault, self.arrivals(scene, poses)), strict=True)
        return {item.name: f"{item.name} lies {fault}" for item, fault in found if fault}

    def fault(self, arrival: Arrival) -> str | None:
        """How far an object is from its goal, if that is too far."""
        if arrival.distance > self.distance:
            return f"{100 * arrival.distance:.1f} cm from its goal"
        if arrival.turn is not None and arrival.turn > self.heading:
            return f"{arrival.turn:.2f} rad from its goal's heading"
        return None
