"""What must hold before anything drives."""

from __future__ import annotations

from importlib import import_module
from types import ModuleType

from planner_np.base.errors import InputError
from planner_np.model.plan import Plan
from planner_np.rules.check import check_plan


class Refused(InputError):
    """A plan that must not be driven."""


def require_valid(plan: Plan) -> None:
    """Refuse a plan with the first rule that it breaks."""
    if (rule := check_plan(plan)) is not None:
        raise Refused(f"the plan is refused: {rule}")


def require_extra(module: str, extra: str) -> ModuleType:
    """Import an optional library, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        advice = f'in the MultiPush checkout, run: pip install ".[{extra}]"'
        raise InputError(f"this needs {module} ({error}); {advice}") from None
