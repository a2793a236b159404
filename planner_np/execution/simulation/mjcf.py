"""The MuJoCo model of a scene: robots on driven wheels, and free objects.

Figures are for a MuSHR, and are scaled with the team. Bodies are named by number, so that nothing
a user wrote reaches the XML.
"""

from __future__ import annotations

from collections.abc import Iterator
from xml.etree.ElementTree import Element, tostring

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from planner_np.execution.dimensions import team_scale
from planner_np.execution.floorplan import Fixtures
from planner_np.execution.simulation.conditions import Conditions
from planner_np.execution.simulation.elements import BUMPS, ON_FLOOR, STANDS, add, add_to
from planner_np.execution.simulation.running_gear import add_running_gear
from planner_np.model.parts import MUSHR, Object, Pose, RobotModel, Workspace
from planner_np.model.scene import Scene

TIMESTEP = 0.01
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


def build_model(
    scene: Scene, conditions: Conditions, within: shapely.Geometry | None = None
) -> str:
    """The scene as MJCF, with the obstacles as far as they lie `within` an area.

    Geoms are named `<kind> <number>`, or `floor`.
    """
    root = Element("mujoco")
    add(root, "compiler", angle="radian")
    # Elliptic cones with a high `impratio` stop tyres and loads from creeping where they grip.
    option = add(
        root, "option", timestep=TIMESTEP, integrator="implicitfast", cone="elliptic", impratio=30
    )
    add(option, "flag", sleep="enable")
    add(add(root, "default"), "geom", contype=BUMPS, conaffinity=BUMPS, friction=0.5)
    for section in ("asset", "tendon", "actuator"):
        add(root, section)
    world = add(root, "worldbody")
    add(world, "geom", name="floor", type="plane", size=(0, 0, 1), conaffinity=STANDS | BUMPS)
    scale = team_scale(scene)
    for name, corners in _fixtures(scene.workspace, within):
        _add_prism(root, world, corners, (0, OBJECT_HEIGHT * scale), name)
    for number, (robot, model) in enumerate(zip(scene.robots, scene.models, strict=True)):
        body = _add_free_body(world, f"robot {number}", robot.start)
        _add_shell(body, number, model, scale, conditions.bumper_friction)
        add_running_gear(root, body, number, model)
    speed = max(model.push_speed for model in scene.models)
    surface = _surface(speed, conditions.friction, priority=1)
    for number, item in enumerate(scene.objects):
        _add_object(root, world, f"object {number}", item, conditions.mass, scale, surface)
    return tostring(root, encoding="unicode")


def _add_free_body(world: Element, name: str, pose: Pose) -> Element:
    body = add(world, "body", name=name, pos=(*pose[:2], 0), euler=(0, 0, pose[2]))
    add(body, "freejoint", name=name)
    return body


def _surface(push_speed: float, friction: float, priority: int) -> dict[str, ArrayLike]:
    """Of two geoms in contact, the one with the higher priority sets these for both."""
    depth = CONTACT_DEPTH * push_speed / MUSHR.push_speed
    return {"friction": friction, "solimp": (0.0001, 0.95, depth), "priority": priority}


def _add_box(
    body: Element, low: ArrayLike, high: ArrayLike, name: str, **attributes: ArrayLike
) -> None:
    middle, half = np.add(high, low) / 2, np.subtract(high, low) / 2
    add(body, "geom", name=name, type="box", pos=middle, size=half, **attributes)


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
    add_to(root, "asset", "mesh", name=name, vertex=vertices)
    add(body, "geom", type="mesh", mesh=name, name=name, pos=(*middle, 0), **attributes)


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
    mass: float,
    scale: float,
    surface: dict[str, ArrayLike],
) -> None:
    body = _add_free_body(world, name, item.start)
    corners = item.outline
    box = shapely.get_coordinates(shapely.oriented_envelope(shapely.Polygon(corners)))
    least_width = np.linalg.norm(np.diff(box, axis=0), axis=1).min()
    height = np.clip(least_width, 2 * RIDE_HEIGHT * scale, OBJECT_HEIGHT * scale)
    # A mesh touches the floor at only three points, and rocks; so it stands on a foot a corner.
    foot = 0.0 if _is_box(corners) else FOOT_RADIUS * scale
    _add_prism(root, body, corners, (foot, height), name, mass=mass * scale**3, **surface)
    for number, corner in enumerate(corners if foot else ()):
        label, centre = f"{name} foot {number}", (*corner, foot)
        add(body, "geom", name=label, pos=centre, size=foot, mass=0, **ON_FLOOR, **surface)


def _add_shell(
    body: Element, number: int, model: RobotModel, scale: float, bumper_friction: float
) -> None:
    """The chassis and the bumper, which together fill the planner's rectangle.

    `scale` is the team's, so that no robot can pass over another.
    """
    half = model.width / 2
    bottom, top = RIDE_HEIGHT * scale, BUMPER_HEIGHT * scale
    seam = model.front - BUMPER_DEPTH * scale
    _add_box(body, (-model.rear, -half, bottom), (seam, half, top), f"robot {number}")
    surface = _surface(model.push_speed, bumper_friction, priority=2)
    _add_box(body, (seam, -half, bottom), (model.front, half, top), f"bumper {number}", **surface)
