"""A model predictive path tracker that knows only its own pose and trajectory."""

from __future__ import annotations

import math

from planner_np.base.errors import InputError, require_range
from planner_np.execution.control.commands import AnyCommand, Command, Limits
from planner_np.execution.control.controller import MAX_PERIOD
from planner_np.execution.control.drives import controller_for
from planner_np.execution.control.gating import Measurement, Mobility, PoseGate
from planner_np.execution.control.reference import reference_paths
from planner_np.execution.dimensions import wheelbase_of
from planner_np.execution.guards import require_valid
from planner_np.model.parts import Pose
from planner_np.model.plan import Plan

__all__ = ["Command", "Tracker"]

BLIND_SECONDS = 0.25  # for which it drives on past false or frozen poses
ROUGHEST_NOISE = 0.05  # wheelbases; it is not told the noise, so it rejects only gross errors
FIRST_RETRY = 2.5  # seconds until a car with a frozen pose is tried again; each wait is doubled


class Tracker:
    """Drives one robot along its part of a plan. Call `step` at 20 Hz or more.

    `max_steering` (radians) defaults to the angle that turns a quarter tighter than the transit
    radius, and a differential drive's `max_turn_rate` (rad/s) to its model's `turn_rate`. `latency`
    is the age of the poses, in seconds. No motor is asked for a speed between zero and `min_speed`.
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
        min_speed: float = 0.0,
        max_turn_rate: float | None = None,
    ) -> None:
        require_valid(plan)
        paths = reference_paths(plan)
        if robot not in paths:
            raise InputError(f"the plan has no robot {robot!r}, only {', '.join(paths)}")
        limits = Limits(
            max_steering,
            max_steering_rate,
            max_acceleration,
            min_speed,
            max_turn_rate=max_turn_rate,
        )
        require_range("latency", latency, 0, 1)
        self._latency = latency
        path, model = paths[robot], plan.scene.model_of(robot)
        self._controller = controller_for(robot, path, model, limits)
        noise = ROUGHEST_NOISE * wheelbase_of(model)
        self._gate = PoseGate(path.start, Mobility.of_robot(model), noise)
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

    def step(self, pose: Pose, time: float, limit: float = math.inf) -> AnyCommand:
        """The next command, from the axle's measured pose and the seconds since the start.

        A car's is `(speed, steering)`, and a differential drive's `(speed, turn_rate)`.
        The robot stops once its `progress` reaches `limit`, which `PassingOrder` provides.
        It also brakes while the pose is not finite, is frozen, or is where the car cannot be.
        """
        gate, taken = self._gate, time - self._latency
        gate.allow(self._controller.pace * min(max(time - self._time, 0), MAX_PERIOD))
        self._time = time
        # An exact pose also stands still when its car does, as in a stall.
        if gate.frozen and taken - gate.latest.time > self._retry:
            gate.forgive()
            self._retry *= 2
        x, y, yaw = map(float, pose)
        if (x, y, yaw) != gate.latest.pose and math.isfinite(x + y + yaw):
            self._retry = FIRST_RETRY
        gate.see(Measurement(taken, (x, y, yaw)))
        sees = math.isfinite(x + y + yaw) and taken - gate.latest.time <= BLIND_SECONDS
        return self._controller.step(gate.latest if sees else None, time, limit)
