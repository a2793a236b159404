"""The prioritized planner's rules, on pushes that are written by hand."""

import math

import numpy as np
import pytest

import multipush_jax as mp
from planner_np.geometry.poses import compose, make_pose, pose_of
from planner_np.model.settings import SearchSettings
from planner_np.motion.paths import Push
from planner_np.motion.world import build_world
from planner_np.prioritized.schedule import Schedule

UP = math.pi / 2
LINED_UP = 0.435  # from a robot's axle to the centre of its load


def straight_push(world, item):
    """From the object's start to its goal, which lies straight ahead of a face."""
    start, goal = (make_pose(*getattr(world.scene.objects[item], end)) for end in ("start", "goal"))
    way = goal.position - start.position
    contacts = {face: compose(start, pose_of(world.contacts[face])) for face in world.faces[item]}
    face = min(contacts, key=lambda face: abs(contacts[face].heading - way / abs(way)))
    push = np.zeros(1, Push)
    push["object"], push["shape"], push["count"], push["lengths"][0, 0] = item, face, 1, abs(way)
    push["position"], push["heading"] = contacts[face]
    return push


def planned(scene, robots, effort=1):
    """The schedule after object k is given to robots[k]. A finished one must pass the check."""
    schedule = Schedule(build_world(scene), SearchSettings(), len(robots))
    pushes = [straight_push(schedule.world, item) for item in range(len(robots))]
    if schedule.extend(np.concatenate(pushes, dtype=Push), robots, effort=effort):
        assert mp.check_plan(mp.Plan(scene, "by hand", True, schedule.moves())) is None
    return schedule


def test_a_lined_up_robot_drives_straight_and_pushes(room):
    schedule = planned(room(((2 + LINED_UP, 1, 0), (4 + LINED_UP, 1, 0))), [0])
    assert schedule.makespan == pytest.approx(1 / 0.2 + 2 / 0.15)


def test_the_later_of_two_crossing_pushes_waits(room):
    robots = (1, 3, 0), (3, 1, UP)
    scene = room(((2, 3, 0), (4.5, 3, 0)), ((3, 2, 0), (3, 4.5, 0)), robots=robots)
    first, second = planned(scene, [0, 1]).facts
    assert first["waiting"] == pytest.approx(0, abs=1e-9)
    assert second["waiting"] > 1
    assert second["contact"] < first["release"]  # and for no longer than it must


def test_an_idle_robot_on_a_goal_is_parked(room):
    scene = room(((2, 3, 0), (4.5, 3, 0)), robots=((1, 3, 0), (4.5, 2.9, UP)))
    moves = planned(scene, [0]).moves()["r2"]
    assert moves
    assert all(move.parking for move in moves)


def test_a_robot_that_has_come_to_rest_makes_way_for_an_earlier_task(room):
    """The second robot ends its short task on the first one's path, long before that comes by."""
    robots = (0.5, 3, 0), (4.5, 2, UP)
    scene = room(((1, 3, 0), (5.5, 3, 0)), ((4.5, 2.6, 0), (4.5, 3.4, 0)), robots=robots)
    schedule = planned(scene, [0, 1])
    assert schedule.length == 2
    assert schedule.facts["release"][1] > 3.3 / 0.15 or schedule.moves()["r2"][-1].parking


def test_a_blocked_push_fails_at_its_own_step(room):
    scene = room(((3, 2, 0), (3, 3, 0)), ((2, 3, 0), (4, 3, 0)))
    assert planned(scene, [0, 0]).length == 1


def test_hybrid_astar_finds_a_way_that_no_curve_does(room):
    walls = [
        [(0, 1.6), (4.4, 1.6), (4.4, 1.7), (0, 1.7)],
        [(1.6, 3.4), (6, 3.4), (6, 3.5), (1.6, 3.5)],
    ]
    scene = room(((3, 5, 0), (4, 5, 0)), obstacles=walls)
    assert planned(scene, [0], effort=0).length == 0
    searched = planned(scene, [0], effort=4)
    assert searched.length == 1
    assert searched.expansions > 0


def test_truncating_undoes_every_later_step(room):
    robots = (1, 3, 0), (3, 1, UP)
    scene = room(((2, 3, 0), (4.5, 3, 0)), ((3, 2, 0), (3, 4.5, 0)), robots=robots)
    schedule = planned(scene, [0, 1])
    whole, second = schedule.moves(), schedule.pushes[1:].copy()
    schedule.truncate(1)
    assert schedule.moves()["r2"] == ()
    assert schedule.extend(second, 1)
    assert schedule.moves() == whole
