"""A model predictive path tracker that knows only its own pose and trajectory."""

from __future__ import annotations

import math
from typing import SupportsFloat

from planner_np.base.errors import InputError, require_range, require_type
from planner_np.execution.control.commands import AnyCommand, limits_for
from planner_np.execution.control.controller import MAX_PERIOD
from planner_np.execution.control.course import reference_paths
from planner_np.execution.control.direction import DirectionCheck
from planner_np.execution.control.drives import controller_for
from planner_np.execution.control.gating import Measurement, Mobility, PoseGate
from planner_np.execution.dimensions import wheelbase_of
from planner_np.execution.guards import require_valid
from planner_np.model.parts import Pose
from planner_np.model.plan import Plan
from planner_np.model.validation import brief, require_name

BLIND_SECONDS = 0.25  # for which it drives on past false or frozen poses
ROUGHEST_NOISE = 0.05  # wheelbases; it is not told the noise, so it rejects only gross errors
FIRST_RETRY = 2.5  # seconds until a car with a frozen pose is tried again; each wait is doubled


class Tracker:
    """Drives one robot along its part of a plan, from its measured pose alone.

    Args:
        plan: A valid plan.
        robot: The robot's name.
        max_steering: A car's largest steering angle, in radians. By default it is the angle that
            turns a quarter tighter than the transit radius: 0.34 for a MuSHR.
        max_steering_rate: In rad/s.
        max_acceleration: Of a car or of either wheel, in m/s². Keep it below 9.8 times the floor's
            friction, or a load slides on at a stop.
        latency: The age of the poses, in seconds.
        min_speed: The least speed at which a motor turns, in m/s; it is never asked for less. By
            default 0.31 for a car, in proportion for one smaller than a MuSHR, and 0.02 for each
            wheel of a differential drive.
        max_turn_rate: A differential drive's, in rad/s. By default its model's `turn_rate`.

    Example:
        >>> tracker = mp.Tracker(plan, "r1")
        >>> speed, steering = tracker.step(scene.robots[0].start, time=0.0)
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
        min_speed: float | None = None,
        max_turn_rate: float | None = None,
    ) -> None:
        require_valid(plan)
        paths = reference_paths(plan)
        require_name("robot", robot, paths)
        path, model = paths[robot], plan.scene.model_of(robot)
        limits = limits_for(
            model,
            max_steering=max_steering,
            max_steering_rate=max_steering_rate,
            max_acceleration=max_acceleration,
            min_speed=min_speed,
            max_turn_rate=max_turn_rate,
        )
        require_range("latency", latency, 0, 1)
        self._name, self._latency = robot, latency
        self._controller = controller_for(robot, path, model, limits)
        noise = ROUGHEST_NOISE * wheelbase_of(model)
        self._gate = PoseGate(path.start, Mobility.of_robot(model), noise)
        self._direction = DirectionCheck(model, noise)
        self._time = math.inf
        self._retry = FIRST_RETRY

    @property
    def progress(self) -> float:
        """Metres of its path that the robot has been seen to cover. Never falls."""
        return self._controller.progress

    @property
    def done(self) -> bool:
        """Whether the robot has stopped at the end of its path."""
        return self._controller.done

    @property
    def fault(self) -> str | None:
        """Why the robot is held for good: it has been seen to move against its commands."""
        return self._direction.fault and f"{self._name} {self._direction.fault}"

    def step(self, pose: Pose, time: float, limit: float = math.inf) -> AnyCommand:
        """The next command. Call this at 20 Hz or more.

        The robot brakes while the pose is not finite, is frozen, or is where it cannot be.

        Args:
            pose: The axle's measured (x, y, yaw).
            time: Seconds since the team started.
            limit: The `progress` at which to stop, from `PassingOrder.limit`.

        Returns:
            `(speed, steering)` for a car, and `(speed, turn_rate)` for a differential drive.
        """
        try:
            x, y, yaw = map(float, pose)
        except (TypeError, ValueError):
            raise InputError(f"pose must be (x, y, yaw), not {brief(pose)}") from None
        require_type("time", time, SupportsFloat, "a number of seconds")
        require_type("limit", limit, SupportsFloat, "a number of metres")
        gate, taken = self._gate, time - self._latency
        gate.allow(self._controller.pace * min(max(time - self._time, 0), MAX_PERIOD))
        self._time = time
        # An exact pose also stands still when its car does, as in a stall.
        if gate.frozen and taken - gate.latest.time > self._retry:
            gate.forgive()
            self._retry *= 2
        if (x, y, yaw) != gate.latest.pose and math.isfinite(x + y + yaw):
            self._retry = FIRST_RETRY
        gate.see(Measurement(taken, (x, y, yaw)))
        self._direction.update(self._controller.command, time, gate.latest)
        if self.fault:
            return self._controller.halt(None, time)
        sees = math.isfinite(x + y + yaw) and taken - gate.latest.time <= BLIND_SECONDS
        return self._controller.step(gate.latest if sees else None, time, limit)
