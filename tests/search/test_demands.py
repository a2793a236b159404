"""Planning for differential drives, mixed teams, and jobs with further demands."""

import cmath
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import multipush_jax as mp
from planner_np.model.replay import Replay
from tests.search.mixtures import CRAMPED, draw_mixture

ROVER = {"drive": "differential", "front": 0.14, "rear": 0.18, "width": 0.3, "push_radius": 0.9}


def block(left, bottom, right, top):
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def door(x, width, y=2.0):
    return [block(x, 0, x + 0.1, y - width / 2), block(x, y + width / 2, x + 0.1, 4)]


def job(robots, objects=(), obstacles=(), size=(8, 4), **keys):
    return mp.Scene(mp.Workspace(*size, obstacles=obstacles), robots, objects, **keys)


def slanted_lane():
    """38 cm wide, for a robot of 30 cm that keeps 3 cm from each side."""
    turn = cmath.rect(1, 0.3)
    sides = [block(-1, 0.19, 1, 1.3), block(-1, -1.3, 1, -0.19)]
    points = [[4 + 2j + turn * complex(*corner) for corner in side] for side in sides]
    walls = [[(each.real, each.imag) for each in side] for side in points]
    walls += [block(3.9, 3, 4.1, 4), block(3.9, 0, 4.1, 1)]
    return job([mp.Robot((1, 1, 2), goal=(7, 1), model=ROVER)], obstacles=walls)


def streets():
    corners = [(0.66 + 1.6 * x, 0.66 + 1.6 * y) for x in range(3) for y in range(3)]
    blocks = [block(x, y, x + 0.94, y + 0.94) for x, y in corners]
    boxes = [
        mp.Object((1.93, 1.93, 0), (3.53, 3.53, 0), size=0.2),
        mp.Object((3.53, 1.93, 0), (1.93, 1.93, 0), size=0.2),
    ]
    return job([mp.Robot((0.33, 0.33, 0))], boxes, blocks, (5.46, 5.46), robot_model=ROVER)


