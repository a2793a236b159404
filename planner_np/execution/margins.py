"""Whether real robots can keep to a plan: to the gaps that it leaves, and to its shortest moves."""

from __future__ import annotations

from itertools import groupby
from typing import NamedTuple

import numpy as np

from planner_np.execution.dimensions import USUAL_NOISE
from planner_np.model.frames import Floats, Indices
from planner_np.model.plan import Plan
from planner_np.motion.limits import size_of
from planner_np.rules.gaps import worst_shortfall

# In MuJoCo, 99 of 100 swerves stay within so many metres for a MuSHR, and so many times the noise.
SWERVE, SIGMAS = 0.008, 1.5
# A motor with a least speed makes no stroke of under so many metres, and so misses its turn.
SHORTEST_STROKE = 0.035
MOST_MISSED = 0.15  # radians, in strokes that follow each other


class Difficulty(NamedTuple):
    """Where real robots cannot keep to a plan."""

    words: str
    body: str
    time: float


def too_narrow(plan: Plan, noise: float = USUAL_NOISE) -> str | None:
    found = narrowest(plan, noise)
    return found and found.words


def narrowest(plan: Plan, noise: float, among_bodies: bool = True) -> Difficulty | None:
    """The gap of a valid plan that robots with so much noise can least keep to, if any.

    Gaps are measured again, since a file may be old, or another planner's. Without `among_bodies`,
    only those to walls and obstacles count.
    """
    noise = noise or USUAL_NOISE  # a source that repeats itself at rest is not exact for that
    robots, bodies = len(plan.scene.robots), len(plan.scene.robots) + len(plan.scene.objects)
    own = SWERVE * np.array([size_of(model) for model in plan.scene.models]) + SIGMAS * noise

    def needs(first: Indices, second: Indices) -> Floats:
        """The more of its robots' needs. For an object alone, any robot may be the pusher."""
        most = np.append(own, own.max())[first.clip(max=robots)]
        most = np.maximum(most, np.append(own, 0)[second.clip(max=robots)])
        return most * (among_bodies | (second >= bodies))

    if (found := worst_shortfall(plan, needs, own.max())) is None:
        return None
    gap, needed = found
    words = f"it leaves {gap}; with {1000 * noise:g} mm of noise, {1000 * needed:.0f} mm are needed"
    return Difficulty(words, gap.between[0], gap.time)


def too_fine(plan: Plan) -> Difficulty | None:
    """Where a car would turn by shuffling to and fro."""
    for robot, model in zip(plan.scene.robots, plan.scene.models, strict=True):
        moves, missed = plan.moves.get(robot.name, ()), 0.0
        for _, group in groupby(moves, lambda move: move.length > 0):
            stroke = list(group)
            is_short = abs(sum(move.length for move in stroke)) < SHORTEST_STROKE * size_of(model)
            missed = (missed + sum(move.length * move.curvature for move in stroke)) * is_short
            if abs(missed) > MOST_MISSED and not model.is_differential:
                words = "it needs finer moves to and fro than a car can make"
                return Difficulty(words, robot.name, stroke[0].t)
    return None
