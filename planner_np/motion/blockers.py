"""Which resting objects are in the way of which pushes, and of robots that come or go."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import entry, inlined, kernel
from planner_np.geometry.poses import Pose, cross, norm, pose_of
from planner_np.motion.paths import Push, push_length
from planner_np.motion.pushes import in_the_way, lay_push, stand_in_for
from planner_np.motion.segments import Segment, final_pose, within
from planner_np.motion.timetable import (
    Timetable,
    driver,
    hits_wall,
    last_segment,
    lay_drive,
    spare_reverse,
)


class Box(NamedTuple):
    left: float
    right: float
    bottom: float
    top: float


NOWHERE = Box(math.inf, -math.inf, math.inf, -math.inf)


@entry
def mark_blockers(
    table: Timetable,
    pushes: NDArray[Push],
    lead: float,
    rests: NDArray[Segment],
    segments: NDArray[Segment],
    near: NDArray[np.int64],
    blocks: NDArray[np.bool_],
) -> None:
    """Set `blocks[push, rest]` where another object, resting there, is in the push's way.

    That way begins `lead` before the run-in, in metres for a MuSHR.
    `segments` and `near`, which is as long as `rests`, are scratch space.
    """
    clearance, count = table.rules.clearance, _gather_near(table, pushes, lead, rests, near)
    for row in range(len(pushes) if count else 0):
        if pushes[row].count == 0:
            continue
        kind = stand_in_for(table, pushes[row])
        laid = segments[: lay_push(table, pushes[row], kind.run + lead * kind.scale, segments)]
        swept = NOWHERE
        for index in range(len(laid)):
            swept = _grown(swept, laid[index].middle, laid[index].reach + clearance)
        for column in near[:count]:
            rest = rests[column]
            if _overlaps(swept, rest) and rest.body != pushes[row].object:
                is_close = _is_in_a_lane(table, laid, rest)
                blocks[row, column] = is_close and in_the_way(table, laid, rest)


@entry
def mark_cramped(
    table: Timetable,
    pushes: NDArray[Push],
    lead: float,
    rests: NDArray[Segment],
    segments: NDArray[Segment],
    near: NDArray[np.int64],
    cramped: NDArray[np.bool_],
) -> None:
    """Set which pushes have a wall or another object within `lead` behind their run-in."""
    drive, count = segments[0], _gather_near(table, pushes, lead, rests, near)
    for row in range(len(pushes)):
        if pushes[row].count == 0:
            continue
        kind = stand_in_for(table, pushes[row])
        lay_drive(table, drive, pose_of(pushes[row]), 0.0, -(kind.run + lead * kind.scale))
        cramped[row] = hits_wall(table, drive)
        swept = _grown(NOWHERE, drive.middle, drive.reach + table.rules.clearance)
        for column in near[:count]:
            rest = rests[column]
            if _overlaps(swept, rest) and rest.body != pushes[row].object:
                cramped[row] |= in_the_way(table, segments[:1], rest)


@entry
def count_boxed_in(table: Timetable, item: int, length: float, segments: NDArray[Segment]) -> int:
    """How many robots near the object could drive no arc of `length`, in metres for a MuSHR."""
    rules, place, count = table.rules, last_segment(table, item), 0
    for robot in range(rules.objects, rules.objects + rules.robots):
        rest = last_segment(table, robot)
        table.status.robot, table.status.kind = robot, rest.shape
        way = length * driver(table).scale
        if within(rest.centre, place.centre, rest.radius + place.radius + way) and not rest.is_home:
            count += not _can_leave(table, final_pose(rest), way, segments[:1])
    return count


@kernel
def _can_leave(table: Timetable, pose: Pose, length: float, segment: NDArray[Segment]) -> bool:
    kind = driver(table)
    for way in (-min(length, spare_reverse(table)), length):
        for steering in (0.0, 1.0, -1.0):
            lay_drive(table, segment[0], pose, steering / kind.wide_radius, way)
            if _is_clear(table, segment):
                return True
    return False


@kernel
def _is_clear(table: Timetable, segment: NDArray[Segment]) -> bool:
    middle, reach = segment[0].middle, segment[0].reach + table.rules.clearance
    if hits_wall(table, segment[0]):
        return False
    for item in range(table.rules.objects):
        rest = table.segments[table.last[item]]
        if within(middle, rest.centre, reach + rest.radius) and in_the_way(table, segment, rest):
            return False
    return True


@kernel
def _gather_near(
    table: Timetable,
    pushes: NDArray[Push],
    lead: float,
    rests: NDArray[Segment],
    near: NDArray[np.int64],
) -> int:
    """List the rests that the pushes are long enough to reach, and return their number."""
    rules, box, count = table.rules, NOWHERE, 0
    for row in range(len(pushes)):
        push = pushes[row]
        if push.count:
            kind, load = table.kinds[push.kind], table.shapes[push.shape]
            robot = table.shapes[kind.number]
            size = max(norm(robot.centre) + robot.radius, norm(load.centre) + load.radius)
            way = kind.run + max(lead * kind.scale, push_length(push))
            box = _grown(box, push.position, way + size + rules.clearance)
    for column in range(len(rests)):
        if _overlaps(box, rests[column]):
            near[count] = column
            count += 1
    return count


@inlined
def _is_in_a_lane(table: Timetable, segments: NDArray[Segment], rest: Segment) -> bool:
    """Most of the box round a long push is far from it, and this tells so without a call."""
    margin = rest.radius + table.rules.clearance
    for index in range(len(segments)):
        segment = segments[index]
        if within(segment.middle, rest.centre, segment.reach + margin):
            aside = abs(cross(segment.heading, rest.centre - segment.position))
            if segment.curvature != 0 or aside < table.shapes[segment.shape].half_width + margin:
                return True
    return False


@inlined
def _grown(box: Box, centre: complex, radius: float) -> Box:
    return Box(
        min(box.left, centre.real - radius),
        max(box.right, centre.real + radius),
        min(box.bottom, centre.imag - radius),
        max(box.top, centre.imag + radius),
    )


@inlined
def _overlaps(box: Box, rest: Segment) -> bool:
    x, y, radius = rest.centre.real, rest.centre.imag, rest.radius
    return box.left - radius < x < box.right + radius and box.bottom - radius < y < box.top + radius
