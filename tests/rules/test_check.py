"""Plans small enough to judge by hand. The bumper is 0.36 m ahead of the axle, 0.1375 m wide
to each side, and a box is 0.15 m square, so a docked box's centre is 0.435 m ahead."""

import math
import time
from dataclasses import replace

import numpy as np
import pytest
import shapely

from planner_np.model.frames import place
from planner_np.model.parts import Object, Robot, Workspace
from planner_np.model.plan import Move, Plan
from planner_np.model.replay import Replay
from planner_np.model.scene import Scene
from planner_np.rules.check import check_plan, first_breach

ROOM = Workspace(8, 6)
CAR = Robot((1, 3, 0))
BOX = Object((2.435, 3, 0), (4.435, 3, 0))
APPROACH, PUSH = Move(0, 5, 1, 0), Move(5, 20, 2, 0, "b1")


def plan_of(*moves, robots=(CAR,), objects=(BOX,), room=ROOM, others=None, **settings):
    scene = Scene(room, robots, objects, **settings)
    return Plan(scene, "test", True, {"r1": moves, **(others or {})})


def still(x, y):
    return Object((x, y, 0), (x, y, 0))


def test_a_straight_push_is_valid():
    assert check_plan(plan_of(APPROACH, PUSH)) is None


def test_a_push_along_an_arc_carries_the_object_around():
    box = replace(BOX, goal=(4, 5.435, math.pi / 2))
    plan = plan_of(APPROACH, Move(5, 30, math.pi, 0.5, "b1"), objects=[box])
    assert check_plan(plan) is None
    poses = Replay(plan).object_poses([-1, 5, 35, math.inf])[0]
    np.testing.assert_allclose(poses, [box.start, box.start, box.goal, box.goal], atol=1e-12)


def test_a_robot_stands_between_its_moves():
    poses = Replay(plan_of(APPROACH, Move(9, 5, -1, 0))).robot_poses([2.5, 7, 11.5])[0]
    np.testing.assert_allclose(poses[:, 0], [1.5, 2, 1.5])


@pytest.mark.parametrize(
    ("moves", "breach"),
    [
        ([replace(APPROACH, duration=4.99), PUSH], "faster than the transit speed"),
        ([APPROACH, replace(PUSH, duration=13.3)], "faster than the push speed"),
        ([replace(APPROACH, curvature=-0.99), PUSH], "tighter than the transit radius"),
        ([APPROACH, replace(PUSH, curvature=0.7)], "tighter than the push radius"),
        ([APPROACH, PUSH, Move(25.79, 5, -1, 0)], "without the reversal pause"),
        ([APPROACH, PUSH, Move(26, 10, -1, 0, "b1")], "pulls b1"),
        ([APPROACH, replace(PUSH, t=4.99)], "before its last one has ended"),
        ([replace(APPROACH, t=-1), PUSH], "outside the times"),
        ([APPROACH, replace(PUSH, t=1e300)], "outside the times"),
        ([APPROACH, replace(PUSH, curvature=math.nan)], "not finite"),
        ([APPROACH, PUSH, Move(30, 1, 0, 0)], "without a length"),
        ([APPROACH, replace(PUSH, pushes="b9")], "not an object of the scene"),
        ([replace(APPROACH, length=0.9989), PUSH], "without a face flush"),
        ([Move(0, 6, 1.0011, 0), replace(PUSH, t=6)], "without a face flush"),
        ([APPROACH, replace(PUSH, length=1.9899)], "b1 ends 0.0101 m from its goal"),
        ([APPROACH, PUSH, Move(25, 1, 0.003, 0)], "r1 collides with b1"),
        ([APPROACH, PUSH, Move(26, 20, -3.8812, 0)], "r1 leaves the workspace"),
    ],
)
def test_a_damaged_push_is_rejected_with_its_rule(moves, breach):
    assert breach in check_plan(plan_of(*moves))


@pytest.mark.parametrize(
    ("start", "breach"),
    [((2.435, 3.0011, 0), "off its centroid"), ((2.435, 3, 0.02), "without a face flush")],
)
def test_a_push_must_be_flush_and_centred(start, breach):
    assert breach in check_plan(plan_of(APPROACH, PUSH, objects=[replace(BOX, start=start)]))


@pytest.mark.parametrize("error", [-0.0009, 0.0009])
def test_a_contact_may_be_off_by_nine_tenths_of_a_millimetre(error):
    box = replace(BOX, start=(2.435 + error, 3 + error, 0))
    assert check_plan(plan_of(APPROACH, PUSH, Move(26, 5, -1, 0.9), objects=[box])) is None


@pytest.mark.parametrize(
    ("size", "yaw", "valid"),
    [
        (0.15, [math.pi / 2], True),
        (0.15, [0.2], False),
        ((0.15, 0.3), [math.pi / 2], False),
        ((0.15, 0.3), [], True),
    ],
)
def test_a_goal_is_an_outline_or_a_point(size, yaw, valid):
    box = replace(BOX, size=size, goal=(4.435, 3, *yaw))
    assert (check_plan(plan_of(APPROACH, PUSH, objects=[box])) is None) == valid


