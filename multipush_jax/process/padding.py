"""Task tables in the form that compiled code takes: scaled, float32, and of a few fixed sizes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import chex
import jax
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
    unit: Table  # () the mean task duration, in seconds
    transit: Table  # (m + n, m)
    duration: Table  # (m,)
    precedes: Table  # (m, m)
    start_blockage: Table  # (m, m)
    goal_blockage: Table  # (m, m)
    fixed_blockage: Table  # (m,)
    rest_blockage: Table  # (m + n, m)
    corridor: Table  # (m, m)
    boundary: Table  # (m,)
    blocks_transit: Table  # (m, m)
    allowed: Table  # (n, m) false for padding too
    # These follow from the others, and keep a step cheap.
    pace: Table  # (m,) 1 / duration
    initial_blockage: Table  # (m,) with every object at its start
    blockage_change: Table  # (m, m) [j, a]: what delivering j adds to a's blockage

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
        unit=np.float32(unit),
        transit=by_resting_pose(tables.transit / unit),
        duration=by_task(duration / unit),
        precedes=by_task(tables.precedes),
        start_blockage=by_task(tables.start_blockage),
        goal_blockage=by_task(tables.goal_blockage),
        fixed_blockage=by_task(tables.fixed_blockage),
        rest_blockage=by_resting_pose(tables.rest_blockage),
        corridor=by_task(tables.corridor),
        boundary=by_task(tables.boundary),
        blocks_transit=by_task(tables.blocks_transit),
        allowed=np.pad(tables.allowed, ((0, n - tables.robots), (0, m - tasks))),
        pace=by_task(unit / duration),
        initial_blockage=by_task(tables.fixed_blockage + (tables.start_blockage * other).sum(0)),
        blockage_change=by_task((tables.goal_blockage - tables.start_blockage) * other),
    )


def stack(tables: Sequence[TaskTables], shape: tuple[int, int]) -> Instance:
    """Several instances along a new first axis, for `vmap`."""
    return Instance(*map(np.stack, zip(*(pad(each, shape) for each in tables), strict=True)))


def blank_instance(shape: tuple[int, int], *leading: int) -> Instance:
    """The shape and type of each table, for instances stacked along `leading` axes."""
    padded = pad(no_tasks(1), shape)
    return Instance(*(jax.ShapeDtypeStruct((*leading, *t.shape), t.dtype) for t in padded))


def assert_instance(instance: Instance) -> None:
    """It is one instance, and its tables agree in size."""
    chex.assert_trees_all_equal_shapes(instance, blank_instance(instance.shape))


def no_tasks(robots: int) -> TaskTables:
    """The tables of a scene with nothing to do."""
    square, row, by_rest = np.zeros((0, 0)), np.zeros(0), np.zeros((robots, 0))
    return TaskTables(
        transit=by_rest,
        duration=row,
        precedes=square > 0,
        start_blockage=square,
        goal_blockage=square,
        fixed_blockage=row,
        rest_blockage=by_rest,
        corridor=square,
        boundary=row,
        blocks_transit=square > 0,
        allowed=by_rest > 0,
    )


def _round_up(size: int, buckets: tuple[int, ...]) -> int:
    return next((each for each in buckets if each >= size), size + -size % buckets[-1])
