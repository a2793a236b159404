import math
import subprocess
import sys
from collections import deque

import numpy as np
import pytest
from scipy.optimize import minimize

from planner_np.base.errors import InputError
from planner_np.execution.control import steering
from planner_np.execution.control.reference import advance
from planner_np.execution.control.tracker import Tracker
from planner_np.model.frames import arc, compose, seen_from
from planner_np.model.replay import Replay


def drive(plan, *, error=(0, 0, 0), trim=0.0, period=0.05, lag=0, limit=math.inf, **settings):
    """A user's own loop around an ideal car: rows of time, x, y, yaw, speed and steering."""
    tracker = Tracker(plan, "r1", latency=lag * period, **{"min_speed": 0} | settings)
    pose = compose(plan.scene.robots[0].start, error)
    seen, rows = deque([pose], lag + 1), []
    for time in np.arange(0, plan.makespan + 5, period):
        speed, angle = tracker.step(seen[0], time, limit)
        rows.append([time, *pose, speed, angle])
        if tracker.done:
            break
        pose = compose(pose, arc(math.tan(angle + trim) / 0.29, speed * period))
        seen.append(pose)
    return tracker, np.array(rows)


def final_error(plan, rows):
    return np.abs(seen_from(Replay(plan).poses(0, plan.makespan), rows[-1, 1:4]))


@pytest.mark.parametrize(
    "trouble",
    [{}, {"error": (0.02, -0.03, 0.05)}, {"trim": 0.02}, {"lag": 4}, {"period": 0.01}],
    ids=str,
)
def test_it_ends_on_time_at_the_end_of_the_path(delivery, trouble):
    tracker, rows = drive(delivery, **trouble)
    assert tracker.done
    assert rows[-1, 0] == pytest.approx(delivery.makespan, abs=1.0)
    assert (final_error(delivery, rows) < (0.01, 0.005, 0.02)).all()


def test_it_keeps_to_the_timetable_through_waits_and_reversals(delivery):
    _, rows = drive(delivery)
    planned = Replay(delivery).poses(0, rows[:, 0])
    assert np.linalg.norm(planned[:, :2] - rows[:, 1:3], axis=1).max() < 0.08


def test_commands_stay_within_the_limits(delivery):
    limits = {"max_steering": 0.3, "max_steering_rate": 0.5, "max_acceleration": 0.3}
    _, rows = drive(delivery, error=(0, 0.1, 0.2), **limits)
    acceleration, rate = np.abs(np.diff(rows[:, 4:], axis=0)).max(axis=0) / 0.05
    assert (np.abs(rows[:, 5]).max(), rate, acceleration) == pytest.approx(tuple(limits.values()))


def test_it_stands_for_the_reversal_pause(delivery):
    _, rows = drive(delivery)
    time, speed = rows[rows[:, 4] != 0][:, [0, 4]].T
    pauses = np.diff(time)[speed[1:] * speed[:-1] < 0]
    assert len(pauses) == 3
    assert pauses.min() >= 0.8


def test_it_stops_at_a_limit(written):
    tracker, rows = drive(written({"r1": ((1, 1, 0), [(2, 0)])}), limit=0.7)
    assert (tracker.progress, tracker.done, rows[-1, 4]) == (0.7, False, 0)
    assert rows[:, 1].max() == pytest.approx(1.7, abs=0.005)


def test_it_drives_moves_shorter_than_its_own_precision(written):
    plan = written({"r1": ((1, 1, 0), [(0.3, 0), (-0.001, 0), (0.002, 0.9), (-0.02, 0)])})
    tracker, rows = drive(plan)
    assert tracker.done
    assert final_error(plan, rows).max() < 0.01


def test_a_car_that_does_not_move_makes_no_progress(delivery):
    tracker = Tracker(delivery, "r1", latency=0.1, min_speed=0)
    speeds = [tracker.step((1, 1, 0), step / 20).speed for step in range(100)]
    assert max(speeds) > 0
    assert tracker.progress == 0


def test_it_brakes_on_a_frozen_pose_and_tries_again_ever_more_seldom(delivery):
    tracker = Tracker(delivery, "r1", min_speed=0)
    speeds = np.array([tracker.step((1, 1, 0), step / 20).speed for step in range(400)])
    starts = np.flatnonzero((speeds[1:] > 0) & (speeds[:-1] == 0)) / 20
    assert starts == pytest.approx([0, 2.6, 7.7, 17.8], abs=0.3)
    assert speeds[:40].sum() / 20 < 0.12


