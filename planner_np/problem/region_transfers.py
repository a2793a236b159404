"""Transfers to many places in a region, each well inside it and square to it."""

from __future__ import annotations

import math

import numpy as np
import shapely
from numpy.typing import NDArray

from planner_np.geometry.poses import StoredPose
from planner_np.model.frames import as_points
from planner_np.motion.paths import Push
from planner_np.push_graph.graph import Graph, spread_over_faces, stack
from planner_np.push_graph.packing import axes_of, eroded, grown, usable_part
from planner_np.push_graph.regions import WELL_INSIDE

SPOTS = 16  # in the region that are aimed at
PER_SPOT = 4  # transfers kept for each, so that the back of the region has some too
QUARTERS = 1j ** np.arange(4)


def region_transfers(
    graph: Graph, item: int, pusher: int, region: shapely.Polygon
) -> NDArray[Push]:
    """Quickest first. Each leaves a face of the object along the region's longest side."""
    world, outline = graph.world, graph.world.outlines[item]
    area = usable_part(world, grown(region, -WELL_INSIDE * outline.half_width))
    start, centre = world.object_pose(graph.starts[item]), complex(graph.starts["centre"][item])
    turns = axes_of(region)[0] * QUARTERS / outline.contacts["heading"][0]
    turns = turns[np.argsort(abs(turns - start.heading), kind="stable")[:2]]
    body = outline.corners - outline.centroid
    parts = []
    for turn in turns:
        spots = _spots(eroded(area, turn * body), centre)
        for spot in spots[world.ways(spots, centre, outline.half_width) < math.inf]:
            goal = np.array([(spot - turn * outline.centroid, turn)], StoredPose)
            found = graph.short_transfers(item, pusher, start, goal)
            parts.append(found[spread_over_faces(found, graph.seconds(found), PER_SPOT)])
    rows = stack(parts)
    return rows[np.argsort(graph.seconds(rows), kind="stable")]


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
