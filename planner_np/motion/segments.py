"""A segment is one body's drive along one arc, or its turn in place. Does it hit anything?"""

from __future__ import annotations

import math
from typing import Any

from numpy.typing import NDArray

from planner_np.base.kernels import kernel, portable
from planner_np.geometry.polygons import Shape, polygon_gap
from planner_np.geometry.poses import (
    Pose,
    StoredPose,
    cross,
    dot,
    drive,
    glimpse,
    locate,
    norm,
    pose_of,
    set_pose,
    swing_by,
    turned,
)
from planner_np.motion.limits import Rules
from planner_np.motion.paths import Route


class Segment(StoredPose):
    """Its pose is at the beginning."""

    end: float
    centre: complex  # of the circle around the body once the segment is over
    radius: float
    begin: float
    middle: complex  # of the circle around all that the segment sweeps
    reach: float
    previous: int  # the body's segment before this one, in a timetable
    replaces: int  # and the one that was its last until this was logged
    body: int
    shape: int
    final_position: complex
    final_heading: complex
    curvature: float
    length: float
    turn: float  # in place
    duration: float
    sweep: float  # how far the body's fastest point travels; zero for standing still
    load: int  # the object that a robot pushes, or NOBODY
    partner: int  # likewise, from the run-in to the run-out; of a load, its robot
    behind: int  # of a run-out: the shape of the load that it backs off from; else NOBODY
    reversed: float  # metres since the robot's last push, by the end of this; set by a timetable
    parking: bool
    is_home: bool  # it marks that a robot has come to its goal, and stays


Box = tuple[complex, complex]  # two corners

NOBODY = -1

# Metres. Two samples that both keep the needed gap lose at most half a stride between them, which
# is inside the 5 mm that the rules allow on the clearance, or the 1 mm that they allow on contact.
STRIDE = 0.006
TOUCHING_STRIDE = 0.001
TOUCHING = -0.0002  # the gap that bodies exempt from the clearance need
ROUNDING = 1e-7


@kernel
def build_segment(
    segment: Segment,
    shapes: NDArray[Shape],
    shape: int,
    pose: Pose,
    curvature: float,
    length: float,
) -> Pose:
    """Give `segment` its path, and return the pose at which it ends."""
    outline, final = shapes[shape], drive(pose, curvature, length)
    set_pose(segment, pose)
    segment.final_position, segment.final_heading = final
    segment.shape, segment.curvature, segment.length = shape, curvature, length
    segment.load = segment.partner = segment.behind = NOBODY
    segment.turn = 0.0
    segment.parking = segment.is_home = False
    bend = abs(curvature)
    fastest = norm(complex(1 + bend * outline.half_width, bend * outline.half_length))
    segment.sweep = abs(length) * fastest
    segment.centre, segment.radius = locate(final, outline.centre), outline.radius
    # No point of a path is farther from the middle of its ends than half its length.
    segment.middle = (segment.centre + locate(pose, outline.centre)) * 0.5
    segment.reach = outline.radius + segment.sweep / 2
    return final


@kernel
def build_turn(
    segment: Segment, shapes: NDArray[Shape], shape: int, pose: Pose, turn: float
) -> Pose:
    """`build_segment` for a turn in place."""
    outline, final = shapes[shape], turned(pose, turn)
    build_segment(segment, shapes, shape, final, 0.0, 0.0)
    segment.heading, segment.turn = pose.heading, turn
    segment.middle = pose.position
    segment.reach = norm(complex(outline.half_length, outline.half_width))
    segment.sweep = abs(turn) * segment.reach
    return final


@kernel
def pose_along(segment: Segment, share: float) -> Pose:
    if share == 0:
        return pose_of(segment)
    if segment.turn != 0:
        return Pose(segment.position, segment.heading * swing_by(segment.turn * share))
    return glimpse(pose_of(segment), segment.curvature, segment.length * share)


@portable
def takes_ground(segment: Segment | Any) -> Any:
    """Whether it can run into what rests: it moves, or is a robot's arrival at its goal."""
    return (segment["sweep"] != 0) | segment["is_home"]


@kernel
def set_times(segment: Segment, begin: float, duration: float) -> None:
    segment.begin, segment.duration, segment.end = begin, duration, begin + duration


@portable
def final_pose(segment: Segment | Route | Any) -> Pose:
    return Pose(segment["final_position"], segment["final_heading"])


@kernel
def within(a: complex, b: complex, distance: float) -> bool:
    return dot(a - b, a - b) < distance * distance


