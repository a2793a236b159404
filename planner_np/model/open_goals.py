"""Faults in groups and regions. Only what no plan could meet is refused."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import shapely

from planner_np.model.frames import place
from planner_np.model.layout import (
    NOT_SIMPLE,
    SHORTFALL_REFUSED,
    TOUCH,
    cores,
    outline_fault,
    room_outline,
)
from planner_np.model.obstacles import indexed
from planner_np.model.parts import Object, Region, SceneFields
from planner_np.model.validation import Fault

SAME_SHAPE = 1e-6  # metres
MAX_SUBTRACTED = 4000  # corners of obstacles; a region over more is given the benefit of the doubt


def open_goal_faults(scene: SceneFields) -> Iterator[Fault]:
    objects = {i: item for i, item in enumerate(scene.objects) if not outline_fault(item)}
    yield from _group_faults(objects)
    sharers: dict[shapely.Polygon, list[int]] = {}
    for i, item in objects.items():
        if isinstance(item.goal, Region):
            sharers.setdefault(shapely.Polygon(item.goal.inside).normalize(), []).append(i)
    for region, numbers in sharers.items():
        items = [objects[i] for i in numbers]
        if cause := _region_fault(scene, region, items):
            keys = ("objects", numbers[0], "goal", "inside")
            yield Fault(keys, f"the region of object {items[0].name} {cause}")


def _group_faults(objects: Mapping[int, Object]) -> Iterator[Fault]:
    firsts: dict[str, Object] = {}
    for i, item in objects.items():
        if item.group is None:
            continue
        keys, first = ("objects", i, "group"), firsts.setdefault(item.group, item)
        shapes = shapely.polygons(item.outline), shapely.polygons(first.outline)
        if not item.group:
            yield Fault(keys, "is empty; name the group, or leave the key out")
        elif item.target is None:
            goal = "a region" if isinstance(item.goal, Region) else "'anywhere'"
            cause = f"a group shares poses and places, but the goal of object {item.name} is {goal}"
            yield Fault(keys, f"{cause}; leave the group out")
        elif shapely.hausdorff_distance(*shapes) > SAME_SHAPE:
            cause = f"object {item.name} differs in shape from object {first.name}"
            yield Fault(keys, f"the group {item.group!r} must be of one shape, but {cause}")


def _region_fault(scene: SceneFields, region: shapely.Polygon, items: list[Object]) -> str | None:
    if not region.is_valid:
        return NOT_SIMPLE
    shapes = cores([shapely.polygons(item.outline) for item in items], skins=2)
    radii = shapely.minimum_bounding_radius(shapes)
    room = room_outline(scene.workspace)
    if scene.workspace.boundary == "overhang":
        room = _grown(room, max(model.front for model in scene.models) + 2 * radii.max())
    allowed = _grown(region, scene.goal_tolerance)
    obstacles = indexed(scene.workspace.obstacles)
    inside = obstacles.shapes[obstacles.tree.query(allowed, "intersects")]
    usable = allowed & room
    if shapely.get_num_coordinates(inside).sum() <= MAX_SUBTRACTED:
        usable -= shapely.union_all(inside)
    if (usable & region).buffer(-TOUCH).is_empty:
        return "lies outside the free space of the workspace"
    inradii = shapely.distance(shapely.centroid(shapes), shapely.boundary(shapes))
    for item, is_too_large in (
        (items[radii.argmax()], radii.max() > shapely.minimum_bounding_radius(usable)),
        (items[inradii.argmax()], usable.buffer(-inradii.max()).is_empty),
    ):
        if is_too_large:
            return f"is too small: object {item.name} does not fit into its free part"
    half_gap = _least_gap(scene, items) / 2
    needed = shapely.area(shapely.buffer(shapes, half_gap)).sum()
    if needed > (offered := _grown(usable, half_gap).area):
        cause = f"they need {needed:.3g} m² with their clearance, and it offers {offered:.3g} m²"
        return f"is too small for its {len(items)} objects: {cause}"
    return None


def _least_gap(scene: SceneFields, items: list[Object]) -> float:
    """Between any two of the objects in the end. Those that start close may end close."""
    starts = [shapely.polygons(place(item.outline, item.start)) for item in items]
    close = shapely.STRtree(starts).query(starts, "dwithin", scene.clearance)
    return 0.0 if np.diff(close, axis=0).any() else max(0.0, scene.clearance - SHORTFALL_REFUSED)


def _grown(shape: shapely.Geometry, distance: float) -> shapely.Geometry:
    return shape.buffer(distance, join_style="mitre")
