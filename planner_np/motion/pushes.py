"""A push, and the spells that carry it out: dock, push, pause, back off, rest."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import entry, kernel
from planner_np.geometry.poses import drive, pose_of
from planner_np.motion.paths import PUSH_ARCS, Push
from planner_np.motion.spells import Spell, hit_resting, lay, set_times, within
from planner_np.motion.timetable import (
    Timetable,
    delay,
    hits_wall,
    lay_drive,
    needed_gap,
    obstructed,
)

PUSH_SPELLS = 2 * PUSH_ARCS + 5


@kernel
def lay_push(table: Timetable, push: Push, run_in: float, spells: NDArray[Spell]) -> int:
    """Write the push's spells for the surveyed robot, from time zero. Returns their number.

    The last three are the run-out, the object's rest and the robot's.
    """
    rules, contact = table.rules, pose_of(push)
    lay_drive(table, spells[0], drive(contact, 0.0, -run_in), 0.0, run_in)
    set_times(spells[0], 0.0, spells[0].duration)
    time, count = spells[0].end, 1
    for arc in range(push.count):
        curvature, length = push.curvatures[arc], push.lengths[arc]
        load, robot = spells[count], spells[count + 1]
        lay(load, table.shapes, push.shape, contact, curvature, length)
        contact = lay_drive(table, robot, contact, curvature, length)
        load.body = robot.load = push.object
        set_times(load, time, length / rules.push_speed)
        set_times(robot, time, load.duration)
        time, count = load.end, count + 2
    pause, run_out, load, robot = (
        spells[count],
        spells[count + 1],
        spells[count + 2],
        spells[count + 3],
    )
    lay_drive(table, pause, contact, 0.0, 0.0)
    set_times(pause, time, max(1e-9, rules.reversal_pause))
    rest = lay_drive(table, run_out, contact, 0.0, -rules.run)
    set_times(run_out, pause.end, run_out.duration)
    lay(load, table.shapes, push.shape, contact, 0.0, 0.0)
    load.body = push.object
    set_times(load, time, math.inf)
    lay_drive(table, robot, rest, 0.0, 0.0)
    set_times(robot, run_out.end, math.inf)
    run_out.behind = push.shape
    for index in range(count + 2):
        spells[index].partner = push.object
    return count + 4


@kernel
def push_obstructed(table: Timetable, spells: NDArray[Spell], item: int) -> bool:
    for index in range(len(spells)):
        if spells[index].length != 0 and obstructed(table, spells[index], item):
            return True
    return False


@kernel
def shift_spells(spells: NDArray[Spell], begin: float) -> None:
    shift = begin - spells[0].begin
    for index in range(len(spells)):
        set_times(spells[index], spells[index].begin + shift, spells[index].duration)


@kernel
def put_off_push(
    table: Timetable, spells: NDArray[Spell], item: int, begin: float, latest: float
) -> float:
    """Move the spells to the first free time from `begin`, and return it; inf if past `latest`."""
    while begin <= latest and begin < math.inf:
        shift_spells(spells, begin)
        for index in range(len(spells)):
            wait = delay(table, spells[index], item) if spells[index].duration > 0 else 0.0
            if wait > 0:
                begin += wait
                break
        else:
            return begin
    return math.inf


@kernel
def is_possible(table: Timetable, push: Push, spells: NDArray[Spell]) -> bool:
    """Whether the push keeps to the room and clear of the obstacles. `spells` is scratch space."""
    table.outlook.robot = table.rules.objects
    for index in range(lay_push(table, push, 0.0, spells) - 2):  # the rests add no new place
        if hits_wall(table, spells[index]):
            return False
    return True


@entry
def mark_possible(
    table: Timetable, pushes: NDArray[Push], spells: NDArray[Spell], possible: NDArray[np.bool_]
) -> None:
    for index in range(len(pushes)):
        possible[index] = is_possible(table, pushes[index], spells)


@kernel
def in_the_way(table: Timetable, spells: NDArray[Spell], rest: Spell) -> bool:
    """Whether any of the spells comes too near the place where `rest` ends."""
    for index in range(len(spells)):
        spell = spells[index]
        reach = spell.reach + rest.radius + table.rules.clearance
        if spell.length != 0 and within(spell.middle, rest.centre, reach):
            needed = needed_gap(table, spell.body, rest.body)
            if hit_resting(table.shapes, spell, rest, needed, 0.0, 1.0) <= 1:
                return True
    return False
