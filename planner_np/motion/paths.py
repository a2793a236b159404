"""Paths without times: a push, and the route of a transit."""

from __future__ import annotations

from typing import Annotated

from planner_np.base.kernels import kernel, portable
from planner_np.base.records import Floats
from planner_np.geometry.curves import ARCS, Word
from planner_np.geometry.poses import Pose, StoredPose, drive, pose_of, set_pose

ROUTE_ARCS = 96
PUSH_ARCS = 10


class Push(StoredPose):
    """Its pose is that of the axle, at first contact."""

    object: int
    shape: int  # the object's, for the face that is pushed
    count: int
    lengths: Annotated[Floats, PUSH_ARCS]
    curvatures: Annotated[Floats, PUSH_ARCS]


class Route(StoredPose):
    """Its pose is that of the start."""

    final_position: complex
    final_heading: complex
    count: int
    lengths: Annotated[Floats, ROUTE_ARCS]
    curvatures: Annotated[Floats, ROUTE_ARCS]


@kernel
def begin_push(push: Push, item: int, shape: int, contact: Pose) -> None:
    push.object, push.shape, push.count = item, shape, 0
    set_pose(push, contact)
    for arc in range(PUSH_ARCS):
        push.lengths[arc] = push.curvatures[arc] = 0.0


@kernel
def add_arc(path: Push | Route, curvature: float, length: float) -> bool:
    """Extend a push or a route, and say whether there was room."""
    last = path.count - 1
    if abs(length) < 1e-9:
        return True
    if last >= 0 and path.curvatures[last] == curvature and path.lengths[last] * length > 0:
        path.lengths[last] += length
    elif path.count < len(path.lengths):
        path.lengths[path.count], path.curvatures[path.count] = length, curvature
        path.count += 1
    else:
        return False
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
    target.count = source.count
    for arc in range(source.count):
        target.lengths[arc], target.curvatures[arc] = source.lengths[arc], source.curvatures[arc]
