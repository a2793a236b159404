"""Push the objects that block a transfer out of its way."""

from __future__ import annotations

import math
from collections.abc import Iterable, Set

import numpy as np
from numpy.typing import NDArray

from planner_np.geometry.curves import IN_PLACE
from planner_np.geometry.poses import Pose, turned
from planner_np.motion.limits import RobotKind
from planner_np.motion.paths import Push, Route, follow
from planner_np.seed.rehearsal import Rehearsal

LEAD = 0.45  # metres for a MuSHR that the robot needs behind a push, to line up for it
TRIES = 4  # nudges rehearsed for each blocker, at the lowest effort
SWING = 0.3  # radians between the poses that stand for a turn in place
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
        team = schedule.world.team[schedule.facts["robot"][base:]]
        routes = zip(team, schedule.routes[base:], strict=True)
        swept = [_as_pushes(kind, route, transfer["object"][0]) for kind, route in routes]
        paths = np.concatenate([transfer, *swept], dtype=Push)
    blockers = np.flatnonzero(schedule.blockers(paths, rests).any(axis=0)).tolist()
    blockers = [item for item in blockers if item in movable]
    return bool(blockers) and clear_way(rehearsal, paths, blockers) and rehearsal.push(transfer)


def step_aside(rehearsal: Rehearsal, item: int) -> bool:
    """Begin a transfer whose last push will still be open once the other objects are delivered."""
    graph, rests = rehearsal.graph, rehearsal.rests()
    transfers = graph.edges(rests[item]).pushes
    transfers = transfers[np.count_nonzero(transfers["count"], axis=1) == 2, :2]
    transfers = transfers[~graph.in_the_way(transfers[:, :1], rests).any(axis=1)]
    hindered = graph.in_the_way(transfers[:, 1:], graph.ends, LEAD).sum(axis=1)
    seconds = rehearsal.guess(transfers) + ON_A_GOAL * rehearsal.rules["pace"] * hindered
    for index in np.argsort(seconds, kind="stable")[: TRIES * rehearsal.effort]:
        if rehearsal.push(transfers[index, :1]):
            return True
    return False


def _as_pushes(kind: RobotKind, route: Route, item: int) -> NDArray[Push]:
    """Each arc as a push that sweeps the same ground, with the robot for its own load."""
    pose = Pose(complex(route["position"]), complex(route["heading"]))
    arcs: list[tuple[Pose, float, float]] = []
    for curvature, length in zip(
        route["curvatures"], route["lengths"][: route["count"]], strict=False
    ):
        after = follow(kind, pose, curvature, length)
        if curvature == IN_PLACE:
            turn = length / kind["pivot"]
            turns = np.linspace(0, turn, 1 + math.ceil(abs(turn) / SWING))
            arcs += [(turned(pose, each), 0.0, 0.0) for each in turns]
        else:
            arcs.append((pose if length > 0 else after, curvature, abs(length)))
        pose = after
    pushes = np.zeros(len(arcs), Push)
    pushes["object"], pushes["count"] = item, 1
    pushes["shape"] = pushes["kind"] = kind["number"]
    for push, (pose, curvature, length) in zip(pushes, arcs, strict=True):
        (push["position"], push["heading"]) = pose
        push["curvatures"][0], push["lengths"][0] = curvature, length
    return pushes


def _push_aside(rehearsal: Rehearsal, transfer: NDArray[Push], item: int) -> bool:
    schedule, graph, rules = rehearsal.schedule, rehearsal.graph, rehearsal.rules
    rests = rehearsal.rests()
    nudges = graph.nudges(rests[item])
    nudges = nudges[~schedule.blockers(nudges, rests).any(axis=1)]
    places, goals = schedule.rests_after(nudges), graph.ends
    is_clear = ~schedule.blockers(transfer, places, LEAD).any(axis=0)
    nudges, places = nudges[is_clear], places[is_clear]

    gaps = abs(places["centre"][:, None] - goals["centre"])
    gaps = gaps - places["radius"][:, None] - goals["radius"]
    on_goals = (np.delete(gaps, item, axis=1) < graph.world.outlines[item].model.width).any(axis=1)
    on_goals |= schedule.blockers(rehearsal.homes, places).any(axis=0)
    homeward = (
        abs(places["centre"] - goals["centre"][item])
        / graph.world.kinds["push_speed"][nudges["kind"]]
    )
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
