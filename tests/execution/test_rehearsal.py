"""The simulator is no kinder than a lab, and takes the same things for granted as `drive`."""

import itertools
from concurrent.futures import Future
from dataclasses import replace

import numpy as np
import pytest

import multipush_jax as mp
from planner_np.execution.control.commands import Command, limits_for
from planner_np.execution.live.config import LabConfig
from planner_np.execution.live.driver import supervisor_for
from planner_np.execution.margins import too_narrow
from planner_np.execution.simulation import runner
from planner_np.execution.simulation.conditions import Conditions
from planner_np.execution.simulation.contacts import ContactLog, Part
from planner_np.execution.simulation.lab import Lab
from planner_np.execution.simulation.report import describe, report_on
from planner_np.execution.supervision import repairs
from planner_np.rules.gaps import least_gap
from planner_np.rules.placing import start_poses

pytest.importorskip("mujoco")

ROBOT, WALL = Part("robot", 0), Part("wall", 2)
HIT = [(Part("bumper", 0), Part("object", 0))]


@pytest.fixture(scope="module")
def push(written):
    return written({"r1": ((1.5, 2, 0), [(0.4, 0), (0.8, 0.2, "b1")])})


@pytest.mark.parametrize(("repeatable", "limit", "charged"), [(False, 1.0, 7), (True, None, 1)])
def test_the_world_runs_on_while_the_team_replans(push, monkeypatch, repeatable, limit, charged):
    limits, timed = [], repairs._timed

    class Slow:
        """A planner's process that takes seven seconds."""

        def submit(self, function, argument):
            future = Future()
            future.set_result(slowly(argument) if function is slowly else None)
            return future

    def slowly(request):
        limits.append(request.time_limit)
        return timed(request._replace(time_limit=None))[0], 7

    monkeypatch.setattr(repairs, "_planner", Slow)
    monkeypatch.setattr(repairs, "_timed", slowly)
    run = runner.simulate(push, Conditions(supervise=True, misplace=0.06, repeatable=repeatable))
    asked = run.times.searchsorted(run.replans[0].time)
    moved = np.linalg.norm(run.robots[asked:, 0, :2] - run.robots[asked, 0, :2], axis=1) > 0.05
    assert limits == [limit] and limit in (None, LabConfig().replan_seconds)
    assert charged < run.times[asked + moved.argmax()] - run.replans[0].time < charged + 1


def test_a_shove_may_end_just_before_a_bumper(room):
    lab, gaps = Lab(mp.Plan(room(((1.55, 1, 0), (1.55, 1, 0))), "", True), Conditions()), []
    for _ in range(60):
        lab.world.put(1, 1.55, 1)
        gaps.append(1.55 + lab.disturbances.shove(0)[0] - 0.075 - 1.36)
    assert min(gaps) < 0.02
    assert lab.disturbances.surprises == {1: pytest.approx(0.05 + 0.075 + 0.31 / 3)}


@pytest.mark.parametrize(
    ("begins", "pushed", "counts"), [(0.1, 0, (1, 0)), (0.3, 0, (0, 1)), (0.1, 0.004, (1, 1))]
)
def test_a_contact_is_unavoidable_only_until_the_robot_could_stand(room, begins, pushed, counts):
    scene = room(((2, 1, 0), (2, 1, 0)))
    log, poses = ContactLog(mp.Plan(scene, "", True)), start_poses(scene)
    for time in np.arange(begins, 1, 0.05):
        poses = poses + [(0, 0, 0), (pushed, 0, 0)]  # noqa: RUF005
        log.record(HIT, poses, [0.0], time, surprises={1: 0.22})
    assert (len(log.unavoidable), len(log.unplanned)) == counts


@pytest.mark.parametrize(("places", "contacts"), [([0, 0.1], 0), ([0, 2], 1), ([0, 2, 0], 2)])
def test_a_pair_that_starts_touching_is_excused_only_until_it_has_left(room, places, contacts):
    scene = room(((4, 4, 0), (4, 4, 0)), robots=[(1, 0.1375, 0)])
    log = ContactLog(mp.Plan(scene, "", True))
    for time, x in zip(itertools.count(0, 5), places):
        log.record(
            [(ROBOT, WALL)], np.add(start_poses(scene), [(x, 0, 0), (0, 0, 0)]), [0], time, {}
        )
    assert [each.bodies for each in log.unplanned] == [("r1", "wall")] * contacts


