"""Take an object's pushes out of a sequence, and put a good transfer in."""

from __future__ import annotations

import math
from typing import NamedTuple

from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.motion.segments import NOBODY
from planner_np.problem.library import Library, Transfer
from planner_np.search.anytime.blocking import blocks, place_objects
from planner_np.search.anytime.demands import kind_of, may_make
from planner_np.search.anytime.forecast import Model, Visit, transit_seconds
from planner_np.search.anytime.randomness import below, uniform

TOURNAMENT = 12  # the most transfers that are compared for one place
OVER_CLUTTER = 0.3  # the share of choices that take no notice of clutter


class Slot(NamedTuple):
    place: int  # in the sequence
    robot: int


@kernel
def menu_for(library: Library, item: int, goal: int, kind: int) -> int:
    """The object's menu for a goal and a kind of robot, or NOBODY."""
    for menu in range(library.owned[item], library.owned[item + 1]):
        if library.menus[menu].goal == goal and library.menus[menu].kind == kind:
            return menu
    return NOBODY


@kernel
def remove_object(model: Model, visits: NDArray[Visit], size: int, item: int) -> int:
    kept = 0
    for step in range(size):
        if model.library.stops[visits[step].push].object != item:
            if kept != step:
                visits[kept] = visits[step]
            kept += 1
    return kept


@kernel
def insert_object(
    model: Model,
    visits: NDArray[Visit],
    size: int,
    item: int,
    goal: int,
    first: Slot,
    second: Slot,
) -> int:
    """Put the best of a few transfers in: its first push in one slot, the others in a second.

    Returns the new size, or NOBODY if none was free and for those robots.
    """
    menu = menu_for(model.library, item, goal, kind_of(model, first.robot))
    if menu == NOBODY or not model.may_move[first.robot, item]:
        return NOBODY
    if not model.may_move[second.robot, item]:
        second = Slot(second.place, first.robot)
    offered = model.library.menus[menu]
    into, out = _around(model, visits, size, first)
    second_into, second_out = _around(model, visits, size, second)
    is_parted, best, least = into != second_into, NOBODY, math.inf
    minds_clutter = uniform(model.random) > OVER_CLUTTER
    place_objects(model, visits[: first.place])
    for _ in range(1 + below(model.random, TOURNAMENT)):
        index = offered.first + int(uniform(model.random) ** 2 * offered.count)
        transfer = model.library.transfers[index]
        if not _is_ever_open(model, transfer):
            continue
        if transfer.count > 1 and not may_make(model, second.robot, transfer.first + 1):
            continue
        cost, stop = transfer.seconds, into
        for push in range(transfer.first, transfer.first + transfer.count):
            if is_parted and push == transfer.first + 1:
                cost, stop = cost + _onward(model, stop, out), second_into
            if cost < least:
                cost, stop = cost + transit_seconds(model, stop, push), push
        if cost < least:
            cost += _onward(model, stop, second_out if transfer.count > 1 else out)
        pushes = transfer.count if first.place == second.place else min(1, transfer.count)
        if cost < least and _is_free(model, transfer, pushes, minds_clutter):
            best, least = index, cost
    if best == NOBODY:
        return NOBODY
    transfer = model.library.transfers[best]
    for stage in range(transfer.count):
        place = second.place + stage if stage else first.place
        for step in range(size, place, -1):
            visits[step] = visits[step - 1]
        visit, size = visits[place], size + 1
        visit.push, visit.robot = transfer.first + stage, second.robot if stage else first.robot
        visit.step = visit.after = NOBODY
    return size


@kernel
def _is_ever_open(model: Model, transfer: Transfer) -> bool:
    for push in range(transfer.first, transfer.first + transfer.count):
        if model.windows[push].opens > model.windows[push].closes:
            return False
    return True


@kernel
def _is_free(model: Model, transfer: Transfer, pushes: int, minds_clutter: bool) -> bool:
    for push in range(transfer.first, transfer.first + pushes):
        suspect = model.objects[model.timings[push].blocker]
        if _is_blocker(model, suspect, push, minds_clutter):
            return False
    for push in range(transfer.first, transfer.first + pushes):
        for member in range(len(model.objects)):
            if _is_blocker(model, model.objects[member], push, minds_clutter):
                model.timings[push].blocker = member
                return False
    return True


@kernel
def _is_blocker(model: Model, item: int, push: int, minds_clutter: bool) -> bool:
    library = model.library
    if not blocks(model, model.state.lying[item], push) or item == model.control.absent:
        return False
    return minds_clutter or not library.menus[library.owned[item]].is_clutter


@kernel
def _around(model: Model, visits: NDArray[Visit], size: int, slot: Slot) -> tuple[int, int]:
    """The robot's last stop before a slot, and its next push or NOBODY."""
    before = model.origin.robots[slot.robot].last
    for step in range(size):
        if visits[step].robot == slot.robot:
            if step >= slot.place:
                return before, visits[step].push
            before = visits[step].push
    return before, NOBODY


@kernel
def _onward(model: Model, stop: int, push: int) -> float:
    return 0.0 if push == NOBODY else transit_seconds(model, stop, push)
