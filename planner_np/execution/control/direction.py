"""Whether a robot's measured motion has the sign of its commands.

If it has not, steering by that pose only makes things worse, and nobody knows where the robot is.
"""

from __future__ import annotations

import math
from collections import deque

from planner_np.execution.control.commands import AnyCommand, Command
from planner_np.execution.control.controller import MEMORY, toward
from planner_np.execution.control.gating import Measurement, yaw_noise
from planner_np.execution.control.reference import offset
from planner_np.execution.dimensions import load_radius, scale_of
from planner_np.model.parts import RobotModel

WRONG_WAY = 0.04  # metres for a MuSHR that it may go against its commands, beyond noise
WRONG_TURN = 0.1  # radians, likewise
SIGMAS = 4  # of the noise, of which the filter leaves about half
FILTER_SECONDS = 0.1
SETTLING = 0.3  # seconds for which a robot may go on as before, once its command has changed
SLIGHT = 0.4  # of its tightest turn; an error in trim can outweigh less

BACKWARDS = (
    "drives against its command; is its odometry's speed or its motor reversed, or does its"
    " pose face backwards?"
)
CONTRARY = "turns against its command; is its steering or its pose's yaw reversed?"


class DirectionCheck:
    """Compares one robot's travel, and its turning, with what it was told.

    Attributes:
        fault: Once it has gone the wrong way, words for that to follow its name.
    """

    def __init__(self, model: RobotModel, noise: float) -> None:
        self.fault: str | None = None
        self._model, scale = model, scale_of(model)
        self._travel = _Axis(WRONG_WAY * scale, noise)
        self._turning = _Axis(WRONG_TURN, yaw_noise(noise, scale))
        self._commands: deque[tuple[float, AnyCommand]] = deque()
        self._seen: Measurement | None = None

    def update(self, command: AnyCommand, time: float, seen: Measurement) -> None:
        """The robot has had `command` until `time`, and `seen` is its last believed pose."""
        self._commands.append((time, command))
        while self._commands[0][0] < time - MEMORY:
            self._commands.popleft()
        before, self._seen = self._seen, seen
        if before is None or not -math.inf < before.time < seen.time:
            return
        then = next((each for until, each in self._commands if until >= seen.time), command)
        ahead, _, turn = offset(before.pose, seen.pose)
        if self._travel.is_opposed(then.speed, ahead, seen.time - before.time):
            self.fault = self.fault or BACKWARDS
        if self._turning.is_opposed(self._turn_rate(then), turn, seen.time - before.time):
            self.fault = self.fault or CONTRARY

    def _turn_rate(self, command: AnyCommand) -> float:
        speed, rate = command
        if isinstance(command, Command):
            rate = speed * math.tan(command.steering) / self._model.wheelbase
        return rate if abs(rate) * load_radius(self._model) > SLIGHT * abs(speed) else 0.0


class _Axis:
    """One coordinate, and how far it has fallen back since it was furthest along as asked."""

    def __init__(self, limit: float, noise: float) -> None:
        self._limit, self._noise = limit + SIGMAS * noise, noise
        self._measured = self._value = self._furthest = self._rested = 0.0
        self._way, self._settling, self._idle = 0.0, 0.0, 0.0

    def is_opposed(self, rate: float, change: float, seconds: float) -> bool:
        """It has changed so much in so many seconds, while it was asked to change at `rate`."""
        # A knock or a false frame is quicker than any motor, and counts only as far as one goes.
        asked = abs(rate) * min(seconds, SETTLING)
        self._measured += toward(0.0, change, 2 * asked + 2 * SIGMAS * self._noise)
        self._value += (self._measured - self._value) * (1 - math.exp(-seconds / FILTER_SECONDS))
        self._settling -= seconds
        self._idle = 0.0 if rate else self._idle + seconds
        if rate * self._way < 0:
            self._settling = SETTLING
        self._way = math.copysign(1.0, rate) if rate else self._way
        is_moved_by_others = abs(self._value - self._rested) > self._limit / 2
        if self._idle <= SETTLING:
            self._rested = self._value
        elif is_moved_by_others:
            self._rested = self._furthest = self._value
        if self._settling > 0 or self._way * (self._value - self._furthest) >= 0:
            self._furthest = self._value
        return abs(self._furthest - self._value) > self._limit
