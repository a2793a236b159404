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
CURVES = 2  # kept for each transit
WAYPOINTS = 6  # of a transit, and of a push
BENDS = 2  # points that are kept of a curve, evenly spaced between its ends
BEND_UNIT = 0.05  # metres for a MuSHR
HINDERS, BLOCKS = 1, 2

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
    threats: NDArray[np.uint32]  # (p,) bit j if object j will hinder it once delivered
    stops: Reals  # (p + n, 2)


class PairTables(NamedTuple):
    """How each place, push or stop bears on each push. A step reads a few rows of these."""

    # A place *blocks* a push whose way it is in, and *hinders* the earlier ones of its transfer.
    obstructs: NDArray[np.uint8]  # (p + m, p) 0, HINDERS or BLOCKS
    lags: NDArray[np.float16]  # (p, p) the least time from one's first contact to a later one's
    # From a stop to first contact: by each curve, quickest first, and then a guess for a search.
    transits: NDArray[np.float16]  # (p + n, CURVES + 1, p)
    crossed: NDArray[np.uint32]  # (p + n, CURVES, p) bit j for object j's start, 16 + j its goal
    bends: NDArray[np.int8]  # (p + n, p, CURVES, BENDS, 2) x and y from the straight line


class Geometry(NamedTuple):
    """The job as the scene has it, in metres, seconds and radians. A pose is x, y and yaw."""

    bounds: Reals  # (4,) of the room: least x and y, greatest x and y
    has_walls: NDArray[np.bool_]  # ()
    space: Reals  # (GRID, GRID) from each cell's centre to what will not move, by x and then y
    models: Reals  # (n, len(MODEL_FIELDS))
    outlines: Reals  # (m, corners, 2) in each object's own frame; the last corner is repeated
    goals: Reals  # (m, 3) where each object's first transfer leaves it
    contacts: Reals  # (p, 3) the robot's pose as each push begins
    stops: Reals  # (p + n, 3)
    places: Reals  # (p + m, 3)


class Proposals(NamedTuple):
    """Whole sequences from a policy."""

    actions: NDArray[np.integer]  # (count, steps) each `robot * p + push`, and then -1
    releases: Reals  # (count, steps) when it expects each push to end
    costs: Reals  # (count,) its forecast of each makespan, with a penalty for risks


# Each call samples anew, given the seconds by which each push should seem worse than it did.
Sampler = Callable[[Reals], Proposals]
