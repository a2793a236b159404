"""How long a search may go on: a count of candidates, a deadline, or whichever ends first."""

from __future__ import annotations

import math
import sys
import time


class Budget:
    def __init__(self, candidates: int | None, deadline: float = math.inf) -> None:
        """`deadline` is a reading of `time.perf_counter`."""
        self.candidates, self.deadline = candidates, deadline
        self._began, self._taken = time.perf_counter(), 0

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.deadline - time.perf_counter())

    @property
    def progress(self) -> float:
        """The share that is used up, from 0 to 1."""
        now = time.perf_counter()
        timed = (now - self._began) / (self.deadline - self._began) if now < self.deadline else 1.0
        if self.candidates is None:
            return timed
        return max(timed, self._taken / self.candidates) if self.candidates > 0 else 1.0

    def take(self, wanted: int) -> int:
        """Count up to `wanted` candidates as verified, and say how many. Without a count: any."""
        if self.candidates is None:
            return sys.maxsize // 2
        granted = min(wanted, self.candidates - self._taken)
        self._taken += granted
        return granted
