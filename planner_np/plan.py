"""What the planner returns: timed moves for every robot, or the reason that there are none."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from planner_np.scene import Scene


@dataclass(frozen=True)
class Move:
    """An arc or a straight, driven at constant speed from where the last move ended."""

    t: float
    duration: float
    length: float  # negative in reverse
    curvature: float
    pushes: str | None = None
    parking: bool = False  # driven only to get out of another robot's way

    @property
    def end(self) -> float:
        return self.t + self.duration


@dataclass(frozen=True)
class Plan:
    """Trajectories for a scene's team."""

    scene: Scene
    method: str
    solved: bool
    moves: dict[str, tuple[Move, ...]] = field(default_factory=dict)
    sequence: tuple[tuple[str, str], ...] = ()  # (object, robot), in order of priority
    planning_seconds: float = 0.0
    stats: dict[str, Any] = field(default_factory=dict)
    lower_bound: float | None = None  # no valid plan for this scene is shorter
    reason: str | None = None
    at_fault: tuple[str, ...] = ()  # the objects that `reason` names

    @property
    def makespan(self) -> float | None:
        """When the last move ends; `None` without a plan."""
        if not self.solved:
            return None
        return max((moves[-1].end for moves in self.moves.values() if moves), default=0.0)
