"""Whether objects lie in the way of pushes when their turn comes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.kernels import inlined, kernel
from planner_np.motion.pushes import in_the_way, lay_push
from planner_np.motion.spells import NOBODY, Spell, within
from planner_np.motion.timetable import Timetable
from planner_np.search.anytime.forecast import VERDICTS, Knowledge, Visit


class Judge(NamedTuple):
    """What it takes to test a push against a place."""

    known: Knowledge
    table: Timetable
    spells: NDArray[Spell]  # scratch space
    laid: NDArray[np.int64]  # (2,) the push that is in it, and its number of spells


@inlined
def blocks(judge: Judge, place: int, push: int) -> bool:
    verdicts = judge.known.verdicts
    page, slot = divmod(push * len(judge.known.library.places) + place, VERDICTS)
    if verdicts[slot] >> 1 != page + 1:
        verdicts[slot] = 2 * (page + 1) + _tested(judge, place, push)
    return verdicts[slot] & 1 == 1


@kernel
def _tested(judge: Judge, place: int, push: int) -> bool:
    known, table, spells, laid = judge
    stop, rest = known.library.stops[push], known.library.places[place]
    if rest.body == stop.object or not within(stop.middle, rest.centre, stop.reach + rest.radius):
        return False
    if laid[0] != push:
        table.outlook.robot = table.rules.objects
        laid[0], laid[1] = (
            push,
            lay_push(table, known.library.pushes[push], table.rules.run, spells),
        )
    return in_the_way(table, spells[: laid[1]], rest)


@kernel
def place_objects(known: Knowledge, visits: NDArray[Visit]) -> None:
    """Put the objects of `known.moment` where these visits leave them."""
    lying, stops = known.moment.lying, known.library.stops
    for item in range(len(lying)):
        lying[item] = known.origin.lying[item]
    for index in range(len(visits)):
        stop = stops[visits[index].push]
        lying[stop.object] = stop.place


@kernel
def first_blocker(judge: Judge, push: int) -> int:
    """An object of `known.moment` that is in the push's way, or NOBODY."""
    lying = judge.known.moment.lying
    for item in range(len(lying)):
        if blocks(judge, lying[item], push):
            return item
    return NOBODY


@kernel
def first_blocked(judge: Judge, visits: NDArray[Visit], one: int, other: int) -> tuple[int, int]:
    """The first visit that is blocked and its blocker, if only two objects' pushes have changed."""
    lying, stops = judge.known.moment.lying, judge.known.library.stops
    place_objects(judge.known, visits[:0])
    for index in range(len(visits)):
        push = visits[index].push
        stop = stops[push]
        if stop.object == one or stop.object == other:
            blocker = first_blocker(judge, push)
            if blocker != NOBODY:
                return index, blocker
        for item in (one, other):
            if item != NOBODY and blocks(judge, lying[item], push):
                return index, item
        lying[stop.object] = stop.place
    return NOBODY, NOBODY


@kernel
def commute(judge: Judge, earlier: Visit, later: Visit) -> bool:
    """Whether two neighbours in a sequence may change places, as far as the objects go."""
    stops = judge.known.library.stops
    first, second = stops[earlier.push], stops[later.push]
    return first.object != second.object and not (
        blocks(judge, first.source, later.push) or blocks(judge, second.place, earlier.push)
    )
