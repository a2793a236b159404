"""The resolutions of the search for transits, and the limits that flags need at once."""

from __future__ import annotations

import math
from dataclasses import dataclass

from planner_np.base.errors import require_range

MAX_ROBOTS = 100
MAX_SEED = 2**31 - 1


@dataclass(frozen=True)
class SearchSettings:
    """Space-time Hybrid A*. The defaults are the paper's.

    Lengths and times are for a MuSHR, and scale with the scene's turning radius and speed.
    """

    cell: float = 0.2  # metres; useful from 0.1 to 0.4
    heading_cell: float = math.pi / 6  # radians; useful from π/18 to π/4
    time_step: float = 2.5  # seconds for a primitive, driven or waited; useful from 1 to 4
    iterations: int = 250  # useful from 50 to 5,000
    refined_cell: float = 0.08  # the same three, for the refinement near contact
    refined_time_step: float = 1.0
    refined_iterations: int = 750
    parking_iterations: int = 25  # useful from 10 to 200

    def __post_init__(self) -> None:
        for name in ("cell", "heading_cell", "refined_cell"):
            require_range(name, getattr(self, name), 0.01, 2)
        for name in ("time_step", "refined_time_step"):
            require_range(name, getattr(self, name), 0.1, 20)
        for name in ("iterations", "refined_iterations", "parking_iterations"):
            require_range(name, getattr(self, name), 1, 20_000, whole=True)


USUAL_SEARCH = SearchSettings()
