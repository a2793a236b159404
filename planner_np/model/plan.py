"""What the planner returns: timed moves for every robot, or the reason that there are none."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass, field
from typing import Any

from planner_np.base import hooks
from planner_np.base.atomic import write_atomic
from planner_np.base.errors import require_type
from planner_np.model.scene import Scene
from planner_np.model.validation import UNWRITTEN, Json, as_plain

PLAN_FORMAT = "multipush-plan/1"


@dataclass(frozen=True)
class Move:
    """An arc, a straight or a turn in place, at constant speed from where the last move ended.

    Args:
        t: When it begins, in seconds from the plan's start.
        duration: Its seconds.
        length: Metres that the axle drives; negative in reverse.
        curvature: The yaw grows by `curvature * length`.
        pushes: The name of the load, or `None` without one.
        parking: Whether it is driven only to get out of another robot's way.
        turn: The angle of a turn in place, positive to the left.

    Example:
        >>> {move.pushes for move in plan.moves["r1"] if move.pushes}
        {'b1'}
    """

    t: float
    duration: float
    length: float
    curvature: float
    pushes: str | None = None
    parking: bool = False
    turn: float = field(default=0.0, metadata=UNWRITTEN)

    @property
    def end(self) -> float:
        """When it ends."""
        return self.t + self.duration


@dataclass(frozen=True)
class Gap:
    """The nearest that two bodies come, or a body and a wall or an obstacle."""

    metres: float
    between: tuple[str, str]
    time: float
    place: tuple[float, float]

    def __str__(self) -> str:
        (first, second), (x, y) = self.between, self.place
        where = f"at ({x:.2f}, {y:.2f}) after {self.time:.1f} s"
        return f"{1000 * self.metres:.0f} mm between {first} and {second}, {where}"


@dataclass(frozen=True)
class Plan:
    """Timed moves for every robot of a scene, or the reason that none were found.

    In a notebook, a plan that ends a cell shows itself in the viewer.

    Args:
        scene: The job, with the team that was planned for.
        method: The name of the method that planned it.
        solved: Whether there are moves.
        moves: For each robot's name, its `Move` objects in order.
        sequence: (object, robot) pairs, in order of priority.
        planning_seconds: Wall time from scene to plan, without loading and compiling.
        stats: The method's counts and times.
        lower_bound: Seconds that no valid plan for this scene can beat.
        reason: Why an unsolved scene has no plan.
        at_fault: The objects or robots that `reason` names.
        stated_makespan: The makespan that its file gave, for `check_plan` to compare.
        least_gap: The nearest that bodies come which are not meant to touch, as `metres`,
            `between`, `time` and `place`. `None` if nothing comes near.

    Example:
        >>> plan.solved and plan.lower_bound <= plan.makespan
        True
        >>> plan.save("plan.json")
    """

    scene: Scene
    method: str
    solved: bool
    moves: dict[str, tuple[Move, ...]] = field(default_factory=dict)
    sequence: tuple[tuple[str, str], ...] = ()
    planning_seconds: float = 0.0
    stats: dict[str, Any] = field(default_factory=dict)
    lower_bound: float | None = None
    reason: str | None = None
    at_fault: tuple[str, ...] = ()
    stated_makespan: float | None = field(default=None, compare=False, repr=False)
    least_gap: Gap | None = None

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
            data |= {"least_gap": self.least_gap, "moves": self.moves}
        else:
            data |= {"reason": self.reason, "at_fault": self.at_fault}
        return as_plain(data, not_finite=lambda _: None)  # JSON has no infinity

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan as JSON. A failure leaves an existing file as it was."""
        write_atomic(path, json.dumps(self.to_dict()) + "\n")

    def _repr_html_(self) -> str:
        return hooks.notebook_picture(self)


def require_plan(plan: object) -> None:
    """Raise `InputError` unless it is a `Plan`, and say how to get one."""
    advice = "mp.plan(scene) makes one" if isinstance(plan, Scene) else "load_plan reads a file"
    require_type("plan", plan, Plan, advice=advice)
