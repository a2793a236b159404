"""The gap that a pair must keep: the clearance, except where the scene itself has it closer."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.base.records import Record
from planner_np.geometry.polygons import Shape
from planner_np.geometry.poses import Pose, locate, norm
from planner_np.motion.segments import STRIDE, TOUCHING, Segment

START, GOAL = range(2)  # a pair that is close at one of these has that bit set
KEPT = 2  # the bits from here up hold the gap that it must still keep, in 64ths of the clearance


class Zones(Record):
    """Two circles for a body's origin, within which it is near its start and near its goal."""

    centres: Annotated[NDArray[np.complex128], 2]
    radii: Annotated[NDArray[np.float64], 2]


@kernel
def leeway(close: int, a: Zones, origin_a: complex, b: Zones, origin_b: complex) -> float:
    """How far either body may move before their excuse ends; if negative, before one begins."""
    most = -math.inf
    for end in (START, GOAL):
        if close >> end & 1:
            inside_a = a.radii[end] - norm(origin_a - a.centres[end])
            most = max(most, min(inside_a, b.radii[end] - norm(origin_b - b.centres[end])))
    return most


@kernel
def needed_gap(clearance: float, close: int, leeway: float) -> tuple[float, float]:
    """The gap to keep, and for how many metres of travel that holds."""
    is_excused = leeway >= STRIDE or clearance == 0
    least = TOUCHING + clearance * (close >> KEPT) / 64
    return least if is_excused else clearance, max(abs(leeway), STRIDE)


@kernel
def origin_at(outline: Shape, pose: Pose) -> complex:
    return locate(pose, outline.origin)


@kernel
def origin_travel(outline: Shape, segment: Segment) -> float:
    """The most that it covers in a segment. It may lie outside the outline."""
    return segment.sweep + abs(segment.curvature * segment.length) * norm(outline.origin)
