"""Each robot's limits, from settings for the whole team or by name."""

from __future__ import annotations

import math
from collections.abc import Mapping

from planner_np.base.errors import InputError
from planner_np.execution.control.commands import Limits
from planner_np.execution.dimensions import half_track
from planner_np.execution.floorplan import models_of
from planner_np.model.parts import RobotModel, SceneFields
from planner_np.model.validation import brief

Setting = float | Mapping[str, float | None] | None

# m/s, below which few motors turn evenly.
CAR_CREEPING = 0.1
WHEEL_CREEPING = 0.02  # a differential drive's are geared down, and have encoders


def team_limits(scene: SceneFields, **settings: Setting) -> dict[str, Limits]:
    """The keywords are the fields of `Limits`. `None`, like a name left out, means the default."""
    models = models_of(scene)
    stated: dict[str, dict[str, float]] = {name: {} for name in models}
    for key, setting in settings.items():
        values = setting if isinstance(setting, Mapping) else dict.fromkeys(models, setting)
        for name, value in values.items():
            if name not in models:
                raise InputError(f"{key}: the plan has no robot {brief(name)}")
            if value is not None:
                stated[name][key] = value
    return {
        name: Limits(**{"min_speed": _creeping(models[name], own)} | own)
        for name, own in stated.items()
    }


def _creeping(model: RobotModel, stated: Mapping[str, float]) -> float:
    """Never faster than the robot is meant to go."""
    speed = min(model.push_speed, stated.get("max_speed") or math.inf)
    if not model.is_differential:
        return min(CAR_CREEPING, speed)
    turn_rate = max(stated.get("max_turn_rate", model.turn_rate), 0.0)
    return min(WHEEL_CREEPING, speed, half_track(model) * turn_rate)
