"""Where every robot and object is, at every time.

Segments are only ever appended, each linked to its body's previous one, and between two of them a
body rests. So the timetable's whole state is each body's last segment, and undoing copies that row.

When a part of a plan is planned anew, only the bodies of that part are *members* of the timetable.
All other motion is its `traffic`, which may reach far into the future and gives way to nobody.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.clock import now
from planner_np.base.kernels import entry, inlined, kernel
from planner_np.base.records import Record
from planner_np.geometry.curves import IN_PLACE
from planner_np.geometry.polygons import Shape
from planner_np.geometry.poses import Pose, norm
from planner_np.motion.clearance import Zones, leeway, needed_gap, origin_at, origin_travel
from planner_np.motion.edge_tree import Branch, hits_obstacle
from planner_np.motion.limits import RobotKind, Rules
from planner_np.motion.paths import Push, release_pose
from planner_np.motion.segments import (
    NOBODY,
    Segment,
    final_pose,
    hit_moving,
    hit_resting,
    lay,
    lay_turn,
    pose_along,
    pose_at,
    set_times,
    stays_inside,
    within,
)
from planner_np.motion.traffic import Traffic, find_near, new_traffic
from planner_np.motion.world import World


class Status(Record):
    used: int  # segments in the timetable
    robot: int  # the body that is being planned for
    kind: int  # that robot's
    grace: float  # how long an idle robot is taken to stay; inf if it may not be asked to park
    active: int  # `others` lists this many bodies that will still move, then the settled ones
    is_partial: bool  # whether there may be motion that was not planned round the members' rests
    deadline: float  # a reading of the clock, after which every search gives up


class Other(Record):
    """A body, and a circle round all that it covers from the surveyed robot's time on."""

    body: int
    centre: complex
    radius: float


WAIT = 0.5  # seconds for a MuSHR: the step by which a start is put off
MOST_WAITS = 4096  # such steps for one segment of another body, however slow that is
LASTING = 40.0  # seconds for a MuSHR; what rests in the traffic for so long is driven round


class Timetable(NamedTuple):
    rules: Rules
    kinds: NDArray[RobotKind]
    shapes: NDArray[Shape]
    close: NDArray[np.uint8]  # (bodies, bodies + obstacles)
    zones: NDArray[Zones]  # (bodies,)
    tree: NDArray[Branch]
    segments: NDArray[Segment]  # (capacity,)
    members: NDArray[np.int64]  # bodies, in ascending order
    last: NDArray[np.int64]  # (bodies,)
    others: NDArray[Other]  # (members - 1,) as `survey` sorted them
    status: Status
    traffic: Traffic


def new_timetable(
    world: World,
    capacity: int,
    origins: NDArray[Segment] | None = None,
    traffic: NDArray[Segment] | None = None,
) -> Timetable:
    """With room for `capacity` more segments.

    `origins` has each member's last segment so far. By default every body is one, at its start.
    """
    status = Status.blank()
    status["is_partial"] = origins is not None
    if origins is None:
        origins = np.zeros(len(world.starts), Segment)
        lay_arrivals(world.shapes, world.starts, origins)
    count, members = len(origins), origins["body"].copy()
    segments = np.zeros(count + 1 + capacity, Segment)
    segments[:count] = origins
    # A member's earlier past is in the traffic, so here it comes from nowhere.
    segments["previous"][: count + 1], segments["centre"][count] = count, math.inf
    segments["leaves"][:count] = 0.0
    status["used"], status["deadline"] = count + 1, math.inf
    last = np.full(len(world.starts), count)
    last[members] = range(count)
    return Timetable(
        rules=world.rules,
        kinds=world.kinds,
        shapes=world.shapes,
        close=world.close,
        zones=world.zones,
        tree=world.tree,
        segments=segments,
        members=members,
        last=last,
        others=np.zeros(count - 1, Other),
        status=status,
        traffic=new_traffic(
            world.rules, world.shapes, segments[:0] if traffic is None else traffic
        ),
    )


def motion_of(segments: NDArray[Segment], lasts: NDArray[np.int64]) -> NDArray[Segment]:
    """The chains that end in `lasts`, origins included: body by body, each in order of time."""
    previous, order = segments["previous"][: lasts.max() + 1].tolist(), []
    for index in lasts[::-1].tolist():
        order.append(index)
        while previous[index] < index:
            order.append(index := previous[index])
    return segments[order[::-1]]


@entry
def lay_arrivals(shapes: NDArray[Shape], pushes: NDArray[Push], rests: NDArray[Segment]) -> None:
    """Write a segment for each push: its object, standing where the push leaves it."""
    for index in range(len(pushes)):
        push = pushes[index]
        lay(rests[index], shapes, push.shape, release_pose(push), 0.0, 0.0)
        rests[index].body = push.object


@kernel
def append(table: Timetable, segment: Segment) -> None:
    index = table.status.used
    table.segments[index] = segment
    new, before = table.segments[index], table.last[segment.body]
    new.previous, new.reversed = before, 0.0
    if segment.load == NOBODY:
        new.reversed = table.segments[before].reversed - min(0.0, segment.length)
    table.last[segment.body] = index
    table.status.used += 1


