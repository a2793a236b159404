"""Convex outlines, and the gaps between them."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import entry, kernel
from planner_np.base.records import Record
from planner_np.geometry.poses import Pose, dot, inverse, locate, norm, seen_from

MAX_CORNERS = 64


class Shape(Record):
    count: int
    origin: complex  # the body's own
    centre: complex  # of a circle around the outline
    radius: float
    extent: complex  # from there to a corner of the bounding box
    is_box: bool  # whether that box is the outline, as it is for robots and most objects
    half_width: float  # the outline lies within ±half_width across the frame's axis
    half_length: float  # and within ±half_length along it
    corners: Annotated[NDArray[np.complex128], MAX_CORNERS]  # counter-clockwise
    normals: Annotated[
        NDArray[np.complex128], MAX_CORNERS
    ]  # outward, of the edge that begins at each corner


def make_shape(corners: NDArray[np.complex128], origin: complex = 0j) -> NDArray[Shape]:
    """An array of one `Shape`, from counter-clockwise corners."""
    shape, count = np.zeros(1, Shape), len(corners)
    x, y, edges = corners.real, corners.imag, np.roll(corners, -1) - corners
    centre = complex(x.min() + x.max(), y.min() + y.max()) / 2
    shape["count"], shape["centre"], shape["radius"] = count, centre, abs(corners - centre).max()
    shape["origin"], shape["extent"] = origin, complex(x.max(), y.max()) - centre
    shape["is_box"] = count == 4 and abs(edges.real * edges.imag).max() < 1e-12
    shape["half_width"], shape["half_length"] = abs(y).max(), abs(x).max()
    shape["corners"][0, :count], shape["normals"][0, :count] = corners, -1j * edges / abs(edges)
    return shape


@entry
def polygon_gap(a: Shape, pose_a: Pose, b: Shape, pose_b: Pose, enough: float) -> float:
    """The distance between two shapes, or minus the depth of their overlap.

    Beyond `enough` the result may fall short of the distance, but not below `enough`.
    """
    b_in_a = seen_from(pose_a, pose_b)
    a_in_b = inverse(b_in_a)
    if a.is_box and b.is_box:
        gap = max(_box_margin(a, b, b_in_a), _box_margin(b, a, a_in_b))
    else:
        gap = max(_widest_margin(a, b, b_in_a), _widest_margin(b, a, a_in_b))
    if 0 < gap < enough:  # two corners may be nearest, which no edge's normal measures
        return math.sqrt(min(_nearest_corner(a, b, b_in_a), _nearest_corner(b, a, a_in_b)))
    return gap


@kernel
def _widest_margin(a: Shape, b: Shape, b_in_a: Pose) -> float:
    """The most by which all of `b` lies outside one edge of `a`."""
    back, widest = b_in_a.heading.conjugate(), -math.inf
    for edge in range(a.count):
        normal, least = a.normals[edge] * back, math.inf
        for corner in range(b.count):
            least = min(least, dot(normal, b.corners[corner]))
        widest = max(widest, least + dot(a.normals[edge], b_in_a.position - a.corners[edge]))
    return widest


@kernel
def _box_margin(a: Shape, b: Shape, b_in_a: Pose) -> float:
    """`_widest_margin` in closed form."""
    offset = locate(b_in_a, b.centre) - a.centre
    cosine, sine = abs(b_in_a.heading.real), abs(b_in_a.heading.imag)
    along = abs(offset.real) - a.extent.real - cosine * b.extent.real - sine * b.extent.imag
    across = abs(offset.imag) - a.extent.imag - sine * b.extent.real - cosine * b.extent.imag
    return max(along, across)


@kernel
def _nearest_corner(a: Shape, b: Shape, b_in_a: Pose) -> float:
    """The least squared distance from a corner of `b` to an edge of `a`."""
    least = math.inf
    for corner in range(b.count):
        point, tail = locate(b_in_a, b.corners[corner]), a.corners[a.count - 1]
        if a.is_box:
            along = max(0.0, abs(point.real - a.centre.real) - a.extent.real)
            across = max(0.0, abs(point.imag - a.centre.imag) - a.extent.imag)
            least = min(least, along**2 + across**2)
            continue
        for edge in range(a.count):
            side, offset = a.corners[edge] - tail, point - tail
            miss = offset - side * min(1.0, max(0.0, dot(offset, side) / dot(side, side)))
            least, tail = min(least, dot(miss, miss)), a.corners[edge]
    return least


@kernel
def edge_distance(point: complex, half: complex) -> float:
    """From a point to the edge that runs from `-half` to `half`."""
    return norm(point - half * min(1.0, max(-1.0, dot(point, half) / (dot(half, half) + 1e-30))))


@kernel
def edge_gap(shape: Shape, middle: complex, half: complex, enough: float) -> float:
    """`polygon_gap` for the edge from `middle - half` to `middle + half`, in the shape's frame."""
    normal = half * (1j / norm(half)) if half != 0 else 1j
    gap, nearest, farthest = -math.inf, math.inf, -math.inf
    for index in range(shape.count):
        offset, outward = middle - shape.corners[index], shape.normals[index]
        gap = max(gap, dot(outward, offset) - abs(dot(outward, half)))
        nearest, farthest = min(nearest, dot(normal, offset)), max(farthest, dot(normal, offset))
    gap = max(gap, nearest, -farthest)
    if not 0 < gap < enough:
        return gap
    gap, tail = math.inf, shape.corners[shape.count - 1]
    for index in range(shape.count):
        head = shape.corners[index]
        offset, side = middle - (head + tail) * 0.5, (head - tail) * 0.5
        ends = min(edge_distance(offset - half, side), edge_distance(offset + half, side))
        gap, tail = min(gap, ends, edge_distance(head - middle, half)), head
    return gap
