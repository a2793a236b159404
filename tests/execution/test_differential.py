"""Differential drives and mixed teams, from the tracker to the physics."""

import math
from dataclasses import replace

import numpy as np
import pytest

import multipush_jax as mp
from planner_np.execution.control.commands import Twist
from planner_np.execution.control.course import reference_paths
from planner_np.execution.control.reference import advance, offset
from planner_np.execution.simulation.conditions import Conditions
from planner_np.execution.simulation.lab import Lab
from planner_np.execution.simulation.report import describe, report_on
from planner_np.execution.simulation.runner import simulate
from planner_np.execution.tolerances import Tolerance

pytest.importorskip("mujoco")


def drive(plan, error=(0, 0, 0), **settings):
    """A user's own loop around an ideal robot: its last error, and its commands."""
    tracker, commands = mp.Tracker(plan, "r1", **{"min_speed": 0} | settings), []
    pose = tuple(np.add(plan.scene.robots[0].start, error))
    while not tracker.done:
        assert len(commands) < 2000
        commands.append(command := tracker.step(pose, len(commands) / 20))
        pose = advance(pose, 0, command.speed / 20, command.turn_rate / 20)
    return np.abs(offset(reference_paths(plan)["r1"].end, pose)), commands


def wheels(commands, model):
    return np.array([command.wheels(model) for command in commands])


@pytest.mark.parametrize("error", [(0, 0, 0), (0.02, -0.02, 0.1)])
def test_it_drives_every_kind_of_move_to_the_end(errand, error):
    assert (drive(errand, error)[0] < (0.005, 0.005, 0.025)).all()


def test_a_turn_of_more_than_half_a_circle_is_made_in_place_and_the_long_way(written, rover):
    _, commands = drive(written({"r1": ((1, 1, 3), [("turn", 4.5)])}, rover))
    speeds, rates = np.transpose(commands)
    assert not speeds.any() and rates.min() >= 0
    assert rates.sum() / 20 == pytest.approx(4.5, abs=0.025)


@pytest.mark.parametrize(("given", "most"), [(None, 1.0), (0.6, 0.6)])
def test_it_never_turns_or_speeds_up_faster_than_it_may(errand, rover, given, most):
    error, commands = drive(errand, (0, 0.03, 0.2), max_turn_rate=given, max_acceleration=0.5)
    assert max(abs(command.turn_rate) for command in commands) == pytest.approx(most)
    assert np.abs(np.diff(wheels(commands, rover), axis=0)).max() * 20 == pytest.approx(0.5)
    assert error.max() < 0.025


def test_no_wheel_is_asked_for_a_speed_at_which_it_stalls(errand, rover):
    error, commands = drive(errand, min_speed=0.1)
    speeds = np.abs(wheels(commands, rover))
    assert speeds[speeds > 1e-9].min() == pytest.approx(0.1)
    assert max(abs(command.turn_rate) for command in commands) == pytest.approx(1)
    assert (error < (0.01, 0.01, 0.05)).all()


def test_limits_that_allow_no_turn_in_place_are_refused(errand):
    with pytest.raises(mp.InputError, match=r"r1: .*cannot turn in place at less than 2.5 rad/s"):
        mp.Tracker(errand, "r1", min_speed=0.3, max_turn_rate=1)


def test_a_turn_stops_when_its_pose_freezes(errand):
    tracker = mp.Tracker(errand, "r1")
    rates = [tracker.step((1, 1, 0), step / 20).turn_rate for step in range(40)]
    assert 0 < sum(rates) / 20 < 0.5 and rates[-1] == 0


def test_each_robot_of_a_mixed_team_gets_its_own_kind_of_command(mixed, on_floor):
    floor = on_floor(mixed, max_speed={"r1": 0.1})
    floor.run(1)
    assert floor.commands["r1"] == pytest.approx(mp.Command(speed=0.1, steering=0), abs=0.06)
    assert floor.commands["r2"] == Twist(speed=0, turn_rate=-1)
    assert (floor.run().state, floor.supervisor.replans) == ("done", [])


def test_a_stale_pose_stops_a_turn_in_place(mixed, on_floor):
    floor = on_floor(mixed)
    floor.run(0.5)
    assert floor.run(0.5, floor.hiding("r1")).state == "holding"
    assert floor.commands["r2"] == (0, 0)


