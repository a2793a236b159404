"""Scenes, plans and the geometric planner. Never imports JAX, so workers start light."""

from __future__ import annotations

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from planner_np.base import hooks, moves

if TYPE_CHECKING:
    from planner_np.base.errors import InputError, InputWarning
    from planner_np.execution.control.passing_order import PassingOrder
    from planner_np.execution.control.tracker import Command, Tracker
    from planner_np.execution.replanning.replanner import replan
    from planner_np.execution.supervision.supervisor import Supervisor
    from planner_np.files import load_plan, load_plans, load_scene, load_scenes
    from planner_np.model.parts import Object, Robot, RobotModel, Workspace
    from planner_np.model.plan import Move, Plan
    from planner_np.model.scene import Scene
    from planner_np.rules.check import check_plan
    from planner_np.view import save_picture

__all__ = [
    "Command",
    "InputError",
    "InputWarning",
    "Move",
    "Object",
    "PassingOrder",
    "Plan",
    "Robot",
    "RobotModel",
    "Scene",
    "Supervisor",
    "Tracker",
    "Workspace",
    "check_plan",
    "load_plan",
    "load_plans",
    "load_scene",
    "load_scenes",
    "replan",
    "save_picture",
]

# Searched in this order, lightest first.
_MODULES = (
    "base.errors",
    "model.scene",
    "model.plan",
    "files",
    "rules.check",
    "view",
    "execution.control.tracker",
    "execution.control.passing_order",
    "execution.replanning.replanner",
    "execution.supervision.supervisor",
)

sys.meta_path.append(moves.MovedModules())
hooks.notebook_picture = lambda plan: import_module("planner_np.view").to_html(plan)
hooks.read_map = lambda path: import_module("planner_np.files").load_map(path)


def __getattr__(name: str) -> Any:
    """Import each name on first use, so that importing the package stays quick."""
    if name in __all__:
        for module in _MODULES:
            if found := getattr(import_module(f"{__name__}.{module}"), name, None):
                return found
    if moved := moves.MOVES.get(f"{__name__}.{name}"):
        return import_module(moved)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
