"""What the planner needs to know of each outline: its faces, its symmetries, its convex pieces."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from planner_np.geometry.polygons import MAX_CORNERS, Shape, make_shape
from planner_np.geometry.poses import Pose, StoredPose

Corners = NDArray[np.complex128]


MAX_FACES = 8  # more add little choice, and transfers grow with their square
STABLE_SHARE = 0.1  # of a face that must lie on each side of the centroid, or the object tips away
STRAIGHT = 1e-7  # metres by which a corner must stand out to count


class Kind(NamedTuple):
    """All that objects of one outline have in common."""

    corners: Corners
    contacts: NDArray[StoredPose]  # (faces,) the pusher's axle, in the object's frame
    loads: NDArray[Shape]  # (faces,) the outline, in the frame of that axle
    centroid: complex


@functools.lru_cache(maxsize=1024)
def object_kind(outline: tuple[complex, ...], front: float) -> Kind:
    """The kind of a convex outline, for robots with a bumper `front` ahead of the axle."""
    polygon = as_polygon(np.array(outline))
    corners, centroid = _hull(polygon), complex(*polygon.centroid.coords[0])
    edges = np.roll(corners, -1) - corners
    foot = (centroid - corners) / edges  # along each face and inward from it, in face lengths
    stability = np.minimum(foot.real, 1 - foot.real)
    stable = np.flatnonzero(stability >= min(STABLE_SHARE, stability.max()))
    faces = stable[:: -(-len(stable) // MAX_FACES)]
    contacts = np.zeros(len(faces), StoredPose)
    contacts["heading"] = 1j * edges[faces] / abs(edges[faces])
    depths = foot.imag[faces] * abs(edges[faces])
    contacts["position"] = centroid - contacts["heading"] * (depths + front)
    loads = [make_shape((corners - axle["position"]) / axle["heading"]) for axle in contacts]
    return Kind(corners, contacts, np.concatenate(loads), centroid)


def symmetries(kind: Kind, tolerance: float) -> list[Pose]:
    """The turns about its centroid that leave each corner within `tolerance` of another."""
    arms = kind.corners - kind.centroid
    turns = arms / arms[0] / abs(arms / arms[0])
    misses = [abs(arms * turn - np.roll(arms, -shift)).max() for shift, turn in enumerate(turns)]
    kept = turns[np.array(misses) <= tolerance].tolist()
    return [Pose(kind.centroid * (1 - turn), turn) for turn in kept]


def convex_pieces(polygon: shapely.Polygon) -> list[Corners]:
    """A simple polygon as few convex ones: triangles, merged while they stay convex."""
    if _is_one_piece(polygon):
        return [_hull(polygon)]
    pieces: list[shapely.Polygon] = []
    for triangle in shapely.constrained_delaunay_triangles(polygon).geoms:
        for index in np.flatnonzero(shapely.intersects(triangle, np.array(pieces, object))):
            if _is_one_piece(merged := pieces[index].union(triangle)):
                pieces[index] = merged
                break
        else:
            pieces.append(triangle)
    return [_hull(piece) for piece in pieces if piece.area > STRAIGHT**2]


def as_polygon(corners: Corners) -> shapely.Polygon:
    return shapely.polygons(np.column_stack([corners.real, corners.imag]))


def as_corners(points: NDArray[np.float64]) -> Corners:
    return points[:, 0] + 1j * points[:, 1]


def _is_one_piece(shape: shapely.Geometry) -> bool:
    is_small = shapely.get_num_coordinates(shape) <= MAX_CORNERS
    return is_small and shape.convex_hull.area - shape.area < 1e-9 * shape.area


def _hull(polygon: shapely.Polygon) -> Corners:
    hull = shapely.orient_polygons(polygon.convex_hull.simplify(STRAIGHT))
    return as_corners(shapely.get_coordinates(hull)[:-1])