def test_a_corner_that_is_about_to_swing_into_an_object_stops_the_turn(written, rover, on_floor):
    plan = written({"r1": ((1, 1, 0), [("turn", 3), (0.3, 0), (0.2, 0, "b1")])}, rover)
    bystander = mp.Object((1, 0.66, 0), "anywhere", "x")
    scene = replace(plan.scene, objects=(*plan.scene.objects, bystander))
    floor = on_floor(replace(plan, scene=scene))
    floor.shift("x", 0, 0.029)
    assert floor.run(1.2).reason == "r1 is about to touch x"
    assert floor.poses["r1"][2] < 0.7  # the corner is nearest at 0.88


@pytest.mark.parametrize("conditions", [{}, {"supervise": True, "glitches": 4, "min_speed": 0.05}])
def test_it_delivers_and_reaches_its_goal_in_physics(errand, conditions):
    report = report_on(simulate(errand, Conditions(**conditions)))
    assert (report["failure"], report["replans"]) == (None, [])
    assert max(report["object_errors"]["b1"], report["robot_errors"]["r1"]["distance"]) < 0.015
    assert report["tracking_errors"]["r1"]["lateral_max"] < 0.01
    assert "every robot within" in describe(report)


@pytest.mark.parametrize(("grip", "turn"), [(0.9, 2.0), (0.001, 0.0)])
def test_only_the_grip_of_its_wheels_turns_it(mixed, grip, turn):
    world = Lab(mixed, Conditions()).world
    assert (world.model.neq, world.model.nmocap, world.model.nu) == (0, 0, 3 + 2)
    for side in ("left", "right"):
        world.model.geom(f"wheel 1 {side}").friction[0] = grip
    before = world.poses()
    world.drive(1, Twist(0.0, -1.0))
    world.advance(200)
    moved = (before - world.poses())[1]
    assert moved[:2] == pytest.approx(0, abs=0.02) and moved[2] == pytest.approx(turn, abs=0.15)
    assert world.data.joint("wheel 1 left").qpos == pytest.approx(2 * 0.12 / 0.05, rel=0.1)


def test_a_stalled_or_too_slow_wheel_does_not_turn(errand):
    def turned(twist, **conditions):
        lab = Lab(errand, Conditions(**conditions))
        for _ in range(10):
            lab.advance({"r1": twist}, 100)
        return abs(lab.world.data.joint("wheel 0 left").qvel[0]) > 0.01

    assert turned(Twist(0.0, 1.0), min_speed=0.1)
    assert not turned(Twist(0.0, 0.5), min_speed=0.1)
    assert not turned(Twist(0.0, 1.0), breakdowns=1)


def test_a_run_fails_if_a_robot_ends_off_its_goal(mixed):
    run = simulate(mixed, Conditions(supervise=True))
    assert report_on(run)["success"]
    run.robots[-1, 1, 2] += math.pi
    report = report_on(run)
    assert report["failure"].startswith("r2 ends 3.1") and report["false_done"]


def test_the_tolerance_is_a_mushrs_for_any_team_of_about_its_size(mixed, written, rover):
    forklift = replace(rover, front=2.0, rear=1.0, width=1.5, wheelbase=0.1)
    large = written({"r1": ((3, 3, 0), [])}, forklift)
    assert Tolerance.of(mixed.scene) == (0.05, 0.1)
    assert Tolerance.of(large.scene).distance == pytest.approx(0.15, abs=0.005)


def test_a_job_without_objects_runs_under_every_disturbance(written, demand, rover):
    scripts = {"r1": ((1, 1, 0), [(0.5, 0.5)]), "r2": ((1, 2, 0), [("turn", 1), (0.3, 0)])}
    plan = demand(written(scripts, models={"r2": rover}), r1={"goal": "end"}, r2={"goal": "end"})
    trouble = Conditions(
        supervise=True, misplace=0.03, nudges=1, occlusions=1, glitches=4, stalls=1
    )
    report = report_on(simulate(plan, trouble))
    assert (report["failure"], list(report["robot_errors"])) == (None, ["r1", "r2"])
