"""Which resting objects are in the way of which pushes."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import entry, kernel
from planner_np.base.records import Floats
from planner_np.geometry.poses import pose_of
from planner_np.motion.paths import Push
from planner_np.motion.segments import NOBODY, Segment, takes_ground
from planner_np.timetable.conflicts import first_touch, hits_wall, obstructed
from planner_np.timetable.index import Index, find_resting, insert
from planner_np.timetable.pushes import build_push, stand_in_for
from planner_np.timetable.table import Timetable, build_drive


@entry
def mark_blockers(
    table: Timetable,
    pushes: NDArray[Push],
    lead: float,
    rests: NDArray[Segment],
    index: Index,
    segments: NDArray[Segment],
    blocks: NDArray[np.bool_],
) -> None:
    """Set `blocks[push, rest]` where another object, resting there, is in the push's way.

    That way begins `lead` before the run-in, in metres for a MuSHR. `index` and `segments` are
    scratch space.
    """
    _list_rests(index, rests)
    for row in range(len(pushes)):
        push = pushes[row]
        if push.count == 0:
            continue
        kind = stand_in_for(table, push)
        for piece in range(build_push(table, push, kind.run_in + lead * kind.scale, segments)):
            segment, outline = segments[piece], table.shapes[segments[piece].shape]
            for near in range(find_resting(index, outline, segment, table.rules.clearance)):
                column = index.found[near]
                is_open = takes_ground(segment) and not blocks[row, column]
                if is_open and rests[column].body != push.object:
                    blocks[row, column] = first_touch(table, segment, rests[column]) <= 1


@entry
def mark_cramped(
    table: Timetable,
    pushes: NDArray[Push],
    lead: float,
    minds_objects: bool,
    segment: Segment,
    cramped: NDArray[np.bool_],
) -> None:
    """Set which pushes have a wall, or another object, within `lead` behind their run-in."""
    for row in range(len(pushes)):
        if pushes[row].count:
            kind = stand_in_for(table, pushes[row])
            build_drive(
                table, segment, pose_of(pushes[row]), 0.0, -(kind.run_in + lead * kind.scale)
            )
            segment.partner = pushes[row].object
            cramped[row] = (
                obstructed(table, segment) if minds_objects else hits_wall(table, segment)
            )


@entry
def mark_met(
    table: Timetable, motion: NDArray[Segment], rests: NDArray[Segment], index: Index, times: Floats
) -> None:
    """Lower each rest's time to the beginning of any segment that it is in the way of."""
    _list_rests(index, rests)
    for number in range(len(motion)):
        segment, outline = motion[number], table.shapes[motion[number].shape]
        for column in index.found[: find_resting(index, outline, segment, table.rules.clearance)]:
            if first_touch(table, segment, rests[column]) <= 1:
                times[column] = min(times[column], segment.begin)


@kernel
def _list_rests(index: Index, rests: NDArray[Segment]) -> None:
    index.grid.widest = 0.0
    for cell in range(len(index.heads)):
        index.heads[cell] = NOBODY
    for column in range(len(rests)):
        insert(index, column, rests[column].centre, rests[column].radius, (0.0, math.inf))
