"""The sampler in batched NumPy, to measure JAX against: the same algorithm, also in float32."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from multipush_jax.policy.network import Policy
from multipush_jax.policy.scorer import LEAK
from multipush_jax.process.padding import Instance, pad
from planner_np.model.tables import TaskTables

CHUNK = 256  # rollouts at once, so that the arrays stay in cache

Floats = NDArray[np.float32]


def sample_with_numpy(
    policy: Policy, tables: TaskTables, count: int, seed: int
) -> NDArray[np.int32]:
    """Sequences distributed as those of `sample_sequences`, from other random numbers."""
    instance = pad(tables, (tables.robots, tables.tasks))
    rng = np.random.default_rng(seed)
    sizes = (min(CHUNK, count - first) for first in range(0, count, CHUNK))
    return np.concatenate([_rollouts(policy, instance, size, rng) for size in sizes])


def _rollouts(
    policy: Policy, instance: Instance, count: int, rng: np.random.Generator
) -> NDArray[np.int32]:
    """The rollout axis comes last, which gives NumPy its longest loops."""
    n, m = instance.shape
    every = np.arange(count)
    duration, pace = instance.duration[:, None], instance.pace[:, None]
    available = np.zeros((n, 1, count), np.float32)
    transit = np.repeat(instance.transit[m:, :, None], count, 2)
    in_the_way = np.repeat(instance.rest_blockage[m:, :, None], count, 2)
    waiting = np.ones((m, count), np.float32)
    features = np.zeros((len(policy["kernel"]), n, m, count), np.float32)
    traffic = np.zeros((n, m, count), np.float32)
    windows: list[tuple[Floats, Floats, Floats]] = []
    sequences = np.empty((count, m, 2), np.int32)

    def overlap(arrival: Floats, begin: Floats, end: Floats | float) -> Floats:
        shared = np.minimum(arrival + duration, end) - np.maximum(arrival, begin)
        return np.maximum(shared, 0) * pace

    for step in range(m):
        arrival = available + transit
        completion, makespan = arrival + duration, available.max(0)
        features[0] = np.maximum(completion - makespan, 0)
        features[1] = np.maximum(makespan - completion, 0)
        features[2] = transit
        features[3] = available - available.min(0)
        features[5] = instance.initial_blockage[:, None]
        features[5] += instance.blockage_change.T @ (1 - waiting)
        features[6] = traffic
        features[8] = instance.boundary[:, None]
        features[9] = instance.blocks_transit.T @ waiting
        for own, others in enumerate(~np.eye(n, dtype=bool)):
            earliest = np.minimum(available[others].min(0, initial=np.inf), completion[own])
            features[4, own] = np.maximum(makespan, completion[own]) - earliest
            resting = overlap(arrival[own], available[others], np.inf)
            features[7, own] = (in_the_way[others] * resting).sum(0)

        allowed = instance.allowed[..., None] & (waiting > 0) & (instance.precedes.T @ waiting == 0)
        scores = np.where(allowed, _scores(policy, features), -np.inf).reshape(n * m, count)
        cumulative = np.exp(scores - scores.max(0)).cumsum(0)
        draws = (1 - rng.random(count, np.float32)) * cumulative[-1]
        robot, task = np.divmod((cumulative < draws).sum(0), m)
        sequences[:, step, 0], sequences[:, step, 1] = task, robot

        begin, end = arrival[robot, task, every], completion[robot, task, every]
        corridor, onward = instance.corridor[task].T.copy(), instance.transit[task]
        traffic += corridor * overlap(arrival, begin, end)
        windows.append((corridor, begin, end))
        next_arrival = np.ascontiguousarray(end + onward.T)
        afresh = np.sum([share * overlap(next_arrival, *times) for share, *times in windows], 0)
        traffic[robot, :, every] = afresh.T
        transit[robot, :, every] = onward
        in_the_way[robot, :, every] = instance.rest_blockage[task]
        available[robot, 0, every] = end
        waiting[task, every] = 0
    return sequences


def _scores(policy: Policy, features: Floats) -> Floats:
    hidden = policy["kernel"].T @ features.reshape(len(features), -1) + policy["bias"][:, None]
    return (policy["readout"] @ np.maximum(hidden, LEAK * hidden)).reshape(features.shape[1:])
