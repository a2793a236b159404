"""When a drive or a rest is safe from all that the timetable holds.

The answers are the ends of safe intervals (Phillips and Likhachev, 2011), found as they are needed.
"""

from __future__ import annotations

import math

from planner_np.base.kernels import kernel
from planner_np.geometry.poses import Pose
from planner_np.motion.clearance import leeway, needed_gap, origin_at, origin_travel
from planner_np.motion.edge_tree import hits_obstacle
from planner_np.motion.segments import (
    NOBODY,
    STRIDE,
    Segment,
    final_pose,
    hit_moving,
    hit_resting,
    pose_along,
    pose_at,
    set_times,
    stays_inside,
    towards,
    within,
)
from planner_np.timetable.index import find_near, find_resting
from planner_np.timetable.table import Timetable

RESOLUTION = 0.25  # seconds for a MuSHR, within which the opening of an interval is found
HALVINGS = 8  # the most that are spent on that, however slow a robot is


@kernel
def hits_wall(table: Timetable, segment: Segment) -> bool:
    """Whether the segment leaves the room, or comes too near an obstacle."""
    margin = table.rules.margin * table.status.is_roomy
    if not stays_inside(table.rules, table.shapes, segment, margin):
        return True
    return len(table.tree) > 0 and hits_obstacle(
        table.tree,
        table.shapes[segment.shape],
        segment,
        table.rules.clearance,
        table.close[segment.body, len(table.last) :],
        table.zones[segment.body],
    )


@kernel
def obstructed(table: Timetable, segment: Segment) -> bool:
    """Whether a wall or a settled body is in the way, so that no time is safe."""
    index, outline = table.space_time, table.shapes[segment.shape]
    for near in range(find_resting(index, outline, segment, table.rules.clearance)):
        rest = table.segments[index.found[near]]
        is_wall = is_settled(table, rest) and _concerns(table, segment, rest)
        if is_wall and first_touch(table, segment, rest) <= 1:
            return True
    return hits_wall(table, segment)


@kernel
def is_settled(table: Timetable, rest: Segment) -> bool:
    """Of a body's last segment."""
    return rest.end <= table.status.since and _stays_until(table, rest) == math.inf


@kernel
def earliest_start(table: Timetable, segment: Segment, begin: float, latest: float) -> float:
    """Move a drive to the first safe time from `begin` on, and return it; inf after `latest`."""
    while begin <= latest and begin < math.inf:
        set_times(segment, begin, segment.duration)
        wait = _delay(table, segment) if segment.sweep != 0 else 0.0
        if wait == 0:
            return begin
        begin += wait
    return math.inf


@kernel
def next_conflict(table: Timetable, rest: Segment, until: float) -> tuple[float, float]:
    """When a body that stays after a segment is first hit before `until`, and when that is over.

    The first ends its safe interval, and the next opens no sooner than the second. Or both are inf.
    """
    index, reach = table.space_time, rest.radius + table.rules.clearance
    closes, culprit = until, NOBODY
    for near in range(find_near(index, rest.centre, reach, rest.end, until)):
        other = table.segments[index.found[near]]
        is_due = other.sweep != 0 and other.end > rest.end and other.begin < closes
        if is_due and _concerns(table, other, rest) and not table.is_absent[other.body]:
            share = meets_resting(
                table, other, rest, _share(other, rest.end), _share(other, closes)
            )
            if share <= 1:
                closes, culprit = other.begin + share * other.duration, index.found[near]
    if culprit == NOBODY:
        return math.inf, math.inf
    other = table.segments[culprit]
    share = min(1.0, meets_resting(table, other, rest, 1.0, _share(other, closes)))
    return closes, other.begin + (share + STRIDE / other.sweep) * other.duration


@kernel
def find_disturbed(table: Timetable, segment: Segment) -> int:
    """An idle robot that a drive would run over, or NOBODY."""
    index, outline = table.space_time, table.shapes[segment.shape]
    for near in range(find_resting(index, outline, segment, table.rules.clearance)):
        rest = table.segments[index.found[near]]
        is_due = (
            _is_idle(table, rest) and rest.end < segment.end and _concerns(table, segment, rest)
        )
        if is_due and meets_resting(table, segment, rest, _share(segment, rest.end), 1.0) <= 1:
            return rest.body
    return NOBODY


