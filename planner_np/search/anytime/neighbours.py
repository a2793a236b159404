"""Small random changes to a sequence of pushes, made in place."""

from __future__ import annotations

from typing import NamedTuple

from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.geometry.poses import norm
from planner_np.motion.spells import NOBODY
from planner_np.search.anytime.blocking import Judge, commute, first_blocked
from planner_np.search.anytime.chance import Choices, below, uniform
from planner_np.search.anytime.forecast import Knowledge, Visit
from planner_np.search.anytime.insertion import Slot, insert_object, menu_for, remove_object

PARTED = 0.4  # the share of moved objects whose pushes go to two places
EXCHANGED = 0.6  # the share of swapped objects that exchange goals, if they may


class Change(NamedTuple):
    size: int  # of the sequence after it; NOBODY if it came to nothing
    one: int  # the objects whose transfers or places changed, or NOBODY
    other: int


@kernel
def change(judge: Judge, choices: Choices, visits: NDArray[Visit], size: int, index: int) -> Change:
    """One change of a random kind, to the visit at `index`."""
    known, kind = judge.known, uniform(choices)
    is_open = _is_open(known, visits[index])
    if is_open and (kind < 0.25 or not choices.reorder):
        return _change_transfer(judge, choices, visits, size, index)
    if not choices.reorder:
        return Change(NOBODY, NOBODY, NOBODY)
    if is_open and kind < 0.55:
        return _move_object(judge, choices, visits, size, index)
    if is_open and kind < 0.7:
        return _swap_objects(judge, choices, visits, size, index)
    if kind < 0.9 and choices.handovers:
        return _move_push(judge, choices, visits, size, index)
    return _swap_tails(known, choices, visits, size, index)


@kernel
def unblock(judge: Judge, choices: Choices, visits: NDArray[Visit], made: Change) -> int:
    """The size once no push is blocked, or NOBODY. Clutter that is in the way gets a nudge."""
    known, size = judge.known, made.size
    if made.one == NOBODY:
        return size
    index, item = first_blocked(judge, visits[:size], made.one, made.other)
    if index == NOBODY:
        return size
    menu = known.library.owned[item]
    is_spare = known.library.menus[menu].is_clutter and known.origin.lying[item] == item
    if not is_spare or made.other != NOBODY or item == made.one:
        return NOBODY
    size = remove_object(known, visits, size, item)
    slot = Slot(below(choices, min(index, size) + 1), below(choices, known.rules.robots))
    size = insert_object(judge, choices, visits, size, menu, slot, slot)
    if size == NOBODY or first_blocked(judge, visits[:size], made.one, item)[0] != NOBODY:
        return NOBODY
    return size


@kernel
def _is_open(known: Knowledge, visit: Visit) -> bool:
    """Whether its object's whole transfer may still change."""
    item = known.library.stops[visit.push].object
    return known.origin.lying[item] == item


@kernel
def _menu(known: Knowledge, visit: Visit) -> int:
    return known.library.transfers[known.library.stops[visit.push].transfer].menu


@kernel
def _change_transfer(
    judge: Judge, choices: Choices, visits: NDArray[Visit], size: int, index: int
) -> Change:
    """Another transfer for an object, pushed when and by whom the old one was."""
    known = judge.known
    item, menu = known.library.stops[visits[index].push].object, _menu(known, visits[index])
    return Change(_replace(judge, choices, visits, size, item, menu), item, NOBODY)


@kernel
def _replace(
    judge: Judge, choices: Choices, visits: NDArray[Visit], size: int, item: int, menu: int
) -> int:
    """In the places of an object's pushes, put a transfer from one of its menus."""
    first, last = size, 0
    for step in range(size):
        if judge.known.library.stops[visits[step].push].object == item:
            first, last = min(first, step), step
    robot, second_robot = visits[first].robot, visits[last].robot
    length = remove_object(judge.known, visits, size, item)
    second = Slot(max(first, last - (size - length - 1)), second_robot)
    return insert_object(judge, choices, visits, length, menu, Slot(first, robot), second)


@kernel
def _move_object(
    judge: Judge, choices: Choices, visits: NDArray[Visit], size: int, index: int
) -> Change:
    known = judge.known
    stop, menu = known.library.stops[visits[index].push], _menu(known, visits[index])
    start = known.library.places[stop.object].centre
    size = remove_object(known, visits, size, stop.object)
    first = second = _slot_near(known, choices, visits[:size], 0, size, start)
    if choices.handovers and uniform(choices) < PARTED:
        latest = min(size, first.place + 8 * known.rules.robots)
        second = _slot_near(known, choices, visits[:size], first.place, latest, stop.middle)
    return Change(
        insert_object(judge, choices, visits, size, menu, first, second), stop.object, NOBODY
    )


