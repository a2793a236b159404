"""Roll the policy out against the pseudo-schedule, to sample assignment sequences."""

from __future__ import annotations

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from multipush_jax.policy.scorer import Policy, logits
from multipush_jax.process.compilation import cache_compilations
from multipush_jax.process.features import features
from multipush_jax.process.padding import Instance, bucket, stack
from multipush_jax.process.pseudo_schedule import (
    PseudoSchedule,
    admissible,
    advance,
    initial_schedule,
)
from planner_np.model.tables import TaskTables

# Candidates that one compiled call scores at each step. A fixed number bounds the memory and lets
# every count of samples share one compilation. On a CPU the call stays within the core's cache.
CPU_CANDIDATES = 2**14
ACCELERATOR_CANDIDATES = 2**20


def sample_sequences(
    policy: Policy, tables: TaskTables, count: int, seed: int
) -> NDArray[np.int32]:
    """(count, tasks, 2) sequences of (task, robot). A larger `count` only appends more."""
    return sample_groups(policy, [tables], count, [seed])[0]


def sample_groups(
    policy: Policy, tables: Sequence[TaskTables], count: int, seeds: Sequence[int]
) -> list[NDArray[np.int32]]:
    """`sample_sequences` for several instances at once, each with its own seed."""
    groups = [np.zeros((count, each.tasks, 2), np.int32) for each in tables]
    if not any(group.size for group in groups):
        return groups
    cache_compilations()
    shape = bucket(tables)
    width, height = _call_size(shape, count if len(tables) > 1 else None)
    weights = jax.device_put(policy)

    def sample(corner: tuple[int, int]) -> None:
        top, first = corner
        rows = range(top, min(top + height, len(tables)))
        block = np.asarray(rollouts(weights, *blocks[top], first, width))
        for row, sequences in zip(rows, block, strict=False):
            groups[row][first : first + width] = sequences[: count - first, : tables[row].tasks]

    def on_device(top: int) -> tuple[Instance, Array]:
        rows = np.minimum(top + np.arange(height), len(tables) - 1)  # the last one fills the block
        keys = np.array([seeds[row] for row in rows], np.uint32)
        return jax.device_put((stack([tables[row] for row in rows], shape), keys))

    blocks = {top: on_device(top) for top in range(0, len(tables), height)}
    # XLA runs a call this small on one core, so the other cores need calls of their own.
    with ThreadPoolExecutor(os.cpu_count()) as threads:
        list(threads.map(sample, product(blocks, range(0, count, width))))
    return groups


@partial(jax.jit, static_argnames="count")
def rollouts(policy: Policy, instances: Instance, seeds: Array, first: Array, count: int) -> Array:
    """(instances, count, m, 2) the sequences of each instance's seed, from number `first` on."""
    needed = instances.is_task.any(0)

    def one(instance: Instance, seed: Array, number: Array) -> Array:
        return rollout(policy, instance, jax.random.fold_in(jax.random.key(seed), number), needed)

    over_rollouts = jax.vmap(one, in_axes=(None, None, 0))
    over_instances = jax.vmap(over_rollouts, in_axes=(0, 0, None))
    return over_instances(instances, seeds, first + jnp.arange(count))


def rollout(policy: Policy, instance: Instance, key: Array, needed: Array) -> Array:
    """(m, 2) one sequence. Steps not `needed` are skipped; any past the last task are junk."""

    def assign(schedule: PseudoSchedule, draw: Array) -> tuple[PseudoSchedule, Array]:
        allowed = admissible(instance, schedule)
        scores = logits(policy, features(instance, schedule), allowed)
        # XLA may compute the scores twice and round them differently, so huge ones need the clip.
        weights = jnp.where(allowed, jnp.exp(jnp.clip(scores - scores.max(), -60, 60)), 0)
        task = _pick(weights.sum(0), draw[0])
        robot = _pick(weights[:, task], draw[1])
        return advance(instance, schedule, task, robot), jnp.stack([task, robot])

    def skip(schedule: PseudoSchedule, _: Array) -> tuple[PseudoSchedule, Array]:
        return schedule, jnp.zeros(2, jnp.int32)

    def step(schedule: PseudoSchedule, given: tuple[Array, Array]) -> tuple[PseudoSchedule, Array]:
        is_needed, draw = given
        return lax.cond(is_needed, assign, skip, schedule, draw)

    draws = jax.random.uniform(key, (len(needed), 2), jnp.float32)
    return lax.scan(step, initial_schedule(instance), (needed, draws))[1]


def _pick(weights: Array, draw: Array) -> Array:
    """An index with probability in proportion to its weight, given a draw from [0, 1).

    This needs one random number where Gumbel sampling needs one for each candidate. Rounding
    cannot make it choose a zero weight.
    """
    index = jnp.arange(len(weights), dtype=jnp.int32)
    before = jnp.dot(weights, index[:, None] < index, precision="highest")
    return jnp.where((weights > 0) & (before <= draw * weights.sum()), index, 0).max()


def _call_size(shape: tuple[int, int], group: int | None) -> tuple[int, int]:
    """Rollouts and instances in one call. Instances share a call if their `group` is small."""
    candidates = CPU_CANDIDATES if jax.default_backend() == "cpu" else ACCELERATOR_CANDIDATES
    lanes = max(1, candidates // (shape[0] * shape[1]))
    width = lanes if group is None else min(group, lanes)
    return width, lanes // width
