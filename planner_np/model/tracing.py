"""Turn a map's blocked cells into the simple polygons of a workspace.

A body that starts or ends close to an obstacle may pass close to it nearby. So each run of blocked
cells that is so close becomes an obstacle of its own, and frees the body from no other.
"""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from planner_np.base.errors import InputError, InputWarning
from planner_np.model.frames import Floats
from planner_np.model.obstacles import Obstacles
from planner_np.model.occupancy import OccupancyMap, Runs
from planner_np.model.parts import MAX_CORNERS, MAX_OBSTACLE_CORNERS, Workspace
from planner_np.model.smoothing import smoothed

MAX_TRACED_CORNERS = MAX_CORNERS * 3 // 4  # cutting adds some, and so may the scene
DECIMALS = 9
SLIVER = 1e-6  # of a cell's area


class Spot(NamedTuple):
    """Where a scene puts a body, or may put one."""

    shape: shapely.Geometry
    reach: float  # from the shape, within which a wall is inside the body's clearance
    exempts: bool = True  # whether the body may then pass close to that wall


def traced_workspace(
    grid: OccupancyMap, sites: Sequence[Spot] = (), door: float = 1.0
) -> Workspace:
    """The free space that holds the sites, or without any, all of it. The rest is obstacle.

    `door` is a width that lets any body through. Gaps narrower than that are traced exactly, and
    so is everything within that distance of a site.
    """
    shapes = shapely.transform(np.array([site.shape for site in sites], object), grid.to_grid)
    reaches = np.array([site.reach for site in sites]) / grid.resolution + SLIVER
    door_cells = door / grid.resolution + 1
    free = _free_space(grid, shapes, reaches, door_cells)
    edges = _edges(free)
    corners = grid.to_world(edges.reshape(-1, 2))
    # The outer wall is thicker than any reach, so that all that a site is near lies within it.
    thickness = math.ceil(reaches.max(initial=0) + 1) * grid.resolution
    low = (corners.min(axis=0) - thickness).round(DECIMALS)
    high = (corners.max(axis=0) + thickness).round(DECIMALS)
    frame = shapely.transform(shapely.box(*low, *high), lambda xy: grid.to_grid(xy).round(6))

    faces = shapely.get_parts(shapely.polygonize([frame.exterior, *shapely.linestrings(edges)]))
    walls = smoothed(faces[~_lie_in(faces, free)], door_cells, shapes, reaches + door_cells)
    near = {
        run
        for site, shape, reach in zip(sites, shapes, reaches, strict=True)
        if site.exempts
        for run in zip(*grid.blocked_near(shape, reach), strict=True)
    }
    if near:
        runs = shapely.intersection(Runs(*np.array(sorted(near)).T).boxes(), frame.envelope)
        cut = np.unique(shapely.STRtree(walls).query(runs, "intersects")[1])
        walls[cut] = shapely.difference(walls[cut], shapely.union_all(runs))
        walls = np.concatenate([shapely.intersection(runs, frame), walls])
    width, height = (high - low).round(DECIMALS).tolist()
    obstacles = _in_world(grid, walls)
    return Workspace(width, height, obstacles=obstacles, origin=tuple((low + 0.0).tolist()))


@functools.lru_cache(maxsize=2)
def occupied_areas(grid: OccupancyMap) -> Obstacles:
    """Exactly the occupied cells."""
    if not len((runs := grid.occupied_runs).row):
        return Obstacles()
    if (count := len(_corners(runs))) > MAX_TRACED_CORNERS:
        raise InputError(f"its areas have {count:,} corners; the limit is {MAX_TRACED_CORNERS:,}")
    faces = shapely.get_parts(shapely.polygonize(shapely.linestrings(_edges(runs))))
    return _in_world(grid, faces[_lie_in(faces, runs)])