JOBS = {
    "a rover turns on the spot": job([mp.Robot((1, 1, 0), goal=(1, 1, 2), model=ROVER)]),
    "a rover takes a slanted lane": slanted_lane(),
    "a car parks in a slot, at the heading that fits": job(
        [mp.Robot((1, 1, 0.13), goal=(6, 2))], obstacles=[block(5, 0, 8, 1.8), block(5, 2.2, 8, 4)]
    ),
    "a rover takes a narrow door": job(
        [mp.Robot((1, 1, 2), model=ROVER)], [mp.Object((6, 2, 1), (6, 3, 0))], door(4, 0.38)
    ),
    "a rover goes round the block": streets(),
    "a rover that turns slowly": job(
        [mp.Robot((1, 1, 0), model=ROVER | {"turn_rate": 0.05})], [mp.Object((3, 2, 1), (5, 2, 0))]
    ),
    "a rover that turns slowly and reverses little takes a door": job(
        [mp.Robot((5.5, 1, -1.6), goal=(1.2, 0.8, 2.7))],
        obstacles=door(4, 1.0, y=3),
        robot_model=ROVER | {"turn_rate": 0.05, "max_reverse": 1},
    ),
    "only the rover fits the door": job(
        [mp.Robot((1, 1, 0), model={"width": 0.5}), mp.Robot((1, 3, 0), model=ROVER)],
        [mp.Object((2, 2, 0), (3, 1)), mp.Object((2.8, 2, 0), (6, 2))],
        door(4, 0.45),
    ),
    "a goal in the door waits for those that pass": job(
        [mp.Robot((3, 2, 0), goal=(4, 2, 0)), mp.Robot((0.5, 0.5, 0), goal=(7, 3, 0))],
        [mp.Object((2, 3, 0), (6, 1))],
        door(4, 0.7),
    ),
    "a robot passes before the door is shut": job(
        [mp.Robot((0.5, 0.5, 3.14), goal=(7, 3, 0)), mp.Robot((2.5, 2, 0))],
        [mp.Object((3.2, 2, 0), (4.05, 2, 0), size=0.3, pushers=["r2"])],
        door(4, 0.6),
    ),
    "two cars swap through one door": job(
        [mp.Robot((3, 2, 0), goal=(5, 2, 0)), mp.Robot((5, 2, 3.14), goal=(3, 2, 3.14))],
        obstacles=door(4, 0.5),
    ),
    "a car leaves its start for another, and returns": job(
        [mp.Robot((4, 2, 0), goal="start"), mp.Robot((1, 2, 0), goal=(7, 2, 0))],
        obstacles=door(4, 0.5),
    ),
    "clutter lies on a goal": job(
        [mp.Robot((1, 1, 0), goal=(5, 2, 1))], [mp.Object((5, 2.1, 0), "anywhere")]
    ),
    "another robot clears the door": job(
        [mp.Robot((1, 1, 0), goal=(7, 1, 0)), mp.Robot((1, 3, 0), model=ROVER, goal="start")],
        [mp.Object((4.05, 2, 0), "anywhere", size=0.3, pushers=["r2"])],
        door(4, 0.6),
    ),
    "clutter in a row": job(
        [mp.Robot((1, 1, 0), goal=(7, 1, 0))],
        [mp.Object((x, 2, 0), "anywhere", size=0.25) for x in (2.55, 5.05)],
        [*door(2.5, 0.6), *door(5, 0.6)],
    ),
    "a region holds a robot's goal": job(
        [mp.Robot((1, 1, 0), goal=(6.2, 2, 0))],
        [mp.Object((3, y, 0), {"inside": block(6, 1.2, 7, 2.8)}) for y in (1.7, 2.3)],
    ),
    "cars that never reverse": job(
        [mp.Robot((2, 2, 0), goal=(1.5, 2, 0)), mp.Robot((6, 2, 0), goal=(6, 2, 3.14))],
        size=(9, 6),
        robot_model={"max_reverse": 0},
    ),
    "a car that hardly reverses": job(
        [mp.Robot((1, 4, 0))],
        [mp.Object((3, 4, 0), (5, 5, 0.4)), mp.Object((3, 2, 0), (4, 3, 1))],
        size=(9, 8),
        robot_model={"max_reverse": 0.35},
    ),
    "the later object lies on the earlier one's goal": job(
        [mp.Robot((1, 1, 0)), mp.Robot((1, 3, 0))],
        [mp.Object((2, 2, 0), (4, 2, 0)), mp.Object((4, 2, 0), (6, 2, 0), after=["b1"])],
    ),
    "clutter that comes later blocks the door": job(
        [mp.Robot((1, 1, 0))],
        [
            mp.Object((2, 2, 0), (6.5, 2, 0)),
            mp.Object((4.05, 2, 0), "anywhere", size=0.3, after=["b1"]),
        ],
        door(4, 0.6),
    ),
    "a delivered object that comes later blocks the door": job(
        [mp.Robot((1, 1, 0))],
        [mp.Object((2, 2, 0), (6.5, 2, 0)), mp.Object((4.05, 2, 0), (4.05, 2, 0), after=["b1"])],
        door(4, 0.6),
    ),
    "an object would be shut in while it waits for its turn": job(
        [mp.Robot((0.6, 0.6, 0)), mp.Robot((7.4, 0.6, 3.14))],
        [
            mp.Object((4, 2, 0), (6.5, 3.2, 0), after=["b2", "b3", "b4", "b5"]),
            mp.Object((2, 2, 0), (3.7, 2, 0)),
            mp.Object((6, 2, 0), (4.3, 2, 0)),
            mp.Object((4, 1, 0), (4, 1.7, 0)),
            mp.Object((4, 3, 0), (4, 2.3, 0)),
        ],
    ),
    "every robot differs": job(
        [mp.Robot((0.6 + 0.8 * i, 0.5, 1.57), model={"front": 0.2 + 0.02 * i}) for i in range(9)],
        [mp.Object((1.5 + i, 2, i), (1.5 + i, 3.2)) for i in range(6)],
        size=(8, 5),
    ),
}


