"""Push the objects that block a transfer out of its way."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Set

import numpy as np
from numpy.typing import NDArray

from planner_np.geometry.poses import Pose, drive
from planner_np.motion.paths import Push, Route
from planner_np.motion.world import CAR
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


def clear_route(rehearsal: Rehearsal, transfer: NDArray[Push], movable: Set[int]) -> bool:
    """Carry out a transfer, first moving what blocks it or the robot's way to it."""
    schedule, base, rests = rehearsal.schedule, rehearsal.schedule.length, rehearsal.rests()
    with schedule.without(sorted(movable)):
        if not rehearsal.push(transfer):
            return False
        paths = np.concatenate(
            [transfer, *_as_pushes(schedule.routes[base:], transfer[0])], dtype=Push
        )
    blockers = np.flatnonzero(schedule.blockers(paths, rests).any(axis=0)).tolist()
    blockers = [item for item in blockers if item in movable]
    return bool(blockers) and clear_way(rehearsal, paths, blockers) and rehearsal.push(transfer)


def _as_pushes(routes: NDArray[Route], like: Push) -> Iterator[NDArray[Push]]:
    """Each arc as a push that sweeps the same ground, with the robot for its own load."""
    for route in routes:
        pose = Pose(complex(route["position"]), complex(route["heading"]))
        for curvature, length in zip(
            route["curvatures"], route["lengths"][: route["count"]], strict=False
        ):
            push, after = np.zeros(1, Push), drive(pose, curvature, length)
            push["position"], push["heading"] = pose if length > 0 else after
            push["object"], push["shape"], push["count"] = like["object"], CAR, 1
            push["curvatures"][0, 0], push["lengths"][0, 0], pose = curvature, abs(length), after
            yield push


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
    homeward *= item not in graph.clutter
    seconds = rehearsal.guess(nudges[:, None]) + homeward + ON_A_GOAL * rules["pace"] * on_goals
    unreachable, tries = set(), 0
    for index in np.argsort(seconds, kind="stable"):
        if nudges[index]["shape"] in unreachable:
            continue
        # Against a wall, an object could never be fetched again.
        if item in graph.clutter or len(graph.edges(places[index]).seconds):
            if rehearsal.push(nudges[index : index + 1]):
                return True
            unreachable.add(nudges[index]["shape"])
        if (tries := tries + 1) == TRIES * rehearsal.effort:
            break
    return False