@kernel
def last_segment(table: Timetable, body: int) -> Segment:
    return table.segments[table.last[body]]


@inlined
def driver(table: Timetable) -> RobotKind:
    """The kind of the robot that is being planned for."""
    return table.kinds[table.status.kind]


@inlined
def stand_in(table: Timetable, kind: int) -> RobotKind:
    """Lay segments for any robot of a kind, to test them against walls and places."""
    table.status.robot, table.status.kind = table.kinds[kind].body, kind
    return table.kinds[kind]


@inlined
def spare_reverse(table: Timetable) -> float:
    """The metres that the surveyed robot may still reverse before its next push."""
    return driver(table).max_reverse - last_segment(table, table.status.robot).reversed


@kernel
def survey(table: Timetable, robot: int, grace: float) -> None:
    """Prepare to plan for `robot`, from the time that it is free, by sorting the other bodies."""
    status, since = table.status, last_segment(table, robot).end
    status.robot, status.grace, status.active = robot, grace, 0
    status.kind = last_segment(table, robot).shape
    settled = len(table.others)
    for body in table.members:
        if body == robot:
            continue
        segment = last_segment(table, body)
        if segment.end <= since and _leaves(table, body) == math.inf:
            settled -= 1
            other = table.others[settled]
        else:
            other = table.others[status.active]
            status.active += 1
        other.body, other.centre, other.radius = body, segment.centre, segment.radius
        while segment.end > since:
            _enclose(other, segment.middle, segment.reach)
            segment = table.segments[segment.previous]


@kernel
def _enclose(other: Other, centre: complex, radius: float) -> None:
    apart = norm(centre - other.centre)
    grown = max(other.radius, radius, (apart + radius + other.radius) / 2)
    other.centre += (centre - other.centre) * min(1.0, (grown - other.radius) / (apart + 1e-12))
    other.radius = grown + 1e-9


@kernel
def _leaves(table: Timetable, body: int) -> float:
    """When a body is taken to leave its last resting place."""
    rest = last_segment(table, body)
    is_idle = body >= table.rules.objects and not rest.is_home
    return rest.end + table.status.grace if is_idle else math.inf


@kernel
def _leeway(table: Timetable, a: Segment, pose_a: Pose, b: Segment, pose_b: Pose) -> float:
    close = table.close[a.body, b.body]
    if close == 0:
        return -math.inf
    here, there = origin_at(table.shapes[a.shape], pose_a), origin_at(table.shapes[b.shape], pose_b)
    return leeway(close, table.zones[a.body], here, table.zones[b.body], there)


@kernel
def meets_resting(
    table: Timetable, segment: Segment, rest: Segment, since: float, until: float
) -> float:
    """The first share of a drive, in `since` to `until`, too near the end of `rest`; or inf."""
    clearance = table.rules.clearance
    if clearance > 0 and table.close[segment.body, rest.body] == 0:
        return hit_resting(table.shapes, segment, rest, clearance, since, until)
    travel = origin_travel(table.shapes[segment.shape], segment)
    while True:
        inside = _leeway(table, segment, pose_along(segment, since), rest, final_pose(rest))
        needed, metres = needed_gap(clearance, inside)
        stop = min(until, since + metres / travel)
        share = hit_resting(table.shapes, segment, rest, needed, since, stop)
        if share <= 1 or stop == until:
            return share
        since = stop


@kernel
def _meets_moving(table: Timetable, segment: Segment, other: Segment) -> float:
    """The first time at which two segments, both under way, are too near; or inf."""
    time, until = max(segment.begin, other.begin), min(segment.end, other.end)
    while True:
        inside, speed = -math.inf, 0.0
        if table.close[segment.body, other.body]:
            inside = _leeway(table, segment, pose_at(segment, time), other, pose_at(other, time))
            for each in (segment, other):
                speed += origin_travel(table.shapes[each.shape], each) / each.duration
        needed, metres = needed_gap(table.rules.clearance, inside)
        stop = min(until, time + metres / speed)
        hit = hit_moving(table.shapes, segment, other, needed, time, stop)
        if hit < math.inf or stop == until:
            return hit
        time = stop


@kernel
def lay_drive(
    table: Timetable, segment: Segment, pose: Pose, curvature: float, length: float
) -> Pose:
    """Make `segment` a transit of the surveyed robot, and return the pose at which it ends."""
    kind, segment.body = driver(table), table.status.robot
    segment.duration = abs(length) / kind.transit_speed
    if curvature == IN_PLACE:
        return lay_turn(segment, table.shapes, kind.number, pose, length / kind.pivot)
    return lay(segment, table.shapes, kind.number, pose, curvature, length)


@kernel
def is_late(table: Timetable) -> bool:
    return table.status.deadline < math.inf and now() > table.status.deadline