@pytest.mark.parametrize("method", ["anytime", "greedy"])
@pytest.mark.parametrize("name", JOBS)
def test_a_job_with_demands_is_solved(name, method):
    plan = mp.plan(JOBS[name], method=method, candidates=60)
    assert plan.solved, plan.reason
    assert plan.lower_bound <= plan.makespan + 1e-6


@pytest.mark.parametrize("seed", range(24))
def test_a_mixture_of_all_keys_is_solved(seed):
    plan = mp.plan(draw_mixture(seed), method=("anytime", "greedy")[seed % 4 == 3], candidates=40)
    assert plan.solved, plan.reason


@pytest.mark.parametrize("seed", range(13, 21))
def test_a_cramped_mixture_is_solved(seed):
    assert mp.plan(draw_mixture(seed, CRAMPED), candidates=40).solved


@pytest.mark.parametrize("method", ["anytime", "greedy"])
def test_a_robot_off_duty_pushes_nothing_and_goes_to_its_goal(method):
    robots = [mp.Robot((1, 1, 0), goal=(1, 3, 0), on_duty=False), mp.Robot((7, 3, 3.14))]
    plan = mp.plan(job(robots, [mp.Object((2, 1, 0), (4, 1, 0))]), method=method, candidates=60)
    assert plan.sequence == (("b1", "r2"),) and plan.moves["r1"]


def test_the_check_refuses_a_push_by_a_robot_off_duty():
    robots, box = [mp.Robot((1, 1, 0)), mp.Robot((7, 3, 0))], mp.Object((2, 1, 0), (4, 1, 0))
    plan = mp.plan(job(robots, [box]), candidates=20)
    robots[0] = mp.Robot((1, 1, 0), on_duty=False)
    assert "duty" in str(mp.check_plan(replace(plan, scene=job(robots, [box]))))


def test_a_turn_on_the_spot_is_one_move_at_the_turn_rate():
    (move,) = mp.plan(JOBS["a rover turns on the spot"]).moves["r1"]
    assert (move.length, move.turn, move.duration) == pytest.approx((0, 2, 2))


def test_a_robot_that_is_home_already_does_not_move():
    plan = mp.plan(job([mp.Robot((1, 1, 0), goal=(1.004, 1, 0)), mp.Robot((3, 1, 0), goal=(3, 1))]))
    assert (plan.makespan, plan.moves) == (0, {"r1": (), "r2": ()})


def test_a_car_backs_into_its_goal_without_a_pause_at_the_end():
    assert mp.plan(job([mp.Robot((3, 2, 0), goal=(2, 2, 0))])).makespan == pytest.approx(5)


def test_an_object_that_comes_later_may_set_out_sooner():
    robots = [mp.Robot((1, 1, 0)), mp.Robot((1, 3, 0))]
    boxes = [mp.Object((2, 1, 0), (6, 1, 0)), mp.Object((2, 3, 0), (4, 3, 0), after=["b1"])]
    free = mp.plan(job(robots, boxes[:1]), candidates=100).makespan
    assert mp.plan(job(robots, boxes), candidates=100).makespan == pytest.approx(free)


def test_both_kinds_of_a_mixed_team_work():
    robots = [mp.Robot((1, 1, 0)), mp.Robot((1, 3, 0), model=ROVER)]
    plan = mp.plan(job(robots, [mp.Object((2, y, 0), (5, y, 0)) for y in (1, 3)]), candidates=100)
    assert set(plan.sequence) == {("b1", "r1"), ("b2", "r2")}


def test_in_the_example_a_car_and_two_rovers_clear_a_room_in_order_and_go_home():
    scene = mp.load_scene(Path(__file__).parents[2] / "configs" / "examples" / "mixed-team.yaml")
    plan = mp.plan(scene, candidates=200)
    pushes = sorted((m.end, m.pushes, r) for r, own in plan.moves.items() for m in own if m.pushes)
    ends = {item: end for end, item, _ in pushes}
    assert ends["crate"] <= ends["box-1"] + 1e-6 and ends["box-2"] <= ends["box-3"] + 1e-6
    assert {robot for _, item, robot in pushes if item == "crate"} == {"car"}
    assert {robot for _, _, robot in pushes} == {"car", "rover-1", "rover-2"}
    homes = Replay(plan).robot_poses(plan.makespan)[:, 0, :2]
    assert homes == pytest.approx(np.array([robot.start[:2] for robot in scene.robots]))


