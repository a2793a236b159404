"""How far a plan has come, as told by poses alone: the robots may be late, each by its own time."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from planner_np.execution.course import Haul, offset
from planner_np.model.parts import Pose

COARSE = 0.1  # metres between the places of a push that are tried first
AT_REST = 0.02  # metres from the end of a push within which an object is taken to lie there


class Whereabouts(NamedTuple):
    """The point of its planned way that an object is nearest to."""

    pose: Pose
    hauls: list[Haul]  # that are still to come, or under way
    distance: float  # along the pusher's course, within the first of them


def whereabouts(hauls: list[Haul], start: Pose, pose: Pose, scale: float) -> Whereabouts:
    """`hauls` are those of one object, and `scale` is the scene's against a MuSHR's."""
    if not hauls:
        return Whereabouts(start, [], 0.0)

    def miss(place: Whereabouts) -> float:
        turn = abs(math.remainder(place.pose[2] - pose[2], math.tau))
        return math.dist(place.pose[:2], pose[:2]) + AT_REST * scale * turn

    rests = [Whereabouts(h.load_at(h.start), hauls[i:], h.start) for i, h in enumerate(hauls)]
    rest = min([Whereabouts(hauls[-1].load_at(math.inf), [], 0.0), *rests], key=miss)
    if miss(rest) <= AT_REST * scale:
        return rest
    under_way = []
    for number, haul in enumerate(hauls):
        distance = level_with(haul, pose, scale)
        if haul.start < distance < haul.end:
            under_way.append(Whereabouts(haul.load_at(distance), hauls[number:], distance))
    return min([rest, *under_way], key=miss)


def level_with(haul: Haul, load: Pose, scale: float) -> float:
    """The distance at which a push brings its load nearest to a pose."""
    count = 2 + int((haul.end - haul.start) / (COARSE * scale))
    distances = np.linspace(haul.start, haul.end, count).tolist()
    distance = min(distances, key=lambda each: math.dist(haul.load_at(each)[:2], load[:2]))
    for _ in range(4):
        ahead = offset(haul.axle_at(distance), load)[0] - haul.hold[0]
        distance = min(max(distance + ahead, haul.start), haul.end)
    return distance


def pushes_under_way(
    hauls: list[Haul],
    poses: Mapping[str, Pose],
    scale: float,
    is_near: Callable[[str, Pose], bool],
) -> dict[str, Pose]:
    """The plan's poses for each robot and load that are both near one point of a push."""
    flush: dict[str, Pose] = {}
    for haul in hauls:
        if haul.robot in poses and math.dist(poses[haul.robot][:2], poses[haul.item][:2]) < (
            2 * math.hypot(*haul.hold[:2])
        ):
            distance = level_with(haul, poses[haul.item], scale)
            pair = {haul.robot: haul.axle_at(distance), haul.item: haul.load_at(distance)}
            if all(name not in flush and is_near(name, pose) for name, pose in pair.items()):
                flush |= pair
    return flush
