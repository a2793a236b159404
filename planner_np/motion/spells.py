"""A spell is one body's drive along one arc. Here are the tests of whether it hits anything."""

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
)
from planner_np.motion.limits import Rules
from planner_np.motion.paths import Route


class Spell(StoredPose):
    """Its pose is at the beginning."""

    end: float
    centre: complex  # of the circle around the body once the spell is over
    radius: float
    begin: float
    middle: complex  # of the circle around all that the spell sweeps
    reach: float
    previous: int  # the body's spell before this one, in a timetable
    body: int
    shape: int
    final_position: complex
    final_heading: complex
    curvature: float
    length: float  # zero for standing still
    duration: float
    sweep: float  # how far the body's fastest point travels
    leaves: float  # when the body moves on after it; inf for never, and zero if that is not known
    load: int  # the object that a robot pushes, or NOBODY
    partner: int  # likewise, from the start of the run-in to the end of the run-out
    behind: int  # of a run-out: the shape of the load that it backs off from; else NOBODY
    parking: bool


NOBODY = -1

# Metres. Two samples that both keep the needed gap lose at most half a stride between them, which
# is inside the 5 mm that the rules allow on the clearance, or the 1 mm that they allow on contact.
STRIDE = 0.006
TOUCHING_STRIDE = 0.001
TOUCHING = -0.0002  # the gap that bodies exempt from the clearance need
ROUNDING = 1e-7


@kernel
def lay(
    spell: Spell, shapes: NDArray[Shape], shape: int, pose: Pose, curvature: float, length: float
) -> Pose:
    """Give `spell` its path, and return the pose at which it ends."""
    outline, final = shapes[shape], drive(pose, curvature, length)
    set_pose(spell, pose)
    spell.final_position, spell.final_heading = final
    spell.shape, spell.curvature, spell.length = shape, curvature, length
    spell.load = spell.partner = spell.behind = NOBODY
    spell.leaves, spell.parking = 0.0, False
    bend = abs(curvature)
    fastest = norm(complex(1 + bend * outline.half_width, bend * outline.half_length))
    spell.sweep = abs(length) * fastest
    spell.centre, spell.radius = locate(final, outline.centre), outline.radius
    # No point of a path is farther from the middle of its ends than half its length.
    spell.middle = (spell.centre + locate(pose, outline.centre)) * 0.5
    spell.reach = outline.radius + spell.sweep / 2
    return final


@kernel
def set_times(spell: Spell, begin: float, duration: float) -> None:
    spell.begin, spell.duration, spell.end = begin, duration, begin + duration


@portable
def final_pose(spell: Spell | Route | Any) -> Pose:
    return Pose(spell["final_position"], spell["final_heading"])


@kernel
def within(a: complex, b: complex, distance: float) -> bool:
    return dot(a - b, a - b) < distance * distance


@kernel
def stays_inside(rules: Rules, shapes: NDArray[Shape], spell: Spell) -> bool:
    """Whether the spell keeps to the room. It is taken to begin there."""
    slack = complex(spell.reach, spell.reach)
    if _contains(rules, spell.middle - slack) and _contains(rules, spell.middle + slack):
        return True
    if rules.walls:
        outline = shapes[spell.shape]
        for corner in range(outline.count):
            if not _point_stays_inside(rules, spell, outline.corners[corner]):
                return False
        return True
    return spell.body < rules.objects or _point_stays_inside(rules, spell, 0j)


@kernel
def _contains(rules: Rules, point: complex) -> bool:
    low, high = rules.low, rules.high
    return low.real <= point.real <= high.real and low.imag <= point.imag <= high.imag


@kernel
def _point_stays_inside(rules: Rules, spell: Spell, point: complex) -> bool:
    """On an arc, a point is farthest out at an end or where it runs along an axis."""
    first, last = locate(pose_of(spell), point), locate(final_pose(spell), point)
    if not (_contains(rules, first) and _contains(rules, last)):
        return False
    if spell.curvature == 0:
        return True
    pivot = locate(pose_of(spell), complex(0, 1 / spell.curvature))
    turn, arm = spell.curvature * spell.length, norm(first - pivot)
    for outward in (1 + 0j, 1j, -1 + 0j, -1j):
        after = cross(first - pivot, outward) * turn > 0
        before = cross(outward, last - pivot) * turn > 0
        passes = (after and before) if abs(turn) <= math.pi else (after or before)
        if passes and not _contains(rules, pivot + outward * arm):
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
    shapes: NDArray[Shape], spell: Spell, other: Spell, needed: float, since: float, until: float
) -> float:
    """The first share of `spell`, from `since` to `until`, too near where `other` ends; or inf."""
    outline, start = shapes[spell.shape], pose_of(spell)
    if not in_lane(outline, spell, other.centre, other.radius + needed):
        return math.inf
    obstacle, place, share = shapes[other.shape], final_pose(other), since
    while True:
        pose = glimpse(start, spell.curvature, spell.length * share) if share else start
        spare = gap_between(outline, pose, obstacle, place, needed) - needed
        if spare < -ROUNDING:
            return share
        if spare >= (until - share) * spell.sweep or share == until:
            return math.inf
        share = min(until, share + (spare + stride(needed)) / spell.sweep)


@kernel
def in_lane(outline: Shape, spell: Spell, point: complex, margin: float) -> bool:
    """Whether a point is near the strip or ring that the outline would sweep if it drove on."""
    if spell.curvature == 0:
        return abs(cross(spell.heading, point - spell.position)) < outline.half_width + margin
    radius = abs(1 / spell.curvature)
    distance = norm(point - locate(pose_of(spell), complex(0, 1 / spell.curvature)))
    outer = norm(complex(radius + outline.half_width, outline.half_length))
    return radius - outline.half_width - margin < distance < outer + margin


@kernel
def hit_moving(shapes: NDArray[Shape], spell: Spell, other: Spell, needed: float) -> float:
    """The first time at which two spells, both under way, are too near; or inf."""
    time, until = max(spell.begin, other.begin), min(spell.end, other.end)
    closing = spell.sweep / spell.duration + other.sweep / other.duration
    while True:
        ours, theirs = pose_at(spell, time), pose_at(other, time)
        spare = gap_between(shapes[spell.shape], ours, shapes[other.shape], theirs, needed) - needed
        if spare < -ROUNDING:
            return time
        if spare >= (until - time) * closing or time == until:
            return math.inf
        time = min(until, time + (spare + stride(needed)) / closing)


@kernel
def pose_at(spell: Spell, time: float) -> Pose:
    if spell.length == 0 or time == spell.begin:
        return pose_of(spell)
    share = (time - spell.begin) / spell.duration
    return glimpse(pose_of(spell), spell.curvature, spell.length * share)
