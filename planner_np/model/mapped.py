"""The workspace of a scene that names a map, or a keep-out mask."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain

import numpy as np
import shapely

from planner_np.base import hooks
from planner_np.base.errors import InputError
from planner_np.model.frames import Floats, place
from planner_np.model.layout import SKIN, Placed, cores, outline_fault, placed_bodies
from planner_np.model.obstacles import Obstacles
from planner_np.model.occupancy import OCCUPIED, OccupancyMap
from planner_np.model.parts import (
    MAX_MAGNITUDE,
    Object,
    Region,
    Robot,
    RobotModel,
    SceneFields,
    Workspace,
)
from planner_np.model.tracing import Spot, occupied_areas, traced_workspace
from planner_np.model.validation import Fault, Faults


def file_faults(
    workspace: Workspace | None,
    model: RobotModel | None,
    robots: Mapping[int, Robot],
    objects: Mapping[int, Object],
) -> Iterator[Fault]:
    """A mask or a map that cannot be read, and the bodies on ground that it forbids."""
    for key, check in (("keepout", _mask_faults), ("map", _cell_faults)):
        if (path := getattr(workspace, key, None)) is not None:
            try:
                grid = hooks.read_map(str(path))
                for body in chain(*placed_bodies(model, robots, objects)):
                    yield from check(grid, body)
            except InputError as error:
                yield from _unreadable(key, error)


def read_workspace(scene: SceneFields) -> Workspace:
    """With the mask and the map as polygons, after the scene's own obstacles. Raises `Faults`."""
    workspace = scene.workspace
    robots, objects = dict(enumerate(scene.robots)), dict(enumerate(scene.objects))
    if faults := list(file_faults(workspace, scene.robot_model, robots, objects)):
        raise Faults(faults)
    if workspace.keepout is not None:
        closed = *workspace.obstacles, *occupied_areas(hooks.read_map(str(workspace.keepout)))
        workspace = replace(workspace, obstacles=Obstacles(closed), keepout=None)
    if workspace.map is None:
        return workspace
    room = _traced(scene)
    if workspace.obstacles:
        return replace(room, obstacles=Obstacles((*workspace.obstacles, *room.obstacles)))
    return room


def _traced(scene: SceneFields) -> Workspace:
    outlines = [model.outline for model in scene.models] + [item.outline for item in scene.objects]
    widest = max(np.hypot(*np.ptp(outline, axis=0)) for outline in outlines)
    try:
        grid = hooks.read_map(str(scene.workspace.map))
        room = traced_workspace(grid, list(_sites(scene)), widest + 2 * scene.clearance)
    except InputError as error:
        raise Faults(_unreadable("map", error)) from None
    if np.abs([*room.bounds, room.width, room.height]).max() > MAX_MAGNITUDE - 1:
        raise Faults([Fault(("workspace", "map"), f"reaches the limit of {MAX_MAGNITUDE:,} m")])
    return room


def _unreadable(key: str, error: InputError) -> list[Fault]:
    return [Fault(("workspace", key), line) for line in str(error).split("\n")]


def _sites(scene: SceneFields) -> Iterator[Spot]:
    bodies: list[tuple[Robot | Object, Floats]] = [
        (robot, model.outline) for robot, model in zip(scene.robots, scene.models, strict=True)
    ]
    bodies += [(item, item.outline) for item in scene.objects if not outline_fault(item)]
    for body, outline in bodies:
        for pose in (body.start, body.target):
            if pose and len(pose) == 3:
                yield Spot(shapely.polygons(place(outline, pose)), scene.clearance)
            elif pose:
                swept = np.hypot(*outline.T).max() + scene.goal_tolerance
                yield Spot(shapely.Point(pose), swept + scene.clearance)
    for region in dict.fromkeys(item.goal for item in scene.objects):
        if isinstance(region, Region):
            shape = shapely.make_valid(shapely.Polygon(region.inside))
            yield Spot(shape, scene.clearance, exempts=False)


def _mask_faults(mask: OccupancyMap, body: Placed) -> Iterator[Fault]:
    if len(occupied_areas(mask).tree.query(cores(body.shape).item(), "intersects")):
        yield Fault(body.keys, f"{body.label} overlaps a keep-out area")


def _cell_faults(grid: OccupancyMap, body: Placed) -> Iterator[Fault]:
    if body.shape.is_empty:
        return
    shape = shapely.transform(cores(body.shape).item(), grid.to_grid)
    image, point = shapely.box(0, 0, *grid.cells.shape[::-1]), shape.centroid
    if image.contains(point):
        skin = min(SKIN / grid.resolution, 0.49)
        runs = shapely.buffer(grid.blocked_near(shape, 0).boxes(), -skin, join_style="mitre")
        overlaps = shapely.intersection(runs, shape)
        if not (areas := shapely.area(overlaps)).any():
            return
        point = overlaps[areas.argmax()].centroid
    if image.contains(point):
        is_occupied = grid.cells[int(point.y), int(point.x)] == OCCUPIED
        x, y = grid.to_world(shapely.get_coordinates(point))[0]
        cell = f"{'an occupied' if is_occupied else 'an unknown'} cell of the map"
        yield Fault(body.keys, f"{body.label} overlaps {cell}, at ({x:.2f}, {y:.2f})")
    else:
        left, bottom, right, top = shapely.transform(image, grid.to_world).bounds
        extent = f"x from {left:g} to {right:g} and y from {bottom:g} to {top:g}"
        yield Fault(body.keys, f"{body.label} reaches outside the map, which has {extent}")
