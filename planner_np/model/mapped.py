"""The workspace of a scene that names a map."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely

from planner_np.base import hooks
from planner_np.base.errors import InputError
from planner_np.model.frames import place
from planner_np.model.layout import Placed, cores, outline_fault, placed_bodies
from planner_np.model.obstacles import Obstacles
from planner_np.model.occupancy import OCCUPIED, OccupancyMap
from planner_np.model.parts import MAX_MAGNITUDE, Region, SceneFields, Workspace
from planner_np.model.tracing import Site, traced_workspace
from planner_np.model.validation import Fault, Faults


def mapped_workspace(scene: SceneFields) -> Workspace:
    """The map as polygons, after the scene's own obstacles. Raises `Faults`."""
    outlines = [scene.robot_model.outline, *(item.outline for item in scene.objects)]
    widest = max(np.hypot(*np.ptp(outline, axis=0)) for outline in outlines)
    robots, objects = dict(enumerate(scene.robots)), dict(enumerate(scene.objects))
    cars, starts, goals = placed_bodies(scene.robot_model, robots, objects)
    try:
        grid = hooks.read_map(str(scene.workspace.map))
        faults = [fault for body in cars + starts + goals for fault in _cell_faults(grid, body)]
        if not faults:
            room = traced_workspace(grid, list(_sites(scene)), widest + 2 * scene.clearance)
    except InputError as error:
        faults = [Fault(("workspace", "map"), line) for line in str(error).split("\n")]
    if faults:
        raise Faults(faults)
    if np.abs([*room.bounds, room.width, room.height]).max() > MAX_MAGNITUDE - 1:
        raise Faults([Fault(("workspace", "map"), f"reaches the limit of {MAX_MAGNITUDE:,} m")])
    if scene.workspace.obstacles:
        return replace(room, obstacles=Obstacles((*scene.workspace.obstacles, *room.obstacles)))
    return room


def _sites(scene: SceneFields) -> Iterator[Site]:
    for robot in scene.robots:
        yield Site(shapely.polygons(place(scene.robot_model.outline, robot.start)), scene.clearance)
    for item in scene.objects:
        if outline_fault(item):
            continue
        for pose in (item.start, item.target):
            if pose and len(pose) == 3:
                yield Site(shapely.polygons(place(item.outline, pose)), scene.clearance)
            elif pose:
                swept = np.hypot(*item.outline.T).max() + scene.goal_tolerance
                yield Site(shapely.Point(pose), swept + scene.clearance)
    for region in dict.fromkeys(item.goal for item in scene.objects):
        if isinstance(region, Region):
            shape = shapely.make_valid(shapely.Polygon(region.inside))
            yield Site(shape, scene.clearance, exempts=False)


def _cell_faults(grid: OccupancyMap, body: Placed) -> Iterator[Fault]:
    if body.shape.is_empty:
        return
    shape = shapely.transform(cores(body.shape, skins=2).item(), grid.to_grid)
    if not shapely.box(0, 0, *grid.cells.shape[::-1]).covers(shape):
        x, y = grid.to_world(np.array([(0, 0), (0, 1), (1, 0), (1, 1)]) * grid.cells.shape[::-1]).T
        extent = f"x from {x.min():g} to {x.max():g} and y from {y.min():g} to {y.max():g}"
        yield Fault(body.keys, f"{body.label} reaches outside the map, which has {extent}")
        return
    overlaps = shapely.intersection(grid.blocked_near(shape, 0).boxes(), shape)
    if shapely.area(overlaps).any():
        point = shapely.get_coordinates(overlaps[shapely.area(overlaps).argmax()].centroid)
        column, row = point[0].astype(int)
        kind = "an occupied" if grid.cells[row, column] == OCCUPIED else "an unknown"
        x, y = grid.to_world(point)[0]
        cell = f"{kind} cell of the map, at ({x:.2f}, {y:.2f}); only free cells may be used"
        yield Fault(body.keys, f"{body.label} overlaps {cell}")
