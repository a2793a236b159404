"""What training optimises. Both stages raise a weighted sum of sequences' log-likelihoods."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import chex
import jax
import numpy as np
import optax
from jax import Array, lax
from numpy.typing import NDArray

from multipush_jax.policy.episodes import log_likelihood
from multipush_jax.policy.network import PAPER, Network, Policy
from multipush_jax.process.assignment import ASSIGNMENT
from multipush_jax.process.compilation import REPEATABLE
from multipush_jax.process.padding import Instance, bucket, stack
from planner_np.model.tables import TaskTables

LONE_SPREAD = 0.05  # stands for δ when the feasible rewards of a group are all equal
NO_FEASIBLE_REWARD = -2.0  # stands for R_min − δ; the baseline cancels it
OPTIMISER = optax.scale_by_adam()


class Minibatch(NamedTuple):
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
) -> Minibatch:
    """A batch of `size` instances, filled up with weightless ones so that it compiles once."""
    shape = bucket(tables)
    batch = Minibatch(
        stack([*tables, *[tables[0]] * (size - len(tables))], shape),
        np.zeros((size, len(groups[0]), shape[1], 2), np.int32),
        np.zeros((size, len(groups[0])), np.float32),
    )
    for row, group in enumerate(groups):
        batch.sequences[row, :, : group.shape[1]], batch.weights[row] = group, weights[row]
    # The entropy term ignores weights, and vanishes only for copies of one admissible sequence.
    batch.sequences[len(groups) :] = batch.sequences[0, 0]
    return batch


@partial(jax.jit, static_argnames="network")
def loss(
    policy: Policy, batch: Minibatch, entropy_weight: float = 0.0, network: Network = PAPER
) -> Array:
    """Minus the weighted sum of log-likelihoods.

    `entropy_weight` rewards a sequence for being less likely than the others of its group, which
    is the policy gradient of the entropy.
    """
    b, m = batch.instances.is_task.shape
    chex.assert_shape(batch.weights, (b, None))
    chex.assert_shape(batch.sequences, (*batch.weights.shape, m, 2))
    of_one = partial(log_likelihood, ASSIGNMENT, partial(network.logits, policy))
    actions = batch.sequences[..., 1] * m + batch.sequences[..., 0]
    likelihoods = jax.vmap(jax.vmap(of_one, in_axes=(None, 0)))(batch.instances, actions)
    surprise = lax.stop_gradient(likelihoods.mean(1, keepdims=True) - likelihoods)
    return -((batch.weights + entropy_weight * surprise / surprise.shape[1]) * likelihoods).sum()


@partial(jax.jit, static_argnames="network", compiler_options=REPEATABLE)
def update(
    policy: Policy,
    moments: optax.OptState,
    batch: Minibatch,
    learning_rate: float,
    entropy_weight: float = 0.0,
    network: Network = PAPER,
) -> tuple[Policy, optax.OptState]:
    """One step of Adam."""
    gradient = jax.grad(loss)(policy, batch, entropy_weight, network)
    direction, moments = OPTIMISER.update(gradient, moments)
    return jax.tree.map(lambda old, step: old - learning_rate * step, policy, direction), moments
