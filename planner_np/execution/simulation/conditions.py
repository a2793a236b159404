"""What a simulated run is up against."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from planner_np.base.errors import InputError, require_range
from planner_np.model.parts import MAX_OBJECTS
from planner_np.model.settings import MAX_ROBOTS, MAX_SEED

RANGES: dict[str, tuple[Any, Any]] = {
    "friction": (0.01, 2.0),
    "bumper_friction": (0.01, 2.0),
    "mass": (0.01, 20.0),
    "noise": (0.0, 0.1),
    "latency": (0.0, 1.0),
    "stalls": (0, 100),
    "misplace": (0.0, 2.0),
    "nudges": (0, 100),
    "breakdowns": (0, MAX_ROBOTS),
    "glitches": (0, 100),
    "occlusions": (0, 100),
    "pauses": (0, 100),
    "arrivals": (0, MAX_OBJECTS),
    "min_speed": (0.0, 10.0),
    "seed": (0, MAX_SEED),
}


@dataclass(frozen=True)
class Conditions:
    """The defaults describe 1/10 cars under motion capture, pushing light boxes indoors."""

    friction: float = 0.4  # between object and floor
    bumper_friction: float = 0.6
    mass: float = 0.25  # kg for each object; grows with the cube of a larger team's scale
    noise: float = 0.002  # metres, standard deviation of a measured x and y
    latency: float = 0.05  # seconds from a pose to the tracker that reads it
    stalls: int = 0  # times that a random robot stops unannounced
    clock: bool = False  # follow the timetable blindly, not the passing order
    seed: int = 0
    supervise: bool = False  # let the supervisor see every pose, and replan
    misplace: float = 0.0  # metres from its start at which each object really lies
    nudges: int = 0  # times that a resting object is shoved
    breakdowns: int = 0  # robots that stop for good
    glitches: int = 0  # times that a robot's measured pose is wrong or missing
    min_speed: float | None = None  # m/s, below which no motor turns; by default each drive's
    occlusions: int = 0  # times that an object's measured pose only repeats
    pauses: int = 0  # times that no pose at all arrives for a while
    repeatable: bool = False  # replan by a count of candidates, and take no notice of the clock
    arrivals: int = 0  # objects that are not there at first

    def __post_init__(self) -> None:
        for name, (low, high) in RANGES.items():
            if (value := getattr(self, name)) is not None:
                require_range(name, value, low, high, whole=isinstance(low, int))
        if self.clock and self.supervise:
            raise InputError("the supervisor keeps the passing order; it cannot follow the clock")
