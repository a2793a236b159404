"""Where every robot and object is, at every time, and how that is edited.

Each segment is linked to its body's previous one, and between two of them the body rests. A body's
motion is thus given by its last segment, and every edit names a new last one. Edits only ever add
to `segments`, which is therefore also the log by which they are undone.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.clock import now
from planner_np.base.kernels import by_reference, entry, kernel
from planner_np.base.records import Record
from planner_np.geometry.curves import IN_PLACE
from planner_np.geometry.polygons import Shape
from planner_np.geometry.poses import Pose
from planner_np.motion.clearance import Zones
from planner_np.motion.edge_tree import Branch
from planner_np.motion.limits import RobotKind, Rules
from planner_np.motion.paths import Push, release_pose
from planner_np.motion.segments import NOBODY, Segment, build_segment, build_turn
from planner_np.motion.world import World
from planner_np.timetable.index import Index, insert, new_index, remove


class Status(Record):
    used: int  # segments in the log
    robot: int  # the body that is being planned for
    kind: int  # that robot's
    since: float  # what rests for good from this time on is *settled*, and as good as a wall
    leaving_delay: float  # for which an idle robot is taken to stay; inf if it will not park
    is_roomy: bool  # whether a leg in a tight world is being tried with the usual margins
    deadline: float  # a reading of the clock, after which every search gives up


@by_reference
class Timetable(NamedTuple):
    rules: Rules
    kinds: NDArray[RobotKind]
    shapes: NDArray[Shape]
    close: NDArray[np.uint8]  # (bodies, bodies + obstacles)
    zones: NDArray[Zones]  # (bodies,)
    tree: NDArray[Branch]
    segments: NDArray[Segment]  # (capacity,)
    last: NDArray[np.int64]  # (bodies,)
    is_absent: NDArray[np.bool_]  # (bodies,) those that are ignored for now
    space_time: Index
    status: Status


def new_timetable(world: World, capacity: int, motion: NDArray[Segment] | None = None) -> Timetable:
    """With room for `capacity` segments beyond `motion`. By default that is the world's start."""
    motion = _first_motion(world) if motion is None else motion
    size, bodies, status = len(motion) + capacity, len(world.starts), Status.blank()
    status["deadline"] = math.inf
    table = Timetable(
        rules=world.rules,
        kinds=world.kinds,
        shapes=world.shapes,
        close=world.close,
        zones=world.zones,
        tree=world.tree,
        segments=np.zeros(size, Segment),
        last=np.full(bodies, NOBODY),
        is_absent=np.zeros(bodies, bool),
        space_time=new_index(world.rules, size),
        status=status,
    )
    append_all(table, motion, np.argsort(motion["end"], kind="stable"))
    return table


def _first_motion(world: World) -> NDArray[Segment]:
    """A docked robot backs off. That counts as parking, so it is taken back if it pushes on."""
    rests, backs = rests_after(world, world.starts), world.starts[list(world.docked)]
    rests["reversed"] = world.reversed
    if not len(backs):
        return rests
    loads, metres = map(np.array, zip(*world.docked.values(), strict=True))
    backs["count"], backs["lengths"][:, 0] = 1, -metres
    moves = rests_after(world, backs)
    moves["position"], moves["length"], moves["sweep"] = backs["position"], -metres, metres
    moves["reach"] += metres
    moves["end"] = moves["duration"] = metres / world.kinds["transit_speed"][backs["kind"]]
    moves["partner"], moves["behind"], moves["parking"] = loads, world.starts["shape"][loads], True
    return np.concatenate([rests, moves], dtype=Segment)


def motion_of(table: Timetable) -> NDArray[Segment]:
    """Body by body, each in order of time. A body's first segment is its start."""
    previous, order = table.segments["previous"][: table.status["used"]].tolist(), []
    for number in table.last[::-1].tolist():
        while number != NOBODY:
            order.append(number)
            number = previous[number]
    return table.segments.take(order[::-1])


def rests_after(world: World, pushes: NDArray[Push]) -> NDArray[Segment]:
    """For each push its object, standing where the push leaves it."""
    rests = np.zeros(len(pushes), Segment)
    build_arrivals(world.shapes, pushes, rests)
    return rests


