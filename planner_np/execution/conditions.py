"""What a simulated run is up against."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from planner_np.base.errors import require_range
from planner_np.model.settings import MAX_SEED

RANGES: dict[str, tuple[Any, Any]] = {
    "friction": (0.01, 2.0),
    "bumper_friction": (0.01, 2.0),
    "mass": (0.01, 20.0),
    "noise": (0.0, 0.1),
    "latency": (0.0, 1.0),
    "stalls": (0, 100),
    "seed": (0, MAX_SEED),
}


@dataclass(frozen=True)
class Conditions:
    """The defaults describe 1/10 cars under motion capture, pushing light boxes indoors."""

    friction: float = 0.4  # between object and floor
    bumper_friction: float = 0.6
    mass: float = 0.25  # kg for each object; grows with the cube of a larger vehicle's wheelbase
    noise: float = 0.002  # metres, standard deviation of a measured x and y
    latency: float = 0.05  # seconds from a pose to the tracker that reads it
    stalls: int = 0  # times that a random robot stops unannounced
    clock: bool = False  # follow the timetable blindly, not the passing order
    seed: int = 0

    def __post_init__(self) -> None:
        for name, (low, high) in RANGES.items():
            require_range(name, getattr(self, name), low, high, whole=isinstance(low, int))
