"""Plan files, in the format `multipush-plan/1`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from planner_np.model.parts import Name
from planner_np.model.plan import PLAN_FORMAT, Gap, Move, Plan
from planner_np.model.scene import Scene, document_body
from planner_np.model.validation import Fault, Faults, validate


@dataclass(frozen=True)
class MoveFields:
    """An arc, a straight or a turn in place, at constant speed from where the last move ended."""

    t: float
    duration: float
    length: float
    curvature: float
    pushes: Name | None = None
    parking: bool = False
    turn: float = 0.0


@dataclass(frozen=True)
class PlanFields:
    """Timed moves for every robot of a scene, or the reason that there are none."""

    scene: dict[str, Any]
    solved: bool
    method: Name = ""
    makespan: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    least_gap: Gap | None = None
    planning_seconds: float = 0.0
    sequence: tuple[tuple[Name, Name], ...] = ()
    stats: dict[str, Any] = field(default_factory=dict)
    moves: dict[str, tuple[MoveFields, ...]] | None = None
    reason: str | None = None
    at_fault: tuple[Name, ...] = ()


def is_plan(data: Any) -> bool:
    if not isinstance(data, dict):
        return False
    return str(data.get("format")).startswith("multipush-plan/") or {"scene", "solved"} <= set(data)


def plan_from_dict(data: Any) -> Plan:
    """The plan that a file's parsed contents describe. Only `check_plan` says if it is valid."""
    if isinstance(data, dict) and "workspace" in data and not is_plan(data):
        raise Faults([Fault((), "this is a scene, not a plan; `multipush plan` makes one from it")])
    data = document_body(data, PLAN_FORMAT)
    faults: list[Fault] = []
    try:
        stored = validate(PlanFields, data)
        for key in ("makespan", "moves") if stored.solved else ():
            if getattr(stored, key) is None:
                faults.append(Fault((), f"the plan is solved, but the key {key!r} is missing"))
    except Faults as error:
        faults += error.faults
    try:
        if isinstance(data, dict) and isinstance(data.get("scene"), dict):
            scene = Scene.from_dict(data["scene"])
    except Faults as error:
        faults += error.under("scene")
    if faults:
        raise Faults(faults)
    moves = stored.moves if stored.solved and stored.moves else {}
    return Plan(
        scene=scene,
        method=stored.method,
        solved=stored.solved,
        moves={robot: tuple(Move(**vars(move)) for move in own) for robot, own in moves.items()},
        sequence=stored.sequence,
        planning_seconds=stored.planning_seconds,
        stats=stored.stats,
        lower_bound=stored.lower_bound,
        reason=stored.reason,
        at_fault=stored.at_fault,
        stated_makespan=stored.makespan,
        least_gap=stored.least_gap,
    )
