"""Transfers into a region, which may end anywhere in it and at any heading."""

from __future__ import annotations

import math

import numpy as np
import shapely
from numpy.typing import NDArray

from planner_np.model.frames import Floats, Points, as_points
from planner_np.motion.paths import Push
from planner_np.seed.graph import Graph, stack
from planner_np.seed.packing import usable_part

SPOTS = 48  # in the region that are aimed at
PER_SPOT = 4  # transfers kept for each, so that the back of the region has some too
TESTED = 16  # for each, of which those are the best that prove possible


def inroads(graph: Graph, item: int, pusher: int, region: shapely.Polygon) -> NDArray[Push]:
    """A turn and a straight, in either order, to one of many spots; at once or after a nudge."""
    world, schedule, kind = graph.world, graph.schedule, graph.world.outlines[item]
    area = usable_part(world, region)
    start = complex(graph.starts["centre"][item])
    parts = shapely.get_parts(area.buffer(-1.2 * kind.girth))
    inner = as_points(shapely.get_coordinates(shapely.point_on_surface(parts)))
    is_open = np.flatnonzero(world.ways(inner, start, kind.girth) < math.inf)
    spots = _spots(shapely.union_all(parts[is_open]), start)
    if not len(spots):
        return stack([])
    nudges = graph.nudges(graph.starts[item])
    nudges = nudges[nudges["kind"] == pusher]
    before = np.concatenate([np.zeros(1, Push), nudges], dtype=Push)
    rests = np.concatenate([graph.starts[item : item + 1], schedule.rests_after(nudges)])
    touches = world.touches(item, world.object_pose(rests[:, None]), pusher)  # (placements, faces)

    faces = world.contacts[world.faces_for(item, pusher)]
    lever, radius = abs(faces["position"] - kind.centroid)[:, None], faces["radius"][:, None]
    seen = (spots - touches["position"][..., None]) * touches["heading"][..., None].conj()
    arcs = _arcs(seen.real + 1j * abs(seen.imag), lever, radius)
    lengths = np.where((arcs >= 0).all(axis=0), arcs.sum(axis=0), math.inf)
    lengths[:, touches["shape"] == before["shape"][:, None]] = math.inf
    change = (
        before["lengths"].sum(axis=1) + (before["count"] > 0) * 2 * world.kinds["scale"][pusher]
    )
    costs = (lengths + change[:, None, None]).reshape(-1, len(spots))
    best = np.argsort(costs, axis=0, kind="stable")[:TESTED]
    rank, spot = np.nonzero(np.take_along_axis(costs, best, 0) < math.inf)
    turn, placement, face = np.unravel_index(best[rank, spot], lengths.shape[:-1])

    pushes, side = touches[placement, face], seen[placement, face, spot].imag
    pushes["count"] = 2
    pushes["curvatures"][range(len(turn)), turn] = np.copysign(1 / faces["radius"][face], side)
    pushes["lengths"][:, :2] = np.maximum(arcs[:, turn, placement, face, spot].T, 1e-6)
    ends = world.object_pose(schedule.rests_after(pushes)[:, None])
    corners = ends.position + ends.heading * kind.corners
    shapely.prepare(area)
    fits = shapely.covers(area, shapely.polygons(np.stack([corners.real, corners.imag], -1)))
    fits &= schedule.possible(pushes)
    places = np.zeros((TESTED, len(spots)), int)
    places[rank, spot] = fits
    fits &= places.cumsum(axis=0)[rank, spot] <= PER_SPOT
    direct, nudged = fits & (placement == 0), fits & (placement > 0)
    rows = stack(
        [pushes[direct, None], np.column_stack([before[placement], pushes])[nudged].astype(Push)]
    )
    return rows[np.argsort(graph.seconds(rows), kind="stable")]


def _arcs(spots: Points, lever: Floats, radius: Floats) -> Floats:
    """(first or second arc, which of them turns, ...) lengths; negative if there is no such push.

    The spots are seen from the axle and lie to its left. The load is `lever` ahead of the axle.
    """
    pivot = spots - 1j * radius
    # A straight after the turn leaves the turning circle along the tangent through the spot.
    tangent = np.sqrt(np.maximum(abs(pivot) ** 2 - radius**2, 0))
    early = (np.angle(pivot) + np.arctan2(radius, tangent)) % math.tau
    # A straight before it ends where the load's own circle passes through the spot.
    square = radius**2 + lever**2 - pivot.imag**2
    ahead = np.sqrt(np.maximum(square, 0))
    late = np.arctan2(pivot.imag, ahead) + np.arctan2(radius, lever)
    straight = np.where(square > 0, spots.real - ahead, -1)
    return np.array([[radius * early, straight], [tangent - lever, radius * late]])


def _spots(area: shapely.Geometry, start: complex) -> NDArray[np.complex128]:
    """Points spread over the area and round its rim, where the shortest pushes end."""
    if area.is_empty:
        return np.zeros(0, complex)
    rim = shapely.line_interpolate_point(
        area.boundary, np.arange(SPOTS // 2) / (SPOTS // 2), normalized=True
    )
    nearest = shapely.shortest_line(area, shapely.Point(start.real, start.imag))
    left, bottom, right, top = area.bounds
    steps = np.arange(20 * SPOTS)
    x, y = (
        left + steps * 0.7548776662 % 1 * (right - left),
        bottom + steps * 0.5698402910 % 1 * (top - bottom),
    )
    inner = (x + 1j * y)[shapely.contains_xy(area, x, y)][: SPOTS // 2]
    edge = np.vstack([shapely.get_coordinates(nearest)[:1], shapely.get_coordinates(rim)])
    return np.concatenate([as_points(edge), inner])
