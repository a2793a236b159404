"""MultiPush: plans for teams of robots that rearrange objects by pushing."""

# ruff: noqa: F401  (the imports are for editors and type checkers)

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from multipush_jax.env import Env
    from multipush_jax.learned.network import PushNetwork
    from multipush_jax.planning import plan
    from multipush_jax.policy.network import Network
    from multipush_jax.push_env import PushEnv
    from multipush_jax.verifying import verify
    from planner_np.base.errors import InputError, InputWarning
    from planner_np.execution.control.commands import Command
    from planner_np.execution.control.passing_order import PassingOrder
    from planner_np.execution.control.tracker import Tracker
    from planner_np.execution.repair.replan import replan
    from planner_np.execution.supervision.supervisor import Supervisor
    from planner_np.files import load_plan, load_plans, load_scene, load_scenes
    from planner_np.model.parts import Object, Robot, RobotModel, Workspace
    from planner_np.model.plan import Move, Plan
    from planner_np.model.scene import Scene
    from planner_np.rules.check import check_plan
    from planner_np.view import save_picture

_NAMES = {
    "multipush_jax.env": ["Env"],
    "multipush_jax.learned.network": ["PushNetwork"],
    "multipush_jax.planning": ["plan"],
    "multipush_jax.policy.network": ["Network"],
    "multipush_jax.push_env": ["PushEnv"],
    "multipush_jax.verifying": ["verify"],
    "planner_np.base.errors": ["InputError", "InputWarning"],
    "planner_np.execution.control.commands": ["Command"],
    "planner_np.execution.control.passing_order": ["PassingOrder"],
    "planner_np.execution.control.tracker": ["Tracker"],
    "planner_np.execution.repair.replan": ["replan"],
    "planner_np.execution.supervision.supervisor": ["Supervisor"],
    "planner_np.files": ["load_plan", "load_plans", "load_scene", "load_scenes"],
    "planner_np.model.parts": ["Object", "Robot", "RobotModel", "Workspace"],
    "planner_np.model.plan": ["Move", "Plan"],
    "planner_np.model.scene": ["Scene"],
    "planner_np.rules.check": ["check_plan"],
    "planner_np.view": ["save_picture"],
}
_MODULE_OF = {name: module for module, names in _NAMES.items() for name in names}
__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> Any:
    """Import each name on first use, so that importing the package stays quick."""
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
