"""Modules that a release offered at another path, and the import hook that still finds them."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVES = {
    "multipush_jax.checkpoint": "multipush_jax.policy.checkpoint",
    "planner_np.check": "planner_np.rules.check",
    "planner_np.errors": "planner_np.base.errors",
    "planner_np.execution.order": "planner_np.execution.control.passing_order",
    "planner_np.execution.tracker": "planner_np.execution.control.tracker",
    "planner_np.plan": "planner_np.model.plan",
    "planner_np.scene": "planner_np.model.scene",
}


class MovedModules:
    """A finder and loader that makes each old path a second name of the very same module."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        sys.modules[placeholder.__name__] = import_module(MOVES[placeholder.__name__])
