"""From the planner's records to a plan's moves and sequence."""

from __future__ import annotations

from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from planner_np.model.plan import Move
from planner_np.model.scene import Scene
from planner_np.motion.segments import NOBODY, Segment

Moves = dict[str, tuple[Move, ...]]


def moves_of(scene: Scene, motion: NDArray[Segment]) -> Moves:
    """Every robot's moves. All stop when the last push ends, wherever they are."""
    drives = motion[(motion["body"] >= len(scene.objects)) & (motion["length"] != 0)]
    makespan = float(drives["end"][drives["load"] != NOBODY].max(initial=0.0))
    moves: list[list[Move]] = [[] for _ in scene.robots]
    columns = ("body", "begin", "duration", "length", "curvature", "load", "parking")
    for body, t, duration, length, curvature, load, parking in drives[list(columns)].tolist():
        name = None if load == NOBODY else scene.objects[load].name
        if name or t < makespan - 1e-6:
            share = 1.0 if name else min(1.0, (makespan - t) / duration)
            move = Move(t, duration * share, length * share, curvature, name, parking)
            moves[body - len(scene.objects)].append(move)
    return {robot.name: tuple(own) for robot, own in zip(scene.robots, moves, strict=True)}


def sequence_of(
    scene: Scene, objects: NDArray[np.int64], robots: NDArray[np.int64]
) -> tuple[tuple[str, str], ...]:
    """(object, robot) by name, for pushes in order of priority. Consecutive ones count once."""
    pairs = groupby(zip(objects.tolist(), robots.tolist(), strict=True))
    return tuple((scene.objects[j].name, scene.robots[i].name) for (j, i), _ in pairs)
