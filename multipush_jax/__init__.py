"""MultiPush: plans for teams of robots that rearrange objects by pushing."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

import planner_np

if TYPE_CHECKING:
    from multipush_jax.env import Env
    from multipush_jax.planning import plan
    from multipush_jax.policy.network import Network
    from multipush_jax.push_env import PushEnv
    from multipush_jax.verifying import verify
    from planner_np import *  # noqa: F403

__all__ = ["Env", "Network", "PushEnv", "plan", "verify"]
__all__ += planner_np.__all__

_MODULES = {
    "Env": "env",
    "Network": "policy.network",
    "PushEnv": "push_env",
    "plan": "planning",
    "verify": "verifying",
}


def __getattr__(name: str) -> Any:
    """Import each name on first use, so that importing the package stays quick."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = import_module(f"{__name__}.{_MODULES[name]}") if name in _MODULES else planner_np
    return getattr(module, name)


def __dir__() -> list[str]:
    return __all__
