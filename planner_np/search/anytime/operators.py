"""Small random changes to a sequence of pushes, made in place."""

from __future__ import annotations

from typing import NamedTuple

from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.geometry.poses import norm
from planner_np.motion.segments import NOBODY
from planner_np.problem.library import Menu
from planner_np.search.anytime.blocking import commute, first_blocked
from planner_np.search.anytime.demands import before_homings
from planner_np.search.anytime.forecast import Model, Visit
from planner_np.search.anytime.insertion import Slot, insert_object, menu_for, remove_object
from planner_np.search.anytime.randomness import below, uniform

PARTED = 0.4  # the share of moved objects whose pushes go to two places
EXCHANGED = 0.6  # the share of swapped objects that exchange goals, if they may


class Change(NamedTuple):
    size: int  # of the sequence after it; NOBODY if it came to nothing
    one: int  # the objects whose transfers or places changed, or NOBODY
    other: int


@kernel
def change(model: Model, visits: NDArray[Visit], size: int, index: int) -> Change:
    """One change of a random kind, to the visit at `index`."""
    if model.library.stops[visits[index].push].is_homing:
        return _change_homing(model, visits, size, index)
    draw, operator, shares = uniform(model.random), 0, model.control.shares
    while draw >= shares[operator]:
        operator += 1
    # The first three give an object another transfer, which one that is under way cannot have.
    if operator < 3 and not _is_open(model, model.library.stops[visits[index].push].object):
        operator = 3 if shares[3] > shares[2] else 4
        if shares[operator] == shares[operator - 1]:
            return Change(NOBODY, NOBODY, NOBODY)
    if operator == 0:
        return _change_transfer(model, visits, size, index)
    if operator == 1:
        return _move_object(model, visits, size, index)
    if operator == 2:
        return _swap_objects(model, visits, size, index)
    if operator == 3:
        return _move_push(model, visits, size, index)
    return _swap_tails(model, visits, size, index)


@kernel
def unblock(model: Model, visits: NDArray[Visit], made: Change) -> int:
    """The size once no push is blocked, or NOBODY. Clutter that is in the way gets a nudge."""
    size = made.size
    if made.one == NOBODY:
        return size
    index, item = first_blocked(model, visits[:size], made.one, made.other)
    if index == NOBODY:
        return size
    menu = model.library.owned[item]
    is_spare = model.library.menus[menu].is_clutter and _is_open(model, item)
    if not is_spare or made.other != NOBODY or item == made.one:
        return NOBODY
    size = remove_object(model, visits, size, item)
    latest = min(index, before_homings(model, visits, size))
    slot = Slot(below(model.random, latest + 1), below(model.random, len(model.robots)))
    size = insert_object(model, visits, size, item, NOBODY, slot, slot)
    if size == NOBODY or first_blocked(model, visits[:size], made.one, item)[0] != NOBODY:
        return NOBODY
    return size


@kernel
def _is_open(model: Model, item: int) -> bool:
    """Whether an object's whole transfer may still change."""
    return model.origin.lying[item] == item


@kernel
def _menu(model: Model, visit: Visit) -> Menu:
    library = model.library
    return library.menus[library.transfers[library.stops[visit.push].transfer].menu]


@kernel
def _change_homing(model: Model, visits: NDArray[Visit], size: int, index: int) -> Change:
    """Another of the headings that its goal accepts, or priority over some other homings."""
    library, menu = model.library, _menu(model, visits[index])
    if menu.count > 1 and uniform(model.random) < 0.5:
        visits[index].push = library.transfers[menu.first + below(model.random, menu.count)].first
        visits[index].step = visits[index].after = NOBODY
        return Change(size, library.stops[visits[index].push].object, NOBODY)
    for early in range(index - 1, below(model.random, index + 1) - 1, -1):
        if not library.stops[visits[early].push].is_homing:
            break
        _swap(visits, early)
    return Change(size, NOBODY, NOBODY)


@kernel
def _change_transfer(model: Model, visits: NDArray[Visit], size: int, index: int) -> Change:
    """Another transfer for an object, pushed when and by whom the old one was."""
    item, goal = model.library.stops[visits[index].push].object, _menu(model, visits[index]).goal
    return Change(_replace(model, visits, size, item, goal), item, NOBODY)


@kernel
def _replace(model: Model, visits: NDArray[Visit], size: int, item: int, goal: int) -> int:
    """In the places of an object's pushes, put a transfer to one of its goals."""
    first, last = size, 0
    for step in range(size):
        if model.library.stops[visits[step].push].object == item:
            first, last = min(first, step), step
    robot, second_robot = visits[first].robot, visits[last].robot
    length = remove_object(model, visits, size, item)
    second = Slot(max(first, last - (size - length - 1)), second_robot)
    return insert_object(model, visits, length, item, goal, Slot(first, robot), second)


