"""Whether objects lie in the way of pushes when their turn comes."""

from __future__ import annotations

from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.motion.segments import NOBODY, within
from planner_np.search.anytime.demands import must_precede
from planner_np.search.anytime.forecast import VERDICTS, Model, Visit, paged
from planner_np.timetable.pushes import build_push, in_the_way, stand_in_for


@kernel
def blocks(model: Model, place: int, push: int) -> bool:
    verdicts = model.verdicts
    page, slot = paged(push * len(model.library.places) + place, VERDICTS)
    if verdicts[slot] >> 1 != page + 1:
        verdicts[slot] = 2 * (page + 1) + _tested(model, place, push)
    return verdicts[slot] & 1 == 1


@kernel
def _tested(model: Model, place: int, push: int) -> bool:
    table, segments, built = model.table, model.segments, model.built
    stop, rest = model.library.stops[push], model.library.places[place]
    if rest.body == stop.object or not within(stop.middle, rest.centre, stop.reach + rest.radius):
        return False
    if built[0] != push:
        kind = stand_in_for(table, model.library.pushes[push])
        built[0], built[1] = (
            push,
            build_push(table, model.library.pushes[push], kind.run_in, segments),
        )
    return in_the_way(table, segments[: built[1]], rest)


@kernel
def place_objects(model: Model, visits: NDArray[Visit]) -> None:
    """Put the objects of `model.state` where these visits leave them."""
    lying, stops = model.state.lying, model.library.stops
    for item in model.objects:
        lying[item] = model.origin.lying[item]
    for index in range(len(visits)):
        stop = stops[visits[index].push]
        lying[stop.object] = stop.place


@kernel
def first_blocker(model: Model, push: int) -> int:
    """An object of `model.state` that is in the push's way, or NOBODY."""
    lying = model.state.lying
    for item in model.objects:
        if blocks(model, lying[item], push):
            return item
    return NOBODY


@kernel
def first_blocked(model: Model, visits: NDArray[Visit], one: int, other: int) -> tuple[int, int]:
    """The first visit that is blocked and its blocker, if only two objects' pushes have changed."""
    lying, stops = model.state.lying, model.library.stops
    place_objects(model, visits[:0])
    for index in range(len(visits)):
        push = visits[index].push
        stop = stops[push]
        if stop.object == one or stop.object == other:
            blocker = first_blocker(model, push)
            if blocker != NOBODY:
                return index, blocker
        for item in (one, other):
            if item != NOBODY and blocks(model, lying[item], push):
                return index, item
        lying[stop.object] = stop.place
    return NOBODY, NOBODY


@kernel
def commute(model: Model, earlier: Visit, later: Visit) -> bool:
    """Whether two neighbours in a sequence may change places, as far as the objects go.

    A homing keeps its low priority, since a robot that is home gives way to nobody.
    """
    stops = model.library.stops
    first, second = stops[earlier.push], stops[later.push]
    if second.is_homing or (
        model.control.is_ordered and must_precede(model, earlier.push, later.push)
    ):
        return False
    return first.object != second.object and not (
        blocks(model, first.source, later.push) or blocks(model, second.place, earlier.push)
    )
