"""Motion capture that falls silent for a while, for all bodies at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from planner_np.model.plan import Plan

SECONDS = 6.0  # about the longest in the logs of ReloPush's lab


class Pause(NamedTuple):
    time: float
    duration: float


class Pauses:
    """They are spaced by the time in which poses do arrive, so that no two run into one."""

    def __init__(self, plan: Plan, count: int, rng: np.random.Generator) -> None:
        self.begun: list[Pause] = []
        times = np.sort(rng.uniform(0, plan.makespan or 0.0, count)) + SECONDS * np.arange(count)
        self._ahead: list[float] = times[::-1].tolist()

    def is_silent(self, time: float) -> bool:
        while self._ahead and self._ahead[-1] <= time:
            self.begun.append(Pause(self._ahead.pop(), SECONDS))
        return bool(self.begun) and time < self.begun[-1].time + SECONDS
