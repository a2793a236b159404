"""The controller for each kind of drive."""

from __future__ import annotations

from planner_np.base.errors import InputError
from planner_np.execution.control.ackermann import AckermannController
from planner_np.execution.control.commands import Limits
from planner_np.execution.control.differential import DifferentialController
from planner_np.execution.control.reference import ReferencePath
from planner_np.model.parts import RobotModel

AnyController = AckermannController | DifferentialController


def controller_for(
    robot: str, path: ReferencePath, model: RobotModel, limits: Limits
) -> AnyController:
    kind = DifferentialController if model.is_differential else AckermannController
    try:
        return kind(path, model, limits)
    except InputError as error:
        raise InputError(f"{robot}: {error}") from None
