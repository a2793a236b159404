import math
from dataclasses import replace

import numpy as np
import pytest

from planner_np.base.errors import InputError
from planner_np.execution.control.commands import Command
from planner_np.execution.simulation import runner
from planner_np.execution.simulation.conditions import Conditions
from planner_np.execution.simulation.mjcf import build_model
from planner_np.execution.simulation.physics import Physics
from planner_np.execution.simulation.report import report_on
from planner_np.execution.simulation.runner import simulate
from planner_np.model.frames import seen_from
from planner_np.model.parts import Object, RobotModel, Workspace

pytest.importorskip("mujoco")


def run(plan, **conditions):
    return report_on(simulate(plan, Conditions(**conditions)))


def world_of(plan, **conditions):
    return Physics(plan.scene, Conditions(**conditions), np.random.default_rng(0))


@pytest.fixture(scope="module")
def straight(written):
    return written({"r1": ((1, 1, 0), [(0.1, 0), (1, 0, "b1")])})


@pytest.fixture
def unchecked(monkeypatch):
    """Run a plan in a scene that it was not made for."""
    monkeypatch.setattr("planner_np.execution.guards.check_plan", lambda plan: None)
    return lambda plan, **changes: run(replace(plan, scene=replace(plan.scene, **changes)))


def test_a_delivery_succeeds_on_time(delivery):
    report = run(delivery)
    assert report["success"]
    assert report["object_errors"]["b1"] < 0.02
    assert report["heading_errors"]["b1"] < 0.03
    assert 0 < report["tracking_errors"]["r1"]["lateral_max"] < 0.01
    assert report["executed_makespan"] == pytest.approx(delivery.makespan, rel=0.05)


def test_late_poses_do_not_make_a_planned_docking_look_early(written):
    plan = written({"r1": ((1, 1, 0), [(1, 0), (0.5, 0, "b1"), (-0.3, 0)])})
    assert run(plan, latency=0.3)["unplanned_contacts"] == []


def test_the_seed_decides_the_run(straight):
    first, again, other = (run(straight, seed=seed)["object_errors"] for seed in (1, 1, 2))
    assert first == again != other


def test_only_motors_and_contact_move_anything(crossing):
    model = world_of(crossing).model
    assert (model.neq, model.nmocap, model.nu) == (0, 0, 6)


@pytest.mark.parametrize(("friction", "mass"), [(0.4, 0.25), (0.7, 0.5)])
def test_the_floor_resists_by_coulombs_law(straight, friction, mass):
    world = world_of(straight, friction=friction, mass=mass, min_speed=0)
    world.drive(0, Command(0.15, 0.0))
    world.advance(300)
    assert world.data.actuator_force[2] == pytest.approx(friction * mass * 9.81, rel=0.05)


@pytest.mark.parametrize(("bumper_friction", "slip"), [(0.6, 0.0), (0.25, 0.054)])
def test_a_load_slips_only_outside_the_friction_cone(written, bumper_friction, slip):
    # The load travels at a slope of 0.435 / 1.43 = 0.304 to the car's axis.
    plan = written({"r1": ((1, 1, 0), [(0.1, 0), (1, 1 / 1.43, "b1")])})
    result = simulate(plan, Conditions(bumper_friction=bumper_friction, min_speed=0))
    sideways = seen_from(result.robots[-1, 0], result.objects[-1, 0])[1]
    assert -sideways == pytest.approx(slip, abs=0.015)


def test_measured_poses_are_late_and_noisy(straight):
    world = world_of(straight, latency=0.3, noise=0.01, min_speed=0)
    world.drive(0, Command(0.2, 0.0))
    world.advance(20)
    then = world.poses()[0]
    world.advance(30)
    measured = np.array([world.measure()[0] for _ in range(4000)])
    assert measured.mean(axis=0)[:2] == pytest.approx(then[:2], abs=0.001)
    assert measured.std(axis=0)[:2] == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize(
    "shape",
    [
        {"size": (0.15, 0.3)},
        {"polygon": ((-0.075, -0.12), (0.15, 0.0), (-0.075, 0.12))},
        {
            "polygon": (
                (-0.075, -0.05),
                (0, -0.1),
                (0.075, -0.05),
                (0.075, 0.05),
                (0, 0.1),
                (-0.075, 0.05),
            )
        },
    ],
    ids=["rectangle", "triangle", "hexagon"],
)
def test_other_shapes_are_delivered(written, shape):
    plan = written({"r1": ((1, 1, 0), [(0.1, 0), (1, 0.69, "b1"), (-0.1, 0)])}, shape=shape)
    assert run(plan)["object_errors"]["b1"] < 0.02


