"""Each robot's limits, from settings for the whole team or by name."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from planner_np.base.errors import InputError
from planner_np.execution.control.commands import Limits, limits_for
from planner_np.execution.control.drives import controller_for
from planner_np.execution.control.reference import LEG, ReferencePath
from planner_np.execution.floorplan import models_of
from planner_np.model.parts import SceneFields
from planner_np.model.validation import brief

Setting = float | Mapping[str, float | None] | None


def team_limits(scene: SceneFields, **settings: Setting) -> dict[str, Limits]:
    """The keywords are the fields of `Limits`. `None`, like a name left out, means the default."""
    models = models_of(scene)
    stated: dict[str, dict[str, float | None]] = {name: {} for name in models}
    for key, setting in settings.items():
        values = setting if isinstance(setting, Mapping) else dict.fromkeys(models, setting)
        for name, value in values.items():
            if name not in models:
                raise InputError(f"{key}: the plan has no robot {brief(name)}")
            stated[name][key] = value
    limits = {name: limits_for(models[name], **own) for name, own in stated.items()}
    for name, model in models.items():  # only its controller knows what a drive cannot do
        controller_for(
            name, ReferencePath(name, (0, 0, 0), np.zeros(0, LEG), (), 0), model, limits[name]
        )
    return limits