@kernel
def _move_object(model: Model, visits: NDArray[Visit], size: int, index: int) -> Change:
    stop, goal = model.library.stops[visits[index].push], _menu(model, visits[index]).goal
    start = model.library.places[stop.object].centre
    size = remove_object(model, visits, size, stop.object)
    end = before_homings(model, visits, size)
    first = second = _slot_near(model, visits[:size], 0, end, start)
    if model.control.handovers and uniform(model.random) < PARTED:
        latest = min(end, first.place + 8 * len(model.robots))
        second = _slot_near(model, visits[:size], first.place, latest, stop.middle)
    size = insert_object(model, visits, size, stop.object, goal, first, second)
    return Change(size, stop.object, NOBODY)


@kernel
def _slot_near(
    model: Model,
    visits: NDArray[Visit],
    first: int,
    last: int,
    point: complex,
) -> Slot:
    """Of a few random slots between two places, the one whose robot is nearest to a point."""
    best, least = Slot(first, 0), 1e30
    # Mostly few, which keeps every choice possible.
    for _ in range(1 + int(uniform(model.random) ** 2 * len(model.robots))):
        slot = Slot(
            first + below(model.random, last + 1 - first), below(model.random, len(model.robots))
        )
        stop = model.origin.robots[slot.robot].last
        for step in range(slot.place - 1, -1, -1):
            if visits[step].robot == slot.robot:
                stop = visits[step].push
                break
        distance = norm(model.library.stops[stop].position - point)
        if distance < least:
            best, least = slot, distance
    return best


@kernel
def _swap_objects(model: Model, visits: NDArray[Visit], size: int, index: int) -> Change:
    """Two objects exchange their places in the sequence, their goals, or both."""
    other, library = below(model.random, before_homings(model, visits, size)), model.library
    early, late = min(index, other), max(index, other)
    one, two = library.stops[visits[early].push].object, library.stops[visits[late].push].object
    if one == two or library.stops[visits[other].push].is_homing:
        return Change(NOBODY, NOBODY, NOBODY)
    if not (_is_open(model, one) and _is_open(model, two)):
        return Change(NOBODY, NOBODY, NOBODY)
    menu_one, menu_two = _menu(model, visits[early]), _menu(model, visits[late])
    goal_one, goal_two = menu_one.goal, menu_two.goal
    may_exchange = (
        NOBODY not in (goal_one, goal_two)
        and menu_for(library, one, goal_two, menu_one.kind) != NOBODY
        and menu_for(library, two, goal_one, menu_two.kind) != NOBODY
    )
    if may_exchange and uniform(model.random) < EXCHANGED:
        goal_one, goal_two = goal_two, goal_one
        if uniform(model.random) < 0.5:
            model.control.absent = two
            size = _replace(model, visits, size, one, goal_one)
            model.control.absent = NOBODY
            if size != NOBODY:
                size = _replace(model, visits, size, two, goal_two)
            return Change(size, one, two)
    first, second = Slot(0, visits[early].robot), Slot(0, visits[late].robot)
    for step in range(late):
        item = library.stops[visits[step].push].object
        if item != one and item != two:
            first = Slot(first.place + (step < early), first.robot)
            second = Slot(second.place + 1, second.robot)
    size = remove_object(model, visits, remove_object(model, visits, size, one), two)
    grown = insert_object(model, visits, size, two, goal_two, first, first)
    if grown != NOBODY:
        second = Slot(second.place + grown - size, second.robot)
        grown = insert_object(model, visits, grown, one, goal_one, second, second)
    return Change(grown, one, two)


@kernel
def _move_push(model: Model, visits: NDArray[Visit], size: int, index: int) -> Change:
    """To any robot, and some way along the sequence, as far as the objects allow."""
    robots, way = len(model.robots), 2 * below(model.random, 2) - 1
    visits[index].robot = below(model.random, robots)
    for _ in range(below(model.random, 4 + 2 * robots)):
        early = min(index, index + way)
        if not (0 <= early < size - 1 and commute(model, visits[early], visits[early + 1])):
            break
        _swap(visits, early)
        index += way
    return Change(size, NOBODY, NOBODY)


@kernel
def _swap_tails(model: Model, visits: NDArray[Visit], size: int, index: int) -> Change:
    """Two robots exchange a run of their work, which often runs to the end."""
    one, other = visits[index].robot, below(model.random, len(model.robots))
    end = before_homings(model, visits, size)
    for step in range(index, min(end, index + 1 + below(model.random, 2 * size))):
        if visits[step].robot == one or visits[step].robot == other:
            visits[step].robot = one + other - visits[step].robot
    return Change(NOBODY if one == other else size, NOBODY, NOBODY)


@kernel
def sort_by_time(model: Model, visits: NDArray[Visit], size: int) -> None:
    """Give priority in the order of first contact, which constrains the pushes least."""
    stops = model.library.stops
    for end in range(1, size):
        for step in range(end - 1, -1, -1):
            earlier, later = visits[step], visits[step + 1]
            lead = later.release - stops[later.push].seconds
            if earlier.release - stops[earlier.push].seconds <= lead or not commute(
                model, earlier, later
            ):
                break
            _swap(visits, step)


@kernel
def _swap(visits: NDArray[Visit], early: int) -> None:
    """With the next one. The last record is spare."""
    visits[-1] = visits[early]
    visits[early] = visits[early + 1]
    visits[early + 1] = visits[-1]
