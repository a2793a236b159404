"""A push, and the segments that carry it out: dock, push, pause, back off, rest."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import entry, inlined, kernel
from planner_np.geometry.poses import drive, pose_of
from planner_np.motion.limits import RobotKind
from planner_np.motion.paths import PUSH_ARCS, Push, slowing
from planner_np.motion.segments import Segment, lay, set_times, takes_ground, within
from planner_np.motion.timetable import (
    Timetable,
    delay,
    driver,
    hits_wall,
    lay_drive,
    lay_rest,
    meets_resting,
    obstructed,
    stand_in,
)

PUSH_SEGMENTS = 2 * PUSH_ARCS + 5
INSTANT = 1e-9  # seconds, for a segment that has to take some time


@kernel
def lay_push(table: Timetable, push: Push, run_in: float, segments: NDArray[Segment]) -> int:
    """Write the push's segments for the surveyed robot, from time zero. Returns their number.

    The last three are the run-out, the object's rest and the robot's.
    """
    if push.is_homing:
        return _lay_homing(table, push, segments)
    kind, contact = driver(table), pose_of(push)
    lay_drive(table, segments[0], drive(contact, 0.0, -run_in), 0.0, run_in)
    set_times(segments[0], 0.0, segments[0].duration)
    time, count = segments[0].end, 1
    for arc in range(push.count):
        curvature, length = push.curvatures[arc], push.lengths[arc]
        load, robot = segments[count], segments[count + 1]
        lay(load, table.shapes, push.shape, contact, curvature, length)
        contact = lay_drive(table, robot, contact, curvature, length)
        load.body = robot.load = push.object
        set_times(load, time, length / kind.push_speed + slowing(kind, curvature, length))
        set_times(robot, time, load.duration)
        time, count = load.end, count + 2
    pause, run_out, load, robot = (
        segments[count],
        segments[count + 1],
        segments[count + 2],
        segments[count + 3],
    )
    lay_drive(table, pause, contact, 0.0, 0.0)
    set_times(pause, time, max(INSTANT, kind.reversal_pause))
    rest = lay_drive(table, run_out, contact, 0.0, -kind.run)
    set_times(run_out, pause.end, run_out.duration)
    lay(load, table.shapes, push.shape, contact, 0.0, 0.0)
    load.body = push.object
    set_times(load, time, math.inf)
    lay_drive(table, robot, rest, 0.0, 0.0)
    set_times(robot, run_out.end, math.inf)
    run_out.behind = push.shape
    for index in range(count + 2):
        segments[index].partner = push.object
    return count + 4


@kernel
def _lay_homing(table: Timetable, push: Push, segments: NDArray[Segment]) -> int:
    """The robot is its own load: it arrives, and then it rests."""
    arrival, rest = segments[0], segments[1]
    lay_drive(table, arrival, pose_of(push), 0.0, 0.0)
    set_times(arrival, 0.0, INSTANT)
    arrival.is_home, arrival.partner = True, arrival.body
    lay_rest(table, rest, arrival, math.inf)
    return 2


@inlined
def stand_in_for(table: Timetable, push: Push) -> RobotKind:
    """`stand_in` for a robot that can make the push."""
    kind = stand_in(table, push.kind)
    if push.is_homing:
        table.status.robot = push.object
    return kind


@kernel
def push_obstructed(table: Timetable, segments: NDArray[Segment], item: int) -> bool:
    for index in range(len(segments)):
        if takes_ground(segments[index]) and obstructed(table, segments[index], item):
            return True
    return False


@kernel
def shift_segments(segments: NDArray[Segment], begin: float) -> None:
    shift = begin - segments[0].begin
    for index in range(len(segments)):
        set_times(segments[index], segments[index].begin + shift, segments[index].duration)


@kernel
def put_off_push(
    table: Timetable, segments: NDArray[Segment], item: int, begin: float, latest: float
) -> float:
    """Move the segments to the first free time from `begin`, and return it; inf after `latest`."""
    while begin <= latest and begin < math.inf:
        shift_segments(segments, begin)
        for index in range(len(segments)):
            wait = delay(table, segments[index], item) if segments[index].duration > 0 else 0.0
            if wait > 0:
                begin += wait
                break
        else:
            return begin
    return math.inf


@kernel
def is_possible(table: Timetable, push: Push, segments: NDArray[Segment]) -> bool:
    """Whether the push keeps to the room and misses the obstacles. `segments` is scratch space."""
    stand_in_for(table, push)
    for index in range(lay_push(table, push, 0.0, segments)):
        if takes_ground(segments[index]) and hits_wall(table, segments[index]):
            return False
    return True


@entry
def mark_possible(
    table: Timetable, pushes: NDArray[Push], segments: NDArray[Segment], possible: NDArray[np.bool_]
) -> None:
    for index in range(len(pushes)):
        possible[index] = is_possible(table, pushes[index], segments)


@kernel
def in_the_way(table: Timetable, segments: NDArray[Segment], rest: Segment) -> bool:
    """Whether any of the segments comes too near the place where `rest` ends."""
    for index in range(len(segments)):
        segment = segments[index]
        reach = segment.reach + rest.radius + table.rules.clearance
        is_near = takes_ground(segment) and within(segment.middle, rest.centre, reach)
        if is_near and meets_resting(table, segment, rest, 0.0, 1.0) <= 1:
            return True
    return False
