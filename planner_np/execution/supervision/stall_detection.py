"""Whether a car does as it is told."""

from __future__ import annotations

import math
from collections.abc import Mapping

OBEDIENCE = 0.5  # the least share of the travel asked for that a sound car covers
PAUSES = (2.5, 3.5, 5.0)  # seconds before each new try; together they outlast a stall of 10 s
LATELY = 1.5  # seconds within which a car that is driving covers its allowance
COASTING = 0.5  # seconds for which other cars may still be seen to move, if all stop at once


class StallDetector:
    """Brakes a car that is not seen to move, since it may be moving unseen, and tries it again."""

    def __init__(self) -> None:
        self.allowance = 0.0  # the travel that it may owe: what its poses' age and noise explain
        self.failures = 0  # tries in a row at which it has not moved
        self.stalled_since = math.inf
        self.stalls_alone = False  # whether it has failed a try after another car had moved
        self.moved_at = -math.inf
        self._owed = self._progress = self._milestone = 0.0
        self._failed_at = -math.inf
        self._team_moved_at = -math.inf  # as known when the present try began

    @property
    def is_exhausted(self) -> bool:
        return self.failures > len(PAUSES)

    def is_moving(self, time: float) -> bool:
        return time - self.moved_at < LATELY

    def rebase(self, shift: float) -> None:
        """Progress now counts from so much further along."""
        self._progress, self._milestone = self._progress - shift, self._milestone - shift

    def may_drive(
        self, asked: float, progress: float, time: float, team_moved_at: float, is_frozen: bool
    ) -> bool:
        """Whether the car may drive, given the metres asked of it since the last call."""
        self._owed = max(0.0, self._owed + OBEDIENCE * asked - (progress - self._progress))
        self._progress = progress
        if progress > self._milestone + self.allowance:
            self.failures, self.stalled_since, self.stalls_alone = 0, math.inf, False
            self.moved_at, self._milestone = time, progress
        # With a pose that does not change at all, each try may be driven blind.
        is_blind = is_frozen and team_moved_at < self._failed_at
        if time < self._failed_at + self._pause(is_blind):
            self._owed, self._team_moved_at = 0.0, team_moved_at
            return False
        if self._owed <= self.allowance:
            return True
        self.stalls_alone |= self._team_moved_at > self.stalled_since + COASTING
        self.stalled_since = min(self.stalled_since, time)
        self.failures, self._failed_at, self._milestone = self.failures + 1, time, progress
        return False

    def _pause(self, is_blind: bool) -> float:
        if not self.is_exhausted:
            return PAUSES[self.failures - 1] if self.failures else 0.0
        return PAUSES[-1] * (2 ** (self.failures - len(PAUSES)) if is_blind else 1)


def moving(detectors: Mapping[str, StallDetector], time: float) -> list[str]:
    return [name for name, each in detectors.items() if each.is_moving(time)]


def silent(detectors: Mapping[str, StallDetector], time: float) -> list[str]:
    """The cars that do not move as asked, if nothing shows that any car would."""
    stalled = {name: each for name, each in detectors.items() if each.failures}
    is_explained = all(each.stalls_alone for each in stalled.values())
    return [] if is_explained or moving(detectors, time) else list(stalled)