@kernel
def _delay(table: Timetable, segment: Segment) -> float:
    """How long a drive must be put off to clear the first thing that it is found to hit."""
    index, reach = table.space_time, segment.reach + table.rules.clearance
    for near in range(find_near(index, segment.middle, reach, segment.begin, segment.end)):
        other, leaves = table.segments[index.found[near]], index.entries[index.found[near]].leaves
        if not _concerns(table, segment, other):
            continue
        leaves = leaves if leaves < math.inf else _stays_until(table, other)
        rests = max(other.end, segment.begin) < min(segment.end, leaves)
        if rests and within(segment.middle, other.centre, reach + other.radius):
            since, until = _share(segment, other.end), _share(segment, leaves)
            share = meets_resting(table, segment, other, since, until)
            if share <= 1:
                wait = leaves - segment.begin - share * segment.duration
                return max(wait, RESOLUTION * table.rules.time_scale)
        if other.sweep != 0 and _meets_moving(table, segment, other):
            return _let_pass(table, segment, other)
    return 0.0


@kernel
def _let_pass(table: Timetable, segment: Segment, other: Segment) -> float:
    """The delay by which a drive misses another, by bisection."""
    begin, resolution = segment.begin, RESOLUTION * table.rules.time_scale
    too_short, enough = 0.0, other.end - begin
    for _ in range(HALVINGS):
        if enough - too_short < resolution:
            break
        middle = (too_short + enough) / 2
        set_times(segment, begin + middle, segment.duration)
        if _meets_moving(table, segment, other):
            too_short = middle
        else:
            enough = middle
    return max(enough, resolution / 2)


@kernel
def _concerns(table: Timetable, segment: Segment, other: Segment) -> bool:
    body = other.body
    return body != segment.body and body != segment.partner and not table.is_absent[body]


@kernel
def _is_idle(table: Timetable, rest: Segment) -> bool:
    return rest.body >= table.rules.objects and not rest.is_home


@kernel
def _stays_until(table: Timetable, rest: Segment) -> float:
    """When a body is taken to leave its last resting place."""
    return rest.end + table.status.leaving_delay if _is_idle(table, rest) else math.inf


@kernel
def _share(segment: Segment, time: float) -> float:
    return min(1.0, max(0.0, (time - segment.begin) / segment.duration))


@kernel
def first_touch(table: Timetable, segment: Segment, rest: Segment) -> float:
    """The first share of a drive that comes too near the place where `rest` ends; or inf."""
    if not within(segment.middle, rest.centre, segment.reach + rest.radius + table.rules.clearance):
        return math.inf
    return meets_resting(table, segment, rest, 0.0, 1.0)


@kernel
def meets_resting(
    table: Timetable, segment: Segment, rest: Segment, since: float, until: float
) -> float:
    """`hit_resting` at the gap that the pair must keep, which may change along the way."""
    clearance, close = table.rules.clearance, table.close[segment.body, rest.body]
    if clearance > 0 and close == 0:
        return hit_resting(table.shapes, segment, rest, clearance, since, until)
    travel = origin_travel(table.shapes[segment.shape], segment)
    while True:
        inside = _leeway(table, segment, pose_along(segment, since), rest, final_pose(rest))
        needed, metres = needed_gap(clearance, close, inside)
        stop = towards(since, until, metres / travel)
        share = hit_resting(table.shapes, segment, rest, needed, since, stop)
        if share <= 1 or stop == until:
            return share
        since = stop


@kernel
def _meets_moving(table: Timetable, segment: Segment, other: Segment) -> bool:
    """Whether two segments are too near while both are under way."""
    time, until = max(segment.begin, other.begin), min(segment.end, other.end)
    while time < until:
        inside, speed, close = -math.inf, 0.0, table.close[segment.body, other.body]
        if close:
            inside = _leeway(table, segment, pose_at(segment, time), other, pose_at(other, time))
            for each in (segment, other):
                speed += origin_travel(table.shapes[each.shape], each) / each.duration
        needed, metres = needed_gap(table.rules.clearance, close, inside)
        stop = min(until, time + metres / speed)
        if hit_moving(table.shapes, segment, other, needed, time, stop) < math.inf:
            return True
        time = stop
    return False


@kernel
def _leeway(table: Timetable, a: Segment, pose_a: Pose, b: Segment, pose_b: Pose) -> float:
    close = table.close[a.body, b.body]
    if close == 0:
        return -math.inf
    here, there = origin_at(table.shapes[a.shape], pose_a), origin_at(table.shapes[b.shape], pose_b)
    return leeway(close, table.zones[a.body], here, table.zones[b.body], there)
