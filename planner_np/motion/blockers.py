"""Which resting objects are in the way of which pushes."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import entry, inlined, kernel
from planner_np.geometry.poses import norm
from planner_np.motion.paths import Push, push_length
from planner_np.motion.pushes import in_the_way, lay_push
from planner_np.motion.spells import Spell
from planner_np.motion.timetable import Timetable
from planner_np.motion.world import CAR


class Box(NamedTuple):
    left: float
    right: float
    bottom: float
    top: float


@entry
def mark_blockers(
    table: Timetable,
    pushes: NDArray[Push],
    run_in: float,
    rests: NDArray[Spell],
    spells: NDArray[Spell],
    near: NDArray[np.int64],
    blocks: NDArray[np.bool_],
) -> None:
    """Set `blocks[push, rest]` where another object, resting there, is in the push's way.

    `spells` and `near`, which is as long as `rests`, are scratch space.
    """
    table.outlook.robot, clearance = table.rules.objects, table.rules.clearance
    whole, count = _within_reach(table, pushes, run_in), 0
    for column in range(len(rests)):
        if _overlaps(whole, rests[column]):
            near[count] = column
            count += 1
    for row in range(len(pushes) if count else 0):
        if pushes[row].count == 0:
            continue
        laid = spells[: lay_push(table, pushes[row], run_in, spells)]
        swept = Box(math.inf, -math.inf, math.inf, -math.inf)
        for index in range(len(laid)):
            swept = _grown(swept, laid[index].middle, laid[index].reach + clearance)
        for column in near[:count]:
            rest = rests[column]
            if _overlaps(swept, rest) and rest.body != pushes[row].object:
                blocks[row, column] = in_the_way(table, laid, rest)


@kernel
def _within_reach(table: Timetable, pushes: NDArray[Push], run_in: float) -> Box:
    """A box round all that the pushes can come near, known from their lengths alone."""
    rules, box = table.rules, Box(math.inf, -math.inf, math.inf, -math.inf)
    for row in range(len(pushes)):
        push = pushes[row]
        if push.count:
            car, load = table.shapes[CAR], table.shapes[push.shape]
            size = max(norm(car.centre) + car.radius, norm(load.centre) + load.radius)
            way = max(run_in, push_length(push) + rules.run)
            box = _grown(box, push.position, way + size + rules.clearance)
    return box


@inlined
def _grown(box: Box, centre: complex, radius: float) -> Box:
    return Box(
        min(box.left, centre.real - radius),
        max(box.right, centre.real + radius),
        min(box.bottom, centre.imag - radius),
        max(box.top, centre.imag + radius),
    )


@inlined
def _overlaps(box: Box, rest: Spell) -> bool:
    x, y, radius = rest.centre.real, rest.centre.imag, rest.radius
    return box.left - radius < x < box.right + radius and box.bottom - radius < y < box.top + radius
