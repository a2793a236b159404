"""Paths without times: a push, and the route of a transit."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np

from planner_np.base.kernels import kernel, portable
from planner_np.base.records import Floats
from planner_np.geometry.curves import ARCS, IN_PLACE, Word
from planner_np.geometry.poses import Pose, StoredPose, drive, pose_of, set_pose, turned
from planner_np.motion.limits import RobotKind

ROUTE_ARCS = 96
PUSH_ARCS = 20


class Push(StoredPose):
    """Its pose is that of the axle, at first contact."""

    object: int
    shape: int  # the object's, for the face that is pushed
    kind: int  # of the robots that can make it
    is_homing: bool  # no push, but a robot's arrival at its goal; `object` is that robot's body
    count: int
    lengths: Annotated[Floats, PUSH_ARCS]
    curvatures: Annotated[Floats, PUSH_ARCS]


class Route(StoredPose):
    """Its pose is that of the start."""

    final_position: complex
    final_heading: complex
    is_foreign: bool  # it comes from a plan for another world, and so may hit a wall
    count: int
    lengths: Annotated[Floats, ROUTE_ARCS]
    curvatures: Annotated[Floats, ROUTE_ARCS]


@kernel
def begin_push(push: Push, item: int, shape: int, kind: int, contact: Pose) -> None:
    push.object, push.shape, push.kind, push.count = item, shape, kind, 0
    push.is_homing = False
    set_pose(push, contact)
    for arc in range(PUSH_ARCS):
        push.lengths[arc] = push.curvatures[arc] = 0.0


@kernel
def add_arc(path: Push | Route, curvature: float, length: float) -> bool:
    """Extend a push or a route, and say whether there was room."""
    last = path.count - 1
    if last >= 0 and path.curvatures[last] == curvature and path.lengths[last] * length > 0:
        path.lengths[last] += length
        return True
    return abs(length) < 1e-9 or begin_arc(path, curvature, length)


@kernel
def begin_arc(path: Push | Route, curvature: float, length: float) -> bool:
    """Likewise, but never as part of the arc before, so that a robot may wait between them."""
    if path.count == len(path.lengths):
        return False
    path.lengths[path.count], path.curvatures[path.count] = length, curvature
    path.count += 1
    return True


@kernel
def add_word(path: Push | Route, word: Word) -> bool:
    fits = True
    for arc in range(ARCS):
        fits &= add_arc(path, word.curvatures[arc], word.lengths[arc])
    return fits


@kernel
def push_length(push: Push) -> float:
    total = 0.0
    for arc in range(push.count):
        total += push.lengths[arc]
    return total


@portable
def gear_of(curvature: float, length: float) -> float:
    """Positive forward, negative in reverse, and zero for a turn in place, which needs no pause."""
    return 0.0 if curvature == IN_PLACE else length


@portable
def follow(kind: RobotKind, pose: Pose, curvature: float, length: float) -> Pose:
    """Where one of a route's arcs ends."""
    if curvature != IN_PLACE:
        return drive(pose, curvature, length)
    return turned(pose, length / kind["pivot"])


@kernel
def reversing(path: Word | Route, arcs: int) -> float:
    """The metres that a word or a route drives backward."""
    total = 0.0
    for arc in range(arcs):
        total -= min(0.0, gear_of(path.curvatures[arc], path.lengths[arc]))
    return total


@kernel
def surcharge(kind: RobotKind, metres: float) -> float:
    """The seconds that count against reversing so far at a stretch."""
    return kind.reverse_price * max(0.0, metres - kind.free_reverse) / kind.transit_speed


@kernel
def path_surcharge(kind: RobotKind, path: Word | Route, arcs: int) -> float:
    """For all the reverses of a word or a route. Only driving forward ends one."""
    total = stretch = 0.0
    for arc in range(arcs):
        length = gear_of(path.curvatures[arc], path.lengths[arc])
        if length > 0:
            total, stretch = total + surcharge(kind, stretch), 0.0
        stretch -= min(0.0, length)
    return total + surcharge(kind, stretch)


@kernel
def path_cost(kind: RobotKind, path: Word | Route, arcs: int, gear: float, then: float) -> float:
    """The seconds by which paths are compared."""
    return path_seconds(kind, path, arcs, gear, then) + path_surcharge(kind, path, arcs)


@kernel
def path_seconds(kind: RobotKind, path: Word | Route, arcs: int, gear: float, then: float) -> float:
    """How long a word or a route takes, with its pauses, between moves in the two gears."""
    length, pauses = 0.0, 0
    for arc in range(arcs):
        if path.lengths[arc] != 0:
            length += abs(path.lengths[arc])
            before, gear = gear, gear_of(path.curvatures[arc], path.lengths[arc])
            pauses += before * gear < 0
    return length / kind.transit_speed + (pauses + (gear * then < 0)) * kind.reversal_pause


@portable
def slowing(kind: RobotKind, curvature: Any, length: Any) -> Any:
    """The seconds that a differential drive loses on a push's arcs, to keep to its turn rate."""
    turning = np.abs(curvature) * length * kind["pivot"] / kind["transit_speed"]
    return np.maximum(0.0, turning - length / kind["push_speed"])


@portable
def run_in(kind: RobotKind, push: Push) -> float:
    """The straight that leads to a push."""
    return 0.0 if push["is_homing"] else kind["run_in"]


@portable
def release_pose(push: Push) -> Pose:
    """Where the axle is when the push ends."""
    pose = pose_of(push)
    for arc in range(push["count"]):
        pose = drive(pose, push["curvatures"][arc], push["lengths"][arc])
    return pose


@kernel
def copy_route(source: Route, target: Route) -> None:
    """Only the arcs in use, which are mostly few."""
    set_pose(target, pose_of(source))
    target.final_position, target.final_heading = source.final_position, source.final_heading
    target.count, target.is_foreign = source.count, False
    for arc in range(source.count):
        target.lengths[arc], target.curvatures[arc] = source.lengths[arc], source.curvatures[arc]
