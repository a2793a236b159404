"""All that the policy over pushes knows of a job, as arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

OBJECTS = 16  # that are planned together; a larger job is planned in windows
SLOTS = 16  # pushes offered for each
PUSHES = OBJECTS * SLOTS
NEVER = 1e4  # seconds
CURVES = 6  # kept for each transit; the last stands for a search
WAYPOINTS = 6  # of a transit, and of a push

Reals = NDArray[np.float32]
Numbers = NDArray[np.int32]


class PushTables(NamedTuple):
    """For `n` robots, `m` objects and `p` pushes, padding included.

    Objects are in the order in which the seed plan delivers them, and its transfers come first.
    Each object has `p / m` consecutive pushes, and so has each of its transfers. A *stop* is where
    a push leaves its robot or, numbered after those, where a robot starts. A *place* is where a
    push leaves its object or, after those, where an object starts. Times are in units of `pace`
    seconds, and lengths are scaled likewise, so that every robot looks like a MuSHR.
    """

    pace: Reals  # ()
    present: NDArray[np.bool_]  # (n,) false for padding
    free: Reals  # (n,) when each robot can start
    allowed: NDArray[np.bool_]  # (n, p) false for padding, and where walls keep a robot away
    source: Numbers  # (p,) the place from which a push takes its object; -1 for padding
    left: Numbers  # (p,) pushes until its transfer is done, with itself; 0 for padding
    seconds: Reals  # (p,) from first contact to release
    ahead: Reals  # (p,) those, with the later pushes' of its transfer
    paths: Reals  # (p, 2, WAYPOINTS) x and y of the robot with its load, from contact to release
    margins: Reals  # (p + n, 3) from the edge: a stop, the pose before contact, and the path
    places: Reals  # (p + m, 2)
    # Object j's place *blocks* a push whose way it is in (bit 16 + j), and *hinders* that push and
    # the earlier ones of its transfer (bit j).
    obstructs: NDArray[np.uint32]  # (p + m, p)
    threats: NDArray[np.uint32]  # (p,) bit j if object j will hinder it once delivered
    lags: Reals  # (p, p) the least time from the first contact of one push to a later one's
    transits: Reals  # (p + n, CURVES, p) from a stop to first contact, quickest first
    crossed: NDArray[np.uint32]  # (p + n, CURVES, p) bit j for object j's start, 16 + j its goal
    twins: Numbers  # (2, p + n) the first stop, and the first push, with the same pose as each
    routes: NDArray[np.int16]  # (p + n, p, CURVES, 2, WAYPOINTS) for twins, in cm from the stop
    stops: Reals  # (p + n, 2)


class Proposals(NamedTuple):
    """Whole sequences from a policy."""

    actions: NDArray[np.integer]  # (count, steps) each `robot * p + push`, and then -1
    releases: Reals  # (count, steps) when it expects each push to end
    costs: Reals  # (count,) its forecast of each makespan, with a penalty for risks


# Each call samples anew, given the seconds by which each push should seem worse than it did.
Sampler = Callable[[Reals], Proposals]
Proposer = Callable[[PushTables, tuple[int, int]], Sampler]  # given seeds for its random numbers
