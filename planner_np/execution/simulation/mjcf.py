"""The MuJoCo model of a scene: cars on steered, driven wheels, and free objects.

Figures are for a MuSHR; another vehicle is that car scaled by its wheelbase. Bodies are named
by number, so that nothing a user wrote reaches the XML.
"""

from __future__ import annotations

from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from planner_np.execution.floorplan import Fixtures
from planner_np.execution.simulation.conditions import Conditions
from planner_np.execution.tolerances import scale_of
from planner_np.model.parts import Object, Pose, RobotModel, Workspace
from planner_np.model.scene import Scene

TIMESTEP = 0.01
CAR_MASS = 3.5
WHEEL_MASS = 0.1
WHEEL_RADIUS = 0.05
TRACK = 0.8  # distance between left and right wheels, as a share of the car's width
TYRE_FRICTION = 0.9
MOTOR_ACCELERATION = 3.0  # m/s² at full torque
MOTOR_RESPONSE = 0.025  # seconds, time constant of the speed controller
SERVO_RESPONSE = 0.04  # seconds, time constant of the steering
SERVO_TORQUE = 1.0  # N m for each wheel
RIDE_HEIGHT = 0.015
BUMPER_HEIGHT = 0.07
BUMPER_DEPTH = 0.01
OBJECT_HEIGHT = 0.15  # or the object's least width, so that a slim one does not topple
FOOT_RADIUS = 0.005
SLIVER = 1e-5  # metres; a thinner piece of an obstacle has no hull that MuJoCo can find

# MuJoCo lifts a sliding body off a stiff contact, so a pushed box hops and loses its grip. A
# contact that stiffens over this depth stays closed, and then sticks and slips by Coulomb's law.
# The lift grows with the speed, and so must the depth.
CONTACT_DEPTH = 0.002

# Bits of `contype`: wheels and feet meet only the floor, since their bodies enclose them.
_STANDS, _BUMPS = 1, 2
_ON_FLOOR = {"contype": _STANDS, "conaffinity": 0}


def build_model(
    scene: Scene, conditions: Conditions, within: shapely.Geometry | None = None
) -> str:
    """The scene as MJCF, with the obstacles as far as they lie `within` an area.

    Geoms are named `<kind> <number>`, or `floor`.
    """
    root = Element("mujoco")
    _add(root, "compiler", angle="radian")
    # Elliptic cones with a high `impratio` stop tyres and loads from creeping where they grip.
    option = _add(
        root, "option", timestep=TIMESTEP, integrator="implicitfast", cone="elliptic", impratio=30
    )
    _add(option, "flag", sleep="enable")
    _add(_add(root, "default"), "geom", contype=_BUMPS, conaffinity=_BUMPS, friction=0.5)
    for section in ("asset", "tendon", "actuator"):
        _add(root, section)
    world = _add(root, "worldbody")
    _add(world, "geom", name="floor", type="plane", size=(0, 0, 1), conaffinity=_STANDS | _BUMPS)
    scale = scale_of(scene.robot_model)
    for name, corners in _fixtures(scene.workspace, within):
        _add_prism(root, world, corners, (0, OBJECT_HEIGHT * scale), name)
    for number, robot in enumerate(scene.robots):
        body = _add_free_body(world, f"robot {number}", robot.start)
        _add_shell(body, number, scene.robot_model, conditions.bumper_friction)
        _add_running_gear(root, body, number, scene.robot_model)
    for number, item in enumerate(scene.objects):
        _add_object(root, world, f"object {number}", item, conditions, scene.robot_model)
    return tostring(root, encoding="unicode")


def _add(parent: Element, tag: str, **attributes: str | ArrayLike) -> Element:
    text = {
        key: value if isinstance(value, str) else " ".join(map(str, np.ravel(value)))
        for key, value in attributes.items()
    }
    return SubElement(parent, tag, text)


def _add_to(root: Element, section: str, tag: str, **attributes: str | ArrayLike) -> Element:
    return _add(next(root.iter(section)), tag, **attributes)


def _add_free_body(world: Element, name: str, pose: Pose) -> Element:
    body = _add(world, "body", name=name, pos=(*pose[:2], 0), euler=(0, 0, pose[2]))
    _add(body, "freejoint", name=name)
    return body


def _surface(model: RobotModel, friction: float, priority: int) -> dict[str, ArrayLike]:
    """Of two geoms in contact, the one with the higher priority sets these for both."""
    depth = CONTACT_DEPTH * model.push_speed / RobotModel().push_speed
    return {"friction": friction, "solimp": (0.0001, 0.95, depth), "priority": priority}


def _add_box(
    body: Element, low: ArrayLike, high: ArrayLike, name: str, **attributes: ArrayLike
) -> None:
    middle, half = np.add(high, low) / 2, np.subtract(high, low) / 2
    _add(body, "geom", name=name, type="box", pos=middle, size=half, **attributes)


def _add_prism(
    root: Element,
    body: Element,
    corners: NDArray[np.float64],
    heights: tuple[float, float],
    name: str,
    **attributes: ArrayLike,
) -> None:
    if _is_box(corners):
        low, high = (*corners.min(axis=0), heights[0]), (*corners.max(axis=0), heights[1])
        _add_box(body, low, high, name, **attributes)
        return
    middle = corners.mean(axis=0)  # vertices are single precision, and a map's origin may be far
    vertices = [(*xy, z) for xy in corners - middle for z in heights]
    _add_to(root, "asset", "mesh", name=name, vertex=vertices)
    _add(body, "geom", type="mesh", mesh=name, name=name, pos=(*middle, 0), **attributes)


