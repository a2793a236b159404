"""Resting bodies that shut a passage. A search guided by the walls alone would stall at them."""

from __future__ import annotations

import math

from planner_np.base.kernels import kernel
from planner_np.geometry.poses import norm
from planner_np.motion.floor import Floor, exact_room, room_at
from planner_np.motion.timetable import Timetable, driver, last_segment

PROBES = 24  # points on a ring round a body
FARTHEST = 3.0  # times the way that a detour is expected to be, at most


@kernel
def find_plugs(table: Timetable, floor: Floor, start: complex, goal: complex, way: float) -> int:
    """List those in `floor.plugs` that the surveyed robot may meet, and return their number.

    There are none unless one of them could lie on the `way` round the walls.
    """
    needed, count, is_met = driver(table).girth + table.rules.clearance, 0, False
    for body in table.members[: len(table.members) if len(table.tree) else 0]:
        rest = last_segment(table, body)
        via, radius = norm(rest.centre - start) + norm(rest.centre - goal), rest.radius + needed
        stays = body < table.rules.objects or rest.is_home or table.status.grace == math.inf
        if not stays or body == table.status.robot or count == len(floor.plugs):
            continue
        if via < FARTHEST * way + 16 * radius and _parts_the_floor(
            floor, rest.centre, radius, needed
        ):
            floor.plugs[count].centre, floor.plugs[count].radius = rest.centre, radius
            count, is_met = count + 1, is_met or via < way + radius
    floor.grid.start = start
    return count if is_met else 0


@kernel
def _parts_the_floor(floor: Floor, centre: complex, radius: float, needed: float) -> bool:
    """Whether walls cut a ring round the body into two or more pieces."""
    if room_at(floor, centre) > radius + needed + floor.grid.cell:
        return False
    pieces, was_free = 0, exact_room(floor, centre + radius) >= needed
    for probe in range(1, PROBES + 1):
        turn = probe * math.tau / PROBES
        point = centre + radius * complex(math.cos(turn), math.sin(turn))
        is_free = exact_room(floor, point) >= needed
        pieces, was_free = pieces + (is_free and not was_free), is_free
    return pieces > 1
