"""Whether real robots can keep to the gaps that a plan leaves."""

from __future__ import annotations

from planner_np.model.plan import Gap, Plan
from planner_np.model.scene import Scene
from planner_np.motion.limits import size_of
from planner_np.rules.gaps import least_gap

# In MuJoCo, 99 of 100 swerves stay within so many metres for a MuSHR, and so many times the noise.
SWERVE, SIGMAS = 0.008, 1.5


def too_narrow(plan: Plan, noise: float) -> str | None:
    """Words for a valid plan's least gap, if robots with so much noise cannot keep to it.

    The gap is measured again, since a file may be old, or another planner's.
    """
    if (gap := least_gap(plan)) and gap.metres < (needed := needed_gap(plan.scene, gap, noise)):
        needs = f"with {1000 * noise:g} mm of noise a robot needs {1000 * needed:.0f} mm"
        return f"it leaves {gap}, but {needs}; make more room there, and plan again"
    return None


def needed_gap(scene: Scene, gap: Gap, noise: float) -> float:
    """The metres that this gap should have. An object's pusher may be any robot."""
    concerned = [scene.model_of(each.name) for each in scene.robots if each.name in gap.between]
    return SWERVE * max(map(size_of, concerned or scene.models)) + SIGMAS * noise
