"""The Safe parking rule: move an idle robot to a place where nothing in the timetable hits it."""

from __future__ import annotations

import math

from planner_np.base.kernels import kernel
from planner_np.geometry.poses import norm, pose_of
from planner_np.motion.heap import heap_pop, heap_push
from planner_np.motion.lattice import PARKING, Lattice, expand, lay_trail, may_expand, plant
from planner_np.motion.segments import final_pose, set_times
from planner_np.motion.timetable import (
    Timetable,
    append,
    driver,
    last_segment,
    lay_drive,
    standing_delay,
    survey,
)

FLIGHT = 0.8  # how much the search favours getting far over getting there soon


@kernel
def park(table: Timetable, lattice: Lattice, robot: int, effort: int) -> bool:
    """Leave the robot where it is safe for ever, moving it if need be. False if there is no way."""
    rest, progress = last_segment(table, robot), lattice.progress
    survey(table, robot, math.inf)
    if standing_delay(table, lattice.scratch, final_pose(rest), rest.end, math.inf) == 0:
        return True
    if rest.is_home:
        return False
    grid, progress.nodes = lattice.resolutions[table.status.kind, PARKING], 0
    root = plant(table, lattice, final_pose(rest), rest.end, rest.length)
    size = heap_push(lattice.heap, 0, 0.0, root)
    for _ in range(grid.iterations * effort):
        if size == 0 or not may_expand(table, lattice):
            break
        index, size = heap_pop(lattice.heap, size)
        first = progress.nodes
        expand(table, lattice, index, grid, True)
        for child in range(first, progress.nodes):
            node = lattice.nodes[child]
            if standing_delay(table, lattice.scratch, pose_of(node), node.time, math.inf) == 0:
                return _drive_to(table, lattice, child)
            away = norm(node.position - rest.final_position) / driver(table).transit_speed
            size = heap_push(lattice.heap, size, node.time - FLIGHT * away, child)
    return False


@kernel
def _drive_to(table: Timetable, lattice: Lattice, goal: int) -> bool:
    trail, segment = lattice.trail[lay_trail(lattice, goal) :], lattice.scratch
    if len(trail) == 0 or table.status.used + len(trail) > len(table.segments):
        return False
    for index in trail:
        node = lattice.nodes[index]
        if node.length != 0:
            lay_drive(
                table, segment, pose_of(lattice.nodes[node.parent]), node.curvature, node.length
            )
            set_times(segment, node.time - segment.duration, segment.duration)
            segment.parking = True
            append(table, segment)
    return True
