"""Drawn scenes follow the documented distribution."""

import itertools
import math

import numpy as np
import pytest
import shapely

from planner_np.base.errors import InputError
from planner_np.datasets import draw_scene
from planner_np.datasets.drawing import perturb
from planner_np.model.frames import place

SCENES = range(10)


def outline(body, pose):
    return shapely.Polygon(place(body.outline, pose))


@pytest.mark.parametrize(("end", "margin"), [("start", 0.75), ("goal", 0.35)])
def test_objects_keep_their_distance_from_the_edge_and_each_other(end, margin):
    for seed in SCENES:
        boxes = draw_scene(seed, 14, room=(4.0, 6.0)).objects
        places = np.array([getattr(box, end)[:2] for box in boxes])
        assert np.all((places >= margin) & (places <= (4 - margin, 6 - margin)))
        shapes = [outline(box, getattr(box, end)) for box in boxes]
        assert min(a.distance(b) for a, b in itertools.combinations(shapes, 2)) >= 0.3


def test_starts_are_clear_of_the_robots_and_away_from_their_goals():
    for seed in SCENES:
        scene = draw_scene(seed, 14)
        cars = [outline(scene.robot_model, robot.start) for robot in scene.robots]
        for box in scene.objects:
            assert outline(box, box.start).distance(cars).min() >= 0.35
            assert math.dist(box.start[:2], box.goal[:2]) >= 0.5


def test_the_seed_alone_decides_the_objects():
    pair, crowd = draw_scene(1, 8, robots=2), draw_scene(1, 8, robots=8)
    assert (len(pair.robots), len(crowd.robots)) == (2, 8)
    assert pair.objects == crowd.objects != draw_scene(2, 8).objects


def test_an_overfull_room_is_refused():
    with pytest.raises(InputError, match="100 objects do not fit in a 3 × 3 m room"):
        draw_scene(0, 100, room=(3, 3))


def test_variants_use_the_papers_range_and_no_more():
    def poses(scene):
        return np.array([(box.start, box.goal) for box in scene.objects])

    rng, nominal = np.random.default_rng(0), draw_scene(0, 14)
    shifts = np.array([poses(perturb(rng, nominal, "variant")) - poses(nominal) for _ in SCENES])
    shifts = (shifts + math.pi) % math.tau - math.pi
    assert shifts.max(axis=(0, 1, 2)) == pytest.approx([0.05, 0.05, 0.1], rel=0.05)
    assert shifts.min(axis=(0, 1, 2)) == pytest.approx([-0.05, -0.05, -0.1], rel=0.05)
