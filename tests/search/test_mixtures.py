"""The scenes that other tests plan do cover the format."""

from planner_np.model.demands import demands_of
from planner_np.model.scene import Scene
from tests.search.mixtures import draw_mixture


def test_mixtures_are_seeded_and_use_every_demand_and_size():
    scenes = [draw_mixture(seed) for seed in range(40)]
    assert scenes[0] == draw_mixture(0) == Scene.from_dict(scenes[0].to_dict())
    used = {key for scene in scenes for key in demands_of(scene)}
    assert used == {"model", "drive", "max_reverse", "goal", "pushers", "after"}
    assert {len(scene.objects) for scene in scenes} == set(range(6))
    assert {len(scene.robots) for scene in scenes} == set(range(1, 5))
