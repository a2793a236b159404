"""What the planner returns: timed moves for every robot, or the reason that there are none."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass, field
from typing import Any

from planner_np.base import hooks
from planner_np.base.atomic import write_atomic
from planner_np.model.scene import Scene
from planner_np.model.validation import UNWRITTEN, Json, as_plain

PLAN_FORMAT = "multipush-plan/1"


@dataclass(frozen=True)
class Move:
    """An arc, a straight or a turn in place, at constant speed from where the last move ended."""

    t: float
    duration: float
    length: float  # negative in reverse
    curvature: float
    pushes: str | None = None
    parking: bool = False  # driven only to get out of another robot's way
    turn: float = field(
        default=0.0, metadata=UNWRITTEN
    )  # the angle of a turn in place, to the left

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
    stated_makespan: float | None = field(default=None, compare=False, repr=False)  # by its file

    @property
    def makespan(self) -> float | None:
        """When the last move ends; `None` without a plan."""
        if not self.solved:
            return None
        return max((moves[-1].end for moves in self.moves.values() if moves), default=0.0)

    @property
    def gap(self) -> float | None:
        """The share of the makespan that lies above the lower bound: the most left to gain."""
        if self.makespan is None or self.lower_bound is None:
            return None
        return max(0.0, 1 - self.lower_bound / self.makespan) if self.makespan else 0.0

    def to_dict(self) -> Json:
        """The plan as its file holds it."""
        data: Json = {
            "format": PLAN_FORMAT,
            "scene": self.scene.to_dict(),
            "method": self.method,
            "solved": self.solved,
            "makespan": self.makespan,
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "planning_seconds": self.planning_seconds,
            "sequence": self.sequence,
            "stats": self.stats,
        }
        if self.solved:
            data["moves"] = self.moves
        else:
            data |= {"reason": self.reason, "at_fault": self.at_fault}
        return as_plain(data, not_finite=lambda _: None)  # JSON has no infinity

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan as JSON. A failure leaves an existing file as it was."""
        write_atomic(path, json.dumps(self.to_dict()) + "\n")

    def _repr_html_(self) -> str:
        return hooks.notebook_picture(self)
