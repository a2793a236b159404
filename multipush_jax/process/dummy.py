"""A dummy input: a job for initialising networks. Checkpoints rely on it never changing."""

from __future__ import annotations

import itertools
import math

import numpy as np

from multipush_jax.process.padding import Instance, pad
from planner_np.model.tables import TaskTables

ROBOTS, TASKS = 3, 6


def dummy(is_larger: bool) -> tuple[Instance, tuple[int, ...]]:
    """With two steps of an episode, after which no feature is all zeros."""
    n, m, numbers = ROBOTS, TASKS, itertools.count(1)

    def table(*sizes: int) -> np.ndarray:
        values = [math.sin(next(numbers) ** 2) ** 2 for _ in range(math.prod(sizes))]
        return np.reshape(values, sizes)

    tables = TaskTables(
        transit=5 + 20 * table(m + n, m),
        duration=10 + 30 * table(m),
        precedes=np.eye(m, k=3, dtype=bool),
        start_blockage=table(m, m),
        goal_blockage=table(m, m),
        fixed_blockage=table(m),
        rest_blockage=table(m + n, m),
        corridor=table(m, m),
        boundary=table(m),
        blocks_transit=np.triu(table(m, m) > 0.5, 1),
        allowed=np.ones((n, m), bool),
    )
    shape = (8, 32) if is_larger else (4, 8)
    return pad(tables, shape), (0, shape[1] + 1)
