"""Buildings, separate rooms and open goals, from the scene to a checked plan."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import multipush_jax as mp
from planner_np.datasets import KINDS, draw_kind
from planner_np.model.goals import arrivals
from planner_np.model.replay import Replay

EXAMPLES = Path(__file__).parents[2] / "configs" / "examples"
TEAM_METHODS = ["greedy", "random", "lns", "multipush", "anytime"]
WALL = [(2.95, 0), (3.05, 0), (3.05, 6), (2.95, 6)]


def doorway(width, middle=3):
    low, high = middle - width / 2, middle + width / 2
    return [[(2.95, a), (3.05, a), (3.05, b), (2.95, b)] for a, b in ((0, low), (high, 6))]


def solved(scene, **settings):
    plan = mp.plan(scene, **{"candidates": 40} | settings)
    assert mp.check_plan(plan) is None
    return plan


def ends(plan):
    return Replay(plan).object_poses(math.inf)[:, 0]


@pytest.mark.parametrize("name", ["sorting", "delivery"])
def test_the_examples_are_solved(name):
    solved(mp.load_scene(EXAMPLES / f"{name}.yaml"))


@pytest.mark.parametrize(
    "kind", sorted(set(KINDS) - {"halls", "tiles", "walled-tiles", "lanes", "dense"})
)
def test_every_kind_of_scene_is_solved(kind):
    solved(draw_kind(kind, np.random.default_rng(11)), candidates=10)


@pytest.mark.parametrize("method", TEAM_METHODS)
def test_each_room_is_served_by_its_own_robot(method, room):
    boxes = ((1.5, 2, 0), (1.5, 4, 0)), ((4.5, 2, 0), (4.5, 4, 0))
    scene = room(*boxes, robots=((1, 1, 0), (4, 1, 0)), obstacles=[WALL])
    assert set(solved(scene, method=method, candidates=4).sequence) == {("b1", "r1"), ("b2", "r2")}


@pytest.mark.parametrize("method", TEAM_METHODS)
def test_a_robot_that_a_box_shuts_in_leaves_the_job_to_the_other(method, room):
    """The first robot has its back to a box that it cannot push, in a niche."""
    niche = [(0, 0.5), (0.9, 0.5), (0.9, 0.6), (0, 0.6)]
    plug = mp.Object((0.75, 0.25, 0), (0.75, 0.25, 0), size=0.3)
    robots = (0.4, 0.2, math.pi), (1, 3, 0)
    scene = room(((3, 3, 0), (4.5, 3, 0)), plug, robots=robots, obstacles=[niche])
    assert solved(scene, method=method, candidates=4).sequence == (("b1", "r2"),)


def test_a_room_away_from_the_origin_has_the_same_plan(room):
    scene = room(((2, 2, 0), (4.5, 4, 0.4)), obstacles=doorway(1))
    shift = np.array([-40.0, 25.0, 0.0])
    moved = mp.Scene(
        mp.Workspace(6, 6, obstacles=np.add(doorway(1), shift[:2]), origin=shift[:2]),
        [mp.Robot(scene.robots[0].start + shift)],
        [mp.Object(scene.objects[0].start + shift, scene.objects[0].goal + shift)],
    )
    assert solved(moved).makespan == pytest.approx(solved(scene).makespan, rel=0.05)


def test_a_wider_door_is_never_much_slower(room):
    scenes = (
        room(((1.3, 4.4, 0.5), (5, 4.6, 1)), obstacles=doorway(w, 2)) for w in (0.6, 0.8, 1.2)
    )
    makespans = [solved(scene, candidates=None).makespan for scene in scenes]
    assert all(late <= 1.1 * min(makespans[:i]) for i, late in enumerate(makespans) if i)


def test_a_group_takes_the_goals_that_suit_it(room):
    crossed = [mp.Object((2, y, 0), (4, 6 - y, 0), group="red") for y in (2, 4)]
    plan = solved(room(*crossed), method="greedy")
    assert [each.taken for each in arrivals(plan.scene, ends(plan))] == [1, 0]


def test_anytime_leaves_the_nearest_pairing_for_a_quicker_one(room):
    """Each box is nearer to a goal that needs a face change than to the one straight ahead."""
    boxes = [
        mp.Object((2, 3, 0), (3.2, 3.6, 0.785), group="g"),
        mp.Object((2.0, 2.4, 0.785), (4, 3, 0), group="g"),
    ]
    first, searched = (
        solved(room(*boxes), method=m, candidates=300) for m in ("greedy", "anytime")
    )
    taken = [[each.taken for each in arrivals(p.scene, ends(p))] for p in (first, searched)]
    assert taken == [[0, 1], [1, 0]]
    assert searched.makespan < 0.8 * first.makespan


def test_a_group_is_paired_by_the_way_round_the_walls(room):
    boxes = [
        mp.Object((2.6, 2, 0), (3.4, 2, 0), group="g"),
        mp.Object((4, 4.5, 0), (2, 4.5, 0), group="g"),
    ]
    solved(room(*boxes, robots=((1, 1, 0), (5, 1, 0)), obstacles=[WALL]))


def test_a_region_is_entered_by_one_straight_push(room):
    region = {"inside": [(4, 0.5), (5.5, 0.5), (5.5, 5.5), (4, 5.5)]}
    plan = solved(room(mp.Object((2, 1, 0), region)), candidates=200)
    assert plan.makespan < 1.1 * (0.565 / 0.2 + 2.075 / 0.15)


@pytest.mark.parametrize("method", ["greedy", "anytime"])
def test_a_tight_region_is_filled_from_the_back(method, room):
    corner = {"inside": [(5.2, 5.2), (6, 5.2), (6, 6), (5.2, 6)]}
    boxes = [mp.Object((1.5 + 0.9 * i, 2 + 0.3 * i, 0), corner, size=0.3) for i in range(4)]
    solved(room(*boxes), method=method)


def test_clutter_stays_unless_it_is_in_the_way(room):
    clutter = [mp.Object(start, "anywhere") for start in ((4, 1, 0), (3, 4, 0))]
    plan = solved(room(((2, 1, 0), (4, 1, 0)), *clutter), candidates=200)
    assert {item for item, _ in plan.sequence} == {"b1", "b2"}


@pytest.mark.parametrize("method", ["greedy", "anytime"])
def test_clutter_is_cleared_from_the_robots_own_way(method, room):
    scene = room(
        ((4.2, 1, 0), (5.4, 1, 0)), mp.Object((3, 3, 0), "anywhere"), obstacles=doorway(0.6)
    )
    assert solved(scene, method=method).sequence[0][0] == "b2"


@pytest.mark.parametrize(
    ("box", "obstacles", "cause"),
    [
        (((4.5, 2, 0), (4.5, 4, 0)), [WALL], "can get to it, which is walled off"),
        (((4.5, 2, 0), (4.5, 4, 0)), doorway(0.1), "is too narrow at 0.10 m"),
        (((5.9, 5.9, 0), (3, 3, 0)), [], "no face can be pushed"),
        (mp.Object((2, 3, 0), (5, 3, 0), size=0.9), doorway(0.6), "door at (3.00, 3.00)"),
        (mp.Object((2, 3, 0), (5, 3, 0), size=0.62), doorway(0.6), "too narrow"),
    ],
)
def test_the_reason_says_what_to_mend(box, obstacles, cause, room):
    plan = mp.plan(room(box, obstacles=obstacles))
    assert (plan.solved, plan.at_fault) == (False, ("b1",))
    assert cause in plan.reason


def test_a_slippery_bumper_widens_the_turns(room):
    scene = room(((2, 1, 0), (5, 2, 0.6)))
    slippery = replace(scene, robot_model=mp.RobotModel(bumper_friction=0.2))
    bends = [
        max(abs(m.curvature) for m in solved(s).moves["r1"] if m.pushes) for s in (scene, slippery)
    ]
    assert bends[0] == pytest.approx(1 / 1.43)
    assert bends[1] < 0.2 / 0.435


def test_a_long_plan_is_improved_in_a_window():
    def share_left(seed):
        scene, plans = draw_kind("scatter", np.random.default_rng(seed), 40, 6), []
        best = solved(scene, candidates=1000, on_improvement=plans.append)
        return best.makespan / plans[0].makespan

    assert np.mean([share_left(seed) for seed in range(3)]) < 0.95