@kernel
def _slot_near(
    known: Knowledge,
    choices: Choices,
    visits: NDArray[Visit],
    first: int,
    last: int,
    point: complex,
) -> Slot:
    """Of a few random slots between two places, the one whose robot is nearest to a point."""
    best, least = Slot(first, 0), 1e30
    for _ in range(1 + int(uniform(choices) ** 2 * known.rules.robots)):
        slot = Slot(first + below(choices, last + 1 - first), below(choices, known.rules.robots))
        stop = known.origin.hands[slot.robot].last
        for step in range(slot.place - 1, -1, -1):
            if visits[step].robot == slot.robot:
                stop = visits[step].push
                break
        distance = norm(known.library.stops[stop].position - point)
        if distance < least:
            best, least = slot, distance
    return best


@kernel
def _swap_objects(
    judge: Judge, choices: Choices, visits: NDArray[Visit], size: int, index: int
) -> Change:
    """Two objects exchange their places in the sequence, their goals, or both."""
    known, other = judge.known, below(choices, size)
    library = known.library
    early, late = min(index, other), max(index, other)
    one, two = library.stops[visits[early].push].object, library.stops[visits[late].push].object
    if one == two or not _is_open(known, visits[other]):
        return Change(NOBODY, NOBODY, NOBODY)
    menu_one, menu_two = _menu(known, visits[early]), _menu(known, visits[late])
    to_two = menu_for(library, one, library.menus[menu_two].goal)
    to_one = menu_for(library, two, library.menus[menu_one].goal)
    if to_one != NOBODY and to_two != NOBODY and uniform(choices) < EXCHANGED:
        menu_one, menu_two = to_two, to_one
        if uniform(choices) < 0.5:
            choices.absent = two
            size = _replace(judge, choices, visits, size, one, menu_one)
            choices.absent = NOBODY
            if size != NOBODY:
                size = _replace(judge, choices, visits, size, two, menu_two)
            return Change(size, one, two)
    first, second = Slot(0, visits[early].robot), Slot(0, visits[late].robot)
    for step in range(late):
        item = library.stops[visits[step].push].object
        if item != one and item != two:
            first = Slot(first.place + (step < early), first.robot)
            second = Slot(second.place + 1, second.robot)
    size = remove_object(known, visits, remove_object(known, visits, size, one), two)
    grown = insert_object(judge, choices, visits, size, menu_two, first, first)
    if grown != NOBODY:
        second = Slot(second.place + grown - size, second.robot)
        grown = insert_object(judge, choices, visits, grown, menu_one, second, second)
    return Change(grown, one, two)


@kernel
def _move_push(
    judge: Judge, choices: Choices, visits: NDArray[Visit], size: int, index: int
) -> Change:
    """To any robot, and some way along the sequence, as far as the objects allow."""
    robots, way = judge.known.rules.robots, 2 * below(choices, 2) - 1
    visits[index].robot = below(choices, robots)
    for _ in range(below(choices, 4 + 2 * robots)):
        early = min(index, index + way)
        if not (0 <= early < size - 1 and commute(judge, visits[early], visits[early + 1])):
            break
        _swap(visits, early)
        index += way
    return Change(size, NOBODY, NOBODY)


@kernel
def _swap_tails(
    known: Knowledge, choices: Choices, visits: NDArray[Visit], size: int, index: int
) -> Change:
    """Two robots exchange a stretch of their work, which often runs to the end."""
    one, other = visits[index].robot, below(choices, known.rules.robots)
    for step in range(index, min(size, index + 1 + below(choices, 2 * size))):
        if visits[step].robot == one or visits[step].robot == other:
            visits[step].robot = one + other - visits[step].robot
    return Change(NOBODY if one == other else size, NOBODY, NOBODY)


@kernel
def sort_by_time(judge: Judge, visits: NDArray[Visit], size: int) -> None:
    """Give priority in the order of first contact, which constrains the pushes least."""
    stops = judge.known.library.stops
    for end in range(1, size):
        for step in range(end - 1, -1, -1):
            earlier, later = visits[step], visits[step + 1]
            lead = later.release - stops[later.push].seconds
            if earlier.release - stops[earlier.push].seconds <= lead or not commute(
                judge, earlier, later
            ):
                break
            _swap(visits, step)


@kernel
def _swap(visits: NDArray[Visit], early: int) -> None:
    """With the next one. The last record is spare."""
    visits[-1] = visits[early]
    visits[early] = visits[early + 1]
    visits[early + 1] = visits[-1]
