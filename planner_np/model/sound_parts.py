"""The parts of a faulty scene that can be read, so that they can be checked and drawn."""

from __future__ import annotations

from dataclasses import fields
from typing import Any, NamedTuple

from planner_np.model.parts import Object, Robot, RobotModel, Workspace
from planner_np.model.validation import Faults, Json, validate


class SoundParts(NamedTuple):
    workspace: Workspace | None
    model: RobotModel | None
    robots: dict[int, Robot]  # by their places in the file
    objects: dict[int, Object]

    @classmethod
    def of(cls, data: Json) -> SoundParts:
        def bodies(kind: Any, key: str) -> dict[int, Any]:
            parts = data[key] if isinstance(data.get(key), list) else []
            return {i: body for i, part in enumerate(parts) if (body := _sound(kind, part))}

        return cls(
            _sound(Workspace, data.get("workspace")),
            _sound(RobotModel, data.get("robot_model") or {}),
            bodies(Robot, "robots"),
            bodies(Object, "objects"),
        )


def _sound(kind: Any, part: Any) -> Any:
    try:
        return validate(kind, {f.name: part[f.name] for f in fields(kind) if f.name in part})
    except (Faults, TypeError):
        return None