def test_a_team_waits_out_a_pause_of_all_poses(push):
    run = runner.simulate(push, Conditions(supervise=True, pauses=1))
    report, ((begins, seconds),) = report_on(run), run.pauses
    silent = (run.times > begins + 0.6) & (run.times < begins + seconds)
    assert (report["failure"], report["replans"], seconds) == (None, [], 6)
    assert np.ptp(run.robots[silent], axis=0).max() < 0.001


@pytest.mark.parametrize(("is_car", "least"), [(True, 0.31), (False, 0.02)])
def test_each_drive_has_one_least_speed(written, rover, is_car, least):
    model = replace(mp.RobotModel() if is_car else rover, transit_speed=0.5)
    plan = written({"r1": ((1, 1, 0), [(0.4, 0), (0.3, 0, "b1")])}, replace(model, push_speed=0.4))
    assert {
        mp.Tracker(plan, "r1")._controller._limits.min_speed,
        mp.Supervisor(plan)._limits["r1"].min_speed,
        supervisor_for(plan, LabConfig())._limits["r1"].min_speed,
        *Lab(plan, Conditions()).world.min_speeds,
    } == {least}


def test_the_least_speed_gives_way_to_a_small_car_and_to_a_top_speed(push):
    assert limits_for(mp.RobotModel(wheelbase=0.029)).min_speed == pytest.approx(0.031)
    assert limits_for(mp.RobotModel(), max_speed=0.25).min_speed == 0.25
    lab = Lab(push, Conditions())
    lab.advance({"r1": Command(0.3, 0)}, 50)
    assert lab.world.poses()[0, 0] == pytest.approx(1.5, abs=0.001)


@pytest.mark.filterwarnings("ignore:the plan drives as slowly")
def test_drive_refuses_a_gap_that_the_noise_cannot_hold_and_a_rehearsal_says_so(written):
    plan = written({"r1": ((1, 0.1375 + 0.015, 0), [(0.4, 0), (0.3, 0, "b1")])})
    assert supervisor_for(plan, LabConfig()).state == "waiting"
    words = r"leaves 15 mm between r1 and wall, at \(1.\d\d, 0.01\) .* 23 mm are needed"
    with pytest.raises(mp.InputError, match=words):
        supervisor_for(plan, LabConfig(noise=0.01))
    report = report_on(runner.simulate(plan, Conditions(noise=0.01)))
    assert "`drive` would refuse this plan: it leaves 15 mm" in describe(report)


def test_a_robot_that_a_plan_takes_up_to_a_wall_is_stopped_before_it(written, on_floor):
    swing = [(0.6, -1 / 1.02), (1.2, 1 / 1.02), (0.6, -1 / 1.02), (0.1, 0), (0.3, 0, "b1")]
    spare = least_gap(written({"r1": ((1, 0.6, 0), swing)})).metres
    floor = on_floor(written({"r1": ((1, 0.6 - spare + 0.001, 0), swing)}))
    floor.run(12)
    assert floor.supervisor.replans[0].cause == "r1 is about to touch wall"


def test_each_robot_of_a_team_is_held_to_the_gap_that_its_size_needs(written):
    models = {"r1": mp.RobotModel(0.9, 0.3, 0.6), "r2": mp.RobotModel(0.15, 0.05, 0.1)}
    plan = written({"r1": ((1, 0.31, 0), [(1, 0)]), "r2": ((1, 5.942, 0), [(1, 0)])}, models=models)
    assert least_gap(plan).between == ("r2", "wall")
    assert "10 mm between r1 and wall" in too_narrow(plan)


def test_an_object_that_is_too_tight_to_fetch_costs_no_other_its_delivery(written, on_floor, rover):
    near_wall = (1, 0.3, 0), [(0.5, 0), (1.5, 0, "b1")]
    floor = on_floor(written({"r1": near_wall, "r2": ((1, 3, 0), [(1, 0), (2, 0, "b2")])}, rover))
    floor.shift("b1", 0, -0.145)
    supervisor = floor.run()
    assert supervisor.state == "failed" and supervisor.delivered == ["b2"]


def test_a_replan_without_margins_is_not_driven(written, on_floor, rover):
    floor = on_floor(written({"r1": ((1, 0.3, 0), [(0.5, 0), (1.5, 0, "b1")])}, rover))
    floor.shift("b1", 0, -0.145)
    supervisor = floor.run()
    assert supervisor.state == "failed" and supervisor.plan.method == "written"
    assert "too tight: it leaves" in supervisor.reason and "and wall" in supervisor.reason
