"""The controller of a differential drive.

Between stops it is steered like a car that can turn about either wheel. A turn in place is
driven by its heading alone, and what it leaves of an error is corrected on the way after it.
"""

from __future__ import annotations

import math
from itertools import pairwise

from planner_np.base.errors import InputError
from planner_np.execution.control.commands import Limits, Twist
from planner_np.execution.control.controller import (
    BRAKING_SHARE,
    CATCH_UP,
    CURVATURE_RESERVE,
    HORIZON,
    MOTOR_LAG,
    Controller,
    toward,
)
from planner_np.execution.control.gating import Measurement
from planner_np.execution.control.reference import ReferencePath, Section, advance, offset
from planner_np.execution.control.steering import STEP
from planner_np.execution.dimensions import half_track, wheelbase_of
from planner_np.model.parts import Pose, RobotModel

AGILITY = 2.0  # times sooner than a car that it regains its path, when it has no load
SETTLING = 0.7  # seconds of driving; regaining a path within less would make it swing
SWERVE = 0.04  # radians of heading that it may lose while its wheels change over to another arc
MAX_TRIM = 0.08  # radians
STILL = Twist(0.0, 0.0)


class DifferentialController(Controller[Twist]):
    def __init__(self, path: ReferencePath, model: RobotModel, limits: Limits) -> None:
        super().__init__(path, model, limits, STILL)
        self._arm, self._wheelbase = half_track(model), wheelbase_of(model)
        least = limits.min_speed / self._arm
        self._max_rate = limits.max_turn_rate or max(model.turn_rate, least)
        if self._max_rate < least * (1 - 1e-9):
            raise InputError(
                f"with a min_speed of {limits.min_speed:g} m/s at its wheels, it cannot turn in"
                f" place at less than {least:.3g} rad/s, but its limit is {self._max_rate:g}"
            )
        self._smooth = STILL  # the command as it would be if the motors could turn at any speed

    @property
    def top_pace(self) -> float:
        if self.section and self.section.spin:
            return self._arm * self._max_rate
        return max(CATCH_UP * self.model.transit_speed, self._limits.min_speed)

    @property
    def _max_trim(self) -> float:
        return MAX_TRIM

    def _moved(self, pose: Pose, command: Twist, seconds: float) -> Pose:
        length, drift = command.speed * seconds, self._trim / self._wheelbase
        return advance(pose, drift, length, command.turn_rate * seconds)

    def _expected(self, seen: Measurement) -> Pose:
        length = angle = 0.0
        for start, end, (speed, turn_rate) in self._sent:
            seconds = min(end, seen.time - MOTOR_LAG) - max(start, self._seen - MOTOR_LAG)
            length, angle = length + speed * max(seconds, 0), angle + turn_rate * max(seconds, 0)
        ahead, _, turn = offset(self.estimate, seen.pose)
        if self.section and self.section.spin:
            return advance(self.estimate, 0.0, turn * self.section.radius_at(self.distance), turn)
        curvature = toward(0.0, angle / length, CURVATURE_RESERVE / self._arm) if length else 0.0
        return advance(self.estimate, curvature + self._trim / self._wheelbase, ahead)

    def _steer(
        self, section: Section, pace: float, distance: float, pose: Pose, aside: float
    ) -> Twist:
        if not pace:
            return STILL
        if section.spin:
            turn_rate = section.spin * pace / self._arm
            speed = turn_rate * section.radius_at(distance)
        else:
            speed = section.direction * min(pace, self._cornering(section, distance))
            turn_rate = speed * self._curvature(section, distance, pose, aside)
        # Slowing down keeps the robot on its arc, which turning less would not.
        excess = max(1.0, abs(turn_rate) / self._max_rate)
        return Twist(speed / excess, turn_rate / excess)

    def _cornering(self, section: Section, distance: float) -> float:
        """The most speed at which the wheels can follow the changes of curvature that are near."""
        most, fastest = self._limits.max_acceleration, math.inf
        for mark, (before, after) in zip(section.marks[1:], pairwise(section.moves), strict=False):
            if change := abs(after.curvature - before.curvature):
                squared = 8 * SWERVE * most / (self._arm * change**2)
                tighter = max(abs(before.curvature), abs(after.curvature))
                squared = min(squared, (self._max_rate / tighter) ** 2)
                clear = max(0.0, abs(mark - distance) - 4 * SWERVE / change)
                fastest = min(fastest, math.sqrt(squared + 2 * BRAKING_SHARE * most * clear))
        return fastest

    def _curvature(self, section: Section, distance: float, pose: Pose, aside: float) -> float:
        _, lateral, heading = offset(section.pose_at(distance), pose)
        is_pushing, pace = section.move_at(distance).pushes is not None, section.pace_at(distance)
        # The problem's unit of length, which for a car is its wheelbase.
        unit = max(self._wheelbase / (1 if is_pushing or aside else AGILITY), SETTLING * pace)
        most = unit * CURVATURE_RESERVE / (self.model.push_radius if is_pushing else self._arm)
        (speed, turn_rate), drift = self._smooth, self._trim / self._wheelbase
        reference = section.turns(distance + unit * HORIZON) / STEP
        current, change = reference[0], 2 * most  # from rest, it may set off on any arc
        if self.command.moves and speed:
            current = unit * (turn_rate / speed + drift)
            change = self._limits.max_acceleration / self._arm * STEP * (unit / speed) ** 2
        errors = (lateral - aside) / unit, section.direction * heading
        return (
            float(self._problem.solve(errors, reference, current, most, change)[0]) / unit - drift
        )

    def _within_limits(self, wanted: Twist, period: float) -> Twist:
        """Both wheels get to their speeds at the same time, so a start or a stop keeps its arc."""
        last = self._smooth if self.command.moves else STILL
        change = Twist(wanted.speed - last.speed, wanted.turn_rate - last.turn_rate)
        needed, most = max(map(abs, change.wheels(self.model))), self._limits.max_acceleration
        self._smooth = wanted
        if needed > most * period:
            share = most * period / needed
            self._smooth = Twist(*(old + share * by for old, by in zip(last, change, strict=True)))
        return self._above_min_speed(self._smooth, is_braking=not wanted.moves)

    def _above_min_speed(self, twist: Twist, is_braking: bool) -> Twist:
        """Each wheel either stands or turns at `min_speed` or more."""
        left, right = twist.wheels(self.model)
        (slow, fast), least = sorted((left, right), key=abs), self._limits.min_speed
        if abs(slow) >= least:
            return twist
        # On most arcs both wheels can speed up. Near a pivot on one, that one is rounded instead.
        lagging = abs(slow if 2 * abs(slow) >= abs(fast) else fast)
        if lagging < least and (is_braking or not lagging):
            return STILL
        boost, way = max(1.0, least / lagging), math.copysign(1.0, fast)
        inner = math.copysign(least, way * slow) if 2 * boost * abs(slow) >= least else 0.0
        outer = min(
            boost * abs(fast),
            inner + 2 * self._arm * self._max_rate,
            2 * (self._limits.max_speed or math.inf) - inner,
        )
        side = 1 if abs(right) >= abs(left) else -1
        return Twist(way * (outer + inner) / 2, side * way * (outer - inner) / (2 * self._arm))
