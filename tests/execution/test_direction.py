"""A robot that moves against its commands is stopped, and a sound one never is."""

import math

import numpy as np
import pytest

import multipush_jax as mp
from planner_np.execution.control.commands import Command
from planner_np.execution.control.direction import DirectionCheck
from planner_np.execution.control.gating import Measurement, yaw_noise
from planner_np.execution.control.reference import advance

PERIOD, START = 0.05, (2.0, 3.0, 0.0)


def drive(plan, supervised, speed=1, turning=1, lag=2):
    """Odometry gets each command times these signs. Returns the true metres driven, and why."""
    model, seen, driven = plan.scene.models[0], [START] * (lag + 1), 0.0
    if supervised:
        supervisor = mp.Supervisor(plan, objects=[], noise=0, time_limit=None)
    else:
        tracker = mp.Tracker(plan, "r1", latency=lag * PERIOD)
    for time in np.arange(0, 40, PERIOD).tolist():
        if supervised:
            command = supervisor.step({"r1": (time - lag * PERIOD, seen[-1 - lag])}, time)["r1"]
        else:
            command = tracker.step(seen[-1 - lag], time)
        length, rate = command
        if not model.is_differential:
            rate = length * math.tan(rate) / model.wheelbase
        seen.append(advance(seen[-1], 0, speed * length * PERIOD, turning * rate * PERIOD))
        driven += command.pace(model) * PERIOD
    assert not command.moves
    if supervised:
        return driven, supervisor.reason if supervisor.state == "failed" else None
    return driven, tracker.fault


@pytest.mark.parametrize("supervised", [True, False])
@pytest.mark.parametrize("is_car", [True, False])
@pytest.mark.parametrize("length", [1.5, -1.5])
def test_odometry_that_runs_backwards_ends_the_drive(
    written, demand, rover, supervised, is_car, length
):
    plan = written({"r1": (START, [(length, 0)])}, mp.RobotModel() if is_car else rover)
    plan = demand(plan, r1={"goal": "end"})
    driven, reason = drive(plan, supervised, speed=-1, turning=-1 if is_car else 1)
    assert driven < 0.2
    assert reason.startswith("r1 drives against its command; is its odometry")
    assert drive(plan, supervised) == (pytest.approx(1.5, abs=0.03), None)


@pytest.mark.parametrize("is_car", [True, False])
def test_a_robot_that_turns_the_wrong_way_is_stopped(written, demand, rover, is_car):
    script = {"r1": (START, [(1.5, 1 / 1.02) if is_car else ("turn", 3.0)])}
    plan = demand(written(script, mp.RobotModel() if is_car else rover), r1={"goal": "end"})
    driven, reason = drive(plan, supervised=True, turning=-1)
    assert driven < 0.2
    assert reason.startswith("r1 turns against its command")


def fault_after(steps, noise):
    """Each step is the speed that is asked for, and the metres that the car then moves."""
    check, rng, x = DirectionCheck(mp.RobotModel(), noise), np.random.default_rng(0), 0.0
    for number, (speed, moved) in enumerate(steps):
        x += moved
        pose = rng.normal((x, 0, 0), (noise, noise, yaw_noise(noise, 1)))
        check.update(Command(speed, 0.3), number * PERIOD, Measurement(number * PERIOD, pose))
    return check.fault


@pytest.mark.parametrize("noise", [0, 0.002, 0.02])
@pytest.mark.parametrize(
    "steps",
    [
        ([(0.31, 0)] * 8 + [(0, 0)] * 100) * 60,
        [(0.31, 0.015)] * 9 + [(0.31, -0.3)] + [(0.31, 0.015)] * 9,
        [(0.31, 0.015)] * 9 + [(0, 0)] * 9 + [(0, -0.005)] * 100 + [(0.31, 0.015)] * 9,
        [(0.31, 0.015)] * 9 + [(-0.31, 0.015)] * 4 + [(-0.31, -0.015)] * 9,
    ],
    ids=["stalled", "knocked back", "dragged while it waits", "late to reverse"],
)
def test_a_sound_car_is_not_blamed(steps, noise):
    assert fault_after(steps, noise) is None


def test_short_tries_the_wrong_way_add_up():
    assert "drives against" in fault_after(([(0.1, -0.005)] * 4 + [(0, 0)] * 60) * 4, 0.002)


@pytest.mark.parametrize("supervised", [True, False])
def test_a_fast_car_with_reversed_odometry_is_stopped_as_soon(written, demand, supervised):
    plan = written({"r1": (START, [(2, 0)])}, mp.RobotModel(transit_speed=0.6))
    driven, reason = drive(demand(plan, r1={"goal": "end"}), supervised, speed=-1, turning=-1)
    assert driven < 0.2 and "drives against" in reason
