"""The ways in which motion capture goes wrong."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from planner_np.execution.dimensions import team_scale
from planner_np.model.parts import Pose
from planner_np.model.plan import Plan

KINDS = ("freeze", "missing", "jump", "swap")
SECONDS = 2.0  # of a frozen or a missing pose; the other two last for one frame
JUMP = 3.0  # metres, at a MuSHR's scale


class Glitch(NamedTuple):
    robot: str
    time: float
    kind: str


class Glitches:
    """The kinds take turns, in a random order. Each strikes a robot within its working time."""

    def __init__(self, plan: Plan, count: int, rng: np.random.Generator) -> None:
        self.begun: list[Glitch] = []
        self._rng, self._jump = rng, JUMP * team_scale(plan.scene)
        self._robots = [robot.name for robot in plan.scene.robots]
        self._lasting: dict[str, tuple[float, Pose | None]] = {}  # until when, and what is shown
        drivers, kinds = [name for name in self._robots if plan.moves.get(name)], rng.permutation(4)
        self._ahead = []
        for number in range(count if drivers else 0):
            name = drivers[rng.integers(len(drivers))]
            time = rng.uniform(0, plan.moves[name][-1].end)
            self._ahead.append(Glitch(name, time, KINDS[kinds[number % len(KINDS)]]))
        self._ahead.sort(key=lambda glitch: -glitch.time)

    def spoil(self, poses: dict[str, Pose], time: float) -> dict[str, Pose]:
        """The measured poses as they are passed on. A missing one is left out."""
        poses = dict(poses)
        while self._ahead and self._ahead[-1].time <= time:
            self.begun.append(glitch := self._ahead.pop()._replace(time=time))
            name = glitch.robot
            # A robot on its own is mistaken for an object, if those are measured.
            others = [each for each in self._robots if each != name] or list(poses)[1:]
            if glitch.kind in ("freeze", "missing"):
                self._lasting[name] = (
                    time + SECONDS,
                    poses[name] if glitch.kind == "freeze" else None,
                )
            elif glitch.kind == "swap" and others:
                other = others[self._rng.integers(len(others))]
                poses[name], poses[other] = poses[other], poses[name]
            else:
                (x, y, yaw), way = poses[name], self._rng.uniform(0, math.tau)
                poses[name] = x + self._jump * math.cos(way), y + self._jump * math.sin(way), yaw
        for name, (until, shown) in self._lasting.items():
            if time < until and shown is None:
                del poses[name]
            elif time < until and shown:
                poses[name] = shown
        return poses
