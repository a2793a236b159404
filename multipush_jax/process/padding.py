"""Task tables in the form that compiled code takes: scaled, float32, and of a few fixed sizes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from planner_np.model.tables import TaskTables

# Each pair of sizes is compiled once. Beyond the last, sizes are multiples of it.
TASK_BUCKETS = (16, 32, 64, 128)
ROBOT_BUCKETS = (4, 8, 16)
SHORTEST_TASK = 1e-6  # seconds; keeps the divisions by a duration finite

Table = Any  # a NumPy array here, a traced one under `jit`


class Instance(NamedTuple):
    """`TaskTables` padded with zeros to `m` tasks and `n` robots; times in mean task durations."""

    is_task: Table  # (m,) false for padding
    is_robot: Table  # (n,)
    transit: Table  # (m + n, m)
    duration: Table  # (m,)
    pace: Table  # (m,) 1 / duration
    precedes: Table  # (m, m)
    initial_blockage: Table  # (m,) with every object at its start
    blockage_change: Table  # (m, m) [j, a]: what delivering j adds to a's blockage
    rest_blockage: Table  # (m + n, m)
    corridor: Table  # (m, m)
    boundary: Table  # (m,)
    blocks_transit: Table  # (m, m)
    allowed: Table  # (n, m) false for padding too

    @property
    def shape(self) -> tuple[int, int]:
        """`(n, m)`, the shape of everything that has a value for each candidate assignment."""
        return self.is_robot.shape[-1], self.is_task.shape[-1]


def bucket(tables: Sequence[TaskTables]) -> tuple[int, int]:
    """The smallest compiled `(n, m)` that holds every one of `tables`."""
    return (
        _round_up(max(each.robots for each in tables), ROBOT_BUCKETS),
        _round_up(max(each.tasks for each in tables), TASK_BUCKETS),
    )


def pad(tables: TaskTables, shape: tuple[int, int]) -> Instance:
    """One instance, padded to `shape`."""
    (n, m), tasks = shape, tables.tasks
    duration = np.maximum(tables.duration, SHORTEST_TASK)
    unit = duration.mean() if tasks else 1.0
    other = ~np.eye(tasks, dtype=bool)  # a task's own object is not in its way

    def by_task(table: Table) -> Table:
        padded = np.zeros((m,) * table.ndim, np.float32)
        padded[(slice(tasks),) * table.ndim] = table
        return padded

    def by_resting_pose(table: Table) -> Table:
        padded = np.zeros((m + n, m), np.float32)
        padded[:tasks, :tasks], padded[m : m + tables.robots, :tasks] = table[:tasks], table[tasks:]
        return padded

    return Instance(
        is_task=np.arange(m) < tasks,
        is_robot=np.arange(n) < tables.robots,
        transit=by_resting_pose(tables.transit / unit),
        duration=by_task(duration / unit),
        pace=by_task(unit / duration),
        precedes=by_task(tables.precedes),
        initial_blockage=by_task(tables.fixed_blockage + (tables.start_blockage * other).sum(0)),
        blockage_change=by_task((tables.goal_blockage - tables.start_blockage) * other),
        rest_blockage=by_resting_pose(tables.rest_blockage),
        corridor=by_task(tables.corridor),
        boundary=by_task(tables.boundary),
        blocks_transit=by_task(tables.blocks_transit),
        allowed=np.pad(tables.allowed, ((0, n - tables.robots), (0, m - tasks))),
    )


def stack(tables: Sequence[TaskTables], shape: tuple[int, int]) -> Instance:
    """Several instances along a new first axis, for `vmap`."""
    return Instance(*map(np.stack, zip(*(pad(each, shape) for each in tables), strict=True)))


def _round_up(size: int, buckets: tuple[int, ...]) -> int:
    return next((each for each in buckets if each >= size), size + -size % buckets[-1])
