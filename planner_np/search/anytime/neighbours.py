"""Small random changes to a sequence of pushes. Each edits it in place, and returns its length."""

from __future__ import annotations

from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.base.records import Record
from planner_np.motion.spells import NOBODY
from planner_np.search.anytime.forecast import Knowledge, Visit, transit_seconds


class Choices(Record):
    state: int  # of the random numbers
    temperature: float
    stride: float  # the most changes in one candidate
    reorder: bool  # whether pushes may change their place and their robot
    handovers: bool  # whether an object's pushes may be parted


MODULUS = 2**31 - 1
PARTED = 0.4  # the share of moved objects whose pushes go to two places
TOURNAMENT = 12  # the most transfers that are compared for one place


@kernel
def uniform(choices: Choices) -> float:
    """Park and Miller's generator. Numba's own is shared by all chains on a thread."""
    choices.state = choices.state * 48271 % MODULUS
    return choices.state / MODULUS


@kernel
def below(choices: Choices, limit: int) -> int:
    return int(uniform(choices) * limit)


@kernel
def change(known: Knowledge, choices: Choices, visits: NDArray[Visit], size: int) -> int:
    """One change of a random kind. The kinds' shares make little difference."""
    index, kind = below(choices, size), uniform(choices)
    if kind < 0.25 or not choices.reorder:
        return _change_transfer(known, choices, visits, size, index)
    if kind < 0.55:
        return _move_object(known, choices, visits, size, index)
    if kind < 0.7:
        return _swap_objects(known, choices, visits, size, index)
    if kind < 0.9 and choices.handovers:
        return _move_push(known, choices, visits, size, index)
    return _swap_tails(known, choices, visits, size, index)


@kernel
def _change_transfer(
    known: Knowledge, choices: Choices, visits: NDArray[Visit], size: int, index: int
) -> int:
    """Another transfer for an object, pushed when and by whom the old one was."""
    stops = known.library.stops
    item, first, last = stops[visits[index].push].object, size, 0
    for step in range(size):
        if stops[visits[step].push].object == item:
            first, last = min(first, step), step
    robot, second_robot = visits[first].robot, visits[last].robot
    length = _remove_object(known, visits, size, item)
    second = max(first, last - (size - length - 1))
    return _insert_object(known, choices, visits, length, item, first, robot, second, second_robot)


@kernel
def _move_object(
    known: Knowledge, choices: Choices, visits: NDArray[Visit], size: int, index: int
) -> int:
    item, robots = known.library.stops[visits[index].push].object, known.rules.robots
    size = _remove_object(known, visits, size, item)
    first, robot = below(choices, size + 1), below(choices, robots)
    second, second_robot = first, robot
    if choices.handovers and uniform(choices) < PARTED:
        second, second_robot = first + below(choices, size + 1 - first), below(choices, robots)
    return _insert_object(known, choices, visits, size, item, first, robot, second, second_robot)


@kernel
def _swap_objects(
    known: Knowledge, choices: Choices, visits: NDArray[Visit], size: int, index: int
) -> int:
    stops, other = known.library.stops, below(choices, size)
    early, late = min(index, other), max(index, other)
    items = stops[visits[early].push].object, stops[visits[late].push].object
    robots = visits[early].robot, visits[late].robot
    if items[0] == items[1]:
        return _change_transfer(known, choices, visits, size, index)
    before_early = before_late = 0
    for step in range(late):
        stays = stops[visits[step].push].object not in items
        before_early, before_late = before_early + (stays and step < early), before_late + stays
    size = _remove_object(known, visits, _remove_object(known, visits, size, items[0]), items[1])
    size = _insert_object(
        known, choices, visits, size, items[0], before_late, robots[1], before_late, robots[1]
    )
    return _insert_object(
        known, choices, visits, size, items[1], before_early, robots[0], before_early, robots[0]
    )


@kernel
def _move_push(
    known: Knowledge, choices: Choices, visits: NDArray[Visit], size: int, index: int
) -> int:
    """To any robot, and to any place between the pushes of its object before and after it."""
    stops = known.library.stops
    item, way = stops[visits[index].push].object, 2 * below(choices, 2) - 1
    visits[index].robot = below(choices, known.rules.robots)
    for _ in range(below(choices, 4 + 2 * known.rules.robots)):
        if not 0 <= index + way < size or stops[visits[index + way].push].object == item:
            break
        _swap(visits, index, index + way)
        index += way
    return size


