"""Whether a car does as it is told."""

from __future__ import annotations

import math

OBEDIENCE = 0.5  # the least share of the travel asked for that a sound car covers
PAUSES = (2.5, 3.5, 5.0)  # seconds before each new try; together they outlast a stall of 10 s


class StallDetector:
    """Brakes a car that is not seen to move, since it may be moving unseen, and tries it again.

    `allowance` is the travel that it may owe: what its poses' age and noise explain.
    """

    def __init__(self, allowance: float) -> None:
        self._allowance = allowance
        self._owed = self._progress = 0.0
        self._stuck_at = -math.inf
        self._failures = 0
        self._paused_until = -math.inf

    @property
    def is_dead(self) -> bool:
        return self._failures > len(PAUSES)

    def heeds(self, asked: float, progress: float, time: float) -> bool:
        """Whether the car may drive, given the metres asked of it since the last call."""
        self._owed = max(0.0, self._owed + OBEDIENCE * asked - (progress - self._progress))
        self._progress = progress
        if progress > self._stuck_at + self._allowance:
            self._failures, self._paused_until = 0, -math.inf
        if time < self._paused_until:
            self._owed = 0.0
        elif self._owed > self._allowance:
            self._paused_until = time + PAUSES[min(self._failures, len(PAUSES) - 1)]
            self._failures, self._stuck_at = self._failures + 1, progress
        return time >= self._paused_until
