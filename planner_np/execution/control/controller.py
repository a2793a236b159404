"""Model predictive tracking of one path, from poses that somebody else has vouched for."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planner_np.base.errors import require_range
from planner_np.execution.control.gating import Measurement
from planner_np.execution.control.reference import ReferencePath, Section, advance, offset
from planner_np.execution.control.steering import STEP, STEPS, SteeringProblem
from planner_np.model.parts import Pose, RobotModel

CURVATURE_RESERVE = 1.25  # plans turn at their full radius, so a correction must turn tighter
CATCH_UP = 1.2  # a late robot's speed, against the planned one
CATCH_UP_SECONDS = 0.3  # time constant with which a small delay is made up
BRAKING_SHARE = 0.6  # of the acceleration limit; the rest corrects the stop
ARRIVAL = 0.01  # wheelbases from a stop at which it counts as reached
MOTOR_LAG = 0.04  # seconds from a speed command to the wheels
FILTER_SECONDS = 0.15  # time constant over which pose noise is averaged
TRIM_DISTANCE = 5.0  # wheelbases of driving over which the steering's trim is learned
MAX_PERIOD = 0.2  # seconds; a longer gap between steps does not allow a larger jump
MEMORY = 2.0  # seconds for which commands are kept, to predict from an old pose


class Command(NamedTuple):
    """What to send to the car until the next step."""

    speed: float  # m/s at the rear axle, negative in reverse
    steering: float  # radians, positive to the left


@dataclass(frozen=True)
class Limits:
    """What a car can be asked for."""

    max_steering: float | None = None  # radians; by default a quarter tighter than the plan turns
    max_steering_rate: float = 2.0  # rad/s
    max_acceleration: float = 1.0  # m/s²
    min_speed: float = 0.0  # m/s, below which the motor does not turn
    max_speed: float | None = None  # m/s; by default a fifth above the plan's

    def __post_init__(self) -> None:
        if self.max_steering is not None:
            require_range("max_steering", self.max_steering, 1e-3, 1.57)
        require_range("max_steering_rate", self.max_steering_rate, 0.01, 1000)
        require_range("max_acceleration", self.max_acceleration, 0.01, 1000)
        require_range("min_speed", self.min_speed, 0, 10)
        if self.max_speed is not None:
            require_range("max_speed", self.max_speed, max(self.min_speed, 1e-3), 1000)


class Controller:
    """Turns measurements of a rear axle into commands. Times count from the plan's start."""

    def __init__(self, path: ReferencePath, model: RobotModel, limits: Limits) -> None:
        self.path, self._model, self._limits = path, model, limits
        self.command = Command(0.0, 0.0)
        self.estimate = path.start  # the filtered pose
        self.distance = 0.0  # along the path, of that pose
        self.progress = 0.0  # the same, but it never falls
        self._max_steering = limits.max_steering or math.atan(
            CURVATURE_RESERVE * model.wheelbase / model.transit_radius
        )
        self._sections = deque(path.sections)
        self._problem = SteeringProblem()
        self._horizon = model.wheelbase * STEP * np.arange(STEPS + 1)
        self._sent: deque[tuple[float, float, Command]] = deque()  # (from, until, command)
        self._time: float | None = None
        self._seen = -math.inf  # the time of the last measurement
        self._trim = 0.0
        self._paused_until = 0.0

    @property
    def section(self) -> Section | None:
        """The one that is being driven."""
        return self._sections[0] if self._sections else None

    @property
    def done(self) -> bool:
        return not self._sections and self.command.speed == 0

    def step(
        self, seen: Measurement | None, time: float, limit: float = math.inf, aside: float = 0.0
    ) -> Command:
        """Drive `aside` metres left of the path, as far as `limit`. Without a pose, brake."""
        period = min(self._note(seen, time), MAX_PERIOD)
        wanted, limits = Command(0.0, self.command.steering), self._limits
        if seen and self._sections:
            wanted = self._follow(self._sections[0], time, limit, aside)
        speed = _toward(self.command.speed, wanted.speed, limits.max_acceleration * period)
        if abs(speed) < limits.min_speed:
            speed = math.copysign(limits.min_speed, wanted.speed) if wanted.speed else 0.0
        turn = limits.max_steering_rate * period
        self.command = Command(speed, _toward(self.command.steering, wanted.steering, turn))
        return self.command

    def halt(self, seen: Measurement | None, time: float) -> Command:
        """Ask for zero speed at once."""
        self._note(seen, time)
        self.command = self.command._replace(speed=0.0)
        return self.command

    def _note(self, seen: Measurement | None, time: float) -> float:
        """Record the last command and the measurement. Returns the seconds since the last step."""
        elapsed = 0.0 if self._time is None else max(time - self._time, 0.0)
        self._time = time
        self._sent.append((time - elapsed, time, self.command))
        oldest = max(time - MEMORY, (seen.time if seen else self._seen) - MOTOR_LAG)
        while self._sent[0][1] < min(oldest, time):
            self._sent.popleft()
        if seen and seen.time > self._seen:
            self._observe(seen.pose, seen.time - self._seen)
            self._seen = seen.time
        return elapsed

    def _curvature(self, command: Command) -> float:
        return math.tan(command.steering + self._trim) / self._model.wheelbase

    def _observe(self, pose: Pose, elapsed: float) -> None:
        """Filter the pose. Travel is measured, not predicted, so a stall cannot mislead it."""
        command = self._sent[0][2]
        travel = offset(self.estimate, pose)[0]
        x, y, yaw = advance(self.estimate, self._curvature(command), travel)
        gain = 1 - math.exp(-elapsed / FILTER_SECONDS)
        turn = gain * math.remainder(pose[2] - yaw, math.tau)
        self.estimate = x + gain * (pose[0] - x), y + gain * (pose[1] - y), yaw + turn
        if command.speed:
            trim = self._trim + (turn if command.speed > 0 else -turn) / TRIM_DISTANCE
            self._trim = _toward(0.0, trim, self._max_steering / 4)
        self._locate()

    def _locate(self) -> None:
        if section := self.section:
            self.distance += (
                section.direction * offset(section.pose_at(self.distance), self.estimate)[0]
            )

    def _predict(self) -> Pose:
        """The pose after the commands that the measurement does not show yet."""
        pose, since = self.estimate, self._seen - MOTOR_LAG
        for start, end, command in self._sent:
            travel = command.speed * max(0.0, end - max(start, since))
            pose = advance(pose, self._curvature(command), travel)
        return pose

    def _follow(self, section: Section, time: float, limit: float, aside: float) -> Command:
        stop = min(section.end, limit)
        arrived = stop - self.distance < ARRIVAL * self._model.wheelbase
        self.progress = max(self.progress, stop if arrived else self.distance)
        if self.progress >= section.end and self.command.speed == 0:
            self._sections.popleft()
            self.distance = 2 * section.end - self.distance  # an overshoot is now a way to go
            self._paused_until = time + self._model.reversal_pause
            return self.command

        pose = self._predict()
        distance = self.distance + section.direction * offset(self.estimate, pose)[0]
        waiting = self.progress >= stop or time < self._paused_until
        speed = 0.0 if waiting else self._speed(section, distance, stop, time)
        return Command(section.direction * speed, self._steering(section, distance, pose, aside))

    def _speed(self, section: Section, distance: float, stop: float, time: float) -> float:
        """Keep to the timetable, as far as the planned speed and the next stop allow."""
        braking = BRAKING_SHARE * self._limits.max_acceleration
        speed = abs(self.command.speed)
        moves = section.move_at(distance), section.move_at(distance + speed**2 / (2 * braking))
        fastest = CATCH_UP * min(abs(move.length) / move.duration for move in moves)
        fastest = min(fastest, self._limits.max_speed or fastest)
        due = float(self.path.due(time + CATCH_UP_SECONDS))
        wanted = fastest if due >= stop else min(fastest, (due - distance) / CATCH_UP_SECONDS)
        # The command holds for a period, so brake for where the car will be halfway through.
        start, end, _ = self._sent[-1]
        room = stop - distance - speed * (end - start) / 2
        least = self._limits.min_speed
        if room <= 0 or wanted <= least / 2:
            return 0.0
        return max(least, min(wanted, math.sqrt(2 * braking * room)))

    def _steering(self, section: Section, distance: float, pose: Pose, aside: float) -> float:
        model, move = self._model, section.move_at(distance)
        _, lateral, heading = offset(section.pose_at(distance), pose)
        max_control = math.tan(self._max_steering)
        if move.pushes is not None:  # any tighter and the load may slide along the bumper
            max_control = min(max_control, CURVATURE_RESERVE * model.wheelbase / model.push_radius)
        step_seconds = STEP * model.wheelbase * move.duration / abs(move.length)
        controls = self._problem.solve(
            ((lateral - aside) / model.wheelbase, section.direction * heading),
            section.turns(distance + self._horizon) / STEP,
            math.tan(self.command.steering + self._trim),
            max_control,
            self._limits.max_steering_rate * step_seconds,
        )
        return _toward(0.0, math.atan(controls[0]) - self._trim, self._max_steering)


def _toward(value: float, target: float, most: float) -> float:
    return min(max(target, value - most), value + most)
