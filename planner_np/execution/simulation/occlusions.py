"""Objects whose markers are hidden, so that motion capture repeats their last poses."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from planner_np.execution.simulation.disturbances import Disturbances, Shift
from planner_np.model.parts import Pose
from planner_np.model.plan import Plan

SECONDS = (2.0, 8.0)


@dataclass
class Occlusion:
    object: str
    time: float
    duration: float
    is_load: bool
    shift: Shift | None = None  # by which it was shoved meanwhile


class Occlusions:
    """Loads and resting objects take turns. A resting one is shoved while nobody can see it."""

    def __init__(
        self, plan: Plan, count: int, hands: Disturbances, rng: np.random.Generator
    ) -> None:
        self.begun: list[Occlusion] = []
        self._hands, self._rng = hands, rng
        self._names = [item.name for item in plan.scene.objects]
        pushing = [move for moves in plan.moves.values() for move in moves if move.pushes]
        self._ahead: list[tuple[float, bool]] = []  # from when, and whether it is to be a load
        first = int(rng.integers(2))
        for turn in range(first, first + count if self._names else 0):
            if turn % 2 and pushing:
                move = pushing[rng.integers(len(pushing))]
                self._ahead.append((rng.uniform(move.t, move.end), True))
            else:
                self._ahead.append((rng.uniform(0, plan.makespan or 0.0), False))
        self._hidden: dict[str, Occlusion] = {}
        self._shoves: dict[str, float] = {}  # when each of those is due
        self._shown: dict[str, Pose] = {}

    def advance(self, time: float) -> None:
        """One that is due waits for an object of its kind, and a shove for room."""
        self._hidden = {n: o for n, o in self._hidden.items() if time < o.time + o.duration}
        for due in [each for each in self._ahead if each[0] <= time]:
            if self._begin(time, is_load=due[1]):
                self._ahead.remove(due)
        for name, occlusion in self._hidden.items():
            if not (occlusion.is_load or occlusion.shift) and time >= self._shoves[name]:
                occlusion.shift = self._hands.shove(self._names.index(name))

    def hide(self, poses: dict[str, Pose]) -> dict[str, Pose]:
        """The measured poses as they are passed on."""
        self._shown = poses | {n: self._shown[n] for n in self._hidden if n in self._shown}
        return self._shown

    def _begin(self, time: float, is_load: bool) -> bool:
        fitting = zip(self._names, self._hands.held() == is_load, strict=False)
        unseen = self._hidden.keys() | self._hands.away
        if not (names := [name for name, fits in fitting if fits and name not in unseen]):
            return False
        name, duration = names[self._rng.integers(len(names))], self._rng.uniform(*SECONDS)
        self._hidden[name] = Occlusion(name, time, duration, is_load)
        self._shoves[name] = time + self._rng.uniform(0, duration / 2)
        self.begun.append(self._hidden[name])
        return True
