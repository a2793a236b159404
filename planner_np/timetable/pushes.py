"""The ground that a push sweeps, whatever its time."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import entry, kernel
from planner_np.geometry.poses import Pose, drive, pose_of
from planner_np.motion.limits import RobotKind
from planner_np.motion.paths import PUSH_ARCS, Push, slowing
from planner_np.motion.segments import Segment, build_segment, takes_ground
from planner_np.timetable.conflicts import first_touch, hits_wall
from planner_np.timetable.table import Timetable, build_drive, driver, stand_in

PUSH_SEGMENTS = 2 * PUSH_ARCS + 2


@kernel
def build_push(table: Timetable, push: Push, run_in: float, segments: NDArray[Segment]) -> int:
    """Write the run-in, load and robot for each arc, and the run-out. Returns their number."""
    pose = pose_of(push)
    build_docking(
        table, segments[0], push, drive(pose, 0.0, -run_in), run_in * (not push.is_homing)
    )
    if push.is_homing:
        return 1
    for arc in range(push.count):
        load, robot = segments[2 * arc + 1], segments[2 * arc + 2]
        arc_of = push.curvatures[arc], push.lengths[arc]
        pose = build_loaded(table, robot, load, push.object, push.shape, pose, arc_of)
    build_docking(table, segments[2 * push.count + 1], push, pose, -driver(table).run_out)
    return 2 * push.count + 2


@kernel
def build_docking(
    table: Timetable, segment: Segment, push: Push, pose: Pose, length: float
) -> None:
    """A straight onto a load or off it. A robot at its goal is its own load."""
    build_drive(table, segment, pose_of(push) if push.is_homing else pose, 0.0, length)
    segment.partner, segment.is_home = push.object, push.is_homing


@kernel
def build_loaded(
    table: Timetable,
    robot: Segment,
    load: Segment,
    item: int,
    face: int,
    pose: Pose,
    arc: tuple[float, float],
) -> Pose:
    """An arc, as its curvature and length, for a robot and its load. Returns where it ends."""
    kind, (curvature, length) = driver(table), arc
    build_segment(load, table.shapes, face, pose, curvature, length)
    end = build_drive(table, robot, pose, curvature, length)
    load.body = robot.load = robot.partner = item
    load.partner = robot.body
    length = abs(length)
    load.duration = robot.duration = length / kind.push_speed + slowing(kind, curvature, length)
    return end


@kernel
def stand_in_for(table: Timetable, push: Push) -> RobotKind:
    """`stand_in` for a robot that can make the push."""
    kind = stand_in(table, push.kind)
    if push.is_homing:
        table.status.robot = push.object
    return kind


@kernel
def is_possible(table: Timetable, push: Push, segments: NDArray[Segment]) -> bool:
    """Whether the push keeps to the room and misses the obstacles. `segments` is scratch space."""
    stand_in_for(table, push)
    for index in range(build_push(table, push, 0.0, segments)):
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
        if takes_ground(segments[index]) and first_touch(table, segments[index], rest) <= 1:
            return True
    return False
