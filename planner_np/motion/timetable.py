"""Where every robot and object is, at every time.

Spells are only ever appended, each linked to its body's previous one, and a body rests between its
spells. So the timetable's whole state is each body's last spell, and undoing is a copy of that row.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.clock import now
from planner_np.base.kernels import entry, kernel
from planner_np.base.records import Record
from planner_np.geometry.polygons import Shape
from planner_np.geometry.poses import Pose, norm
from planner_np.motion.edge_tree import Branch, hits_obstacle
from planner_np.motion.limits import Rules
from planner_np.motion.paths import Push, release_pose
from planner_np.motion.spells import (
    TOUCHING,
    Spell,
    hit_moving,
    hit_resting,
    lay,
    set_times,
    stays_inside,
    within,
)
from planner_np.motion.world import CAR, World


class Outlook(Record):
    used: int  # spells in the timetable
    robot: int  # the body that is being planned for
    grace: float  # how long an idle robot is taken to stay; inf if it may not be asked to park
    active: int  # `others` lists this many bodies that will still move, then the settled ones
    deadline: float  # a reading of the clock, after which every search gives up


class Other(Record):
    """A body, and a circle round all that it covers from the surveyed robot's time on."""

    body: int
    centre: complex
    radius: float


WAIT = 0.5  # seconds for a MuSHR: the step by which a start is put off


class Timetable(NamedTuple):
    rules: Rules
    shapes: NDArray[Shape]
    close: NDArray[np.bool_]  # (bodies, bodies + obstacles)
    tree: NDArray[Branch]
    spells: NDArray[Spell]  # (capacity,)
    last: NDArray[np.int64]  # (bodies,)
    others: NDArray[Other]  # (bodies - 1,) as `survey` sorted them
    outlook: Outlook


def new_timetable(world: World, capacity: int) -> Timetable:
    """Every body at its start, with room for `capacity` more spells."""
    bodies = len(world.starts)
    spells, outlook = np.zeros(bodies + capacity, Spell), Outlook.blank()
    lay_arrivals(world.shapes, world.starts, spells)
    outlook["used"], outlook["deadline"] = bodies, math.inf
    last, others = np.arange(bodies), np.zeros(bodies - 1, Other)
    return Timetable(
        world.rules, world.shapes, world.close, world.tree, spells, last, others, outlook
    )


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
    for body in range(len(table.last)):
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
    if 0 <= body - table.rules.objects < table.rules.robots:
        return last_spell(table, body).end + table.outlook.grace
    return math.inf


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
        other = table.others[index]
        if within(spell.middle, other.centre, reach + other.radius) and other.body != partner:
            needed = needed_gap(table, spell.body, other.body)
            if (
                hit_resting(table.shapes, spell, last_spell(table, other.body), needed, 0.0, 1.0)
                <= 1
            ):
                return True
    return False


@kernel
def delay(table: Timetable, spell: Spell, partner: int) -> float:
    """How long `spell` must be put off, at least, for the active bodies other than `partner`.

    Zero if it runs free of them, and inf if waiting cannot help.
    """
    reach, wait = spell.reach + table.rules.clearance, WAIT * table.rules.pace
    for index in range(table.outlook.active):
        near = table.others[index]
        body = near.body
        if body == partner or not within(spell.middle, near.centre, reach + near.radius):
            continue
        needed = needed_gap(table, spell.body, body)
        other, leaves = last_spell(table, body), _leaves(table, body)
        while other.begin > spell.end:
            other, leaves = table.spells[other.previous], other.begin
        while leaves > spell.begin:
            # A body that stands still can only be hit by one that moves.
            rests = spell.length != 0 and other.end < min(spell.end, leaves)
            if rests and within(spell.middle, other.centre, reach + other.radius):
                since = max(0.0, (other.end - spell.begin) / spell.duration)
                until = min(1.0, (leaves - spell.begin) / spell.duration)
                share = hit_resting(table.shapes, spell, other, needed, since, until)
                if share <= 1:
                    return max(wait, leaves - spell.begin - share * spell.duration)
            moves = other.begin < spell.end and other.end > spell.begin
            if moves and within(spell.middle, other.middle, reach + other.reach):
                time = hit_moving(table.shapes, spell, other, needed)
                if time < math.inf:
                    return wait if spell.length != 0 else wait + time - spell.begin
            other, leaves = table.spells[other.previous], other.begin
    return 0.0


@kernel
def standing_delay(table: Timetable, spell: Spell, pose: Pose, since: float, until: float) -> float:
    """`delay` for the surveyed robot standing at `pose`. `spell` is scratch space."""
    if until <= since:
        return 0.0
    lay_drive(table, spell, pose, 0.0, 0.0)
    set_times(spell, since, until - since)
    return delay(table, spell, spell.body)
