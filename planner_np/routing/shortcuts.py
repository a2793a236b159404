"""Shorten a transit by replacing stretches of it with quicker curves."""

from __future__ import annotations

import math

from numpy.typing import NDArray

from planner_np.base.kernels import kernel
from planner_np.geometry.curves import Word, word_length
from planner_np.geometry.poses import Pose, pose_of, set_pose
from planner_np.motion.limits import RobotKind
from planner_np.motion.paths import Route, add_arc, add_word, follow, path_cost
from planner_np.routing.steering import steer
from planner_np.timetable.table import Timetable, driver, spare_reverse
from planner_np.timetable.timing import Leg, try_route

SHORTCUTS = 40
OVERSHOOT = 0.15  # of the route's length, so that many stretches begin or end with the route
LEAST_GAIN = 0.05  # seconds for a MuSHR; less is not worth another change of steering


@kernel
def try_shortcuts(table: Timetable, leg: Leg, words: NDArray[Word], gear: float, draw: int) -> None:
    """Offer shortcuts of the best route to `leg`. Each `draw` picks other stretches."""
    kind, route, trial = driver(table), leg.best_route, leg.route
    then, spare = leg.terms.gear, spare_reverse(table)
    for attempt in range(draw * SHORTCUTS, (draw + 1) * SHORTCUTS):
        total = 0.0
        for arc in range(route.count):
            total += abs(route.lengths[arc])
        a, b = _place(attempt * 0.7548776662, total), _place(attempt * 0.5698402910, total)
        leave, rejoin = min(a, b), max(a, b)
        trial.count = 0
        start = _add_stretch(kind, trial, route, 0.0, leave)[0]
        goal = _add_stretch(kind, trial, route, leave, rejoin)[0]
        needed = path_cost(kind, route, route.count, gear, then) - LEAST_GAIN * kind.time_scale
        for index in range(steer(kind, start, goal, spare, words)):
            word = words[index]
            if (total + leave - rejoin + word_length(word)) / kind.transit_speed > needed:
                continue
            trial.count = 0
            set_pose(trial, pose_of(route))
            fits = _add_stretch(kind, trial, route, 0.0, leave)[1]
            fits &= add_word(trial, word)
            fits &= _add_stretch(kind, trial, route, rejoin, total)[1]
            is_quicker = fits and path_cost(kind, trial, trial.count, gear, then) < needed
            if is_quicker and try_route(table, leg):
                break


@kernel
def _place(turns: float, total: float) -> float:
    return total * min(1.0, max(0.0, turns % 1 * (1 + 2 * OVERSHOOT) - OVERSHOOT))


@kernel
def _add_stretch(
    kind: RobotKind, target: Route, route: Route, since: float, until: float
) -> tuple[Pose, bool]:
    """Append the route between two distances along it. Returns its end, and whether it fitted."""
    pose, driven, fits = pose_of(route), 0.0, True
    for arc in range(route.count):
        curvature, length = route.curvatures[arc], route.lengths[arc]
        reached = min(abs(length), until - driven)
        if reached <= 0:
            break
        skipped = min(reached, max(0.0, since - driven))
        fits &= add_arc(target, curvature, math.copysign(reached - skipped, length))
        pose = follow(kind, pose, curvature, math.copysign(reached, length))
        driven += abs(length)
    return pose, fits
