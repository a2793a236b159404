"""A model predictive path tracker that knows only its own pose and trajectory."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from planner_np.base.errors import InputError, require_range
from planner_np.execution.course import Course, Leg, advance, offset
from planner_np.execution.guards import require_valid
from planner_np.execution.steering import STEP, STEPS, SteeringProblem
from planner_np.model.parts import Pose
from planner_np.model.plan import Plan

CURVATURE_RESERVE = 1.25  # plans turn at their full radius, so a correction must turn tighter
CATCH_UP = 1.2  # a late robot's speed, against the planned one
CATCH_UP_SECONDS = 0.3  # time constant with which a small delay is made up
BRAKING_SHARE = 0.6  # of the acceleration limit; the rest corrects the stop
ARRIVAL = 0.01  # wheelbases from a stop at which it counts as reached
MOTOR_LAG = 0.04  # seconds from a speed command to the wheels
FILTER_SECONDS = 0.15  # time constant over which pose noise is averaged
TRIM_DISTANCE = 5.0  # wheelbases of driving over which the steering's trim is learned
MAX_PERIOD = 0.2  # seconds; a longer gap between steps does not allow a larger jump


class Command(NamedTuple):
    """What to send to the car until the next step."""

    speed: float  # m/s at the rear axle, negative in reverse
    steering: float  # radians, positive to the left


class Tracker:
    """Drives one robot along its part of a plan. Call `step` at 20 Hz or more.

    `max_steering` (radians) defaults to the angle that turns a quarter tighter than the transit
    radius. `latency` is the age of the poses, in seconds.
    """

    def __init__(
        self,
        plan: Plan,
        robot: str,
        *,
        max_steering: float | None = None,
        max_steering_rate: float = 2.0,
        max_acceleration: float = 1.0,
        latency: float = 0.0,
    ) -> None:
        require_valid(plan)
        starts = {member.name: member.start for member in plan.scene.robots}
        if robot not in starts:
            raise InputError(f"the plan has no robot {robot!r}, only {', '.join(starts)}")
        model = self._model = plan.scene.robot_model
        if max_steering is None:
            max_steering = math.atan(CURVATURE_RESERVE * model.wheelbase / model.transit_radius)
        require_range("max_steering", max_steering, 1e-3, 1.57)
        require_range("max_steering_rate", max_steering_rate, 0.01, 1000)
        require_range("max_acceleration", max_acceleration, 0.01, 1000)
        require_range("latency", latency, 0, 1)
        self._max_steering = max_steering
        self._max_steering_rate = max_steering_rate
        self._max_acceleration = max_acceleration
        self._latency = latency
        self._course = Course(starts[robot], plan.moves.get(robot, ()))
        self._legs = deque(self._course.legs)
        self._problem = SteeringProblem()
        self._horizon = model.wheelbase * STEP * np.arange(STEPS + 1)
        self._command = Command(0.0, 0.0)
        self._sent: deque[tuple[float, float, Command]] = deque()  # (from, until, command)
        self._time: float | None = None
        self._estimate = starts[robot]
        self._trim = 0.0
        self._distance = 0.0
        self._progress = 0.0
        self._paused_until = 0.0

    @property
    def progress(self) -> float:
        """Metres of its path that the robot has been seen to cover. Never falls."""
        return self._progress

    @property
    def done(self) -> bool:
        """Whether the robot has stopped at the end of its path."""
        return not self._legs and self._command.speed == 0

    def step(self, pose: Pose, time: float, limit: float = math.inf) -> Command:
        """The next command, from the rear axle's measured pose and the seconds since the start.

        The robot stops once its `progress` reaches `limit`, which `PassingOrder` provides.
        It also brakes while the pose is not finite, as when motion capture loses the car.
        """
        elapsed = 0.0 if self._time is None else max(time - self._time, 0.0)
        self._time = time
        self._sent.append((time - elapsed, time, self._command))
        while self._sent[0][1] < time - self._latency - MOTOR_LAG:
            self._sent.popleft()
        wanted = Command(0.0, self._command.steering)
        if self._legs and math.isfinite(sum(pose)):
            self._observe(pose, elapsed)
            wanted = self._follow(self._legs[0], time, limit)
        period = min(elapsed, MAX_PERIOD)
        self._command = Command(
            _toward(self._command.speed, wanted.speed, self._max_acceleration * period),
            _toward(self._command.steering, wanted.steering, self._max_steering_rate * period),
        )
        return self._command

    def _curvature(self, command: Command) -> float:
        return math.tan(command.steering + self._trim) / self._model.wheelbase

    def _observe(self, pose: Pose, elapsed: float) -> None:
        """Filter the pose. Travel is measured, not predicted, so a stall cannot mislead it."""
        command = self._sent[0][2]
        travel = offset(self._estimate, pose)[0]
        x, y, yaw = advance(self._estimate, self._curvature(command), travel)
        gain = 1 - math.exp(-elapsed / FILTER_SECONDS) if elapsed else 1.0
        turn = gain * math.remainder(pose[2] - yaw, math.tau)
        self._estimate = x + gain * (pose[0] - x), y + gain * (pose[1] - y), yaw + turn
        if command.speed:
            trim = self._trim + (turn if command.speed > 0 else -turn) / TRIM_DISTANCE
            self._trim = _toward(0.0, trim, self._max_steering / 4)

    def _predict(self, time: float) -> Pose:
        """The pose after the commands that the measurement does not show yet."""
        pose, since = self._estimate, time - self._latency - MOTOR_LAG
        for start, end, command in self._sent:
            travel = command.speed * (end - max(start, since))
            pose = advance(pose, self._curvature(command), travel)
        return pose

    def _follow(self, leg: Leg, time: float, limit: float) -> Command:
        self._distance += leg.direction * offset(leg.pose_at(self._distance), self._estimate)[0]
        stop = min(leg.end, limit)
        arrived = stop - self._distance < ARRIVAL * self._model.wheelbase
        self._progress = max(self._progress, stop if arrived else self._distance)
        if self._progress >= leg.end and self._command.speed == 0:
            self._legs.popleft()
            self._distance = 2 * leg.end - self._distance  # an overshoot is now a way to go
            self._paused_until = time + self._model.reversal_pause
            return self._command

        pose = self._predict(time)
        distance = self._distance + leg.direction * offset(self._estimate, pose)[0]
        waiting = self._progress >= stop or time < self._paused_until
        speed = 0.0 if waiting else self._speed(leg, distance, stop, time)
        return Command(leg.direction * speed, self._steering(leg, distance, pose))

    def _speed(self, leg: Leg, distance: float, stop: float, time: float) -> float:
        """Keep to the timetable, as far as the planned speed and the next stop allow."""
        braking = BRAKING_SHARE * self._max_acceleration
        speed = abs(self._command.speed)
        moves = leg.move_at(distance), leg.move_at(distance + speed**2 / (2 * braking))
        fastest = CATCH_UP * min(abs(move.length) / move.duration for move in moves)
        due = float(self._course.due(time + CATCH_UP_SECONDS))
        wanted = fastest if due >= stop else min(fastest, (due - distance) / CATCH_UP_SECONDS)
        # The command holds for a period, so brake for where the car will be halfway through.
        start, end, _ = self._sent[-1]
        room = stop - distance - speed * (end - start) / 2
        return max(0.0, min(wanted, math.sqrt(2 * braking * max(room, 0.0))))

    def _steering(self, leg: Leg, distance: float, pose: Pose) -> float:
        model, move = self._model, leg.move_at(distance)
        _, lateral, heading = offset(leg.pose_at(distance), pose)
        max_control = math.tan(self._max_steering)
        if move.pushes is not None:  # any tighter and the load may slide along the bumper
            max_control = min(max_control, CURVATURE_RESERVE * model.wheelbase / model.push_radius)
        step_seconds = STEP * model.wheelbase * move.duration / abs(move.length)
        controls = self._problem.solve(
            (lateral / model.wheelbase, leg.direction * heading),
            leg.turns(distance + self._horizon) / STEP,
            math.tan(self._command.steering + self._trim),
            max_control,
            self._max_steering_rate * step_seconds,
        )
        return _toward(0.0, math.atan(controls[0]) - self._trim, self._max_steering)


def _toward(value: float, target: float, most: float) -> float:
    return min(max(target, value - most), value + most)
