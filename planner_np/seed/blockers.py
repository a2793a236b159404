"""Push the objects that block a transfer out of its way."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from planner_np.motion.paths import Push
from planner_np.seed.rehearsal import Rehearsal

LEAD = 0.45  # metres for a MuSHR that the robot needs behind a push, to line up for it
TRIES = 4  # nudges rehearsed for each blocker, at the lowest effort
ON_A_GOAL = 40.0  # seconds for a MuSHR: an object left there may have to be moved again


def clear_way(rehearsal: Rehearsal, transfer: NDArray[Push], blockers: Iterable[int]) -> bool:
    """Nudge each blocker clear of `transfer`. One may have to go before another can."""
    waiting = list(blockers)
    while waiting:
        moved = next((item for item in waiting if _push_aside(rehearsal, transfer, item)), None)
        if moved is None:
            return False
        waiting.remove(moved)
    return True


def _push_aside(rehearsal: Rehearsal, transfer: NDArray[Push], item: int) -> bool:
    schedule, graph, rules = rehearsal.schedule, rehearsal.graph, rehearsal.rules
    rests = rehearsal.rests()
    nudges = graph.nudges(rests[item])
    nudges = nudges[~schedule.blockers(nudges, rests).any(axis=1)]
    places, goals = schedule.rests_after(nudges), graph.ends
    is_clear = ~schedule.blockers(transfer, places, LEAD * rules["scale"]).any(axis=0)
    nudges, places = nudges[is_clear], places[is_clear]

    gaps = abs(places["centre"][:, None] - goals["centre"])
    gaps = gaps - places["radius"][:, None] - goals["radius"]
    on_goals = (np.delete(gaps, item, axis=1) < graph.world.scene.robot_model.width).any(axis=1)
    homeward = abs(places["centre"] - goals["centre"][item]) / rules["push_speed"]
    seconds = rehearsal.guess(nudges[:, None]) + homeward + ON_A_GOAL * rules["pace"] * on_goals
    unreachable, tries = set(), 0
    for index in np.argsort(seconds, kind="stable"):
        if nudges[index]["shape"] in unreachable:
            continue
        # Against a wall, an object could never be fetched again.
        if len(graph.edges(places[index]).seconds):
            if rehearsal.push(nudges[index : index + 1]):
                return True
            unreachable.add(nudges[index]["shape"])
        if (tries := tries + 1) == TRIES * rehearsal.effort:
            break
    return False
