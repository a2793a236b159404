"""Roll a policy out against the pseudo-schedule, to sample assignment sequences."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial
from itertools import product, takewhile
from typing import Any, NamedTuple

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from multipush_jax.policy.episodes import play
from multipush_jax.policy.network import PAPER, Network, Policy
from multipush_jax.process.assignment import ASSIGNMENT
from multipush_jax.process.compilation import QUICK, configure_jax
from multipush_jax.process.padding import Instance, blank_instance, bucket, stack
from planner_np.base.errors import InputError
from planner_np.model.tables import TaskTables

# The most candidates that one compiled call scores at each step. That bounds the memory, and on a
# CPU keeps the call within the core's cache.
CPU_CANDIDATES = 2**14
ACCELERATOR_CANDIDATES = 2**20
# Below that, calls come in a few sizes, each compiled once: these, times a power of GROWTH.
FEWEST_ROLLOUTS, FEWEST_INSTANCES, GROWTH = 32, 8, 4


class Call(NamedTuple):
    """The size of a compiled call."""

    shape: tuple[int, int]  # (n, m)
    instances: int
    rollouts: int  # of each instance


def sample_sequences(
    policy: Policy,
    tables: TaskTables,
    count: int,
    seed: int,
    network: Network = PAPER,
    deadline: float = math.inf,
) -> NDArray[np.int32]:
    """(count, tasks, 2) sequences of (task, robot). A larger `count` only appends more.

    No call starts after `deadline`, a reading of `time.perf_counter`, so there may be fewer.
    """
    return sample_groups(policy, [tables], count, [seed], network, deadline)[0]


def sample_groups(
    policy: Policy,
    tables: Sequence[TaskTables],
    count: int,
    seeds: Sequence[int],
    network: Network = PAPER,
    deadline: float = math.inf,
) -> list[NDArray[np.int32]]:
    """`sample_sequences` for several instances at once, each with its own seed."""
    if not (count and any(each.tasks for each in tables)):
        return [np.zeros((count, each.tasks, 2), np.int32) for each in tables]
    call = size_call(tables, count)
    compiled, weights = compile_call(network, call), _on_device(policy, network)

    def on_device(top: int) -> tuple[Instance, Array]:
        rows = np.minimum(top + np.arange(call.instances), len(tables) - 1)  # the last one fills up
        keys = np.array([seeds[row] for row in rows], np.uint32)
        return jax.device_put((stack([tables[row] for row in rows], call.shape), keys))

    def sample(corner: tuple[int, int]) -> NDArray[np.int32] | None:
        first, top = corner
        if time.perf_counter() > deadline:
            return None
        return np.asarray(compiled(weights, *blocks[top], np.int32(first)))

    blocks = {top: on_device(top) for top in range(0, len(tables), call.instances)}
    corners = list(product(range(0, count, call.rollouts), blocks))
    parts = [[np.zeros((0, each.tasks), np.int32)] for each in tables]
    # XLA runs a call this small on one core, so the other cores need calls of their own.
    with ThreadPoolExecutor(os.cpu_count()) as threads:
        in_time: Any = takewhile(lambda block: block is not None, threads.map(sample, corners))
        for (first, top), block in zip(corners, in_time, strict=False):
            for row, actions in zip(range(top, len(tables)), block, strict=False):
                parts[row].append(actions[: count - first, : tables[row].tasks])
    return [_as_sequences(np.concatenate(part), call.shape[1], network) for part in parts]


def size_call(tables: Sequence[TaskTables], count: int) -> Call:
    """The smallest of the usual calls that holds the request, or else the largest."""
    lanes = lanes_for(shape := bucket(tables))
    if len(tables) == 1:
        return Call(shape, 1, min(lanes, _grown(FEWEST_ROLLOUTS, count)))
    width = min(lanes, count)  # a run's groups are all of one size
    return Call(shape, min(lanes // width, _grown(FEWEST_INSTANCES, len(tables))), width)


def lanes_for(shape: tuple[int, int]) -> int:
    """The most sequences in one call."""
    candidates = CPU_CANDIDATES if jax.default_backend() == "cpu" else ACCELERATOR_CANDIDATES
    return max(1, candidates // math.prod(shape))


@lru_cache(maxsize=64)
def compile_call(network: Network, call: Call) -> jax.stages.Compiled:
    """`rollouts` for one size, without running it."""
    configure_jax()
    instances, seeds = blank_instance(call.shape, call.instances), np.zeros(call.instances, "u4")
    lowered = rollouts.lower(network.blank(), instances, seeds, np.int32(0), call.rollouts, network)
    return lowered.compile(QUICK)


@partial(jax.jit, static_argnames=("count", "network"))
def rollouts(
    policy: Policy, instances: Instance, seeds: Array, first: Array, count: int, network: Network
) -> Array:
    """(instances, count, m) the actions for each instance's seed, from rollout `first` on."""
    chex.assert_equal_shape_prefix([seeds, *instances], 1)
    needed, logits = instances.is_task.any(0), partial(network.logits, policy)

    def one(instance: Instance, seed: Array, number: Array) -> Array:
        key = jax.random.fold_in(jax.random.key(seed), number)
        return play(ASSIGNMENT, logits, instance, key, needed)[1]

    over_rollouts = jax.vmap(one, in_axes=(None, None, 0))
    over_instances = jax.vmap(over_rollouts, in_axes=(0, 0, None))
    return over_instances(instances, seeds, first + jnp.arange(count))


def _on_device(policy: Policy, network: Network) -> Policy:
    blank = network.blank()
    chex.assert_trees_all_equal_shapes(policy, blank)
    return jax.device_put(jax.tree.map(lambda a, b: a.astype(b.dtype), policy, blank))


def _as_sequences(actions: NDArray[np.int32], m: int, network: Network) -> NDArray[np.int32]:
    robots, tasks = np.divmod(actions, m)
    if (np.sort(tasks) != np.arange(tasks.shape[1])).any():
        raise InputError(f"{network} gave scores that are not finite")
    return np.stack([tasks, robots], axis=-1)


def _grown(size: int, wanted: int) -> int:
    while size < wanted:
        size *= GROWTH
    return size
