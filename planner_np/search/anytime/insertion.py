"""Take an object's pushes out of a sequence, and put a good transfer in."""

from __future__ import annotations

import math
from typing import NamedTuple

from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.motion.spells import NOBODY
from planner_np.search.anytime.blocking import Judge, blocks, place_objects
from planner_np.search.anytime.chance import Choices, below, uniform
from planner_np.search.anytime.forecast import Knowledge, Visit, transit_seconds
from planner_np.search.anytime.library import Library, Transfer

TOURNAMENT = 12  # the most transfers that are compared for one place
OVER_CLUTTER = 0.3  # the share of choices that take no notice of clutter


class Slot(NamedTuple):
    place: int  # in the sequence
    robot: int


@kernel
def menu_for(library: Library, item: int, goal: int) -> int:
    """The object's menu for another's goal, or NOBODY."""
    for menu in range(library.owned[item], library.owned[item + 1] if goal != NOBODY else 0):
        if library.menus[menu].goal == goal:
            return menu
    return NOBODY


@kernel
def remove_object(known: Knowledge, visits: NDArray[Visit], size: int, item: int) -> int:
    kept = 0
    for step in range(size):
        if known.library.stops[visits[step].push].object != item:
            if kept != step:
                visits[kept] = visits[step]
            kept += 1
    return kept


@kernel
def insert_object(
    judge: Judge,
    choices: Choices,
    visits: NDArray[Visit],
    size: int,
    menu: int,
    first: Slot,
    second: Slot,
) -> int:
    """Put the best of a few transfers in: its first push in one slot, the others in a second.

    Returns the new size, or NOBODY if all were blocked.
    """
    known, offered = judge.known, judge.known.library.menus[menu]
    into, out = _around(known, visits, size, first)
    second_into, second_out = _around(known, visits, size, second)
    is_parted, best, least = into != second_into, NOBODY, math.inf
    minds_clutter = uniform(choices) > OVER_CLUTTER
    place_objects(known, visits[: first.place])
    for _ in range(1 + below(choices, TOURNAMENT)):
        index = offered.first + int(uniform(choices) ** 2 * offered.count)
        transfer = known.library.transfers[index]
        cost, stop = transfer.seconds, into
        for push in range(transfer.first, transfer.first + transfer.count):
            if is_parted and push == transfer.first + 1:
                cost, stop = cost + _onward(known, stop, out), second_into
            if cost < least:
                cost, stop = cost + transit_seconds(known, stop, push), push
        if cost < least:
            cost += _onward(known, stop, second_out if transfer.count > 1 else out)
        pushes = transfer.count if first.place == second.place else min(1, transfer.count)
        if cost < least and _is_free(judge, choices, transfer, pushes, minds_clutter):
            best, least = index, cost
    if best == NOBODY:
        return NOBODY
    transfer = known.library.transfers[best]
    for stage in range(transfer.count):
        place = second.place + stage if stage else first.place
        for step in range(size, place, -1):
            visits[step] = visits[step - 1]
        visit, size = visits[place], size + 1
        visit.push, visit.robot = transfer.first + stage, second.robot if stage else first.robot
        visit.step = visit.after = NOBODY
    return size


@kernel
def _is_free(
    judge: Judge, choices: Choices, transfer: Transfer, pushes: int, minds_clutter: bool
) -> bool:
    library, lying = judge.known.library, judge.known.moment.lying
    for push in range(transfer.first, transfer.first + pushes):
        for item in range(len(lying)):
            is_blocker = blocks(judge, lying[item], push) and item != choices.absent
            if is_blocker and (minds_clutter or not library.menus[library.owned[item]].is_clutter):
                return False
    return True


@kernel
def _around(known: Knowledge, visits: NDArray[Visit], size: int, slot: Slot) -> tuple[int, int]:
    """The robot's last stop before a slot, and its next push or NOBODY."""
    before = known.origin.hands[slot.robot].last
    for step in range(size):
        if visits[step].robot == slot.robot:
            if step >= slot.place:
                return before, visits[step].push
            before = visits[step].push
    return before, NOBODY


@kernel
def _onward(known: Knowledge, stop: int, push: int) -> float:
    return 0.0 if push == NOBODY else transit_seconds(known, stop, push)
