"""Whether a robot's measured motion has the sign of its commands.

If it has not, steering by that pose only makes things worse, and nobody knows where the robot is.
"""

from __future__ import annotations

import cmath
import math
from collections import deque
from statistics import median

from planner_np.execution.control.commands import AnyCommand, Command
from planner_np.execution.control.controller import MEMORY
from planner_np.execution.control.gating import Measurement, yaw_noise
from planner_np.execution.dimensions import load_radius, scale_of
from planner_np.model.parts import RobotModel

WRONG_WAY = 0.04  # metres for a MuSHR that it may go against its commands, beyond noise
WRONG_TURN = 0.1  # radians, likewise
SAMPLES = 100  # from which the noise is told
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

    No robot drives sideways, so what its poses show of that is their noise. Until there are
    enough of them, the `noise` that is given counts too.

    Attributes:
        fault: Once it has gone the wrong way, words for that to follow its name.
    """

    def __init__(self, model: RobotModel, noise: float) -> None:
        self.fault: str | None = None
        self._model, self._scale = model, scale_of(model)
        self._travel, self._turning = _Coordinate(WRONG_WAY * self._scale), _Coordinate(WRONG_TURN)
        self._sideways = deque([noise] * 3, SAMPLES)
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
        (x, y, yaw), seconds = seen.pose, seen.time - before.time
        shift = complex(x, y) - complex(*before.pose[:2])
        turn = math.remainder(yaw - before.pose[2], math.tau)
        ahead = cmath.rect(1, yaw)
        self._sideways.append(abs((shift / ahead).imag))
        noise = median(self._sideways)
        if self._travel.is_opposed(then.speed, shift, seconds, noise, ahead):
            self.fault = self.fault or BACKWARDS
        if self._turning.is_opposed(
            self._turn_rate(then), turn, seconds, yaw_noise(noise, self._scale)
        ):
            self.fault = self.fault or CONTRARY

    def _turn_rate(self, command: AnyCommand) -> float:
        speed, rate = command
        if isinstance(command, Command):
            rate = speed * math.tan(command.steering) / self._model.wheelbase
        return rate if abs(rate) * load_radius(self._model) > SLIGHT * abs(speed) else 0.0


class _Coordinate:
    """A place or a yaw, and how far it has fallen back since it was furthest along as asked."""

    def __init__(self, limit: float) -> None:
        self._limit = limit
        self._measured = self._value = self._furthest = self._rested = 0j
        self._way, self._settling, self._idle = 0.0, 0.0, 0.0

    def is_opposed(
        self, rate: float, change: complex, seconds: float, noise: float, ahead: complex = 1
    ) -> bool:
        """It has changed so much in so many seconds, while it was asked to go `ahead` at `rate`."""
        limit = self._limit + SIGMAS * noise
        # A knock or a false frame is quicker than any motor, and counts only as far as one goes.
        most = 2 * abs(rate) * min(seconds, SETTLING)
        is_knock = abs(change) > most + 2 * SIGMAS * noise
        self._measured += change * most / abs(change) if is_knock else change
        self._value += (self._measured - self._value) * (1 - math.exp(-seconds / FILTER_SECONDS))

        self._settling = SETTLING if rate * self._way < 0 else self._settling - seconds
        self._way = math.copysign(1.0, rate) if rate else self._way
        self._idle = 0.0 if rate else self._idle + seconds
        if self._idle <= SETTLING:
            self._rested = self._value
        elif abs(self._value - self._rested) > limit / 2:  # somebody has moved it
            self._rested = self._furthest = self._value

        lost = self._way * ((self._furthest - self._value) / ahead).real
        if lost <= 0 or self._settling > 0:
            self._furthest = self._value
        return lost > limit and self._settling <= 0
