"""How long a robot needs from where one push leaves it to the first contact of another.

These guesses know the walls, and no objects. A method that wants more asks the path cache for the
pair's curves, or reads them from `curve_table`.
"""

from __future__ import annotations

from planner_np.base.kernels import kernel
from planner_np.geometry.poses import pose_of
from planner_np.motion.limits import RobotKind, backing_off
from planner_np.problem.library import LANDMARKS, Library
from planner_np.routing.estimates import free_transit_seconds
from planner_np.routing.heuristic import Lengths

DETOUR = 2.0  # seconds for a MuSHR that the objects usually add


@kernel
def guess_transit(
    kind: RobotKind, lengths: Lengths, library: Library, stop: int, push: int
) -> float:
    """By the shortest curve, or by the way round the obstacles where that is longer."""
    rest, contact = pose_of(library.stops[stop]), pose_of(library.pushes[push])
    seconds = free_transit_seconds(kind, lengths, rest, contact)
    seconds = max(seconds, least_way(library, stop, push) / kind.transit_speed)
    return seconds + backing_off(kind) + DETOUR * kind.time_scale


@kernel
def least_way(library: Library, stop: int, push: int) -> float:
    """A lower bound on the metres round the obstacles, by the triangle inequality (ALT)."""
    way = 0.0
    if len(library.landmark_distances):
        here, there = (
            library.landmark_distances[stop].departure,
            library.landmark_distances[push].arrival,
        )
        for landmark in range(LANDMARKS):
            way = max(way, abs(here[landmark] - there[landmark]))
    return way