@kernel
def _swap_tails(
    known: Knowledge, choices: Choices, visits: NDArray[Visit], size: int, index: int
) -> int:
    """Two robots exchange a stretch of their work, which often runs to the end."""
    one, other = visits[index].robot, below(choices, known.rules.robots)
    if one == other:
        return _move_object(known, choices, visits, size, index)
    for step in range(index, min(size, index + 1 + below(choices, 2 * size))):
        if visits[step].robot in (one, other):
            visits[step].robot = one + other - visits[step].robot
    return size


@kernel
def sort_by_time(known: Knowledge, visits: NDArray[Visit], size: int) -> None:
    """Give priority in the order of first contact, which constrains the pushes least."""
    stops = known.library.stops
    for end in range(1, size):
        for step in range(end, 0, -1):
            earlier, later = visits[step - 1], visits[step]
            if (
                earlier.release - stops[earlier.push].seconds
                <= later.release - stops[later.push].seconds
            ):
                break
            _swap(visits, step - 1, step)


@kernel
def count_handovers(known: Knowledge, visits: NDArray[Visit]) -> int:
    count = 0
    for index in range(len(visits)):
        visit = visits[index]
        count += known.library.stops[visit.push].stage > 0 and visit.after != visit.push - 1
    return count


@kernel
def _swap(visits: NDArray[Visit], one: int, other: int) -> None:
    """The last record is spare."""
    visits[-1] = visits[one]
    visits[one] = visits[other]
    visits[other] = visits[-1]


@kernel
def _remove_object(known: Knowledge, visits: NDArray[Visit], size: int, item: int) -> int:
    kept = 0
    for step in range(size):
        if known.library.stops[visits[step].push].object != item:
            if kept != step:
                visits[kept] = visits[step]
            kept += 1
    return kept


@kernel
def _insert_object(
    known: Knowledge,
    choices: Choices,
    visits: NDArray[Visit],
    size: int,
    item: int,
    first: int,
    robot: int,
    second: int,
    second_robot: int,
) -> int:
    """Put the best of a few transfers in: its first push at one place, the others at a second."""
    library, best, least = known.library, 0, 0.0
    into, out = _around(known, visits, size, first, robot)
    second_into, second_out = _around(known, visits, size, second, second_robot)
    is_parted = into != second_into
    offers = library.offers[item + 1] - library.offers[item]
    for draw in range(1 + below(choices, TOURNAMENT)):
        index = library.offers[item] + int(uniform(choices) ** 2 * offers)
        transfer = library.transfers[index]
        cost, stop = transfer.seconds, into
        for push in range(transfer.first, transfer.first + transfer.count):
            if is_parted and push == transfer.first + 1:
                cost, stop = cost + _onward(known, stop, out), second_into
            cost, stop = cost + transit_seconds(known, stop, push), push
        cost += _onward(known, stop, second_out if transfer.count > 1 else out)
        if draw == 0 or cost < least:
            best, least = index, cost
    transfer = library.transfers[best]
    for stage in range(transfer.count):
        place = second + stage if stage else first
        for step in range(size, place, -1):
            visits[step] = visits[step - 1]
        visit, size = visits[place], size + 1
        visit.push, visit.robot = transfer.first + stage, second_robot if stage else robot
        visit.step = visit.verified_after = NOBODY
    return size


@kernel
def _around(
    known: Knowledge, visits: NDArray[Visit], size: int, place: int, robot: int
) -> tuple[int, int]:
    """The robot's last stop before a place in the sequence, and its next push or NOBODY."""
    before = len(known.library.pushes) + robot
    for step in range(size):
        if visits[step].robot == robot:
            if step >= place:
                return before, visits[step].push
            before = visits[step].push
    return before, NOBODY


@kernel
def _onward(known: Knowledge, stop: int, push: int) -> float:
    return 0.0 if push == NOBODY else transit_seconds(known, stop, push)
