"""Plans that a lab would show, and reasons that it can act on."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

import multipush_jax as mp
from planner_np.model.frames import place
from planner_np.model.replay import Replay
from planner_np.model.settings import SearchSettings
from planner_np.problem.formulation import formulate
from planner_np.search.methods import Anytime
from planner_np.search.options import Options
from planner_np.seed import sequencing, trial

ROVER = mp.RobotModel(0.16, 0.16, 0.32, push_radius=0.8, drive="differential")
CAR = mp.RobotModel()


def wall(*bounds):
    return shapely.box(*bounds).exterior.coords[:-1]


def errand(start, goal, obstacles=(), model=CAR, size=(8, 5), boundary="walls"):
    room = mp.Workspace(*size, boundary, obstacles)
    return mp.Scene(room, [mp.Robot(start, goal=goal)], robot_model=model)


def longest_reverse(plan):
    runs = itertools.groupby(plan.moves["r1"], key=lambda move: move.length < 0)
    return max(-sum(move.length for move in run) for _, run in runs)


@pytest.mark.parametrize("model", [CAR, ROVER], ids=["car", "rover"])
@pytest.mark.parametrize("obstacles", [[], [wall(7, 0, 7.2, 3)]], ids=["open", "round a wall"])
def test_a_robot_turns_round_for_a_long_way_unless_reversing_is_free(model, obstacles):
    scene = errand((14, 2, 0), (2, 2), obstacles, model, size=(16, 6))
    free = mp.plan(replace(scene, robot_model=replace(model, reverse_price=0)), candidates=20)
    plan = mp.plan(scene, candidates=20)
    assert longest_reverse(plan) < 2.5 and longest_reverse(free) > 5
    assert free.makespan <= plan.makespan < 1.25 * free.makespan


def test_a_car_still_backs_down_a_corridor_in_which_it_cannot_turn():
    corridor = [wall(0, 0, 12, 0.2), wall(0, 0.7, 12, 0.9)]
    plan = mp.plan(errand((11, 0.45, 0), (1, 0.45, 0), corridor, size=(12, 0.9)), candidates=5)
    assert longest_reverse(plan) == pytest.approx(10, abs=0.1)


@pytest.mark.parametrize("seed", range(8))
def test_bodies_that_start_and_end_close_keep_the_clearance_on_the_way(seed):
    """The planner's own test must agree with the check, whose objection would fail this test."""
    rng = np.random.default_rng(seed)
    gaps, ends = rng.uniform(0.002, 0.025, 3), rng.uniform(4, 7, 2)
    beside = 1 + 0.1375 + gaps[0]
    robots = [mp.Robot((1, beside, 0), goal=(ends[0], beside + 0.1, 0))]
    robots += [mp.Robot((1, beside + 0.275 + gaps[1], 0))]
    objects = [
        mp.Object((2.5, 3, 0), (ends[1], 3.5, 0), size=0.4),
        mp.Object((2.5, 3.4 + gaps[2], 0), (ends[1], 3.9 + gaps[2], 0), size=0.4),
    ]
    scene = mp.Scene(mp.Workspace(9, 6, obstacles=[wall(0, 0, 9, 1)]), robots, objects)
    assert mp.plan(scene, candidates=100).solved


@pytest.mark.parametrize("turn", [0, 0.5])
def test_crates_end_well_inside_a_roomy_region_and_square_to_it(room, turn):
    bay = shapely.affinity.rotate(shapely.box(3.5, 3.5, 5.3, 4.9), turn, use_radians=True)
    goal = {"inside": bay.exterior.coords[:-1]}
    crates = [mp.Object((1.5 + 0.8 * i, 2, 0.4 * i), goal) for i in range(3)]
    plan = mp.plan(room(*crates, robots=[(1, 1, 0), (5, 1, 3)]), candidates=200)
    for pose in Replay(plan).object_poses(math.inf)[:, 0]:
        assert bay.buffer(-0.035).covers(shapely.Polygon(place(crates[0].outline, pose)))
        assert math.remainder(pose[2] - turn, math.pi / 2) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("flip", [False, True])
@pytest.mark.parametrize("thickness", [0.02, 0.3])
def test_under_overhang_the_way_leads_round_the_open_end_of_a_wall(thickness, flip):
    def at(x, *rest):
        return (14 - x if flip else x, *rest)

    corners = [at(*corner) for corner in wall(5, 5, 14, 5 + thickness)]
    scene = errand(at(13, 7, 1), at(12.5, 3.5), [corners], size=(14, 10), boundary="overhang")
    assert mp.plan(scene, candidates=5).solved


@pytest.mark.parametrize("angle", [0.1, 0.37, 0.9])
def test_a_place_may_lie_in_a_lane_at_any_angle(angle):
    def along(x, y=0.0):
        return tuple(place([(x, y)], (1.5, 1.5, angle))[0].tolist())

    sides = [[along(x, side * y) for x, y in wall(-0.5, 0.18, 4, 0.3)] for side in (1, -1)]
    box = mp.Object((*along(1), angle), along(3))
    scene = mp.Scene(mp.Workspace(7, 7, obstacles=sides), [mp.Robot((*along(0), angle))], [box])
    assert mp.plan(scene, candidates=5).solved


