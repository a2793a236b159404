"""MultiPush: plans for teams of car-like robots that rearrange objects by pushing."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

import planner_np

if TYPE_CHECKING:
    from multipush_jax.planning import plan
    from planner_np import *  # noqa: F403

__all__ = ["plan"]
__all__ += planner_np.__all__


def __getattr__(name: str) -> Any:
    """Import each name on first use, so that importing the package stays quick."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("multipush_jax.planning") if name == "plan" else planner_np, name)


def __dir__() -> list[str]:
    return __all__
