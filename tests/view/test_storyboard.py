from dataclasses import replace

import numpy as np
import pytest

import multipush_jax as mp
from planner_np.model.replay import Replay
from planner_np.view import captions, palette
from planner_np.view.runs import run_storyboard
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
    assert activities(storyboard(plan).robots[0]) == [("transit", 0, 5), ("reversing", 5, 10)]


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
    assert storyboard(drive()).ground.frame[0] < -mp.RobotModel().rear


def test_an_invalid_plan_is_played_with_the_rule_that_it_breaks():
    story = storyboard(drive(mp.Move(0, 1, 3, 0)))
    assert "faster than the transit speed" in story.reason
    assert story.duration == 1


@pytest.mark.parametrize("damage", [{"duration": 0}, {"pushes": "ghost"}, {"length": 1e300}])
def test_moves_that_cannot_be_played_leave_the_scene(damage):
    story = storyboard(drive(replace(mp.Move(0, 5, 1, 0), **damage)))
    assert story.reason.startswith("Invalid: r1")
    assert story.duration == 0


def test_a_small_job_in_a_large_hall_is_framed_alone():
    def frame(side):
        job = [mp.Robot((5, 5, 0))], [mp.Object((6, 5, 0), (7, 6))]
        return storyboard(mp.Scene(mp.Workspace(side, side), *job)).ground.frame

    assert frame(60) == pytest.approx([3, 3, 9, 8], abs=0.3)
    assert frame(10) == pytest.approx([0, 0, 10, 10], abs=0.3)


def test_groups_and_regions_wear_the_colours_that_their_names_mention(open_goals):
    story, red, blue = storyboard(open_goals), palette.CLASSES["red"], palette.CLASSES["blue"]
    assert [item.colour for item in story.objects] == [red, red, blue, palette.UNASSIGNED]
    assert [region.colour for region in story.regions] == [blue]


def test_other_classes_get_the_colours_that_are_left():
    colours = palette.class_colours(["tired", "Blue boxes", "crates"])
    assert colours[1] == palette.CLASSES["blue"] and len(set(colours)) == 3


def test_an_object_of_a_group_shows_the_goal_that_it_took(room):
    here, there = (2, 2, 0), (4, 4, 0)
    scene = room(mp.Object(here, there, group="a"), mp.Object(there, here, group="a"))
    assert [item.goal for item in storyboard(mp.Plan(scene, "seed", True)).objects] == [here, there]


def test_a_run_bridges_unseen_poses_and_follows_each_plan_in_turn(relay, run):
    story = run_storyboard(relay, *run)
    assert np.isfinite(story.robots[0].pose_at(6)).all()
    assert [len(story.chapters[story.chapter_at(t)].paths) for t in (0, 19, 21)] == [2, 2, 1]


def test_a_run_delivers_only_what_it_leaves_at_its_goal(relay, run):
    cut_short = run_storyboard(relay, *(part[:40] for part in run[:3]), [])
    assert [item.delivery for item in cut_short.objects] == [np.inf, pytest.approx(17, abs=0.6)]


def test_a_turn_in_place_is_played_and_is_an_activity_of_its_own(mixed):
    story = storyboard(mixed)
    rover = story.robots[1]
    assert story.reason == ""
    assert activities(rover)[:2] == [("turning", 0, 2), ("transit", 2, 7)]
    assert rover.pose_at(26) == pytest.approx([3.5, 3, np.pi / 4])


def test_a_turn_too_large_to_play_leaves_the_scene(mixed):
    plan = replace(mixed, moves={"<b>rover": (mp.Move(0, 1, 0, 0, turn=np.inf),)})
    assert storyboard(plan).duration == 0


def test_the_pause_to_reverse_is_each_robots_own():
    plan = drive(mp.Move(0, 5, 1, 0), mp.Move(8, 5, -0.5, 0))
    robots = [mp.Robot((0, 4, 0), model={"reversal_pause": 3})]
    plan = replace(plan, scene=replace(plan.scene, robots=robots))
    assert activities(storyboard(plan).robots[0]) == [("transit", 0, 5), ("reversing", 5, 13)]


def test_a_robot_can_be_at_fault(mixed):
    story = storyboard(mp.Plan(mixed.scene, "anytime", False, at_fault=("car",)))
    assert [actor.name for actor in story.actors if actor.at_fault] == ["car"]


def test_a_run_needs_no_objects():
    plan, times = drive(mp.Move(0, 5, 1, 0)), np.linspace(0, 5, 6)
    story = run_storyboard(plan, times, Replay(plan).robot_poses(times).swapaxes(0, 1), [], [])
    assert story.robots[0].pose_at(5) == pytest.approx([1, 4, 0])


def test_a_heading_breaks_between_its_phrases():
    heading = "makespan 9.0 s · 40 objects, 5 robots · anytime"
    assert captions.wrapped(heading, 32, 2) == ["makespan 9.0 s", "40 objects, 5 robots · anytime"]
    assert captions.wrapped("one phrase that is too long", 16, 1) == ["one phrase …"]
