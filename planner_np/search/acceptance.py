"""What a timetable goes through before a user gets it as a plan."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace

from planner_np.model.plan import Plan
from planner_np.rules.check import first_breach
from planner_np.rules.gaps import least_gap

REJECTED = "a fault in the planner made a plan that fails the check"


def checked(plan: Plan, deadline: float = math.inf) -> Plan:
    """The plan, or an unsolved one if it breaks a rule. Raises `TimeoutError` if late."""
    if (breach := first_breach(plan, deadline)) is None:
        return plan
    reason = f"{REJECTED}: {breach}"
    warnings.warn(reason, RuntimeWarning, stacklevel=1)
    return replace(plan, solved=False, moves={}, reason=reason, stats=plan.stats | {"rejected": 1})


def with_least_gap(plan: Plan) -> Plan:
    return replace(plan, least_gap=least_gap(plan)) if plan.solved else plan
