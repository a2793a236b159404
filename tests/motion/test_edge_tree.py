"""The tree of edges and the floor, against Shapely."""

import math

import numpy as np
import pytest
import shapely

import multipush_jax as mp
from planner_np.geometry.poses import drive, make_pose
from planner_np.model.frames import place
from planner_np.model.settings import SearchSettings
from planner_np.motion.paths import Push
from planner_np.motion.world import build_world
from planner_np.prioritized.schedule import Schedule


def star(rng, centre):
    turns = np.sort(rng.uniform(0, math.tau, 12)) * 0.5 + np.arange(12) * math.tau / 24
    corners = rng.uniform(0.1, 0.45, 12) * np.exp(1j * turns) + centre
    return np.column_stack([corners.real, corners.imag])


def test_a_push_is_possible_just_when_it_keeps_the_clearance():
    rng = np.random.default_rng(0)
    stars = [star(rng, complex(x, y)) for x in (3, 5, 7) for y in (3, 5, 7)]
    room = mp.Workspace(10, 10, obstacles=[*stars, [(2, 8.2), (8, 8.4), (8, 8.41)]])
    scene = mp.Scene(room, [mp.Robot((1, 1, 0))], [mp.Object((9, 1, 0), (9, 2, 0))])
    schedule = Schedule(world := build_world(scene), SearchSettings(), 0)
    solid = shapely.union_all([shapely.Polygon(each) for each in room.obstacles])
    load = scene.objects[0].outline + np.array([0.435, 0])
    pushes, gaps = np.zeros(300, Push), []
    for push in pushes:
        start = make_pose(*rng.uniform(2.5, 7.5, 2), rng.uniform(-3, 3))
        curvature, length = rng.choice([0, 0.7, -0.7]), rng.uniform(0.1, 1.2)
        push["position"], push["heading"], push["shape"] = *start, world.faces[0][0]
        push["count"], push["curvatures"][0], push["lengths"][0] = 1, curvature, length
        poses = [drive(start, curvature, way) for way in np.linspace(0, length, 150)]
        backing = [drive(poses[-1], 0.0, -way) for way in np.linspace(0, 0.1, 20)]
        rows = np.array([(p.real, p.imag, np.angle(h)) for p, h in poses + backing])
        bodies = [place(scene.robot_model.outline, rows), place(load, rows[:150])]
        gaps.append(min(shapely.distance(shapely.polygons(b), solid).min() for b in bodies))
    possible, gaps = schedule.possible(pushes), np.array(gaps)
    assert 50 < possible.sum() < 250
    assert (gaps[possible] > 0.026).all()
    assert (gaps[~possible] < 0.034).all()


def walled(door, side=6):
    wall = [[(3, 0), (3.02, 0), (3.02, 4), (3, 4)], [(3, 4 + door), (3.02, 4 + door), (3, side)]]
    room = mp.Workspace(side, side, obstacles=wall)
    return build_world(mp.Scene(room, [mp.Robot((1, 1, 0))], []))


def test_the_way_goes_through_the_door():
    [way] = walled(0.8).ways(2 + 1j, 4 + 1j)
    assert 2 * math.hypot(1, 3.1) < way < 1.25 * 2 * math.hypot(1, 3.2)


@pytest.mark.parametrize(
    ("door", "half_width", "is_open"), [(0.28, 0, True), (0.1, 0, False), (0.6, 0.45, False)]
)
def test_a_door_is_shut_only_to_what_cannot_fit(door, half_width, is_open):
    assert np.isfinite(walled(door).ways(2 + 1j, 4 + 1j, half_width)[0]) == is_open


def test_a_large_floor_is_only_worked_out_near_the_way():
    world = walled(0.8, side=300)
    world.ways(2 + 1j, 4 + 1j)
    assert 0 < np.count_nonzero(world.cost_to_go.rooms) < 20_000
