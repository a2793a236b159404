"""A robot's mass, wheels and motors in MuJoCo, and what its motors are set to for a command.

Figures are for a MuSHR, and are scaled with the robot.
"""

from __future__ import annotations

import math
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from planner_np.execution.control.commands import AnyCommand, Command, Twist
from planner_np.execution.dimensions import half_track, scale_of, wheelbase_of
from planner_np.execution.simulation.elements import ON_FLOOR, add, add_to
from planner_np.model.parts import RobotModel

MASS = 3.5
MASS_HEIGHT = 0.07
WHEEL_MASS = 0.1
WHEEL_RADIUS = 0.05
TYRE_FRICTION = 0.9
MOTOR_ACCELERATION = 3.0  # m/s² at full torque
MOTOR_RESPONSE = 0.025  # seconds, time constant of the speed controller
SERVO_RESPONSE = 0.04  # seconds, time constant of the steering
SERVO_TORQUE = 1.0  # N m for each wheel
ROTOR_INERTIA = 3.0  # of a differential drive's geared motors, as a multiple of its mass
CASTER_RADIUS = 0.01
CASTER_FRICTION = 0.02  # a ball's resistance to rolling
CASTER_LOAD = 0.2  # of the weight
CASTER_LIFT = 0.001  # of the second one, which only keeps the robot from tipping
FLOAT32 = 1 - 1e-6  # what is at least left of a speed that has been through a ROS message


class Calibration(NamedTuple):
    """How one robot departs from its commands."""

    speed_gain: float
    steering_gain: float
    trim: float  # radians of steering; for a differential drive, wheels as unlike as that takes


def add_running_gear(root: Element, body: Element, number: int, model: RobotModel) -> None:
    (_add_differential if model.is_differential else _add_ackermann)(root, body, number, model)


def actuators_of(model: RobotModel) -> int:
    return 2 if model.is_differential else 3


def controls(
    model: RobotModel, command: AnyCommand, calibration: Calibration, min_speed: float
) -> list[float]:
    """For each of the robot's actuators. A motor stands if it is asked for under `min_speed`."""
    speed_gain, steering_gain, trim = calibration

    def motor(asked: float) -> float:
        return asked * (abs(asked) >= FLOAT32 * min_speed)

    if isinstance(command, Command):
        tangent = math.tan(steering_gain * command.steering + trim)
        spread = half_track(model) / model.wheelbase * tangent
        servos = math.atan2(tangent, 1 - spread), math.atan2(tangent, 1 + spread)
        return [*servos, speed_gain * motor(command.speed)]
    left, right = map(motor, command.wheels(model))
    speed, turn_rate = (left + right) / 2, (right - left) / (2 * half_track(model))
    turn_rate = steering_gain * turn_rate + speed * trim / wheelbase_of(model)
    return list(Twist(speed_gain * speed, turn_rate).wheels(model))


def _add_ackermann(root: Element, body: Element, number: int, model: RobotModel) -> None:
    """Four wheels, with actuators in the order: left servo, right servo, motor."""
    scale = scale_of(model)
    _add_chassis(body, model, model.wheelbase / 2, wheels=4)
    torque = SERVO_TORQUE * scale**4
    stiffness = 10 * torque  # per radian
    # One motor holds the mean rim speed of all four wheels, as through open differentials.
    drive = add_to(root, "tendon", "fixed", name=f"drive {number}")
    for axle, x in (("front", model.wheelbase), ("rear", 0.0)):
        for side, y in (("left", half_track(model)), ("right", -half_track(model))):
            name = f"wheel {number} {axle} {side}"
            hub = add(body, "body", pos=(x, y, WHEEL_RADIUS * scale))
            if axle == "front":
                add(
                    hub,
                    "joint",
                    name=f"{name} pivot",
                    axis=(0, 0, 1),
                    damping=stiffness * SERVO_RESPONSE,
                    armature=stiffness * SERVO_RESPONSE**2 / 8,
                )
                add_to(
                    root,
                    "actuator",
                    "position",
                    joint=f"{name} pivot",
                    kp=stiffness,
                    forcerange=(-4 * torque, 4 * torque),
                )
            _add_wheel(hub, name, scale, MASS * scale**3 / 20)
            add(drive, "joint", joint=name, coef=WHEEL_RADIUS * scale / 4)
    _add_motor(root, MASS * scale**3, tendon=f"drive {number}")


def _add_differential(root: Element, body: Element, number: int, model: RobotModel) -> None:
    """A motor for the left wheel and one for the right, and a caster at each end."""
    scale = scale_of(model)
    mass = MASS * scale**3 / 2  # for each wheel
    near, far = sorted((model.front, -model.rear), key=abs)
    _add_chassis(body, model, CASTER_LOAD * far, wheels=2)
    for side, y in (("left", half_track(model)), ("right", -half_track(model))):
        name, radius = f"wheel {number} {side}", WHEEL_RADIUS * scale
        _add_wheel(add(body, "body", pos=(0, y, radius)), name, scale, ROTOR_INERTIA * mass)
        _add_motor(root, (1 + ROTOR_INERTIA) * mass, joint=name, gear=radius)
    for end, (x, lift) in enumerate(((far, 0.0), (near, CASTER_LIFT))):
        add(
            body,
            "geom",
            name=f"caster {number} {end}",
            pos=(x, 0, (CASTER_RADIUS + lift) * scale),
            size=CASTER_RADIUS * scale,
            friction=CASTER_FRICTION,
            priority=1,
            **ON_FLOOR,
        )


def _add_chassis(body: Element, model: RobotModel, centre: float, wheels: int) -> None:
    scale = scale_of(model)
    mass, height = (MASS - wheels * WHEEL_MASS) * scale**3, MASS_HEIGHT * scale
    size = np.array([model.front + model.rear, model.width, height])
    inertia = mass * (size @ size - size**2) / 12
    add(body, "inertial", pos=(centre, 0, height), mass=mass, diaginertia=inertia)


def _add_wheel(hub: Element, name: str, scale: float, rotor: float) -> None:
    """`rotor` is the inertia of what drives it, as a mass at the rim."""
    radius = WHEEL_RADIUS * scale
    add(hub, "joint", name=name, axis=(0, 1, 0), armature=rotor * radius**2)
    add(
        hub,
        "geom",
        name=name,
        size=radius,
        mass=WHEEL_MASS * scale**3,
        friction=TYRE_FRICTION,
        priority=1,
        **ON_FLOOR,
    )


def _add_motor(root: Element, mass: float, **transmission: str | float) -> None:
    """It holds a speed at the rim, and has `mass` to move."""
    force = mass * MOTOR_ACCELERATION
    limits = (-force, force)
    add_to(
        root, "actuator", "velocity", kv=mass / MOTOR_RESPONSE, forcerange=limits, **transmission
    )
