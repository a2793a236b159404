"""What training optimises. Both stages raise a weighted sum of sequences' log-likelihoods."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array, lax
from numpy.typing import NDArray

from multipush_jax.policy.scorer import Policy, logits
from multipush_jax.process.features import Features, features
from multipush_jax.process.padding import Instance, bucket, stack
from multipush_jax.process.pseudo_schedule import (
    PseudoSchedule,
    admissible,
    advance,
    initial_schedule,
)
from planner_np.model.tables import TaskTables

LONE_SPREAD = 0.05  # stands for δ when the feasible rewards of a group are all equal
NO_FEASIBLE_REWARD = -2.0  # stands for R_min − δ; the baseline cancels it
OPTIMISER = optax.scale_by_adam()


class Batch(NamedTuple):
    """Groups of `k` sequences for `b` instances."""

    instances: Instance  # stacked
    sequences: NDArray[np.int32]  # (b, k, m, 2)
    weights: NDArray[np.float32]  # (b, k)


def rewards(
    makespans: NDArray[np.float64], progress: NDArray[np.float64], failure_weight: float
) -> NDArray[np.float64]:
    """The paper's reward for each sequence of a group.

    `makespans` are relative to GREEDY's, and `inf` if infeasible; `progress` is then `h / m`.
    """
    is_feasible = np.isfinite(makespans)
    feasible = -makespans[is_feasible]
    floor = NO_FEASIBLE_REWARD
    if len(feasible):
        floor = feasible.min() - (
            LONE_SPREAD if np.allclose(feasible, feasible[0]) else feasible.std()
        )
    return np.where(is_feasible, -makespans, floor - failure_weight * (1 - progress))


def make_batch(
    tables: Sequence[TaskTables],
    groups: Sequence[NDArray[np.integer]],
    weights: Sequence[NDArray[np.float64]],
    size: int,
) -> Batch:
    """A batch of `size` instances, filled up with weightless ones so that it compiles once."""
    shape = bucket(tables)
    batch = Batch(
        stack([*tables, *[tables[0]] * (size - len(tables))], shape),
        np.zeros((size, len(groups[0]), shape[1], 2), np.int32),
        np.zeros((size, len(groups[0])), np.float32),
    )
    for row, group in enumerate(groups):
        batch.sequences[row, :, : group.shape[1]], batch.weights[row] = group, weights[row]
    # The entropy term ignores weights, and vanishes only for copies of one admissible sequence.
    batch.sequences[len(groups) :] = batch.sequences[0, 0]
    return batch


def log_likelihood(policy: Policy, instance: Instance, sequence: Array) -> Array:
    """The log-probability that the policy samples an admissible (m, 2) `sequence`."""

    def replay(schedule: PseudoSchedule, action: Array) -> tuple[PseudoSchedule, tuple]:
        seen = features(instance, schedule), admissible(instance, schedule)
        return advance(instance, schedule, action[0], action[1]), seen

    def log_probability(seen: Features, allowed: Array, action: Array) -> Array:
        return jax.nn.log_softmax(logits(policy, seen, allowed), axis=None)[action[1], action[0]]

    # Given the actions, the features do not depend on the policy: no gradient enters the scan.
    seen, allowed = lax.scan(replay, initial_schedule(instance), sequence)[1]
    return jax.vmap(log_probability)(seen, allowed, sequence).sum(where=instance.is_task)


@jax.jit
def loss(policy: Policy, batch: Batch, entropy_weight: float = 0.0) -> Array:
    """Minus the weighted sum of log-likelihoods.

    `entropy_weight` rewards a sequence for being less likely than the others of its group, which
    is the policy gradient of the entropy.
    """
    over_group = jax.vmap(log_likelihood, in_axes=(None, None, 0))
    over_instances = jax.vmap(over_group, in_axes=(None, 0, 0))
    likelihoods = over_instances(policy, batch.instances, jnp.asarray(batch.sequences))
    surprise = lax.stop_gradient(likelihoods.mean(1, keepdims=True) - likelihoods)
    return -((batch.weights + entropy_weight * surprise / surprise.shape[1]) * likelihoods).sum()


@jax.jit
def update(
    policy: Policy,
    moments: optax.OptState,
    batch: Batch,
    learning_rate: float,
    entropy_weight: float = 0.0,
) -> tuple[Policy, optax.OptState]:
    """One step of Adam."""
    direction, moments = OPTIMISER.update(jax.grad(loss)(policy, batch, entropy_weight), moments)
    return jax.tree.map(lambda old, step: old - learning_rate * step, policy, direction), moments
