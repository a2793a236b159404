"""Where every robot and object is, at every time.

Spells are only ever appended, each linked to its body's previous one, and a body rests between its
spells. So the timetable's whole state is each body's last spell, and undoing is a copy of that row.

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
from planner_np.geometry.polygons import Shape
from planner_np.geometry.poses import Pose, norm
from planner_np.motion.edge_tree import Branch, hits_obstacle
from planner_np.motion.limits import Rules
from planner_np.motion.paths import Push, release_pose
from planner_np.motion.spells import (
    TOUCHING,
    Spell,
    final_pose,
    hit_moving,
    hit_resting,
    lay,
    set_times,
    stays_inside,
    within,
)
from planner_np.motion.traffic import Traffic, find_near, new_traffic
from planner_np.motion.world import CAR, World


class Outlook(Record):
    used: int  # spells in the timetable
    robot: int  # the body that is being planned for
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
LASTING = 40.0  # seconds for a MuSHR; what rests in the traffic for so long is driven round


class Timetable(NamedTuple):
    rules: Rules
    shapes: NDArray[Shape]
    close: NDArray[np.bool_]  # (bodies, bodies + obstacles)
    tree: NDArray[Branch]
    spells: NDArray[Spell]  # (capacity,)
    members: NDArray[np.int64]  # bodies, in ascending order
    last: NDArray[np.int64]  # (bodies,)
    others: NDArray[Other]  # (members - 1,) as `survey` sorted them
    outlook: Outlook
    traffic: Traffic


def new_timetable(
    world: World,
    capacity: int,
    origins: NDArray[Spell] | None = None,
    traffic: NDArray[Spell] | None = None,
) -> Timetable:
    """With room for `capacity` more spells.

    `origins` has each member's last spell so far. By default every body is one, at its start.
    """
    outlook = Outlook.blank()
    outlook["is_partial"] = origins is not None
    if origins is None:
        origins = np.zeros(len(world.starts), Spell)
        lay_arrivals(world.shapes, world.starts, origins)
    count, members = len(origins), origins["body"].copy()
    spells = np.zeros(count + 1 + capacity, Spell)
    spells[:count] = origins
    # A member's earlier past is in the traffic, so here it comes from nowhere.
    spells["previous"][: count + 1], spells["centre"][count] = count, math.inf
    spells["leaves"][:count] = 0.0
    outlook["used"], outlook["deadline"] = count + 1, math.inf
    last = np.full(len(world.starts), count)
    last[members] = range(count)
    return Timetable(
        rules=world.rules,
        shapes=world.shapes,
        close=world.close,
        tree=world.tree,
        spells=spells,
        members=members,
        last=last,
        others=np.zeros(count - 1, Other),
        outlook=outlook,
        traffic=new_traffic(world.rules, world.shapes, spells[:0] if traffic is None else traffic),
    )


def motion_of(spells: NDArray[Spell], lasts: NDArray[np.int64]) -> NDArray[Spell]:
    """The chains that end in `lasts`, origins included: body by body, each in order of time."""
    previous, order = spells["previous"][: lasts.max() + 1].tolist(), []
    for index in lasts[::-1].tolist():
        order.append(index)
        while previous[index] < index:
            order.append(index := previous[index])
    return spells[order[::-1]]


@entry
def lay_arrivals(shapes: NDArray[Shape], pushes: NDArray[Push], rests: NDArray[Spell]) -> None:
    """Write a spell for each push: its object, standing where the push leaves it."""
    for index in range(len(pushes)):
        push = pushes[index]
        lay(rests[index], shapes, push.shape, release_pose(push), 0.0, 0.0)
        rests[index].body = push.object


@kernel
def append(table: Timetable, spell: Spell) -> None:
    index = table.outlook.used
    table.spells[index] = spell
    table.spells[index].previous = table.last[spell.body]
    table.last[spell.body] = index
    table.outlook.used += 1


@kernel
def last_spell(table: Timetable, body: int) -> Spell:
    return table.spells[table.last[body]]


@kernel
def survey(table: Timetable, robot: int, grace: float) -> None:
    """Prepare to plan for `robot`, from the time that it is free, by sorting the other bodies."""
    outlook, since = table.outlook, last_spell(table, robot).end
    outlook.robot, outlook.grace, outlook.active = robot, grace, 0
    settled = len(table.others)
    for body in table.members:
        if body == robot:
            continue
        spell = last_spell(table, body)
        if spell.end <= since and _leaves(table, body) == math.inf:
            settled -= 1
            other = table.others[settled]
        else:
            other = table.others[outlook.active]
            outlook.active += 1
        other.body, other.centre, other.radius = body, spell.centre, spell.radius
        while spell.end > since and spell.length != 0:
            _enclose(other, spell.middle, spell.reach)
            spell = table.spells[spell.previous]


@kernel
def _enclose(other: Other, centre: complex, radius: float) -> None:
    apart = norm(centre - other.centre)
    grown = max(other.radius, radius, (apart + radius + other.radius) / 2)
    other.centre += (centre - other.centre) * min(1.0, (grown - other.radius) / (apart + 1e-12))
    other.radius = grown + 1e-9


@kernel
def _leaves(table: Timetable, body: int) -> float:
    """When a body is taken to leave its last resting place."""
    is_robot = body >= table.rules.objects
    return last_spell(table, body).end + table.outlook.grace if is_robot else math.inf


@kernel
def needed_gap(table: Timetable, a: int, b: int) -> float:
    return TOUCHING if table.close[a, b] or table.rules.clearance == 0 else table.rules.clearance


@kernel
def lay_drive(table: Timetable, spell: Spell, pose: Pose, curvature: float, length: float) -> Pose:
    """Make `spell` a transit of the surveyed robot, and return the pose at which it ends."""
    spell.body = table.outlook.robot
    spell.duration = abs(length) / table.rules.transit_speed
    return lay(spell, table.shapes, CAR, pose, curvature, length)


@kernel
def is_late(table: Timetable) -> bool:
    return table.outlook.deadline < math.inf and now() > table.outlook.deadline


@kernel
def hits_wall(table: Timetable, spell: Spell) -> bool:
    """Whether the spell leaves the room, or comes too near an obstacle."""
    if not stays_inside(table.rules, table.shapes, spell):
        return True
    return len(table.tree) > 0 and hits_obstacle(
        table.tree,
        table.shapes[spell.shape],
        spell,
        table.rules.clearance,
        table.close[spell.body, len(table.last) :],
    )


@kernel
def obstructed(table: Timetable, spell: Spell, partner: int) -> bool:
    """Whether a wall, or a settled body other than `partner`, is in the way at any time."""
    if hits_wall(table, spell):
        return True
    reach = spell.reach + table.rules.clearance
    for index in range(table.outlook.active, len(table.others)):
        near = table.others[index]
        is_near = within(spell.middle, near.centre, reach + near.radius) and near.body != partner
        if is_near and first_touch(table, spell, last_spell(table, near.body)) <= 1:
            return True
    traffic, since = table.traffic, last_spell(table, table.outlook.robot).end
    until = since + LASTING * table.rules.pace
    for index in range(find_near(traffic, table.shapes, spell, until, since)):
        other = traffic.segments[traffic.found[index]]
        is_settled = other.end <= since and other.leaves >= until and other.body != partner
        if is_settled and first_touch(table, spell, other) <= 1:
            return True
    return False


@kernel
def first_touch(table: Timetable, spell: Spell, rest: Spell) -> float:
    """The first share of a drive that comes too near the place where `rest` ends; or inf."""
    if not within(spell.middle, rest.centre, spell.reach + rest.radius + table.rules.clearance):
        return math.inf
    needed = needed_gap(table, spell.body, rest.body)
    return hit_resting(table.shapes, spell, rest, needed, 0.0, 1.0)


@kernel
def delay(table: Timetable, spell: Spell, partner: int) -> float:
    """How long `spell` must be put off, at least, for the active bodies other than `partner`.

    Zero if it runs free of them, and inf if waiting cannot help.
    """
    reach = spell.reach + table.rules.clearance
    for index in range(table.outlook.active):
        near = table.others[index]
        body = near.body
        if body == partner or not within(spell.middle, near.centre, reach + near.radius):
            continue
        other, leaves = last_spell(table, body), _leaves(table, body)
        while other.begin > spell.end:
            other, leaves = table.spells[other.previous], other.begin
        while leaves > spell.begin:
            wait = _delay_by(table, spell, spell.end, other, leaves)
            if wait > 0:
                return wait
            other, leaves = table.spells[other.previous], other.begin
    return traffic_delay(table, spell, partner)


@kernel
def traffic_delay(table: Timetable, spell: Spell, partner: int) -> float:
    """`delay` for the traffic alone. A rest without an end counts only until it `leaves`."""
    traffic, until = table.traffic, spell.end if spell.end < math.inf else spell.leaves
    if until <= spell.begin:
        return 0.0
    for index in range(find_near(traffic, table.shapes, spell, spell.begin, until)):
        other = traffic.segments[traffic.found[index]]
        if other.body != partner and other.leaves > spell.begin:
            wait = _delay_by(table, spell, until, other, other.leaves)
            if wait > 0:
                return wait
    return 0.0


@inlined
def _delay_by(table: Timetable, spell: Spell, end: float, other: Spell, leaves: float) -> float:
    """`delay` for one spell of another body and its rest after it, up to the time `end`."""
    reach, wait = spell.reach + table.rules.clearance, WAIT * table.rules.pace
    # A body that stands still can only be hit by one that moves.
    rests = spell.length != 0 and other.end < min(end, leaves)
    if rests and within(spell.middle, other.centre, reach + other.radius):
        since = max(0.0, (other.end - spell.begin) / spell.duration)
        until = min(1.0, (leaves - spell.begin) / spell.duration)
        needed = needed_gap(table, spell.body, other.body)
        share = hit_resting(table.shapes, spell, other, needed, since, until)
        if share <= 1:
            return max(wait, leaves - spell.begin - share * spell.duration)
    moves = other.begin < end and other.end > spell.begin
    if moves and within(spell.middle, other.middle, reach + other.reach):
        if spell.length == 0 and other.partner == spell.body:
            return 0.0
        time = hit_moving(table.shapes, spell, other, needed_gap(table, spell.body, other.body))
        if time < math.inf and time <= end:
            return wait if spell.length != 0 else wait + time - spell.begin
    return 0.0


@kernel
def standing_delay(table: Timetable, spell: Spell, pose: Pose, since: float, until: float) -> float:
    """`delay` for the surveyed robot standing at `pose`. `spell` is scratch space."""
    if until <= since:
        return 0.0
    lay_drive(table, spell, pose, 0.0, 0.0)
    set_times(spell, since, until - since)
    spell.leaves = until
    return delay(table, spell, spell.body)


@kernel
def lay_rest(table: Timetable, spell: Spell, before: Spell, until: float) -> None:
    """Make `spell` the rest that follows another."""
    lay(spell, table.shapes, before.shape, final_pose(before), 0.0, 0.0)
    set_times(spell, before.end, until - before.end)
    spell.body, spell.leaves = before.body, until


@kernel
def may_rest(table: Timetable, spell: Spell, body: int, until: float) -> bool:
    """Whether nothing hits a member that stays where it is. It becomes the surveyed one."""
    survey(table, body, math.inf)
    lay_rest(table, spell, last_spell(table, body), until)
    return spell.duration <= 0 or delay(table, spell, body) == 0
