"""How long one push must wait for another, from first contact to first contact.

Each function takes the library's numbers of two pushes, or two arrays of them.
"""

from __future__ import annotations

from typing import Any

from planner_np.base.kernels import portable
from planner_np.motion.limits import Rules
from planner_np.problem.library import Library

HEADWAY = 4.0  # seconds for a MuSHR between two bodies on one spot


@portable
def until_cleared(rules: Rules, library: Library, leader: Any, push: Any) -> Any:
    """The leader takes away an object that is in the push's way."""
    return HEADWAY * rules["time_scale"] - _passing(library, push, library.stops[leader]["source"])


@portable
def until_passed(rules: Rules, library: Library, leader: Any, push: Any) -> Any:
    """The push leaves its load in the leader's way."""
    stop = library.stops[push]
    return (
        _passing(library, leader, stop["place"]) + HEADWAY * rules["time_scale"] - stop["seconds"]
    )


@portable
def until_released(library: Library, leader: Any) -> Any:
    """The next push of the same transfer waits until the leader's robot has backed off."""
    return library.stops[leader]["seconds"] + library.stops[leader]["backing"]


@portable
def _passing(library: Library, push: Any, place: Any) -> Any:
    """About how long after first contact a push comes by a place."""
    stop, centres = library.stops[push], library.places["centre"]
    before = abs(centres[place] - centres[stop["source"]])
    after = abs(centres[place] - centres[stop["place"]])
    return stop["seconds"] * before / (before + after + 1e-9)