@entry
def build_arrivals(shapes: NDArray[Shape], pushes: NDArray[Push], rests: NDArray[Segment]) -> None:
    for number in range(len(pushes)):
        push = pushes[number]
        build_segment(rests[number], shapes, push.shape, release_pose(push), 0.0, 0.0)
        rests[number].body = push.object


@entry
def append_all(table: Timetable, segments: NDArray[Segment], order: NDArray[np.int64]) -> None:
    for number in order:
        append(table, segments[number])


@kernel
def append(table: Timetable, segment: Segment) -> None:
    """Continue a body's motion."""
    before = table.last[segment.body]
    if segment.load != NOBODY:
        segment.reversed = 0.0
    elif before != NOBODY:
        segment.reversed = table.segments[before].reversed - min(0.0, segment.length)
    segment.previous = before
    record(table, segment)


@kernel
def cut(table: Timetable, number: int) -> None:
    """Remove all that a body does after one of its segments."""
    if table.last[table.segments[number].body] != number:
        record(table, table.segments[number])


@kernel
def record(table: Timetable, segment: Segment) -> None:
    """Log a segment as its body's last, after the one that it names as `previous`."""
    number = table.status.used
    table.segments[number] = segment
    table.segments[number].replaces = table.last[segment.body]
    table.status.used += 1
    _set_last(table, segment.body, number)


@entry
def rewind(table: Timetable, used: int) -> None:
    """Undo the edits since the log had that length."""
    while table.status.used > used:
        table.status.used -= 1
        segment = table.segments[table.status.used]
        _set_last(table, segment.body, segment.replaces)


@entry
def redo(table: Timetable, log: NDArray[Segment]) -> None:
    """Make edits again that were undone, or that were made on a copy."""
    for number in range(len(log)):
        record(table, log[number])


@kernel
def _set_last(table: Timetable, body: int, number: int) -> None:
    """Walk back from the old last segment and from the new one, until their pasts are the same."""
    old, new, leaves = table.last[body], number, math.inf
    while old != new:
        if old > new:
            remove(table.space_time, old)
            old = table.segments[old].previous
        else:
            _list(table, new, leaves)
            new, leaves = table.segments[new].previous, table.segments[new].begin
    if new != NOBODY:  # the rest after it now ends at another time
        remove(table.space_time, new)
        _list(table, new, leaves)
    table.last[body] = number


@kernel
def _list(table: Timetable, number: int, leaves: float) -> None:
    segment = table.segments[number]
    insert(table.space_time, number, segment.middle, segment.reach, (segment.begin, leaves))


@kernel
def last_segment(table: Timetable, body: int) -> Segment:
    return table.segments[table.last[body]]


@kernel
def plan_for(table: Timetable, robot: int, leaving_delay: float) -> None:
    """Prepare to plan for a robot, from the time that it is free."""
    status, rest = table.status, last_segment(table, robot)
    status.robot, status.kind = robot, rest.shape
    status.since, status.leaving_delay = rest.end, leaving_delay


@kernel
def stand_in(table: Timetable, kind: int) -> RobotKind:
    """Prepare for any robot of a kind, once all that is planned is over and idle robots left."""
    status = table.status
    status.robot, status.kind = table.kinds[kind].body, kind
    status.since, status.leaving_delay = math.inf, 0.0
    return table.kinds[kind]


@kernel
def driver(table: Timetable) -> RobotKind:
    """The kind of the robot that is being planned for."""
    return table.kinds[table.status.kind]


@kernel
def spare_reverse(table: Timetable) -> float:
    """The metres that this robot may still reverse before its next push."""
    return driver(table).max_reverse - last_segment(table, table.status.robot).reversed


@kernel
def build_drive(
    table: Timetable, segment: Segment, pose: Pose, curvature: float, length: float
) -> Pose:
    """Make `segment` a transit of this robot, and return the pose at which it ends."""
    kind, segment.body = driver(table), table.status.robot
    segment.duration = abs(length) / kind.transit_speed
    if curvature == IN_PLACE:
        return build_turn(segment, table.shapes, kind.number, pose, length / kind.pivot)
    return build_segment(segment, table.shapes, kind.number, pose, curvature, length)


@kernel
def is_late(table: Timetable) -> bool:
    return table.status.deadline < math.inf and now() > table.status.deadline
