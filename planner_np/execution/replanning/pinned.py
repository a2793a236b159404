"""Tell at once that an object is shut in, which a search takes long to give up on."""

from __future__ import annotations

from planner_np.geometry.poses import make_pose
from planner_np.model.goals import arrivals
from planner_np.model.scene import Scene
from planner_np.model.settings import SearchSettings
from planner_np.motion.world import Variant, build_world
from planner_np.prioritized.schedule import Schedule


def pinned(scene: Scene) -> tuple[str, ...]:
    """The objects that have to move, and that the obstacles leave no room to push at all."""
    schedule = Schedule(build_world(scene, Variant(is_tight=True)), SearchSettings(), 1)
    found, stuck = arrivals(scene, [item.start for item in scene.objects]), []
    for number, item in enumerate(scene.objects):
        pushes = schedule.world.touches(number, make_pose(*item.start))
        pushes["count"], pushes["lengths"][:, 0] = 1, scene.goal_tolerance
        if found[number].miss > scene.goal_tolerance and not schedule.possible(pushes).any():
            stuck.append(item.name)
    return tuple(stuck)
