"""Whether a tight spot is passed must not hang on how it lies on the search's grid."""

import math

import numpy as np
import pytest
import shapely

import multipush_jax as mp
from planner_np.model.frames import arc, compose, place
from tests.search.tight_spots import KINDS, variants


def as_obstacles(shapes):
    return [part.exterior.coords[:-1] for part in shapely.get_parts(shapes)]


@pytest.mark.parametrize("is_mirrored", [False, True])
@pytest.mark.parametrize("length", np.arange(0.72, 0.91, 0.02).round(2))
def test_a_car_parks_in_every_slot_that_is_long_enough(length, is_mirrored):
    def at(x, y):
        return (5 - x, y, math.pi) if is_mirrored else (x, y, 0.0)

    kerbs = [shapely.box(at(a, 0)[0], 0, at(b, 0)[0], 0.34) for a, b in [(0, 2), (2 + length, 5)]]
    car = mp.Robot(at(0.7, 1), goal=at(1.88 + length / 2, 0.19))
    scene = mp.Scene(mp.Workspace(5, 2.2, obstacles=as_obstacles(kerbs)), [car])
    assert mp.plan(scene, candidates=5).solved


@pytest.mark.parametrize("seed", range(10))
def test_a_car_follows_a_lane_that_is_little_wider_than_its_own_track(seed):
    rng, poses = np.random.default_rng(seed), [np.array([6.0, 6.0, 0.0])]
    for curvature, length in zip(
        rng.choice([-0.95, 0, 0.95], 5), rng.uniform(0.5, 1, 5), strict=True
    ):
        poses += list(compose(poses[-1], arc(curvature, np.linspace(0, length, 12)[1:])))
    track = shapely.union_all(shapely.polygons(place(mp.RobotModel().outline, np.array(poses))))
    lane = track.buffer(0.055).simplify(0.003)
    halves = shapely.difference([shapely.box(0, 0, 6, 12), shapely.box(6, 0, 12, 12)], lane)
    car = mp.Robot(tuple(poses[0]), goal=tuple(poses[-1]))
    scene = mp.Scene(mp.Workspace(12, 12, obstacles=as_obstacles(halves)), [car])
    assert mp.plan(scene, candidates=5).solved


@pytest.mark.parametrize("length", [1, 2, 3])
def test_clutter_in_a_passage_is_pushed_all_the_way_through(length):
    sides = [shapely.box(2, low, 2 + length, low + 1.7) for low in (0, 2.3)]
    objects = [mp.Object((2.3, 2, 0), "anywhere"), mp.Object((8, 3, 0), (9.5, 3, 0))]
    room = mp.Workspace(11, 4, obstacles=as_obstacles(sides))
    assert mp.plan(mp.Scene(room, [mp.Robot((0.5, 2, 0))], objects), candidates=5).solved


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_a_scene_stays_solved_when_it_is_mirrored_widened_or_loosened(kind, seed):
    plans = {name: mp.plan(scene, candidates=5) for name, scene in variants(kind, seed).items()}
    assert {name: plan.reason for name, plan in plans.items() if not plan.solved} == {}
