"""A plan's least gap, by hand and against dense sampling."""

import itertools
import math

import numpy as np
import pytest
import shapely

import multipush_jax as mp
from planner_np.datasets import draw_kind
from planner_np.model.frames import place, seen_from
from planner_np.model.replay import Replay
from planner_np.rules.gaps import least_gap
from tests.rules.test_check import APPROACH, BOX, PUSH, plan_of, still


def test_a_robot_and_its_load_leave_no_gap_to_speak_of():
    assert least_gap(plan_of(APPROACH, PUSH)) is None


def test_it_names_the_pair_the_time_and_the_place():
    gap = least_gap(plan_of(APPROACH, PUSH, objects=[BOX, still(3.5, 3 + 0.2125 + 0.04)]))
    assert (gap.metres, gap.between) == (pytest.approx(0.04, abs=6e-4), ("r1", "b2"))
    assert gap.place == (pytest.approx(3.5, abs=0.08), pytest.approx(3.1575))
    assert 15.6 < gap.time < 22


@pytest.mark.parametrize(("boundary", "metres"), [("walls", 0.005), ("overhang", None)])
def test_driving_along_a_wall_counts_if_there_is_one(boundary, metres):
    robot, room = mp.Robot((1, 0.1425, 0), goal=(2, 0.1425, 0)), mp.Workspace(8, 6, boundary)
    gap = least_gap(plan_of(APPROACH, robots=[robot], objects=[], room=room))
    assert (gap and gap.metres) == (metres and pytest.approx(metres))


def test_parting_from_a_close_start_does_not_count_but_coming_back_does():
    robot = mp.Robot((0.125, 3, 0), goal=(1.125, 3, 0))
    assert least_gap(plan_of(APPROACH, robots=[robot], objects=[])) is None
    back = plan_of(APPROACH, mp.Move(6, 5, -1, 0), robots=[robot], objects=[])
    assert least_gap(back).metres == pytest.approx(0.005, abs=6e-4)


@pytest.mark.parametrize("apart", [0, 0.005])
def test_goals_that_touch_are_meant_to_and_those_a_little_apart_are_not(apart):
    gap = least_gap(plan_of(APPROACH, PUSH, objects=[BOX, still(4.585 + apart, 3)]))
    assert (gap is None) if apart == 0 else gap.metres == pytest.approx(apart, abs=6e-4)


def sampled(plan, step=0.01):
    scene, replay = plan.scene, Replay(plan)
    outlines = [each.outline for each in (*scene.models, *scene.objects)]
    times, robots = np.arange(0, plan.makespan, step), len(scene.robots)
    poses = [replay.poses(body, times) for body in range(len(outlines))]
    shapes = [shapely.polygons(place(*each)) for each in zip(outlines, poses, strict=True)]
    fixed = [shapely.box(*scene.workspace.bounds).exterior]
    fixed += map(shapely.Polygon, scene.workspace.obstacles)
    least = min(shapely.distance(*pair).min() for pair in itertools.product(shapes, fixed))
    for a, b in itertools.combinations(range(len(shapes)), 2):
        gaps = shapely.distance(shapes[a], shapes[b])
        pushed = {move.pushes for move in plan.moves[scene.robots[a].name]} if a < robots else ()
        if b >= robots and scene.objects[b - robots].name in pushed:
            ahead = place(outlines[b], seen_from(poses[a], poses[b]))[..., 0].min(axis=1)
            gaps[ahead > scene.models[a].front - 0.001] = math.inf
        least = min(least, gaps.min())
    return least


@pytest.mark.parametrize("kind", ["walls", "doors"])
def test_a_plan_records_the_least_gap_that_sampling_finds(kind, tmp_path):
    plan = mp.plan(draw_kind(kind, np.random.default_rng(1), 3, 2), candidates=40)
    assert plan.least_gap.metres == pytest.approx(sampled(plan), abs=0.0015)
    plan.save(tmp_path / "plan.json")
    assert mp.load_plan(tmp_path / "plan.json").least_gap == plan.least_gap