def test_a_false_pose_at_the_end_of_the_path_is_not_believed(written):
    tracker = Tracker(written({"r1": ((1, 1, 0), [(3, 0)])}), "r1", min_speed=0)
    for step in range(40):
        tracker.step((4, 1, 0) if step % 20 else (1, 1, 0), step / 20)
    assert (tracker.progress, tracker.done) == (0, False)


def test_it_asks_for_no_speed_at_which_the_motor_stalls(delivery):
    tracker, rows = drive(delivery, min_speed=0.1)
    assert tracker.done
    assert np.abs(rows[rows[:, 4] != 0, 4]).min() == 0.1
    assert (final_error(delivery, rows) < (0.01, 0.005, 0.02)).all()


@pytest.mark.parametrize("lag", [0, 2])
@pytest.mark.parametrize("length", np.linspace(0.4, 0.413, 6))
def test_a_car_that_cannot_creep_stops_short_of_its_stop(written, length, lag):
    tracker, rows = drive(written({"r1": ((1, 1, 0), [(length, 0)])}), lag=lag, min_speed=0.26)
    assert tracker.done
    assert -0.017 < rows[:, 1].max() - (1 + length) <= 0.001


def test_one_late_step_does_not_count_as_arriving(written):
    tracker = Tracker(written({"r1": ((1, 1, 0), [(0.04, 0)])}), "r1", min_speed=0.26)
    for time in (0, 0.05, 0.1, 0.4):
        tracker.step((1, 1, 0), time)
    assert tracker.progress == 0


def test_it_brakes_while_the_pose_is_lost_and_then_goes_on(delivery):
    tracker = Tracker(delivery, "r1", min_speed=0)
    creeping = [(1 + step / 1e4, 1, 0) for step in range(10)]
    poses = [*creeping, *[(math.nan,) * 3] * 10, *creeping]
    speeds = [tracker.step(pose, step / 20).speed for step, pose in enumerate(poses)]
    assert speeds[9::10] == pytest.approx([0.24, 0, 0.24])


def test_a_robot_without_moves_is_done(written):
    tracker = Tracker(written({"r1": ((1, 1, 0), [])}), "r1")
    assert tracker.step((1, 1, 0), 0.0) == (0, 0)
    assert tracker.done


@pytest.mark.parametrize(
    ("robot", "settings", "message"),
    [
        ("r9", {}, "no robot 'r9'; expected one of r1"),
        ("r1", {"max_steering": 20}, "max_steering"),
        ("r1", {"max_acceleration": 0}, "max_acceleration"),
        ("r1", {"latency": math.nan}, "latency"),
    ],
)
def test_bad_settings_are_named(delivery, robot, settings, message):
    with pytest.raises(InputError, match=message):
        Tracker(delivery, robot, **settings)


def test_an_invalid_plan_is_refused(too_fast):
    with pytest.raises(InputError, match="transit speed"):
        Tracker(too_fast, "r1")


def test_it_needs_neither_simulator_nor_compiler():
    modules = "planner_np.execution.control.tracker, planner_np.execution.control.passing_order"
    code = f"import sys, {modules}; print({{'mujoco', 'numba', 'jax'}} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_advance_agrees_with_the_replay():
    for curvature in (0.0, 1e-12, -0.9):
        expected = compose((1, 2, 3), arc(curvature, -1.5))
        assert advance((1, 2, 3), curvature, -1.5) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(5))
def test_steering_is_the_constrained_optimum(seed):
    rng = np.random.default_rng(seed)
    errors, current = tuple(rng.normal(0, 0.1, 2)), rng.uniform(-0.3, 0.3)
    reference = np.repeat(rng.choice([-0.28, 0.28], 4), steering.STEPS // 4)

    def cost(controls):
        (lateral, heading), total, step = errors, 0.0, steering.STEP
        for excess in controls - reference:
            lateral += step * heading + step**2 / 2 * excess
            heading += step * excess
            total += lateral**2 + steering.HEADING_WEIGHT * heading**2
            total += steering.EFFORT_WEIGHT * excess**2
        return total

    def slack(controls):
        change = np.diff(controls, prepend=current)
        return np.concatenate([0.35 - controls, 0.35 + controls, 0.1 - change, 0.1 + change])

    best = minimize(cost, 0 * reference, constraints={"type": "ineq", "fun": slack}, tol=1e-12)
    controls = steering.SteeringProblem().solve(errors, reference, current, 0.35, 0.1)
    assert controls == pytest.approx(best.x, abs=1e-4)