@kernel
def stays_inside(rules: Rules, shapes: NDArray[Shape], segment: Segment, margin: float) -> bool:
    """Whether the segment keeps to the room, less a margin. It is taken to begin there."""
    room = rules.low + complex(margin, margin), rules.high - complex(margin, margin)
    slack = complex(segment.reach, segment.reach)
    if _contains(room, segment.middle - slack) and _contains(room, segment.middle + slack):
        return True
    if rules.walls:
        outline = shapes[segment.shape]
        for corner in range(outline.count):
            if not _point_stays_inside(room, segment, outline.corners[corner]):
                return False
        return True
    return segment.body < rules.objects or _point_stays_inside(room, segment, 0j)


@kernel
def _contains(room: Box, point: complex) -> bool:
    low, high = room
    return low.real <= point.real <= high.real and low.imag <= point.imag <= high.imag


@kernel
def _point_stays_inside(room: Box, segment: Segment, point: complex) -> bool:
    """On an arc, a point is farthest out at an end or where it runs along an axis."""
    first, last = locate(pose_of(segment), point), locate(final_pose(segment), point)
    if not (_contains(room, first) and _contains(room, last)):
        return False
    pivot, turn = segment.position, segment.turn
    if segment.curvature != 0:
        pivot = locate(pose_of(segment), complex(0, 1 / segment.curvature))
        turn = segment.curvature * segment.length
    if turn == 0:
        return True
    arm = norm(first - pivot)
    for outward in (1 + 0j, 1j, -1 + 0j, -1j):
        after = cross(first - pivot, outward) * turn > 0
        before = cross(outward, last - pivot) * turn > 0
        passes = (after and before) if abs(turn) <= math.pi else (after or before)
        if (passes or abs(turn) >= math.tau) and not _contains(room, pivot + outward * arm):
            return False
    return True


@kernel
def gap_between(a: Shape, pose_a: Pose, b: Shape, pose_b: Pose, needed: float) -> float:
    if not (a.is_box and b.is_box):
        apart = norm(locate(pose_a, a.centre) - locate(pose_b, b.centre)) - a.radius - b.radius
        if apart > needed + min(a.radius, b.radius):
            return apart
    return polygon_gap(a, pose_a, b, pose_b, needed)


@kernel
def stride(needed: float) -> float:
    return STRIDE if needed >= STRIDE / 2 else TOUCHING_STRIDE


@kernel
def hit_resting(
    shapes: NDArray[Shape],
    segment: Segment,
    other: Segment,
    needed: float,
    since: float,
    until: float,
) -> float:
    """The first share of `segment`, from `since` to `until`, too near the end of `other`; or inf.

    With `until` the lesser, it looks backward.
    """
    outline = shapes[segment.shape]
    if not in_lane(outline, segment, other.centre, other.radius + needed):
        return math.inf
    obstacle, place, share = shapes[other.shape], final_pose(other), since
    while True:
        pose = pose_along(segment, share)
        spare = gap_between(outline, pose, obstacle, place, needed) - needed
        if spare < -ROUNDING:
            return share
        if spare >= abs(until - share) * segment.sweep or share == until:
            return math.inf
        share = towards(share, until, (spare + stride(needed)) / segment.sweep)


@kernel
def towards(value: float, target: float, step: float) -> float:
    return min(target, value + step) if value < target else max(target, value - step)


@kernel
def in_lane(outline: Shape, segment: Segment, point: complex, margin: float) -> bool:
    """Whether a point is near the strip or ring that the outline would sweep if it drove on."""
    if segment.turn != 0:
        return True
    if segment.curvature == 0:
        return abs(cross(segment.heading, point - segment.position)) < outline.half_width + margin
    radius = abs(1 / segment.curvature)
    distance = norm(point - locate(pose_of(segment), complex(0, 1 / segment.curvature)))
    outer = norm(complex(radius + outline.half_width, outline.half_length))
    return radius - outline.half_width - margin < distance < outer + margin


@kernel
def hit_moving(
    shapes: NDArray[Shape],
    segment: Segment,
    other: Segment,
    needed: float,
    time: float,
    until: float,
) -> float:
    """When two segments under way are first too near, from `time` to `until`; or inf."""
    closing = segment.sweep / segment.duration + other.sweep / other.duration
    while True:
        ours, theirs = pose_at(segment, time), pose_at(other, time)
        spare = (
            gap_between(shapes[segment.shape], ours, shapes[other.shape], theirs, needed) - needed
        )
        if spare < -ROUNDING:
            return time
        if spare >= (until - time) * closing or time == until:
            return math.inf
        time = min(until, time + (spare + stride(needed)) / closing)


@kernel
def pose_at(segment: Segment, time: float) -> Pose:
    if segment.sweep == 0:
        return pose_of(segment)
    return pose_along(segment, (time - segment.begin) / segment.duration)