def divided(*doors):
    """A wall at x = 4, with a door of each width at y = 1, 2.5 and so on."""
    ends = [y for i, door in enumerate(doors) for y in (1 + 1.5 * i, 1 + 1.5 * i + door)]
    ends = [0, *ends, 5]
    return [wall(3.9, low, 4.1, high) for low, high in zip(ends[::2], ends[1::2], strict=True)]


@pytest.mark.parametrize("widest", [0.25, 0.36])
def test_the_widest_of_the_doors_that_are_too_narrow_is_named(widest):
    plan = mp.plan(errand((1, 1, 0), (7, 4), divided(0.2, widest), ROVER))
    assert f"the door at (4.00, {2.5 + widest / 2:.2f})"[:-2] in plan.reason
    assert f"too narrow at {widest:.2f} m, and it needs 0.38 m" in plan.reason


@pytest.mark.parametrize(
    ("size", "door", "words"), [(0.15, 0.3, "no robot that may push it"), (0.7, 0.6, "it cannot")]
)
def test_a_door_is_named_whether_the_robot_or_its_load_is_too_wide(size, door, words):
    box, room = (
        mp.Object((2, 2, 0), (6, 2, 0), size=size),
        mp.Workspace(8, 5, "walls", divided(door)),
    )
    plan = mp.plan(mp.Scene(room, [mp.Robot((0.5, 2, 0))], [box]))
    assert plan.reason.startswith(f"b1: {words}") and f"at {door:.2f} m" in plan.reason


def test_a_search_that_fails_names_the_blocker_and_the_limit():
    lane = [wall(0, 0, 8, 1), wall(0, 1.5, 8, 2)]
    objects = [mp.Object((2, 1.25, 0), (6, 1.25, 0)), mp.Object((4, 1.25, 0), (4, 1.25, 0))]
    room, model = mp.Workspace(8, 2, obstacles=lane), replace(CAR, max_reverse=0.5)
    plan = mp.plan(mp.Scene(room, [mp.Robot((1, 1.25, 0))], objects, model), method="greedy")
    assert "in the way of its freest pushes: b2" in plan.reason
    assert "max_reverse allows only 0.5 m" in plan.reason


def test_the_seed_and_the_settings_reach_the_first_plan(scene, monkeypatch):
    heard, schedule, generator = [], trial.Schedule, np.random.default_rng
    monkeypatch.setattr(trial, "Schedule", lambda *a: heard.append(a[1]) or schedule(*a))
    monkeypatch.setattr(
        sequencing.np.random, "default_rng", lambda s: heard.append(s) or generator(s)
    )
    options = Options(seed=7, search=SearchSettings(iterations=99))
    formulate(scene, Anytime(options).formulation(scene))
    assert options.search in heard and [0, 7] in heard


@pytest.mark.parametrize("goal", [(6, 2), {"inside": wall(5.5, 2, 6.5, 3)}], ids=str)
def test_a_door_is_named_for_an_open_goal(goal):
    room = mp.Workspace(8, 5, obstacles=divided(0.2))
    scene = mp.Scene(room, [mp.Robot((0.5, 2, 0))], [mp.Object((2, 2, 0), goal)])
    assert "too narrow at 0.20 m" in mp.plan(scene, method="greedy").reason


def test_no_door_is_blamed_that_the_goal_may_excuse_from_the_clearance():
    slit = mp.Workspace(6, 4, obstacles=[wall(3, 0, 3.1, 1.91), wall(3, 2.09, 3.1, 4)])
    plank = mp.Object((1.36, 2, 0), (3.35, 2), size=(1, 0.15))
    plan = mp.plan(mp.Scene(slit, [mp.Robot((0.5, 2, 0))], [plank]), method="greedy")
    assert plan.solved or "cannot" not in plan.reason


def test_only_the_push_that_needs_to_gives_up_the_margins():
    model = mp.RobotModel(0.14, 0.18, 0.3, drive="differential", push_radius=0.9)
    boxes = [mp.Object((2.5, 0.158, 0), (4, 0.158, 0)), mp.Object((2, 2.5, 0.3), (4, 3, 0))]
    scene = mp.Scene(mp.Workspace(6, 4), [mp.Robot((0.6, 2, 0))], boxes, robot_model=model)
    plan = mp.plan(scene, candidates=100)
    assert plan.least_gap.metres < 0.01
    pairs = itertools.pairwise(plan.moves["r1"])
    run_ins = [last for last, move in pairs if move.pushes == "b2" and not last.pushes]
    assert run_ins and all(move.curvature == 0 and move.length > 0.06 for move in run_ins)
