"""The rules of motion for one scene, as the kernels read them."""

from __future__ import annotations

from planner_np.base.kernels import portable
from planner_np.base.records import Record


class Rules(Record):
    objects: int  # bodies are numbered: objects, then robots
    robots: int
    low: complex  # two corners of the room that may be used
    high: complex
    walls: bool  # whether whole outlines stay in the room, or only axles
    clearance: float
    middle: float  # from a robot's axle to its middle
    girth: float  # half its width, or half its length if that is less
    roomy: float  # with this much to the nearest wall, more would make no difference
    run: float  # the straight before each push, and the one back after it
    transit_radius: float
    transit_speed: float
    push_speed: float
    reversal_pause: float
    scale: float  # of lengths, against a MuSHR's
    pace: float  # of times, against a MuSHR's


@portable
def backing_off(rules: Rules) -> float:
    """Seconds from the end of a push until its robot is free."""
    return rules["reversal_pause"] + rules["run"] / rules["transit_speed"]
