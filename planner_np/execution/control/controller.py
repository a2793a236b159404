"""Model predictive tracking of one path, from poses that somebody else has vouched for."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import deque
from statistics import median_low
from typing import Generic, TypeVar

import numpy as np

from planner_np.execution.control.commands import Command, Limits, Twist
from planner_np.execution.control.gating import Measurement
from planner_np.execution.control.reference import ReferencePath, Section, beyond, offset
from planner_np.execution.control.steering import STEP, STEPS, SteeringProblem
from planner_np.execution.dimensions import USUAL_NOISE, smoothing, wheelbase_of
from planner_np.model.parts import Pose, RobotModel

CURVATURE_RESERVE = 1.25  # plans turn at their full radius, so a correction must turn tighter
CATCH_UP = 1.2  # a late robot's speed, against the planned one
CATCH_UP_SECONDS = 0.3  # time constant with which a small delay is made up
BRAKING_SHARE = 0.6  # of the acceleration limit; the rest corrects the stop
ARRIVAL = 0.01  # wheelbases from a stop at which it counts as reached
ARRIVAL_TURN = 0.02  # radians, likewise
MOTOR_LAG = 0.04  # seconds from a speed command to the wheels
FILTER_SECONDS = 0.15  # time constant over which pose noise is averaged
TRIM_DISTANCE = 5.0  # wheelbases of driving over which the steering's trim is learned
MAX_PERIOD = 0.2  # seconds; a longer gap between steps does not allow a larger jump
MEMORY = 2.0  # seconds for which commands are kept, to predict from an old pose
ROUNDING = 1e-7  # metres
HORIZON = STEP * np.arange(STEPS + 1)

C = TypeVar("C", Command, Twist)


class Controller(ABC, Generic[C]):
    """Turns measurements of an axle into commands. Times count from the plan's start.

    This class keeps the timetable and the pose's filter. A subclass knows how its drive moves.
    """

    def __init__(self, path: ReferencePath, model: RobotModel, limits: Limits, rest: C) -> None:
        self.path, self.model, self._limits = path, model, limits
        self.section = path.section_at(0.0) if path.length else None  # that is being driven
        self.command: C = rest
        self.noise = USUAL_NOISE  # metres, of its poses
        self.estimate = path.start  # the filtered pose
        self.distance = 0.0  # along the path, of that pose
        self.progress = 0.0  # the same, but it never falls
        self._problem = SteeringProblem()
        self._sent: deque[tuple[float, float, C]] = deque()  # (from, until, command)
        self._time: float | None = None
        self._periods: deque[float] = deque(maxlen=5)
        self._seen = -math.inf  # the time of the last measurement
        self._trim = 0.0  # radians by which the robot steers of itself, on its `wheelbase_of`
        self._paused_until = 0.0
        self._drove = 0.0, -math.inf  # the speed of the last command that moved it, and until when

    @property
    def done(self) -> bool:
        return not (self.section or self.command.moves)

    @property
    def pace(self) -> float:
        """The speed along the path that is being asked for."""
        return self.command.pace(self.model)

    @property
    def planned(self) -> Pose:
        """The pose on its path that is level with the estimate."""
        return self.section.pose_at(self.distance) if self.section else self.path.end

    @property
    def stopping_point(self) -> float:
        """The progress at which it would come to rest, if the next step were to halt it."""
        if not (self.section and self._periods):
            return self.progress
        pose = self._moved(self._predict(), self.command, self._period)
        if (coasting := self.section.gain(self.estimate, pose)) <= 0:
            return self.progress
        return max(self.progress, min(self.distance + coasting, self.section.end))

    def is_due(self, seconds: float) -> bool:
        """Whether the timetable has it drive on within so long."""
        return bool(self.path.due((self._time or 0.0) + seconds) > self.progress)

    @property
    @abstractmethod
    def top_pace(self) -> float:
        """The most that the present section may call for."""

    def step(
        self, seen: Measurement | None, time: float, limit: float = math.inf, aside: float = 0.0
    ) -> C:
        """Drive `aside` metres left of the path, as far as `limit`. Without a pose, brake."""
        period = min(self._note(seen, time), MAX_PERIOD)
        wanted = self.command.stopped()
        if seen and self.section:
            wanted = self._follow(self.section, time, limit, aside)
        self.command = self._within_limits(wanted, period)
        return self.command

    def halt(self, seen: Measurement | None, time: float) -> C:
        """Ask for a standstill at once."""
        self._note(seen, time)
        self.command = self.command.stopped()
        if self.section:
            self.progress = max(self.progress, min(self.distance, self.section.end))
        return self.command

    def take_up(self, path: ReferencePath, progress: float) -> None:
        """Go on along another path, of which that much is behind the robot."""
        self.path, self.progress = path, min(progress, path.length)
        self.section, self.distance = None, self.progress
        if progress + ROUNDING < path.length:
            self.section = section = path.section_at(progress + ROUNDING)
            self.distance += section.gain(section.pose_at(progress), self.estimate)
            speed, until = self._drove
            self._paused_until = until + self.model.reversal_pause * (speed * section.direction < 0)

    @abstractmethod
    def _steer(self, section: Section, pace: float, distance: float, pose: Pose, aside: float) -> C:
        """The command that is wanted, for a robot at `pose` and so far along its path."""

    @abstractmethod
    def _within_limits(self, wanted: C, period: float) -> C:
        """The nearest command that may follow the last one."""

    @abstractmethod
    def _moved(self, pose: Pose, command: C, seconds: float) -> Pose:
        """Where a command takes the robot."""

    @abstractmethod
    def _expected(self, seen: Measurement) -> Pose:
        """The estimate, moved on as the commands would have it until it is level with `seen`."""

    @property
    @abstractmethod
    def _max_trim(self) -> float: ...

    @property
    def _period(self) -> float:
        """The usual seconds between steps, which one late step does not change."""
        return median_low(self._periods)

    def _note(self, seen: Measurement | None, time: float) -> float:
        """Record the last command and the measurement. Returns the seconds since the last step."""
        elapsed = 0.0 if self._time is None else max(time - self._time, 0.0)
        self._time = time
        self._periods.append(elapsed)
        self._sent.append((time - elapsed, time, self.command))
        if self.command.moves:
            self._drove = self.command.speed, time
        if seen and seen.time > self._seen:
            self._observe(seen)
            self._seen = seen.time
        while self._sent[0][1] < min(max(time - MEMORY, self._seen - MOTOR_LAG), time):
            self._sent.popleft()
        return elapsed

    def _command_at(self, time: float) -> C:
        """The one that the wheels were following then."""
        return next((each for _, end, each in self._sent if end >= time - MOTOR_LAG), self.command)

    def _observe(self, seen: Measurement) -> None:
        """Filter the pose. Travel is measured, not predicted, so a stall cannot mislead it."""
        seconds = FILTER_SECONDS * smoothing(self.noise)
        elapsed, pose, level = seen.time - self._seen, seen.pose, seen
        if (
            seconds > FILTER_SECONDS and elapsed < MAX_PERIOD
        ):  # but so noisy a travel is averaged too
            weight = math.exp(-elapsed / (seconds - FILTER_SECONDS))
            ahead, _, _ = offset(pose, self._predict(seen.time - MOTOR_LAG))
            level = seen._replace(pose=beyond(pose, (weight * ahead, 0.0, 0.0)))
        (x, y, yaw), gain = self._expected(level), 1 - math.exp(-elapsed / seconds)
        pose = level.pose
        turn = gain * math.remainder(pose[2] - yaw, math.tau)
        self.estimate = x + gain * (pose[0] - x), y + gain * (pose[1] - y), yaw + turn
        if speed := self._command_at(seen.time).speed:
            trim = self._trim + (turn if speed > 0 else -turn) / TRIM_DISTANCE
            self._trim = toward(0.0, trim, self._max_trim)
        if section := self.section:
            self.distance += section.gain(section.pose_at(self.distance), self.estimate)

    def _predict(self, until: float = math.inf) -> Pose:
        """The pose after the commands that the measurement does not show yet."""
        pose, since = self.estimate, self._seen - MOTOR_LAG
        for start, end, command in self._sent:
            pose = self._moved(pose, command, max(0.0, min(end, until) - max(start, since)))
        return pose

    def _follow(self, section: Section, time: float, limit: float, aside: float) -> C:
        stop = min(section.end, limit)
        near = ARRIVAL_TURN * section.arm if section.spin else ARRIVAL * wheelbase_of(self.model)
        near = max(near, self._limits.min_speed * self._period)  # it can make no shorter move
        self.progress = max(self.progress, stop if stop - self.distance <= near else self.distance)
        if self.progress >= section.end and not self.command.moves:
            self._leave(section, time)
            return self.command

        pose = self._predict()
        distance = self.distance + section.gain(self.estimate, pose)
        waiting = self.progress >= stop or time < self._paused_until
        pace = 0.0 if waiting else self._pace(section, distance, stop, time)
        return self._steer(section, pace, distance, pose, aside)

    def _leave(self, section: Section, time: float) -> None:
        self.section = self.path.section_at(section.end) if section.end < self.path.length else None
        if self.section and self.section.direction * section.direction >= 0:
            self.distance = section.end
        else:
            self.distance = 2 * section.end - self.distance  # an overshoot is now a way to go
            self._paused_until = time + self.model.reversal_pause

    def _pace(self, section: Section, distance: float, stop: float, time: float) -> float:
        """Keep to the timetable, as far as the planned speed and the next stop allow."""
        braking, pace = BRAKING_SHARE * self._limits.max_acceleration, self.pace
        ahead = distance + pace**2 / (2 * braking)
        fastest = CATCH_UP * min(section.pace_at(distance), section.pace_at(ahead))
        fastest = min(fastest, self._limits.max_speed or fastest)
        due = float(self.path.due(time + CATCH_UP_SECONDS))
        wanted = fastest if due >= stop else min(fastest, (due - distance) / CATCH_UP_SECONDS)
        # The command holds for a period, so brake for where the robot will be halfway through.
        # One that cannot creep stops short, since a wall may be just beyond the stop.
        least = self._limits.min_speed
        room = stop - distance - max(pace / 2, least) * self._period
        if room <= 0 or wanted <= min(least, fastest) / 2:
            return 0.0
        return max(least, min(wanted, math.sqrt(2 * braking * room)))


def toward(value: float, target: float, most: float) -> float:
    return min(max(target, value - most), value + most)
