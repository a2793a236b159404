"""What a plan must achieve: a workspace, a team, and objects with their goals."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Point = tuple[float, float]
Pose = tuple[float, float, float]


@dataclass(frozen=True)
class RobotModel:
    """Size and limits of every robot in the team. The defaults are a MuSHR with a bumper."""

    front: float = 0.36
    rear: float = 0.12
    width: float = 0.275
    wheelbase: float = 0.29
    transit_radius: float = 1.02
    push_radius: float = 1.43
    transit_speed: float = 0.2
    push_speed: float = 0.15
    reversal_pause: float = 0.8

    @property
    def outline(self) -> NDArray[np.float64]:
        """Corners around the rear axle, counter-clockwise."""
        front, rear, half = self.front, self.rear, self.width / 2
        return np.array([[front, half], [-rear, half], [-rear, -half], [front, -half]])


@dataclass(frozen=True)
class Workspace:
    """A rectangle from the origin, with fixed obstacles."""

    width: float
    height: float
    boundary: Literal["walls", "overhang"] = "walls"
    obstacles: tuple[tuple[Point, ...], ...] = ()


@dataclass(frozen=True)
class Robot:
    """A car, placed by its rear axle."""

    start: Pose
    name: str = ""


@dataclass(frozen=True)
class Object:
    """A convex body to deliver. A goal without a yaw accepts any final heading."""

    start: Pose
    goal: Pose | Point
    name: str = ""
    size: float | Point | None = None
    polygon: tuple[Point, ...] | None = None

    @property
    def outline(self) -> NDArray[np.float64]:
        """Corners in the object's own frame, counter-clockwise."""
        if self.polygon is None:
            half = np.broadcast_to(0.15 if self.size is None else self.size, 2) / 2
            return half * np.array([[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]])
        corners = np.array(self.polygon, float)
        x, y = corners.T
        return corners if x @ np.roll(y, -1) > y @ np.roll(x, -1) else corners[::-1]


@dataclass(frozen=True)
class Scene:
    """One planning instance."""

    workspace: Workspace
    robots: tuple[Robot, ...]
    objects: tuple[Object, ...]
    robot_model: RobotModel = RobotModel()
    clearance: float = 0.03
    goal_tolerance: float = 0.01
    name: str = ""
    meta: dict[str, Any] = field(default_factory=dict)
