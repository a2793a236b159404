"""How to plan: the method, its budget, and the resolutions of the search."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from numbers import Integral, Real

from planner_np.errors import InputError

METHODS = ("seed", "greedy", "random", "lns", "multipush", "anytime")
INGREDIENTS = ("policy", "transfers", "handovers", "neighbourhoods", "shortening")
MAX_CANDIDATES = 1_000_000
MAX_TIME_LIMIT = 86_400.0
MAX_SEED = 2**31 - 1


def require_range(name: str, value: object, low: float, high: float, whole: bool = False) -> None:
    """Raise `InputError` unless `value` is a number from `low` to `high`."""
    is_number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not (is_number and low <= value <= high):  # type: ignore[operator]
        kind = "a whole number" if whole else "a number"
        raise InputError(f"{name} must be {kind} from {low:.10g} to {high:.10g}, not {value!r}")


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


@dataclass(frozen=True)
class Options:
    """Everything but the scene and the policy that decides a plan."""

    method: str = "anytime"
    seed: int = 0
    candidates: int | None = None  # sequences to verify; by default the method's own count
    time_limit: float | None = None  # seconds of wall time for a scene, seed included
    fallback: bool = True  # when no candidate is feasible, try other seeds and fewer robots
    without: tuple[str, ...] = ()  # ingredients of `anytime` to leave out, for ablations
    search: SearchSettings = field(default_factory=SearchSettings)

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"method must be one of {', '.join(METHODS)}, not {self.method!r}")
        require_range("seed", self.seed, 0, MAX_SEED, whole=True)
        if self.candidates is not None:
            require_range("candidates", self.candidates, 1, MAX_CANDIDATES, whole=True)
        if self.time_limit is not None:
            require_range("time_limit", self.time_limit, 0.01, MAX_TIME_LIMIT)
        for name in self.without:
            if name not in INGREDIENTS:
                raise InputError(f"without takes {', '.join(INGREDIENTS)}, not {name!r}")

    @property
    def uses_policy(self) -> bool:
        return self.method in ("multipush", "anytime") and "policy" not in self.without
