"""The limits within which each robot drives, whatever lies around it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from planner_np.model.frames import Floats
from planner_np.model.parts import RobotModel
from planner_np.model.plan import Move, Plan
from planner_np.rules.tracks import Flags

ROUNDING = 9e-7  # allowed in times, lengths, angles and curvatures
MAX_TIME = 1e7  # seconds; later times are too coarse for `ROUNDING`


def driving_breaches(plan: Plan) -> Iterator[str]:
    scene = plan.scene
    team = dict(zip((robot.name for robot in scene.robots), scene.models, strict=True))
    loads = {None, *(item.name for item in scene.objects)}
    for robot, moves in plan.moves.items():
        if robot not in team:
            yield f"there are moves for {robot!r}, which is not a robot of the scene"
        for stranger in (move.pushes for move in moves if move.pushes not in loads):
            yield f"{robot} pushes {stranger!r}, which is not an object of the scene"
        rules = _driving_rules(moves, team[robot])
        for first in np.flatnonzero(np.any(list(rules.values()), axis=0)):
            cause = next(cause for cause, breaks in rules.items() if breaks[first])
            yield f"{robot} {cause.format(moves[first].pushes)} at {moves[first].t:.2f} s"


@np.errstate(invalid="ignore", over="ignore")
def _driving_rules(moves: Sequence[Move], model: RobotModel) -> dict[str, Flags]:
    """For each way to break a rule, which of one robot's moves do. `{}` stands for the load."""
    rows = [(m.t, m.duration, m.length, m.curvature, m.turn, m.pushes is not None) for m in moves]
    table = np.array([(0, 0, 0, 0, 0, 0), *rows], float)
    t, duration, length, curvature, turn, loaded = table[1:].T
    last_t, last_duration, last_length = table[:-1, :3].T
    pause, pushes, turns = t - (last_t + last_duration), loaded > 0, turn != 0
    rules = {
        "has a move with a number that is not finite": ~np.isfinite(table[1:]).all(axis=1),
        "has a move without a duration, or without a length or a turn": (
            (duration <= 0) | ((length == 0) & ~turns)
        ),
        f"has a move outside the times from 0 to {MAX_TIME:,.0f} s": (
            (t < -ROUNDING) | (t + duration > MAX_TIME)
        ),
        "begins a move before its last one has ended": (
            (pause < -ROUNDING) | ((last_duration != 0) & (t < last_t))
        ),
        f"reverses without the reversal pause of {model.reversal_pause:g} s": (
            (length * last_length < 0) & (pause < model.reversal_pause - ROUNDING)
        ),
    }
    if model.is_differential:
        rules |= {
            "has a turn in place with a length or a curvature": (
                turns & ((length != 0) | (curvature != 0))
            ),
            "turns in place while it pushes {}": turns & pushes,
            f"turns faster than the turn rate of {model.turn_rate:g} rad/s": (
                abs(turn + curvature * length) > model.turn_rate * duration + ROUNDING
            ),
        }
    else:
        rules["turns in place, which only a differential drive can,"] = turns
    for mode, radius, speed, applies in (
        ("transit", model.transit_radius, model.transit_speed, ~pushes),
        ("push", model.push_radius, model.push_speed, pushes),
    ):
        if mode == "push" or not model.is_differential:
            too_tight = abs(curvature) > 1 / radius + ROUNDING
            rules[f"turns tighter than the {mode} radius of {radius:g} m"] = applies & too_tight
        too_fast = abs(length) > speed * duration + ROUNDING
        rules[f"drives faster than the {mode} speed of {speed:g} m/s"] = applies & too_fast
    rules["pulls {}, though objects can only be pushed forward,"] = pushes & (length < 0)
    if (limit := model.max_reverse) is not None:
        cause = f"reverses more than its max_reverse of {limit:g} m without a push in between,"
        rules[cause] = _reversed_since_push(length, pushes) > limit + ROUNDING
    return rules


def _reversed_since_push(length: Floats, pushes: Flags) -> Floats:
    """By the end of each move."""
    total = np.maximum(0, -length).cumsum()
    return total - np.maximum.accumulate(np.where(pushes, total, 0))
