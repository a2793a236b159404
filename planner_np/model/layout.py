"""Faults in where a scene puts its bodies."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import shapely

from planner_np.model.frames import Floats, place
from planner_np.model.obstacles import Obstacles, indexed
from planner_np.model.parts import Object, Robot, RobotModel, SceneFields, Workspace, overridden
from planner_np.model.validation import Fault, Keys

TOUCH = 0.00095  # metres by which touching bodies may be off, just inside the rules' millimetre
SKIN = 0.0005  # metres taken off each of two bodies before asking whether they overlap
CONCAVITY = 1e-6  # the share of its hull that a convex outline may lose to rounding
SHORTFALL_REFUSED = 0.005  # metres; no gap is short of the clearance by more
NOT_SIMPLE = "must be a simple polygon, but it crosses itself or has no area"


class Placed(NamedTuple):
    """A body at its start or its goal."""

    keys: Keys
    label: str
    shape: shapely.Polygon


def cores(shapes: Any, skins: int = 1) -> Any:
    """Polygons without their skin, so that those that only touch do not intersect."""
    inner = shapely.buffer(shapes, -skins * SKIN, join_style="mitre")
    return np.where(shapely.is_empty(inner), shapes, inner)


def spans_of(scene: SceneFields) -> Floats:
    """The diameter of the least circle round each robot, and then round each object."""
    bodies: list[RobotModel | Object] = [*scene.models, *scene.objects]
    return 2 * shapely.minimum_bounding_radius([shapely.polygons(each.outline) for each in bodies])


def placed_bodies(
    model: RobotModel | None, robots: Mapping[int, Robot], objects: Mapping[int, Object]
) -> tuple[list[Placed], list[Placed]]:
    """Robots and objects at their starts, and at their goals, as far as outlines are sound."""
    starts, goals = [], []

    def add(keys: Keys, label: str, outline: Floats, body: Robot | Object) -> None:
        starts.append(Placed((*keys, "start"), label, footprint(outline, body.start)))
        if body.goal is not None:
            goals.append(
                Placed((*keys, "goal"), f"the goal of {label}", covered(outline, body.target))
            )

    for i, robot in robots.items():
        if model:
            outline = overridden(model, robot.model).outline
            add(("robots", i), f"robot {robot.name or i + 1}", outline, robot)
    for i, item in objects.items():
        if not outline_fault(item):
            add(("objects", i), f"object {item.name or i + 1}", item.outline, item)
    return starts, goals


def layout_faults(
    workspace: Workspace | None,
    model: RobotModel | None,
    robots: Mapping[int, Robot],
    objects: Mapping[int, Object],
) -> Iterator[Fault]:
    """Repeated names, bad outlines, overlaps and bodies outside, among the parts given."""
    yield from _repeated_names("robots", robots)
    yield from _repeated_names("objects", objects)
    obstacles = indexed(workspace.obstacles if workspace else ())
    for i in np.flatnonzero(shapely.is_missing(obstacles.tree.geometries)).tolist():
        yield Fault(("workspace", "obstacles", i), NOT_SIMPLE)
    for i, item in objects.items():
        if cause := outline_fault(item):
            yield Fault(("objects", i, "polygon"), f"object {item.name or i + 1} {cause}")
    starts, goals = placed_bodies(model, robots, objects)
    yield from _overlaps(obstacles, starts)
    yield from _overlaps(obstacles, goals)
    if not (workspace and has_size(workspace)):
        return
    if workspace.boundary == "walls":
        yield from _outside(workspace, starts + goals)
    elif model:
        yield from _overhanging(workspace, model, robots, starts + goals)


def has_size(workspace: Workspace) -> bool:
    """It has none before its map is traced, or if a side is missing."""
    return bool(np.isfinite(workspace.width + workspace.height))


def _repeated_names(kind: str, bodies: Mapping[int, Robot | Object]) -> Iterator[Fault]:
    first: dict[str, int] = {}
    for i, body in bodies.items():
        if body.name and first.setdefault(body.name, i) != i:
            cause = f"repeated name {body.name!r}; {kind}[{first[body.name]}] has it too"
            yield Fault((kind, i, "name"), cause)


def outline_fault(item: Object) -> str | None:
    if item.polygon is None:
        return None
    if item.size is not None:
        return "has both a size and a polygon; give one"
    shape = shapely.Polygon(item.polygon)
    if not shape.is_valid:
        return "must be a convex polygon, but it crosses itself or has no area"
    if shape.area < (1 - CONCAVITY) * shape.convex_hull.area:
        return "is concave; objects must be convex"
    return None


def footprint(outline: Floats, pose: tuple[float, ...]) -> shapely.Polygon:
    """What an outline covers at a pose."""
    return shapely.polygons(place(outline, pose))


def covered(outline: Floats, target: tuple[float, ...] | None) -> shapely.Polygon:
    """What an outline covers at a pose; at a place, the disc that every heading covers."""
    if target is None:
        return shapely.Polygon()
    if len(target) == 3:
        return footprint(outline, target)
    shape, origin = shapely.polygons(outline), shapely.Point(0, 0)
    radius = shape.exterior.distance(origin) if shape.contains(origin) else 0
    return shapely.Point(target).buffer(radius)


def _overlaps(obstacles: Obstacles, bodies: list[Placed]) -> Iterator[Fault]:
    """For each body, the first obstacle or earlier body that it overlaps."""
    shapes = np.array([body.shape for body in bodies], object)
    found: dict[int, str] = {}
    for tree in (obstacles.tree, shapely.STRtree(shapes)):
        core = functools.cache(lambda shape: cores(shape).item())
        for i, j in sorted(tree.query(shapes, "intersects").T.tolist()):
            if i in found or (tree is not obstacles.tree and j >= i):
                continue
            if core(shapes[i]).intersects(core(tree.geometries[j])):
                found[i] = f"obstacle {j + 1}" if tree is obstacles.tree else bodies[j].label
    for i in sorted(found):
        yield Fault(bodies[i].keys, f"{bodies[i].label} overlaps {found[i]}")


def room_outline(workspace: Workspace) -> shapely.Polygon:
    return shapely.box(*np.add(workspace.bounds, [-TOUCH, -TOUCH, TOUCH, TOUCH]))


def _outside_fault(workspace: Workspace, body: Placed) -> Fault:
    size = f"{workspace.width:g} × {workspace.height:g} m"
    if any(workspace.origin):
        size += " from ({:g}, {:g})".format(*workspace.origin)
    return Fault(body.keys, f"{body.label} reaches outside the workspace of {size}")


def _outside(workspace: Workspace, bodies: list[Placed]) -> Iterator[Fault]:
    room = room_outline(workspace)
    for body in bodies:
        if not (room.covers(body.shape) or body.shape.is_empty):
            yield _outside_fault(workspace, body)


def _overhanging(
    workspace: Workspace, model: RobotModel, robots: Mapping[int, Robot], bodies: list[Placed]
) -> Iterator[Fault]:
    """With `overhang` an axle stays inside, and an object within a bumper's reach of the edge."""
    room = room_outline(workspace)
    reach = max((overridden(model, r.model).front for r in robots.values()), default=model.front)
    for body in bodies:
        kind, number, key = body.keys
        if kind == "robots":
            robot = robots[int(number)]
            pose = robot.start if key == "start" else robot.target or robot.start
            is_outside = not room.covers(shapely.Point(pose[:2]))
        else:
            is_outside = room.distance(body.shape) > reach
        if is_outside:
            yield _outside_fault(workspace, body)
