"""Plans that another planner wrote. They count only for the very same job, and only if valid."""

from __future__ import annotations

import json

from multipush_jax.evaluate.results import Measures
from multipush_jax.planning import has_crashed
from planner_np.base.atomic import PathLike
from planner_np.files import load_plans
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.rules.check import check_plan


class OutsidePlans:
    """A file of plans, in any order. Of several for one scene and team, the first counts."""

    def __init__(self, path: PathLike) -> None:
        self._plans: dict[str, Plan] = {}
        for plan in load_plans(path):
            self._plans.setdefault(_job(plan.scene), plan)

    def __contains__(self, scene: Scene) -> bool:
        return _job(scene) in self._plans

    def measure(self, scene: Scene) -> Measures:
        """The makespan is that of the moves; the planning time can only be taken on trust."""
        plan = self._plans.get(_job(scene))
        if plan is None:
            return Measures(None, reason="the file has no plan for this scene", self_reported=True)
        if has_crashed(plan):
            return Measures.of(plan)
        reason = None if plan.solved else plan.reason or "unsolved"
        if plan.solved and (breach := check_plan(plan)):
            reason = f"invalid: {breach}"
        makespan = None if reason else plan.makespan
        return Measures(
            makespan, planning_seconds=plan.planning_seconds, reason=reason, self_reported=True
        )


def _job(scene: Scene) -> str:
    return json.dumps(scene.to_dict() | {"name": None, "meta": None}, sort_keys=True)
