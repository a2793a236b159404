"""The controller of a car."""

from __future__ import annotations

import math

from planner_np.execution.control.commands import Command, Limits
from planner_np.execution.control.controller import (
    CATCH_UP,
    CURVATURE_RESERVE,
    HORIZON,
    Controller,
    toward,
)
from planner_np.execution.control.gating import Measurement
from planner_np.execution.control.reference import ReferencePath, Section, advance, offset
from planner_np.execution.control.steering import STEP
from planner_np.model.parts import Pose, RobotModel


class AckermannController(Controller[Command]):
    def __init__(self, path: ReferencePath, model: RobotModel, limits: Limits) -> None:
        super().__init__(path, model, limits, Command(0.0, 0.0))
        self._max_steering = limits.max_steering or math.atan(
            CURVATURE_RESERVE * model.wheelbase / model.transit_radius
        )

    @property
    def top_pace(self) -> float:
        return max(CATCH_UP * self.model.transit_speed, self._limits.min_speed)

    @property
    def _max_trim(self) -> float:
        return self._max_steering / 4

    def _curvature(self, command: Command) -> float:
        return math.tan(command.steering + self._trim) / self.model.wheelbase

    def _moved(self, pose: Pose, command: Command, seconds: float) -> Pose:
        return advance(pose, self._curvature(command), command.speed * seconds)

    def _expected(self, seen: Measurement) -> Pose:
        travel = offset(self.estimate, seen.pose)[0]
        return advance(self.estimate, self._curvature(self._command_at(seen.time)), travel)

    def _within_limits(self, wanted: Command, period: float) -> Command:
        limits = self._limits
        speed = toward(self.command.speed, wanted.speed, limits.max_acceleration * period)
        if abs(speed) < limits.min_speed:
            speed = math.copysign(limits.min_speed, wanted.speed) if wanted.speed else 0.0
        turn = limits.max_steering_rate * period
        return Command(speed, toward(self.command.steering, wanted.steering, turn))

    def _steer(
        self, section: Section, pace: float, distance: float, pose: Pose, aside: float
    ) -> Command:
        model, move = self.model, section.move_at(distance)
        _, lateral, heading = offset(section.pose_at(distance), pose)
        max_control = math.tan(self._max_steering)
        if move.pushes is not None:  # any tighter and the load may slide along the bumper
            max_control = min(max_control, CURVATURE_RESERVE * model.wheelbase / model.push_radius)
        step_seconds = STEP * model.wheelbase * move.duration / abs(move.length)
        controls = self._problem.solve(
            ((lateral - aside) / model.wheelbase, section.direction * heading),
            section.turns(distance + model.wheelbase * HORIZON) / STEP,
            math.tan(self.command.steering + self._trim),
            max_control,
            self._limits.max_steering_rate * step_seconds,
        )
        steering = toward(0.0, math.atan(controls[0]) - self._trim, self._max_steering)
        return Command(section.direction * pace, steering)