def _free_space(grid: OccupancyMap, shapes: Any, reaches: Floats, door: float) -> Runs:
    """The rooms that the shapes are in; if those have too many corners, their nearer parts."""
    free = grid.free_runs
    if len(shapes):
        touched = np.concatenate(list(map(free.near, shapes, reaches)))
        free = free.select(np.isin(grid.rooms, grid.rooms[touched]))
    if not len(free.row):
        raise InputError("the map has no free cell; check its negate and free_thresh")
    margin = whole = max(grid.cells.shape)
    while (count := len(_corners(free))) > MAX_TRACED_CORNERS:
        if not len(shapes) or (margin := margin * 3 // 4) < reaches.max() + 2 * door:
            limit = f"the limit is {MAX_TRACED_CORNERS:,}; clean the map of speckle, or coarsen it"
            raise InputError(f"the walls around the scene have {count:,} corners; {limit}")
        left, bottom, right, top = shapely.total_bounds(shapes).astype(int)
        free = Runs(free.row, *np.clip([free.first, free.stop], left - margin, right + margin))
        within = (free.row >= bottom - margin) & (free.row < top + margin)
        free = free.select(within & (free.first < free.stop))
    if margin < whole:
        used = f"only what lies within {margin * grid.resolution:.3g} m of the bodies is used"
        warnings.warn(f"the map has too many corners, so {used}", InputWarning, stacklevel=2)
    return free


def _corners(runs: Runs) -> Floats:
    """Where the outline of some runs turns, by row. Where two cells only touch, it does twice."""
    stride = runs.stop.max() + 1
    ends = (runs.row * stride + column for column in (runs.first, runs.stop))
    turns = np.concatenate([np.setxor1d(end, end + stride, assume_unique=True) for end in ends])
    return np.stack(np.divmod(np.sort(turns), stride)[::-1], axis=1).astype(float)


def _edges(runs: Runs) -> Floats:
    """(edges, 2, 2): along each row and each column, the corners pair up."""
    corners = _corners(runs)
    by_column = corners[corners[:, 0].argsort(kind="stable")]
    return np.concatenate([corners, by_column]).reshape(-1, 2, 2)


def _lie_in(faces: Any, runs: Runs) -> Any:
    x, y = shapely.get_coordinates(shapely.point_on_surface(faces)).T
    run = (runs.row + 1j * runs.first).searchsorted(np.floor(y) + 1j * x) - 1  # sorts as pairs
    return (runs.row[run] == np.floor(y)) & (runs.first[run] < x) & (x < runs.stop[run])


def _simple_pieces(shapes: Any, least_area: float) -> Iterator[shapely.Polygon]:
    """Cut polygons until none has a hole or too many corners."""
    parts = shapely.get_parts(shapes)
    parts = parts[shapely.area(parts) > least_area]
    holes = shapely.get_num_interior_rings(parts)
    is_simple = (holes == 0) & (shapely.get_num_coordinates(parts) <= MAX_OBSTACLE_CORNERS)
    yield from parts[is_simple]
    for part, count in zip(parts[~is_simple], holes[~is_simple].tolist(), strict=True):
        low, high = np.reshape((part.interiors[count // 2] if count else part).bounds, (2, 2))
        axis = (high - low).argmax()
        halves = np.add([part.bounds] * 2, [-1, -1, 1, 1])
        halves[0, 2 + axis] = halves[1, axis] = ((low + high)[axis] / 2).round(DECIMALS)
        yield from _simple_pieces(shapely.intersection(part, shapely.box(*halves.T)), least_area)


def _in_world(grid: OccupancyMap, walls: Any) -> Obstacles:
    walls = shapely.transform(walls, lambda xy: grid.to_world(xy).round(DECIMALS) + 0.0)
    spoilt = ~shapely.is_valid(walls)  # by the rounding
    walls[spoilt] = shapely.make_valid(walls[spoilt], method="structure", keep_collapsed=False)
    pieces = list(_simple_pieces(walls, SLIVER * grid.resolution**2))
    corners = list(zip(*shapely.get_coordinates(pieces).T.tolist(), strict=True))
    ends = shapely.get_num_coordinates(pieces).cumsum().tolist()
    return Obstacles(tuple(corners[a : b - 1]) for a, b in zip([0, *ends], ends, strict=False))
