"""What a robot is told to do, and the limits on that."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from planner_np.base.errors import require_range
from planner_np.execution.dimensions import half_track, scale_of
from planner_np.model.parts import RobotModel

# m/s, below which a motor is taken not to turn.
CAR_CREEPING = 0.31  # what a MuSHR needed to start in ReloPush's lab; less for a smaller car
WHEEL_CREEPING = 0.02  # a differential drive's motors are geared down, and have encoders


class Command(NamedTuple):
    """What to send to a car until the next step. It unpacks as a pair.

    Args:
        speed: In m/s at the rear axle, negative in reverse.
        steering: In radians, positive to the left.

    Example:
        >>> speed, steering = mp.Command(0.2, -0.1)
    """

    speed: float
    steering: float

    @property
    def moves(self) -> bool:
        """Whether it sets the robot in motion."""
        return self.speed != 0

    def stopped(self) -> Command:
        """The command to stand instead."""
        return Command(0.0, self.steering)

    def pace(self, model: RobotModel) -> float:
        """How fast it takes the robot along a path, in m/s."""
        return abs(self.speed)


class Twist(NamedTuple):
    """What to send to a differential drive until the next step."""

    speed: float  # m/s at the middle of the drive axle, negative in reverse
    turn_rate: float  # rad/s, positive to the left

    @property
    def moves(self) -> bool:
        return any(self)

    def stopped(self) -> Twist:
        return Twist(0.0, 0.0)

    def pace(self, model: RobotModel) -> float:
        """How fast it takes the robot along a path, in m/s. A turn in place counts by a wheel."""
        return max(abs(self.speed), half_track(model) * abs(self.turn_rate))

    def wheels(self, model: RobotModel) -> tuple[float, float]:
        """The speeds of the left and the right rim."""
        spin = half_track(model) * self.turn_rate
        return self.speed - spin, self.speed + spin


AnyCommand = Command | Twist


def standing(model: RobotModel) -> AnyCommand:
    return Twist(0.0, 0.0) if model.is_differential else Command(0.0, 0.0)


@dataclass(frozen=True)
class Limits:
    """What a robot can be asked for. `limits_for` fills in the default of its drive."""

    max_steering: float | None = None  # radians; by default a quarter tighter than the plan turns
    max_steering_rate: float = 2.0  # rad/s
    max_acceleration: float = 1.0  # m/s², of a car or of either wheel of a differential drive
    min_speed: float = 0.0  # m/s, below which a motor does not turn
    max_speed: float | None = None  # m/s; by default a fifth above the plan's
    max_turn_rate: float | None = None  # rad/s; by default a differential drive's `turn_rate`

    def __post_init__(self) -> None:
        if self.max_steering is not None:
            require_range("max_steering", self.max_steering, 1e-3, 1.57)
        require_range("max_steering_rate", self.max_steering_rate, 0.01, 1000)
        require_range("max_acceleration", self.max_acceleration, 0.01, 1000)
        require_range("min_speed", self.min_speed, 0, 10)
        if self.max_speed is not None:
            require_range("max_speed", self.max_speed, max(self.min_speed, 1e-3), 1000)
        if self.max_turn_rate is not None:
            require_range("max_turn_rate", self.max_turn_rate, 1e-3, 10_000)


def limits_for(model: RobotModel, **settings: float | None) -> Limits:
    """The keywords are the fields of `Limits`, and `None` stands for the default."""
    stated = {key: value for key, value in settings.items() if value is not None}
    return Limits(**{"min_speed": _creeping(model, Limits(**stated))} | stated)


def _creeping(model: RobotModel, limits: Limits) -> float:
    """Never more than the robot's other limits allow."""
    if not model.is_differential:
        return min(CAR_CREEPING * min(1.0, scale_of(model)), limits.max_speed or math.inf)
    spinning = half_track(model) * (limits.max_turn_rate or model.turn_rate)
    return min(WHEEL_CREEPING, model.push_speed, limits.max_speed or math.inf, spinning)
