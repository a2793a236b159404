"""How a budget is spent: in laps, each of which drafts, sweeps, anneals and polishes."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

from planner_np.base.budget import Budget

# For each push: a lap of this size gives a good plan, and one of eight times the size is divided.
LAP_SECONDS, LAP_CANDIDATES, LONGEST_LAP = 0.025, 30, 8
FIRST_SHARE = 1 / 6  # of a budget that is divided

POLISHING = 0.88  # the share of a lap after which all go back to the best plan, to shorten it
FROZEN = 0.01  # the temperature from then on


class Tempo(NamedTuple):
    """Moments are shares of a lap, and temperatures of the time that one task adds to the plan."""

    setoff: float  # when the draft ends, and the planner begins to sweep along it
    arrival: float  # when it should reach the end
    patience: float  # when a chain that has come to nothing goes back to the best plan
    draft_heat: tuple[float, float]  # first and last
    heat: tuple[float, float]

    def temperature(self, progress: float) -> float:
        if progress >= POLISHING:
            return FROZEN
        (hot, cold), share = self.draft_heat, progress / self.setoff
        if share >= 1:
            (hot, cold), share = self.heat, (progress - self.setoff) / (POLISHING - self.setoff)
        return float(hot * (cold / hot) ** share)

    def swept(self, progress: float) -> float:
        """The share of the sweep that should be done; negative before it."""
        return (progress - self.setoff) / (self.arrival - self.setoff)


# A short sequence is annealed whole once it is swept. In a long one, the sweep is the annealing.
SHORT = Tempo(0.2, 0.38, 0.6, (0.2, 0.04), (0.08, 0.04))
LONG = Tempo(0.25, 0.76, POLISHING, (0.08, 0.02), (0.025, 0.012))


def laps(candidates: int | None, deadline: float, pushes: int) -> Iterator[Budget]:
    """A lap has no plan to show at first, so a large budget begins with smaller ones."""
    now = time.perf_counter()
    size = min((candidates or math.inf) / LAP_CANDIDATES, (deadline - now) / LAP_SECONDS)
    if size > LONGEST_LAP * pushes:
        first = candidates and int(candidates * FIRST_SHARE)
        yield from laps(first, now + FIRST_SHARE * (deadline - now), pushes)
        candidates = candidates and first and candidates - first
    yield Budget(candidates, deadline)
