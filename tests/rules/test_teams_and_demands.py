"""The check and the bound with robots' own models and goals, `pushers` and `after`.

The rover is 0.4 m long and 0.3 m wide around its axle, so its corners sweep a radius of 0.25 m,
and a docked box's centre is 0.275 m ahead. For the car that is 0.435 m.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from planner_np.model.frames import place
from planner_np.model.parts import Object, Robot, Workspace
from planner_np.model.plan import Move, Plan
from planner_np.model.replay import Replay
from planner_np.model.scene import Scene
from planner_np.rules.bound import lower_bound
from planner_np.rules.check import check_plan

ROOM = Workspace(12, 8)
ROVER = {"drive": "differential", "front": 0.2, "rear": 0.2, "width": 0.3, "turn_rate": 0.5}
CAR = Robot((1, 1, 0), "car")
CRATE, BOX = Object((2.435, 1, 0), (4.435, 1, 0), "crate"), Object((2.275, 3, 0), (4.275, 3), "box")


def rover(goal=None, **keys):
    return Robot((1, 3, 0), "rover", goal, ROVER | keys)


def turn(t, angle):
    return Move(t, abs(angle) / 0.5, 0, 0, turn=angle)


def delivery(load, t=0):
    """At full speed, 1 m to the load and 2 m with it."""
    return Move(t, 5, 1, 0), Move(t + 5, 2 / 0.15, 2, 0, load)


def plan_of(robots, objects=(), room=ROOM, **moves):
    return Plan(Scene(room, robots, objects), "test", True, moves)


def assert_verdict(plan, breach):
    found = check_plan(plan)
    assert breach in (found or "") if breach else found is None
    if found is None:
        assert lower_bound(plan.scene) <= plan.makespan


@pytest.mark.parametrize(
    ("moves", "breach"),
    [
        ([turn(0, -7)], None),
        ([Move(0, 4, 0.1, 20)], None),
        ([Move(0, 5, 1, 0), turn(5, 0.01), Move(5.02, 5, -1, 0)], None),
        ([Move(0, 5, 1, 0), Move(5.02, 5, -1, 0)], "without the reversal pause"),
        ([replace(turn(0, 1), duration=1.99)], "faster than the turn rate of 0.5 rad/s"),
        ([Move(0, 3.99, 0.1, 20)], "faster than the turn rate"),
        ([replace(turn(0, 1), length=0.1)], "turn in place with a length or a curvature"),
        ([replace(turn(0, 1), curvature=1)], "turn in place with a length or a curvature"),
        ([replace(turn(0, 1), turn=math.inf)], "not finite"),
        ([turn(0, 1), Move(1.99, 5, 1, 0)], "before its last one has ended"),
    ],
)
def test_a_differential_drive_is_bound_by_its_turn_rate_and_by_no_radius(moves, breach):
    assert_verdict(plan_of([rover()], rover=moves), breach)


def test_a_car_cannot_turn_in_place_beside_a_robot_that_can():
    plan = plan_of([CAR, rover()], rover=[turn(0, 1)], car=[turn(0, 1)])
    assert_verdict(plan, "car turns in place, which only a differential drive can")


@pytest.mark.parametrize(
    ("push", "keys", "breach"),
    [
        (Move(5, 10, 1, 0.69, "box"), {}, None),
        (Move(5, 10, 1, 0.71, "box"), {}, "tighter than the push radius"),
        (Move(5, 10, 1, 0.69, "box"), {"turn_rate": 0.06}, "faster than the turn rate"),
        (Move(5, 10, 1, 0, "box"), {"push_speed": 0.09}, "push speed of 0.09 m/s"),
        (Move(5, 10, 1, 0, "box"), {"front": 0.198}, "without a face flush"),
        (replace(turn(5, 0.1), pushes="box"), {}, "turns in place while it pushes box"),
        (turn(5, 0.1), {}, "rover collides with box"),
    ],
)
def test_each_robot_pushes_with_its_own_bumper_and_limits(push, keys, breach):
    robots, objects = [CAR, rover(**keys)], [CRATE, replace(BOX, goal="anywhere")]
    plan = plan_of(robots, objects, car=delivery("crate"), rover=[Move(0, 5, 1, 0), push])
    assert_verdict(plan, breach)


@pytest.mark.parametrize(("back", "breach"), [(0.077, None), (0.074, "rover passes")])
def test_a_turn_after_a_push_keeps_the_clearance_from_the_load(back, breach):
    moves = *delivery("box"), Move(20, 1, -back, 0), turn(21, math.pi)
    assert_verdict(plan_of([CAR, rover()], [BOX], rover=moves), breach)


@pytest.mark.parametrize("angle", [math.pi / 2, -math.pi, math.tau, -40])
@pytest.mark.parametrize(("gap", "breach"), [(-0.0009, None), (-0.0011, "rover leaves")])
def test_a_corner_may_not_swing_through_a_wall_in_the_middle_of_a_turn(angle, gap, breach):
    plan = plan_of([rover()], room=Workspace(12, 3.25 + gap), rover=[turn(0, angle)])
    assert_verdict(plan, breach)


def test_with_overhang_a_corner_may_swing_over_the_edge():
    room = Workspace(12, 3, "overhang")
    assert_verdict(plan_of([rover()], room=room, rover=[turn(0, 7)]), None)


@pytest.mark.parametrize("seed", range(12))
def test_the_check_agrees_with_dense_samples_of_turns_in_place(seed):
    rng = np.random.default_rng(seed)
    other = Robot((1 + rng.uniform(0.55, 0.7), 3, 0), "other", model=ROVER | {"width": 0.5})
    tip = 3 + rng.uniform(0.25, 0.35)
    spike = [(1, tip), (1.02, 4), (0.98, 4)]
    moves = {name: [turn(rng.random(), rng.uniform(-7, 7))] for name in ("rover", "other")}
    plan = plan_of([rover(), other], room=replace(ROOM, obstacles=[spike]), **moves)
    poses = Replay(plan).robot_poses(np.linspace(0, 15, 3000))
    a, b = shapely.polygons(place([[model.outline] for model in plan.scene.models], poses))
    gaps = shapely.distance([a, a, b], [b, *np.full((2, len(a)), shapely.Polygon(spike))])
    least = gaps.min()

    def passes(clearance):
        return check_plan(replace(plan, scene=replace(plan.scene, clearance=clearance))) is None

    assert passes(least) == (least > 0)
    if (gaps[:, 0] > least + 0.0043).all():  # or the starts would exempt a pair
        assert not passes(least + 0.0043)


def test_a_robot_that_turns_by_next_to_nothing_can_still_be_hit():
    moves = {"rover": [Move(0, 100, 0, 0, turn=5e-324)], "car": [Move(0, 20, 4, 0)]}
    plan = plan_of([replace(CAR, start=(1, 1, math.pi / 2)), rover()], **moves)
    assert_verdict(plan, "car collides with rover")


@pytest.mark.parametrize(
    ("before", "after", "breach"),
    [(0.5, 0.5, None), (0.501, 0.5, "at 0.00 s"), (0.5, 0.501, "max_reverse of 0.5 m")],
)
def test_reversing_adds_up_until_the_next_push(before, after, breach):
    there = Move(0, 3, -before, 0), Move(4, 3, before, 0), *delivery("box", 7)
    back = Move(30, 2, -0.3, 0), Move(33, 2, 0.1, 0), turn(35, 0.1), Move(36, 2, 0.3 - after, 0)
    assert_verdict(plan_of([rover(max_reverse=0.5)], [BOX], rover=there + back), breach)


@pytest.mark.parametrize(
    ("goal", "angle", "breach"),
    [
        ((2, 3, 1), 1, None),
        ((2, 3, 1), 1 - math.tau, None),
        ((2, 3, 1), 1.039, None),
        ((2, 3, 1), 1.041, "rover ends 0.0102 m from its goal"),
        ((2, 3, 0), math.pi, "rover ends 0.5000 m from its goal"),
        ((2.009, 3), 2, None),
        ((2.011, 3), 2, "rover ends 0.0110 m from its goal"),
        ("start", math.tau, "rover ends 1.0000 m from its goal"),
    ],
)
def test_every_corner_of_a_robot_ends_on_its_goal(goal, angle, breach):
    assert_verdict(plan_of([CAR, rover(goal)], rover=[Move(0, 5, 1, 0), turn(5, angle)]), breach)


@pytest.mark.parametrize("neighbour", ["obstacle", "object", "robot"])
@pytest.mark.parametrize(("goal", "breach"), [((3, 3, 0), None), ((3, 3), None), (None, "passes")])
def test_a_robots_goal_may_put_it_within_the_clearance(neighbour, goal, breach):
    room = replace(ROOM, obstacles=[[(3.21, 3), (4, 2), (4, 4)]] * (neighbour == "obstacle"))
    objects = [Object((3.285, 3, 0), (3.285, 3, 0))] * (neighbour == "object")
    robots = [rover(goal), *[Robot((3.33, 3, 0), goal="start")] * (neighbour == "robot")]
    assert_verdict(plan_of(robots, objects, room, rover=[Move(0, 10, 2, 0)]), breach)


@pytest.mark.parametrize(
    ("pushers", "breach"),
    [(["car", "rover"], None), (["car"], "rover pushes box at 5.00 s, but only car may push it")],
)
def test_only_its_pushers_may_push_an_object(pushers, breach):
    plan = plan_of([CAR, rover()], [replace(BOX, pushers=pushers)], rover=delivery("box"))
    assert_verdict(plan, breach)


@pytest.mark.parametrize(("delay", "breach"), [(0, None), (0.01, "box must arrive after crate")])
def test_an_object_arrives_no_earlier_than_those_it_comes_after(delay, breach):
    objects = [CRATE, replace(BOX, after=["crate"])]
    plan = plan_of([CAR, rover()], objects, car=delivery("crate", delay), rover=delivery("box"))
    assert_verdict(plan, breach)


def test_an_object_that_is_never_pushed_neither_waits_nor_passes_a_wait_on():
    idle = Object((9, 7, 0), "anywhere", "idle", after=["crate"])
    objects = [CRATE, idle, replace(BOX, after=["idle"])]
    plan = plan_of([CAR, rover()], objects, car=delivery("crate", 9), rover=delivery("box"))
    assert_verdict(plan, None)


def test_a_file_may_not_state_a_lower_bound_that_its_own_plan_beats():
    plan = replace(plan_of([rover()], rover=[turn(0, 1)]), stated_makespan=2, lower_bound=2.1)
    assert_verdict(plan, "the lower bound is given as 2.100 s")


def assert_bound(robots, objects, time, share=0.97):
    assert share * time < lower_bound(Scene(ROOM, robots, objects)) <= time


@pytest.mark.parametrize(("goal", "time"), [((5, 3), 20), ((5, 3, 0), 20), ((1, 3, -3), 6)])
def test_the_bound_of_a_robots_goal_is_its_way_or_its_turn(goal, time):
    assert_bound([CAR, rover(goal)], [], time)


def test_robots_that_stand_on_their_goals_cost_nothing():
    assert lower_bound(Scene(ROOM, [CAR, rover("start")])) == 0


def test_the_bound_grants_an_object_the_best_of_its_pushers_only():
    robots = [CAR, rover(push_speed=0.5, transit_speed=0.5)]
    assert_bound(robots, [BOX], 3 / 0.5)
    assert_bound(robots, [replace(CRATE, pushers=["car"])], 5 + 2 / 0.15)


def test_the_bound_counts_the_way_home_after_the_last_push():
    assert_bound([rover("start")], [BOX], 5 + 2 / 0.15 + 3 / 0.2, share=0.9)


def test_the_bound_lets_the_way_home_begin_only_after_the_objects_before():
    robots = [replace(CAR, model={"push_speed": 0.05}), rover("start")]
    objects = [replace(CRATE, pushers=["car"]), replace(BOX, pushers=["rover"], after=["crate"])]
    assert_bound(robots, objects, 5 + 2 / 0.05 + 3 / 0.2, share=0.93)


def test_the_bound_leaves_restricted_work_to_those_who_may_do_it():
    only_car = [Object((2.435, y, 0), (9.435, y, 0), pushers=["car"]) for y in (1, 2)]
    assert lower_bound(Scene(ROOM, [CAR, rover()], [*only_car, BOX])) > 0.99 * (5 + 14 / 0.15)


def test_a_team_without_an_objects_pushers_still_has_a_finite_bound():
    scene = Scene(ROOM, [CAR, rover()], [replace(BOX, pushers=["rover"])]).with_team(1)
    assert 0 < lower_bound(scene) < 100