def test_an_order_holds_across_districts():
    rooms = range(4)
    robots = [mp.Robot((8 * room + 0.6, 0.5, 0), goal="start") for room in rooms]
    boxes = [
        mp.Object(
            (8 * room + 2, 1 + 0.7 * row, 0),
            (8 * room + 3.5, 1 + 0.7 * row, 0),
            name=f"{room}-{row}",
            after=[f"{room - 1}-{6 - row}"] if room and row == room else None,
        )
        for room in rooms
        for row in range(7)
    ]
    assert mp.plan(job(robots, boxes, size=(30, 7)), candidates=600).solved


@pytest.mark.parametrize(
    ("scene", "reason"),
    [
        (
            job([mp.Robot((1, 1, 0), goal=(7, 1))], obstacles=door(4, 0.1)),
            "r1: this robot cannot get to its goal: on the widest way, the door at (4.05, 2.00)",
        ),
        (
            job(
                [mp.Robot((1, 1, 0)), mp.Robot((7, 1, 0))],
                [mp.Object((2, 2, 0), (3, 3), pushers=["r2"])],
                door(4, 0.1),
            ),
            "b1: no robot that may push it can get to it: on the widest way, the door at (4.05,",
        ),
        (
            job(
                [mp.Robot((1, 1, 0)), mp.Robot((7, 1, 0))],
                [mp.Object((2, 2, 0), (3, 3), pushers=["r2"])],
            ).with_team(1),
            "b1: no robot of the team may push it",
        ),
    ],
)
def test_a_job_that_cannot_be_done_gets_its_reason(scene, reason):
    plan = mp.plan(scene)
    assert plan.reason.startswith(reason) and plan.at_fault == (reason.partition(":")[0],)


def two_boxes(car=(), rover=(), second=(), **keys):
    robots = [mp.Robot((1, 1, 0), **dict(car)), mp.Robot((1, 3, 0), **dict(rover))]
    boxes = [mp.Object((3, 1.5, 0), (5, 2, 1)), mp.Object((3, 2.5, 0), (2, 2.5), **dict(second))]
    return job(robots, boxes, **keys)


REFUSED = {
    "'model'": two_boxes(rover={"model": ROVER}),
    "'goal'": two_boxes(car={"goal": "start"}),
    "'pushers'": two_boxes(second={"pushers": ["r1"]}),
    "'after'": two_boxes(second={"after": ["b1"]}),
}
USES = {
    **{
        name: lambda scene, name=name: mp.plan(scene, method=name, candidates=4)
        for name in ("random", "lns", "multipush", "learned")
    },
    "own": lambda scene: mp.plan(scene, method=lambda env, key: np.array([[0, 1]])),
    "verify": lambda scene: mp.verify(scene, [("b1", "r1"), ("b2", "r2")]),
    "Env": lambda scene: mp.Env(scene),
    "PushEnv": lambda scene: mp.PushEnv(scene),
}


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("key", REFUSED)
def test_what_a_method_cannot_honour_is_refused_by_name(key, use):
    with pytest.raises(mp.InputError, match=f"cannot honour .*{key}; use the method anytime"):
        USES[use](REFUSED[key])


@pytest.mark.parametrize("use", ["random", "lns", "multipush", "learned", "verify"])
def test_the_other_methods_honour_like_rovers_that_reverse_little(use):
    plan = USES[use](two_boxes(robot_model=ROVER | {"max_reverse": 0.2}))
    assert plan.solved and mp.check_plan(plan) is None
    assert max(abs(move.curvature) for moves in plan.moves.values() for move in moves) > math.pi
