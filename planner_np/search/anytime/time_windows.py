"""When the traffic leaves room for each push. Only what surely rules a time out is counted."""

from __future__ import annotations

import math

from planner_np.base.kernels import kernel
from planner_np.motion.pushes import lay_push, stand_in_for
from planner_np.motion.segments import Segment
from planner_np.motion.timetable import first_touch, last_segment, lay_rest
from planner_np.motion.traffic import find_near
from planner_np.search.anytime.forecast import Model, TimeWindow


@kernel
def narrow_window(model: Model, push: int, since: float, until: float) -> None:
    """For a subproblem that lasts from `since` to `until`."""
    table, library, window = model.table, model.library, model.windows[push]
    stop, traffic = library.stops[push], table.traffic
    if stop.source == model.start.lying[stop.object] and not stop.is_homing:
        rest = last_segment(table, stop.object)
        window.opens = max(window.opens, rest.end + stop.backing * (rest.end > 0))
        window.closes = min(window.closes, _crossings(model, rest, rest.end, math.inf)[0])
    if stop.is_final:
        last = _crossings(model, library.places[stop.place], since, math.inf)[1]
        window.opens = max(window.opens, last - stop.seconds)
    kind = stand_in_for(table, library.pushes[push])
    segments = model.segments[: lay_push(table, library.pushes[push], kind.run, model.segments)]
    for index in range(len(segments)):
        segment = segments[index]
        if segment.sweep == 0 or window.opens > window.closes:
            continue
        for near in range(find_near(traffic, table.shapes, segment, since, until)):
            other = traffic.segments[traffic.found[near]]
            if other.body != stop.object and (other.end <= since or other.leaves >= until):
                offset = (
                    segment.begin
                    - segments[0].end
                    + first_touch(table, segment, other) * segment.duration
                )
                if offset < math.inf:
                    _avoid(window, other, offset, since)


@kernel
def _avoid(window: TimeWindow, rest: Segment, offset: float, since: float) -> None:
    """The push comes by that rest `offset` seconds after its first contact."""
    if rest.end <= since:
        window.opens = max(window.opens, min(rest.leaves, 1e9) - offset)
    else:
        window.closes = min(window.closes, rest.end - offset)


@kernel
def _crossings(model: Model, rest: Segment, since: float, until: float) -> tuple[float, float]:
    """The first and the last time in a span at which the traffic comes to a resting object."""
    table, traffic, first, last = model.table, model.table.traffic, math.inf, -math.inf
    segment = model.segments[0]
    lay_rest(table, segment, rest, until)
    for near in range(find_near(traffic, table.shapes, segment, since, until)):
        other = traffic.segments[traffic.found[near]]
        if other.sweep != 0 and other.partner != rest.body:
            time = other.begin + first_touch(table, other, rest) * other.duration
            if since < time < until:
                first, last = min(first, time), max(last, time)
    return first, last
