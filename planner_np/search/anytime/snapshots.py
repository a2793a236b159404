"""A sequence with its steps as far as they are planned, and how one is copied."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import by_reference, kernel
from planner_np.geometry.curves import IN_PLACE
from planner_np.motion.paths import add_arc, copy_route, path_seconds
from planner_np.motion.segments import NOBODY, Segment, final_pose
from planner_np.prioritized.steps import Steps
from planner_np.search.anytime.forecast import Visit
from planner_np.timetable.table import Timetable, append, last_segment, redo, rewind


@by_reference
class Snapshot(NamedTuple):
    visits: NDArray[Visit]
    steps: Steps
    segments: NDArray[Segment]


def blank_like(snapshot: Snapshot) -> Snapshot:
    arrays: tuple[NDArray[Any], ...] = snapshot.steps
    return Snapshot(_blank(snapshot.visits), Steps(*map(_blank, arrays)), _blank(snapshot.segments))


def _blank(array: NDArray[Any]) -> NDArray[Any]:
    """Unlike `zeros_like`, this takes no memory until it is written."""
    return np.zeros(array.shape, array.dtype)


@kernel
def copy_steps(source: Snapshot, target: Snapshot, first: int, stop: int) -> None:
    """Copy steps `first` to `stop`, with their part of the timetable's log."""
    old, new = source.steps, target.steps
    for index in range(first, stop):
        new.pushes[index], new.facts[index] = old.pushes[index], old.facts[index]
        copy_route(old.routes[index], new.routes[index])
    new.facts[stop].used = old.facts[stop].used
    for index in range(old.facts[first].used, old.facts[stop].used):
        target.segments[index] = source.segments[index]


@kernel
def restore(table: Timetable, source: Snapshot, trial: Snapshot, first: int, stop: int) -> None:
    """`copy_steps` into the snapshot whose segments are the timetable's."""
    facts = source.steps.facts
    rewind(table, facts[first].used)
    copy_steps(source, trial, first, stop)
    redo(table, source.segments[facts[first].used : facts[stop].used])


@kernel
def adopt(
    table: Timetable, steps: Steps, size: int, motion: NDArray[Segment], cursors: NDArray[np.int64]
) -> None:
    """Fill the timetable with motion that is already known, as if these steps had planned it.

    `cursors` has the place in `motion` of each body's first segment, and is used up.
    """
    for body in range(len(cursors)):
        _adopt_parking(table, motion, cursors, body)
    for index in range(size):
        facts, route, item = steps.facts[index], steps.routes[index], steps.pushes[index].object
        robot = table.rules.objects + facts.robot
        rest, route.count = last_segment(table, robot), 0
        kind, then = table.kinds[rest.shape], 0.0 if item == robot else 1.0
        route.position, route.heading = final_pose(rest)
        while motion[cursors[robot]].partner == NOBODY:
            segment = _adopt(table, motion, cursors, robot)
            if segment.turn != 0:
                add_arc(route, IN_PLACE, segment.turn * kind.pivot)
            else:
                add_arc(route, segment.curvature, segment.length)
        route.final_position, route.final_heading = final_pose(last_segment(table, robot))
        facts.driving = path_seconds(kind, route, route.count, rest.length, then)
        while motion[cursors[robot]].behind == NOBODY and item != robot:
            if _adopt(table, motion, cursors, robot).load != NOBODY:
                _adopt(table, motion, cursors, item)
        _adopt(table, motion, cursors, robot)
        _adopt_parking(table, motion, cursors, robot)
        steps.facts[index + 1].used = table.status.used


@kernel
def _adopt_parking(
    table: Timetable, motion: NDArray[Segment], cursors: NDArray[np.int64], body: int
) -> None:
    while cursors[body] < len(motion) and motion[cursors[body]].body == body:
        if not motion[cursors[body]].parking:
            return
        _adopt(table, motion, cursors, body)


@kernel
def _adopt(
    table: Timetable, motion: NDArray[Segment], cursors: NDArray[np.int64], body: int
) -> Segment:
    append(table, motion[cursors[body]])
    cursors[body] += 1
    return last_segment(table, body)