def test_the_model_follows_the_vehicles_scale(written):
    truck = RobotModel(1.6, 0.5, 1.1, 1.4, 2.4, 5.0, 1.5, 0.8, 1.5)
    steps = [(3, 0.4), (-2, -0.4), (2, 0), (6, -0.2, "b1"), (-1, 0)]
    plan = written({"r1": ((5, 5, 0), steps)}, truck, Workspace(30, 30), {"size": 1.0}, ahead=0.5)
    assert run(plan)["failure"] is None


def test_hitting_an_object_is_reported_once_with_bodies_and_time(straight, unchecked):
    stray = Object((2.2, 1, 0), (2.2, 1, 0), "stray")
    report = unchecked(straight, objects=(*straight.scene.objects, stray))
    (contact,) = report["unplanned_contacts"]
    assert contact["bodies"] == ("b1", "stray")
    assert contact["time"] == pytest.approx(0.5 + (2.125 - 1.61) / 0.15, abs=0.3)
    assert report["object_errors"]["stray"] == pytest.approx(0.485, abs=0.02)
    assert not report["success"]


def test_a_wall_stops_the_car_and_the_run_ends(written, unchecked):
    report = unchecked(written({"r1": ((1, 1, 0), [(2, 0)])}), workspace=Workspace(2, 2))
    assert report["failure"].startswith("r1 touches wall at 3.")
    assert report["failure"].endswith("r1 did not finish")


def test_a_concave_obstacle_keeps_its_hollow(written, unchecked):
    bay = (
        (1.5, 0.5),
        (3, 0.5),
        (3, 1.5),
        (1.5, 1.5),
        (1.5, 1.2),
        (2.5, 1.2),
        (2.5, 0.8),
        (1.5, 0.8),
    )
    room = Workspace(6, 6, obstacles=(bay,))
    inside, through = (written({"r1": ((1, 1, 0), [(length, 0)])}) for length in (1.1, 1.2))
    assert unchecked(inside, workspace=room)["success"]
    assert "r1 touches obstacle 1" in unchecked(through, workspace=room)["failure"]


def test_bodies_that_the_scene_places_touching_may_touch(straight):
    poses = [(4 + 0.1495 * step, 4, 0) for step in (0, 1)]
    pair = tuple(Object(pose, pose, name) for pose, name in zip(poses, "xy", strict=True))
    scene = replace(straight.scene, objects=straight.scene.objects + pair)
    assert run(replace(straight, scene=scene))["unplanned_contacts"] == []


def test_stalls_break_the_clock_but_not_the_passing_order(crossing):
    ordered = [run(crossing, stalls=3, seed=seed) for seed in range(4)]
    assert all(report["success"] for report in ordered)
    assert all(len(report["stalls"]) == 3 for report in ordered)
    assert all(2 <= stall["duration"] <= 10 for each in ordered for stall in each["stalls"])
    assert run(crossing, clock=True)["success"]
    assert any(run(crossing, stalls=3, seed=s, clock=True)["unplanned_contacts"] for s in range(4))


def test_a_plan_with_nothing_to_do_succeeds_at_once(written):
    report = run(written({"r1": ((1, 1, math.pi), [])}), stalls=2)
    assert (report["success"], report["executed_makespan"]) == (True, 0)


def test_names_never_reach_the_model(written):
    plan = written({'"/><evil': ((1, 1, 0), [(0.1, 0), (0.2, 0, "<evil & co>")])})
    assert "evil" not in build_model(plan.scene, Conditions())
    assert list(run(plan)["object_errors"]) == ["<evil & co>"]


def test_an_endless_plan_is_refused(written):
    plan = written({"r1": ((1, 1, 0), [runner.MAX_MAKESPAN, (1, 0)])})
    with pytest.raises(InputError, match="limit of 7200 s"):
        run(plan)
