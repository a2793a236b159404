from dataclasses import replace

import numpy as np
import pytest

import multipush_jax as mp
from planner_np.model.replay import Replay
from planner_np.view.storyboard import storyboard


def drive(*moves):
    scene = mp.Scene(mp.Workspace(9, 9, "overhang"), [mp.Robot((0, 4, 0))], [])
    return mp.Plan(scene, "seed", True, {"r1": moves})


def activities(robot):
    return [(span.activity, span.start, span.end) for span in robot.spans]


def test_a_robots_time_is_split_into_its_activities(relay):
    assert activities(storyboard(relay).robots[1]) == [
        ("waiting", 0, 2),
        ("transit", 2, 7),
        ("pushing", 7, 17),
        ("waiting", 17, 18),
        ("parking", 18, 20),
    ]


def test_the_pause_to_reverse_is_not_a_wait():
    plan = drive(mp.Move(0, 5, 1, 0), mp.Move(5.8, 4.2, -0.5, 0))
    assert activities(storyboard(plan).robots[0]) == [("transit", 0, 10)]


def test_key_frames_follow_an_arc_within_a_millimetre():
    plan = drive(mp.Move(1, 25, 5, 0.98))
    times = np.linspace(0, 27, 500)
    shown = list(map(storyboard(plan).robots[0].pose_at, times))
    np.testing.assert_allclose(shown, Replay(plan).robot_poses(times)[0], atol=1e-3)


def test_an_object_wears_the_colour_of_the_robot_that_delivers_it(relay):
    story = storyboard(relay)
    assert [item.colour for item in story.objects] == [robot.colour for robot in story.robots]
    assert story.robots[0].colour != story.robots[1].colour


def test_the_view_holds_a_robot_that_overhangs():
    assert storyboard(drive()).bounds[0] < -mp.RobotModel().rear


def test_an_invalid_plan_is_played_with_the_rule_that_it_breaks():
    story = storyboard(drive(mp.Move(0, 1, 3, 0)))
    assert "faster than the transit speed" in story.reason
    assert story.duration == 1


@pytest.mark.parametrize("damage", [{"duration": 0}, {"pushes": "ghost"}, {"length": 1e300}])
def test_moves_that_cannot_be_played_leave_the_scene(damage):
    story = storyboard(drive(replace(mp.Move(0, 5, 1, 0), **damage)))
    assert story.reason.startswith("Invalid: r1")
    assert story.duration == 0
