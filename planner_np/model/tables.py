"""The seed's tables: all that the pseudo-schedule and the policy know of a scene."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

ANY_ROBOT = -1  # in place of a robot: whichever is free first


class TaskTables(NamedTuple):
    """Facts about `m` tasks, numbered in seed order, and `n` robots. Times are in seconds.

    A resting pose is where task `j` ends (index `j`) or where robot `i` starts (index `m + i`).
    """

    transit: NDArray[np.float64]  # (m + n, m) free-space time from a resting pose to a task
    duration: NDArray[np.float64]  # (m,) from first contact to last release
    precedes: NDArray[np.bool_]  # (m, m) [j, a]: j must be assigned before a
    start_blockage: NDArray[np.float64]  # (m, m) [j, a]: j's object, undelivered, on a's trace
    goal_blockage: NDArray[np.float64]  # (m, m) [j, a]: j's object, delivered, on a's trace
    fixed_blockage: NDArray[np.float64]  # (m,) summed over the objects that have no task
    rest_blockage: NDArray[np.float64]  # (m + n, m) a robot at a resting pose on a task's trace
    corridor: NDArray[np.float64]  # (m, m) [j, a]: share of a's trace that is near j's
    boundary: NDArray[np.float64]  # (m,) max(0, 1 - clearance / turning radius)
    blocks_transit: NDArray[np.bool_]  # (m, m) [j, a]: j < a, and its object obstructs a's transit
    allowed: NDArray[np.bool_]  # (n, m) whether a robot can get to all of a task's pushes

    @property
    def tasks(self) -> int:
        return len(self.duration)

    @property
    def robots(self) -> int:
        return len(self.transit) - self.tasks