def test_moves_of_an_unknown_robot_are_rejected():
    assert "not a robot" in check_plan(plan_of(APPROACH, PUSH, others={"r9": ()}))


def test_a_wrong_makespan_is_rejected():
    assert "makespan" in check_plan(replace(plan_of(APPROACH, PUSH), stated_makespan=24.9))


def test_an_unsolved_plan_is_rejected_with_its_reason():
    assert "walled in" in check_plan(replace(plan_of(), solved=False, reason="walled in"))


@pytest.mark.parametrize(("t", "breach"), [(24, "while another robot pushes it"), (31, None)])
def test_a_hand_over_must_wait_for_the_first_push(t, breach):
    robots, box = [CAR, Robot((4.435, 1.565, math.pi / 2))], replace(BOX, goal=(4.435, 4, 0))
    others = {"r2": (Move(t - 5, 5, 1, 0), Move(t, 10, 1, 0, "b1"))}
    plan = plan_of(
        APPROACH, PUSH, Move(25.8, 3, -0.5, 0), robots=robots, objects=[box], others=others
    )
    found = check_plan(plan)
    assert breach in found if breach else found is None


def passing(kind, gap):
    """A robot that drives past something, with `gap` between them."""
    y = 3.1375 + gap
    parts = {
        "object": {"objects": [still(3, y + 0.075)]},
        "robot": {"robots": [CAR, Robot((3, y + 0.1375, 0))]},
        "obstacle": {"room": replace(ROOM, obstacles=[[(3, y), (3.001, 5), (2.999, 5)]])},
    }
    return plan_of(Move(0, 25, 5, 0), **{"objects": [], **parts[kind]})


@pytest.mark.parametrize("kind", ["object", "robot", "obstacle"])
def test_the_clearance_may_be_missed_by_four_millimetres_but_not_five(kind):
    assert check_plan(passing(kind, 0.026)) is None
    assert "the clearance is 0.03 m" in check_plan(passing(kind, 0.0249))


@pytest.mark.parametrize(("delay", "valid"), [(0, False), (10, True)])
def test_robots_may_cross_only_at_different_times(delay, valid):
    robots, others = [CAR, Robot((3, 1, math.pi / 2))], {"r2": (Move(delay, 20, 4, 0),)}
    plan = plan_of(Move(0, 20, 4, 0), robots=robots, objects=[], others=others)
    assert (check_plan(plan) is None) == valid


def test_a_load_keeps_its_clearance_from_other_objects():
    plan = plan_of(APPROACH, PUSH, objects=[replace(BOX, size=(0.15, 0.5)), still(3.5, 3.34)])
    assert "b1 passes" in check_plan(plan)


def test_only_a_robots_own_load_may_come_close_to_its_bumper():
    assert "r1 passes" in check_plan(plan_of(APPROACH, objects=[still(2.445, 3)]))


@pytest.mark.parametrize(("gap", "valid"), [(0.02, False), (0.03, True)])
def test_a_load_keeps_its_clearance_once_it_is_beside_the_robot(gap, valid):
    bend = math.acos(1 - (0.2125 + gap) * 0.9 / 2) / 0.9
    overtaking = Move(26, 12, -2.2, 0), Move(40, 5, bend, 0.9), Move(45, 5, bend, -0.9)
    plan = plan_of(APPROACH, PUSH, *overtaking, Move(50, 20, 3, 0))
    assert (check_plan(plan) is None) == valid


@pytest.mark.parametrize(("length", "valid"), [(2, True), (2.0021, False)])
def test_objects_whose_goals_touch_may_touch_but_not_overlap(length, valid):
    plan = plan_of(APPROACH, replace(PUSH, length=length), objects=[BOX, still(4.585, 3)])
    assert (check_plan(plan) is None) == valid


@pytest.mark.parametrize(("height", "valid"), [(5.0, True), (4.998, False)])
def test_with_overhang_the_axle_stays_inside_in_the_middle_of_an_arc(height, valid):
    room, car = Workspace(8, height, "overhang"), Robot((1, 3, math.pi / 2))
    plan = plan_of(Move(0, 40, 6, -0.5), robots=[car], objects=[], room=room)
    assert (check_plan(plan) is None) == valid


def test_walls_hold_a_load_too():
    box = replace(BOX, goal=(4.435, 3))
    plan = plan_of(APPROACH, replace(PUSH, length=2.005), objects=[box], room=Workspace(4.51, 6))
    assert "b1 leaves the workspace" in check_plan(plan)


def test_a_collision_is_found_after_months_of_waiting():
    plan = plan_of(APPROACH, PUSH, Move(9e6, 5, 1, 0))
    assert "r1 collides with b1 at 900000" in check_plan(plan)