@kernel
def hits_wall(table: Timetable, segment: Segment) -> bool:
    """Whether the segment leaves the room, or comes too near an obstacle."""
    if not stays_inside(table.rules, table.shapes, segment):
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
def obstructed(table: Timetable, segment: Segment, partner: int) -> bool:
    """Whether a wall, or a settled body other than `partner`, is in the way at any time."""
    if hits_wall(table, segment):
        return True
    reach = segment.reach + table.rules.clearance
    for index in range(table.status.active, len(table.others)):
        near = table.others[index]
        is_near = within(segment.middle, near.centre, reach + near.radius) and near.body != partner
        if is_near and first_touch(table, segment, last_segment(table, near.body)) <= 1:
            return True
    traffic, since = table.traffic, last_segment(table, table.status.robot).end
    until = since + LASTING * table.rules.pace
    for index in range(find_near(traffic, table.shapes, segment, until, since)):
        other = traffic.segments[traffic.found[index]]
        is_settled = other.end <= since and other.leaves >= until and other.body != partner
        if is_settled and first_touch(table, segment, other) <= 1:
            return True
    return False


@kernel
def first_touch(table: Timetable, segment: Segment, rest: Segment) -> float:
    """The first share of a drive that comes too near the place where `rest` ends; or inf."""
    if not within(segment.middle, rest.centre, segment.reach + rest.radius + table.rules.clearance):
        return math.inf
    return meets_resting(table, segment, rest, 0.0, 1.0)


@kernel
def delay(table: Timetable, segment: Segment, partner: int) -> float:
    """How long `segment` must be put off, at least, for the active bodies other than `partner`.

    Zero if it runs free of them, and inf if waiting cannot help.
    """
    reach = segment.reach + table.rules.clearance
    for index in range(table.status.active):
        near = table.others[index]
        body = near.body
        if body == partner or not within(segment.middle, near.centre, reach + near.radius):
            continue
        other, leaves = last_segment(table, body), _leaves(table, body)
        while other.begin > segment.end:
            other, leaves = table.segments[other.previous], other.begin
        while leaves > segment.begin:
            wait = _delay_by(table, segment, segment.end, other, leaves)
            if wait > 0:
                return wait
            other, leaves = table.segments[other.previous], other.begin
    return traffic_delay(table, segment, partner)


@kernel
def traffic_delay(table: Timetable, segment: Segment, partner: int) -> float:
    """`delay` for the traffic alone. A rest without an end counts only until it `leaves`."""
    traffic, until = table.traffic, segment.end if segment.end < math.inf else segment.leaves
    if until <= segment.begin:
        return 0.0
    for index in range(find_near(traffic, table.shapes, segment, segment.begin, until)):
        other = traffic.segments[traffic.found[index]]
        if other.body != partner and other.leaves > segment.begin:
            wait = _delay_by(table, segment, until, other, other.leaves)
            if wait > 0:
                return wait
    return 0.0


@inlined
def _delay_by(
    table: Timetable, segment: Segment, end: float, other: Segment, leaves: float
) -> float:
    """`delay` for one segment of another body and its rest after it, up to the time `end`."""
    reach = segment.reach + table.rules.clearance
    wait = max(WAIT * table.rules.pace, other.duration / MOST_WAITS)
    # A body that stands still can only be hit by one that moves.
    rests = segment.sweep != 0 and other.end < min(end, leaves)
    if rests and within(segment.middle, other.centre, reach + other.radius):
        since = max(0.0, (other.end - segment.begin) / segment.duration)
        until = min(1.0, (leaves - segment.begin) / segment.duration)
        share = meets_resting(table, segment, other, since, until)
        if share <= 1:
            return max(wait, leaves - segment.begin - share * segment.duration)
    moves = other.begin < end and other.end > segment.begin
    if moves and within(segment.middle, other.middle, reach + other.reach):
        if segment.sweep == 0 and other.partner == segment.body:
            return 0.0
        time = _meets_moving(table, segment, other)
        if time < math.inf and time <= end:
            return wait if segment.sweep != 0 else wait + time - segment.begin
    return 0.0


@kernel
def standing_delay(
    table: Timetable, segment: Segment, pose: Pose, since: float, until: float
) -> float:
    """`delay` for the surveyed robot standing at `pose`. `segment` is scratch space."""
    if until <= since:
        return 0.0
    lay_drive(table, segment, pose, 0.0, 0.0)
    set_times(segment, since, until - since)
    segment.leaves = until
    return delay(table, segment, segment.body)


@kernel
def lay_rest(table: Timetable, segment: Segment, before: Segment, until: float) -> None:
    """Make `segment` the rest that follows another."""
    lay(segment, table.shapes, before.shape, final_pose(before), 0.0, 0.0)
    set_times(segment, before.end, until - before.end)
    segment.body, segment.leaves = before.body, until


@kernel
def may_rest(table: Timetable, segment: Segment, body: int, until: float) -> bool:
    """Whether nothing hits a member that stays where it is. It becomes the surveyed one."""
    survey(table, body, math.inf)
    lay_rest(table, segment, last_segment(table, body), until)
    return segment.duration <= 0 or delay(table, segment, body) == 0
