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
    """Every robot's moves. When the last push or homing ends, all stop wherever they are."""
    ends = np.append(motion["end"][motion["load"] != NOBODY], motion["begin"][motion["is_home"]])
    makespan = float(ends.max(initial=0.0))
    drives = _joined(motion[(motion["body"] >= len(scene.objects)) & (motion["sweep"] != 0)])
    moves: list[list[Move]] = [[] for _ in scene.robots]
    columns = ("body", "begin", "duration", "length", "curvature", "turn", "load", "parking")
    for body, t, duration, length, curvature, turn, load, parking in drives[[*columns]].tolist():
        name = None if load == NOBODY else scene.objects[load].name
        is_needed = name or scene.robots[body - len(scene.objects)].goal is not None
        if is_needed or t < makespan - 1e-6:
            share = 1.0 if is_needed else min(1.0, (makespan - t) / duration)
            move = Move(t, duration * share, length * share, curvature, name, parking, turn * share)
            moves[body - len(scene.objects)].append(move)
    return {robot.name: tuple(own) for robot, own in zip(scene.robots, moves, strict=True)}


def _joined(drives: NDArray[Segment]) -> NDArray[Segment]:
    """With the pieces of each arc as one, unless the robot waits between them."""
    old, new = drives[:-1], drives[1:]
    goes_on = (new["begin"] == old["end"]) & (new["length"] * old["length"] > 0)
    for name in ("body", "curvature", "partner", "load", "parking"):
        goes_on &= new[name] == old[name]
    firsts = np.flatnonzero(np.append(True, ~goes_on)[: len(drives)])
    joined = drives[firsts]
    for name in ("length", "duration"):
        joined[name] = np.add.reduceat(drives[name], firsts)
    return joined


def sequence_of(
    scene: Scene, objects: NDArray[np.int64], robots: NDArray[np.int64]
) -> tuple[tuple[str, str], ...]:
    """(object, robot) by name, for pushes in order of priority. Consecutive ones count once."""
    pushes = objects < len(scene.objects)
    pairs = groupby(zip(objects[pushes].tolist(), robots[pushes].tolist(), strict=True))
    return tuple((scene.objects[j].name, scene.robots[i].name) for (j, i), _ in pairs)
