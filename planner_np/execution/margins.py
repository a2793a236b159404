"""Whether real robots can keep to the gaps that a plan leaves."""

from __future__ import annotations

from planner_np.execution.floorplan import models_of
from planner_np.execution.guards import Refused
from planner_np.model.plan import Gap, Plan
from planner_np.model.scene import Scene
from planner_np.motion.limits import size_of
from planner_np.rules.gaps import least_gap

# In MuJoCo, 99 of 100 swerves stay within so many metres for a MuSHR, and so many times the noise.
SWERVE, SIGMAS = 0.008, 1.5


def require_holdable(plan: Plan, noise: float) -> None:
    """Refuse a valid plan whose least gap is too small. Its own record of that is not trusted."""
    if (gap := least_gap(plan)) and gap.metres < (needed := _needed(plan.scene, gap, noise)):
        raise Refused(
            f"the plan is refused: it leaves {gap}, but with {1000 * noise:g} mm of noise a robot"
            f" needs {1000 * needed:.0f} mm; make more room there, and plan again"
        )


def _needed(scene: Scene, gap: Gap, noise: float) -> float:
    """The metres that this gap should have. Between objects, any robot may be the pusher."""
    models = models_of(scene)
    concerned = [models[name] for name in gap.between if name in models] or scene.models
    return SWERVE * max(map(size_of, concerned)) + SIGMAS * noise
