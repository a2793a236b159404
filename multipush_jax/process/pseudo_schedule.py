"""The pseudo-schedule: a free-space estimate of the timetable, advanced at each assignment.

Every function is for one instance and one rollout; callers batch them with `vmap`. Shapes name
the padded sizes, `m` tasks and `n` robots, and times are in mean task durations.
"""

from __future__ import annotations

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from multipush_jax.process.padding import Instance

# Unrolled this far, a sum over tasks becomes one vectorised loop; XLA's own reduction over a
# middle axis is ten times slower on a CPU.
UNROLL = 16


class PseudoSchedule(NamedTuple):
    """The state after some assignments, with running sums that keep a step cheap."""

    available: Array  # (n,) when each robot finishes its last task
    rest: Array  # (n,) each robot's resting pose, as a row of the instance's tables
    assigned: Array  # (m,)
    begins: Array  # (m,) an assigned task's occupancy window; empty for the others
    ends: Array  # (m,)
    predecessors: Array  # (m,) how many unassigned tasks must come first
    blockage: Array  # (m,) of each task's trace, by the objects where they now lie
    blocked_transits: Array  # (m,) how many undelivered objects obstruct each task's transit
    traffic: Array  # (n, m) corridor × overlap of each candidate, summed over assigned tasks


def initial_schedule(instance: Instance) -> PseudoSchedule:
    """Nothing is assigned, and every robot is free at its start."""
    n, m = instance.shape
    return PseudoSchedule(
        available=jnp.zeros(n, jnp.float32),
        rest=m + jnp.arange(n, dtype=jnp.int32),
        assigned=jnp.zeros(m, bool),
        begins=jnp.zeros(m, jnp.float32),
        ends=jnp.zeros(m, jnp.float32),
        predecessors=instance.precedes.sum(0),
        blockage=instance.initial_blockage,
        blocked_transits=instance.blocks_transit.sum(0),
        traffic=jnp.zeros((n, m), jnp.float32),
    )


def admissible(instance: Instance, schedule: PseudoSchedule) -> Array:
    """(n, m) whether a robot may take a task now: it is unassigned, and its predecessors are."""
    return instance.allowed & ~schedule.assigned & (schedule.predecessors == 0)


def arrivals(instance: Instance, schedule: PseudoSchedule) -> Array:
    """(n, m) when each robot could reach each task's pushing pose."""
    return schedule.available[:, None] + instance.transit[schedule.rest]


def overlap(instance: Instance, arrival: Array, begin: Array, end: Array | float) -> Array:
    """The share of each task's window, opening at `arrival`, that lies from `begin` to `end`."""
    shared = jnp.minimum(arrival + instance.duration, end) - jnp.maximum(arrival, begin)
    return jnp.maximum(shared, 0) * instance.pace


def advance(
    instance: Instance, schedule: PseudoSchedule, task: Array, robot: Array, delay: ArrayLike = 0.0
) -> PseudoSchedule:
    """Assign `task` to `robot`, which gets there by `delay` later than in free space."""
    n, m = instance.shape
    is_task, is_robot = jnp.arange(m) == task, jnp.arange(n) == robot
    begin = schedule.available[robot] + instance.transit[schedule.rest[robot], task] + delay
    end = begin + instance.duration[task]
    # The other robots' windows stay put, so their traffic gains only the new task.
    gained = instance.corridor[task] * overlap(instance, arrivals(instance, schedule), begin, end)
    afresh = _traffic(instance, schedule, end + instance.transit[task])
    return PseudoSchedule(
        available=jnp.where(is_robot, end, schedule.available),
        rest=jnp.where(is_robot, task, schedule.rest),
        assigned=schedule.assigned | is_task,
        begins=jnp.where(is_task, begin, schedule.begins),
        ends=jnp.where(is_task, end, schedule.ends),
        predecessors=schedule.predecessors - instance.precedes[task],
        blockage=schedule.blockage + instance.blockage_change[task],
        blocked_transits=schedule.blocked_transits - instance.blocks_transit[task],
        traffic=jnp.where(is_robot[:, None], afresh, schedule.traffic + gained),
    )


def _traffic(instance: Instance, schedule: PseudoSchedule, arrival: Array) -> Array:
    """(m,) the traffic that one robot meets on each task, arriving at the given times."""

    def add(total: Array, other: tuple[Array, Array, Array]) -> tuple[Array, None]:
        corridor, begin, end = other
        return total + corridor * overlap(instance, arrival, begin, end), None

    others = (instance.corridor, schedule.begins, schedule.ends)
    return lax.scan(add, jnp.zeros_like(arrival), others, unroll=UNROLL)[0]