def _is_box(corners: NDArray[np.float64]) -> bool:
    on_bounds = (corners == corners.min(axis=0)) | (corners == corners.max(axis=0))
    return len(corners) == 4 and bool(on_bounds.all())


def _fixtures(
    workspace: Workspace, within: shapely.Geometry | None
) -> Iterator[tuple[str, NDArray[np.float64]]]:
    """Walls and obstacles in convex pieces, as MuJoCo needs them."""
    fixtures = Fixtures(workspace)
    for number, wall in enumerate(fixtures.shapes[fixtures.obstacles :]):
        yield f"wall 0 {number}", shapely.get_coordinates(wall)[:-1]
    for number, shape in enumerate(fixtures.shapes[: fixtures.obstacles]):
        parts = shapely.get_parts(shape if within is None else shape.intersection(within))
        solid = parts[shapely.area(parts) > 0]
        triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(solid))
        for piece, triangle in enumerate(triangles):
            if triangle.area > SLIVER * triangle.length:
                yield f"obstacle {number} {piece}", shapely.get_coordinates(triangle)[:-1]


def _add_object(
    root: Element,
    world: Element,
    name: str,
    item: Object,
    conditions: Conditions,
    model: RobotModel,
) -> None:
    body = _add_free_body(world, name, item.start)
    corners, scale = item.outline, scale_of(model)
    box = shapely.get_coordinates(shapely.oriented_envelope(shapely.Polygon(corners)))
    least_width = np.linalg.norm(np.diff(box, axis=0), axis=1).min()
    height = np.clip(least_width, 2 * RIDE_HEIGHT * scale, OBJECT_HEIGHT * scale)
    mass = conditions.mass * scale**3
    surface = _surface(model, conditions.friction, priority=1)
    # A mesh touches the floor at only three points, and rocks; so it stands on a foot a corner.
    foot = 0.0 if _is_box(corners) else FOOT_RADIUS * scale
    _add_prism(root, body, corners, (foot, height), name, mass=mass, **surface)
    for number, corner in enumerate(corners if foot else ()):
        label, centre = f"{name} foot {number}", (*corner, foot)
        _add(body, "geom", name=label, pos=centre, size=foot, mass=0, **_ON_FLOOR, **surface)


def _add_shell(body: Element, number: int, model: RobotModel, bumper_friction: float) -> None:
    """The chassis and the bumper, which together fill the planner's rectangle."""
    scale, half = scale_of(model), model.width / 2
    bottom, top = RIDE_HEIGHT * scale, BUMPER_HEIGHT * scale
    seam = model.front - BUMPER_DEPTH * scale
    mass = (CAR_MASS - 4 * WHEEL_MASS) * scale**3
    size = np.array([model.front + model.rear, model.width, top])
    inertia = mass * (size @ size - size**2) / 12
    _add(body, "inertial", pos=(model.wheelbase / 2, 0, top), mass=mass, diaginertia=inertia)
    _add_box(body, (-model.rear, -half, bottom), (seam, half, top), f"robot {number}")
    surface = _surface(model, bumper_friction, priority=2)
    _add_box(body, (seam, -half, bottom), (model.front, half, top), f"bumper {number}", **surface)


def _add_running_gear(root: Element, body: Element, number: int, model: RobotModel) -> None:
    """Four wheels, with actuators in the order: left servo, right servo, motor."""
    scale = scale_of(model)
    radius, mass = WHEEL_RADIUS * scale, CAR_MASS * scale**3
    torque = SERVO_TORQUE * scale**4
    # One motor holds the mean rim speed of all four wheels, as through open differentials.
    drive = _add_to(root, "tendon", "fixed", name=f"drive {number}")
    for axle, x in (("front", model.wheelbase), ("rear", 0.0)):
        for side, y in (("left", TRACK * model.width / 2), ("right", -TRACK * model.width / 2)):
            name = f"wheel {number} {axle} {side}"
            wheel = _add(body, "body", pos=(x, y, radius))
            if axle == "front":
                stiffness = 10 * torque  # per radian
                _add(
                    wheel,
                    "joint",
                    name=f"{name} pivot",
                    axis=(0, 0, 1),
                    damping=stiffness * SERVO_RESPONSE,
                    armature=stiffness * SERVO_RESPONSE**2 / 8,
                )
                _add_to(
                    root,
                    "actuator",
                    "position",
                    joint=f"{name} pivot",
                    kp=stiffness,
                    forcerange=(-4 * torque, 4 * torque),
                )
            _add(wheel, "joint", name=name, axis=(0, 1, 0), armature=mass * radius**2 / 20)
            _add(
                wheel,
                "geom",
                name=name,
                size=radius,
                mass=WHEEL_MASS * scale**3,
                friction=TYRE_FRICTION,
                priority=1,
                **_ON_FLOOR,
            )
            _add(drive, "joint", joint=name, coef=radius / 4)
    force = mass * MOTOR_ACCELERATION
    _add_to(
        root,
        "actuator",
        "velocity",
        tendon=f"drive {number}",
        kv=mass / MOTOR_RESPONSE,
        forcerange=(-force, force),
    )