def test_a_plan_too_long_to_check_is_rejected(monkeypatch):
    monkeypatch.setattr("planner_np.rules.separation.MAX_SPANS", 10_000)
    plan = plan_of(Move(0, 5e6, 1e6, 0.9), robots=[Robot((3, 2, 0))], objects=[still(3, 3.1)])
    assert "too long to check" in check_plan(plan)


def test_the_walls_stand_around_the_origin():
    assert (
        check_plan(plan_of(Move(0, 20, -3, 0), objects=[], room=Workspace(8, 6, origin=(-3, 0))))
        is None
    )
    assert "leaves" in check_plan(
        plan_of(Move(0, 20, 4, 0), objects=[], room=Workspace(8, 6, origin=(-3, 0)))
    )


@pytest.mark.parametrize(
    ("left", "breach"), [(4.369, None), (4.371, "0.0110 m outside its region")]
)
def test_an_object_ends_wholly_inside_its_region(left, breach):
    box = replace(BOX, goal={"inside": [(left, 2), (6, 2), (6, 4), (left, 4)]})
    found = check_plan(plan_of(APPROACH, PUSH, objects=[box]))
    assert breach in found if breach else found is None


@pytest.mark.parametrize(("group", "valid"), [("red", True), ("blue", False)])
def test_objects_may_exchange_goals_within_their_group_only(group, valid):
    pushed = Object(BOX.start, (6, 5, 0), group="red")
    resting = Object((6, 5, 0), BOX.goal, group=group)
    assert (check_plan(plan_of(APPROACH, PUSH, objects=[pushed, resting])) is None) == valid


@pytest.mark.parametrize(
    ("goal", "valid"),
    [((4.435, 3), True), ("anywhere", False), ({"inside": [(4, 2), (6, 2), (4, 5)]}, False)],
)
def test_an_open_goal_is_no_leave_to_end_close_to_something(goal, valid):
    objects = [replace(BOX, goal=goal), still(4.595, 3)]
    assert (check_plan(plan_of(APPROACH, PUSH, objects=objects)) is None) == valid


@pytest.mark.parametrize("seed", range(40))
def test_the_check_agrees_with_dense_samples_on_where_a_clearance_begins_to_fail(seed):
    rng = np.random.default_rng(seed)
    moves = [(Move(t, 30, rng.choice([-4, 4]), rng.uniform(-0.98, 0.98)),) for t in rng.random(2)]
    cars = [Robot((x, 0, rng.uniform(-3, 3))) for x in (-1, 1)]
    spike = [(0, 1.3), (0.05, 2), (-0.05, 2)]
    room = Workspace(20, 20, obstacles=[spike], origin=(-10, -10))
    plan = plan_of(*moves[0], robots=cars, objects=[], room=room, others={"r2": moves[1]})
    poses = Replay(plan).robot_poses(np.linspace(0, 31, 2000))
    a, b = shapely.polygons(place(plan.scene.robot_model.outline, poses))
    gaps = shapely.distance([a, a, b], [b, *np.full((2, len(a)), shapely.Polygon(spike))])
    least = gaps.min()

    def passes(clearance):
        return check_plan(replace(plan, scene=replace(plan.scene, clearance=clearance))) is None

    assert passes(least) == (least > 0)
    if (gaps[:, 0] > least + 0.0043).all():  # or the starts would exempt a pair
        assert not passes(least + 0.0043)


def test_the_check_gives_up_at_its_deadline():
    with pytest.raises(TimeoutError):
        first_breach(plan_of(APPROACH, PUSH), time.perf_counter() - 1)


@pytest.mark.parametrize(("length", "valid"), [(1.09, True), (1.12, False), (-0.5, True)])
def test_a_close_start_excuses_a_pair_only_nearby(length, valid):
    wall = [(0, 3.1575), (8, 3.1575), (8, 4), (0, 4)]
    plan = plan_of(Move(0, 10, length, 0), objects=[], room=Workspace(8, 6, obstacles=[wall]))
    breach = check_plan(plan)
    assert breach is None if valid else breach.startswith("r1 passes 0.0200 m from obstacle 1")


@pytest.mark.parametrize(("length", "valid"), [(1, True), (1.2, False)])
def test_two_that_start_close_may_not_drive_on_side_by_side(length, valid):
    both, drive = [CAR, Robot((1, 3.295, 0))], Move(0, 10, length, 0)
    plan = plan_of(drive, robots=both, objects=[], others={"r2": (drive,)})
    assert (check_plan(plan) is None) == valid


@pytest.mark.parametrize(("begins", "valid"), [(4.0, True), (3.0, False)])
def test_a_close_goal_excuses_a_pair_only_nearby(begins, valid):
    wall = [(begins, 3.26), (4.6, 3.26), (4.6, 4), (begins, 4)]
    box, room = replace(BOX, size=(0.15, 0.5)), Workspace(8, 6, obstacles=[wall])
    assert (check_plan(plan_of(APPROACH, PUSH, objects=[box], room=room)) is None) == valid
