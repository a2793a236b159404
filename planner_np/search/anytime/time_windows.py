"""When the traffic leaves room for each push. Only what surely rules a time out is counted."""

from __future__ import annotations

import math

from planner_np.base.kernels import kernel
from planner_np.motion.segments import Segment
from planner_np.search.anytime.forecast import Model
from planner_np.timetable.conflicts import first_touch
from planner_np.timetable.index import find_near
from planner_np.timetable.pushes import build_push, stand_in_for
from planner_np.timetable.table import last_segment


@kernel
def narrow_window(model: Model, push: int, since: float, until: float) -> None:
    """For a subproblem that lasts from `since` to `until`."""
    table, library, window = model.table, model.library, model.windows[push]
    stop, index = library.stops[push], table.space_time
    if stop.source == model.start.lying[stop.object] and not stop.is_homing:
        rest = last_segment(table, stop.object)
        window.opens = max(window.opens, rest.end + stop.backing * (rest.end > 0))
        window.closes = min(window.closes, _crossings(model, rest, rest.end)[0])
    if stop.is_final:
        last = _crossings(model, library.places[stop.place], since)[1]
        window.opens = max(window.opens, last - stop.seconds)
    kind = stand_in_for(table, library.pushes[push])
    segments = model.segments[
        : build_push(table, library.pushes[push], kind.run_in, model.segments)
    ]
    begin = -segments[0].duration  # of each, from first contact
    for piece in range(len(segments)):
        segment = segments[piece]
        if segment.sweep == 0 or window.opens > window.closes:
            continue
        reach = segment.reach + table.rules.clearance
        for near in range(find_near(index, segment.middle, reach, since, until)):
            other, leaves = (
                table.segments[index.found[near]],
                index.entries[index.found[near]].leaves,
            )
            is_lasting = other.end <= since or leaves >= until
            is_idle = other.body >= table.rules.objects and leaves == math.inf and not other.is_home
            if is_lasting and not (model.is_member[other.body] or is_idle):
                offset = begin + first_touch(table, segment, other) * segment.duration
                if offset < math.inf and other.end <= since:
                    window.opens = max(window.opens, min(leaves, 1e9) - offset)
                elif offset < math.inf:
                    window.closes = min(window.closes, other.end - offset)
        begin += segment.duration * (segment.body != stop.object)


@kernel
def _crossings(model: Model, rest: Segment, since: float) -> tuple[float, float]:
    """When the traffic first and last comes to a resting object, from `since` on."""
    table, index, first, last = model.table, model.table.space_time, math.inf, -math.inf
    reach = rest.radius + table.rules.clearance
    for near in range(find_near(index, rest.centre, reach, since, math.inf)):
        other = table.segments[index.found[near]]
        if other.sweep != 0 and other.partner != rest.body and other.body != rest.body:
            time = other.begin + first_touch(table, other, rest) * other.duration
            if since < time < math.inf:
                first, last = min(first, time), max(last, time)
    return first, last
