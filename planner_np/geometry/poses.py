"""Poses as pairs of complex numbers, so that turning is a multiplication."""

from __future__ import annotations

import cmath
import math
from typing import Any, NamedTuple

from planner_np.base.kernels import portable
from planner_np.base.records import Record


class Pose(NamedTuple):
    position: complex
    heading: complex  # of length one


class StoredPose(Record):
    """A pose in an array. A record with a pose among its fields is a subclass."""

    position: complex
    heading: complex


def make_pose(x: float, y: float, yaw: float) -> Pose:
    return Pose(complex(x, y), cmath.rect(1, yaw))


@portable
def pose_of(item: StoredPose | Any) -> Pose:
    """The pose that a record holds; of an array of them, a pair of arrays."""
    return Pose(item["position"], item["heading"])


@portable
def set_pose(item: StoredPose, pose: Pose) -> None:
    item["position"], item["heading"] = pose


@portable
def dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


@portable
def cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


@portable
def norm(a: complex) -> float:
    """`abs` guards against overflow, and is several times slower."""
    return math.sqrt(dot(a, a))


@portable
def angle(start: complex, end: complex) -> float:
    """The turn from one direction to another, from -π to π."""
    return math.atan2(cross(start, end), dot(start, end))


@portable
def rough_yaw(heading: complex) -> float:
    """From -π to π and within 0.004, for a table's index; several times quicker than `angle`."""
    x, y = abs(heading.real), abs(heading.imag)
    slope = min(x, y) / max(x, y)
    yaw = slope * (math.pi / 4 + 0.273 * (1 - slope))
    yaw = math.pi / 2 - yaw if y > x else yaw
    return math.copysign(math.pi - yaw if heading.real < 0 else yaw, heading.imag)


@portable
def locate(frame: Pose, point: complex) -> complex:
    """The world position of a point given in `frame`."""
    return frame.position + frame.heading * point


@portable
def compose(frame: Pose, local: Pose) -> Pose:
    return Pose(locate(frame, local.position), frame.heading * local.heading)


@portable
def inverse(pose: Pose) -> Pose:
    back = pose.heading.conjugate()
    return Pose(-pose.position * back, back)


@portable
def seen_from(frame: Pose, pose: Pose) -> Pose:
    back = frame.heading.conjugate()
    return Pose((pose.position - frame.position) * back, pose.heading * back)


@portable
def coincide(a: Pose, b: Pose) -> bool:
    """Whether two poses differ by rounding alone."""
    shift, turn = a.position - b.position, a.heading - b.heading
    return dot(shift, shift) + dot(turn, turn) < 1e-16


@portable
def swing_by(turn: float) -> complex:
    """`cmath.rect(1, turn)` within 1e-9, by a series that is quicker."""
    if abs(turn) > 1.2:
        return complex(math.cos(turn), math.sin(turn))
    x = turn / 2
    s = x * x
    cosine = 1 - s * (1 / 2 - s * (1 / 24 - s * (1 / 720 - s * (1 / 40320 - s * (1 / 3628800)))))
    sine = x * (1 - s * (1 / 6 - s * (1 / 120 - s * (1 / 5040 - s * (1 / 362880)))))
    return complex(cosine * cosine - sine * sine, 2 * sine * cosine)


@portable
def glimpse(pose: Pose, curvature: float, length: float) -> Pose:
    """`drive` for collision tests, which take many poses and keep none."""
    if curvature == 0:
        return Pose(pose.position + pose.heading * length, pose.heading)
    swing = swing_by(0.5 * curvature * length)
    chord = pose.heading * swing
    return Pose(pose.position + chord * (2 * swing.imag / curvature), chord * swing)


@portable
def drive(pose: Pose, curvature: float, length: float) -> Pose:
    """Where an arc ends. `length` is negative in reverse."""
    if curvature == 0:
        return Pose(pose.position + pose.heading * length, pose.heading)
    half_turn = 0.5 * curvature * length
    swing = complex(math.cos(half_turn), math.sin(half_turn))
    chord = pose.heading * swing
    return Pose(pose.position + chord * (2 * swing.imag / curvature), chord * swing)


@portable
def turned(pose: Pose, turn: float) -> Pose:
    """Where a turn in place ends."""
    return Pose(pose.position, pose.heading * complex(math.cos(turn), math.sin(turn)))
