"""What the planner needs to know of each outline: its faces and its symmetries."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from planner_np.geometry.polygons import Shape, make_shape
from planner_np.geometry.poses import Pose, StoredPose
from planner_np.model.frames import as_points
from planner_np.model.parts import RobotModel
from planner_np.motion.stability import holding_radius

Corners = NDArray[np.complex128]


MAX_FACES = 8  # more add little choice, and transfers grow with their square
STABLE_SHARE = 0.1  # of a face that must lie on each side of the centroid, or the object tips away
STRAIGHT = 1e-7  # metres by which a corner must stand out to count


class Face(StoredPose):
    """Its pose is that of the pusher's axle, in the object's frame."""

    radius: float  # the tightest turn that keeps the load on the bumper
    twin: int  # the first face that makes the same load
    kind: int  # of the pusher; set by a world


class ObjectKind(NamedTuple):
    """All that objects of one outline have in common, for robots of one model."""

    corners: Corners
    contacts: NDArray[Face]  # (faces,) the pusher's axle, in the object's frame
    loads: NDArray[Shape]  # (faces,) the outline, in the frame of that axle
    centroid: complex
    half_width: float  # from the centroid to the nearest side
    model: RobotModel


@functools.lru_cache(maxsize=1024)
def object_kind(outline: tuple[complex, ...], model: RobotModel) -> ObjectKind:
    """The kind of a convex outline, for robots of one model."""
    polygon = as_polygon(np.array(outline))
    corners, centroid = _hull(polygon), complex(*polygon.centroid.coords[0])
    edges = np.roll(corners, -1) - corners
    foot = (centroid - corners) / edges  # along each face and inward from it, in face lengths
    stability = np.minimum(foot.real, 1 - foot.real)
    stable = np.flatnonzero(stability >= min(STABLE_SHARE, stability.max()))
    faces = stable[:: -(-len(stable) // MAX_FACES)]
    contacts = np.zeros(len(faces), Face)
    contacts["heading"] = 1j * edges[faces] / abs(edges[faces])
    depths = foot.imag[faces] * abs(edges[faces])
    contacts["position"] = centroid - contacts["heading"] * (depths + model.front)
    frames = zip(contacts["position"], contacts["heading"], strict=True)
    loads = [make_shape((corners - axle) / heading, -axle / heading) for axle, heading in frames]
    seen = [
        (np.roll(corners, -face) - axle["position"]) / axle["heading"]
        for face, axle in zip(faces, contacts, strict=True)
    ]
    for contact, load, depth in zip(contacts, seen, depths, strict=True):
        contact["radius"] = holding_radius((load[0], load[1]), model.front + depth, load, model)
        contact["twin"] = next(i for i, other in enumerate(seen) if abs(other - load).max() < 1e-9)
    half_width = float((foot.imag * abs(edges)).min())
    return ObjectKind(corners, contacts, np.concatenate(loads), centroid, half_width, model)


def symmetries(kind: ObjectKind, tolerance: float) -> list[Pose]:
    """The turns about its centroid that leave each corner within `tolerance` of another."""
    arms = kind.corners - kind.centroid
    turns = arms / arms[0] / abs(arms / arms[0])
    shifted = np.add.outer(range(len(arms)), range(len(arms))) % len(arms)
    kept = turns[abs(arms * turns[:, None] - arms[shifted]).max(axis=1) <= tolerance].tolist()
    return [Pose(kind.centroid * (1 - turn), turn) for turn in kept]


def as_polygon(corners: Corners) -> shapely.Polygon:
    return shapely.polygons(np.column_stack([corners.real, corners.imag]))


def _hull(polygon: shapely.Polygon) -> Corners:
    hull = shapely.orient_polygons(polygon.convex_hull.simplify(STRAIGHT))
    return as_points(shapely.get_coordinates(hull)[:-1])
