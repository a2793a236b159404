"""Play and replay episodes of any decision process."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import chex
import jax
import jax.numpy as jnp
from jax import Array, lax

from multipush_jax.policy.network import INADMISSIBLE
from multipush_jax.process.conventions import Process
from multipush_jax.process.environment import Environment

Logits = Callable[[Any], Array]  # from an observation, in the shape of its action mask


def play(
    process: Process, logits: Logits, instance: Any, key: Array, needed: Array
) -> tuple[Any, Array]:
    """The last state, and (steps,) sampled actions.

    Steps that are not `needed` are skipped. Actions past the end are junk.
    """
    chex.assert_rank(needed, 1)

    def act(state: Any, draw: Array) -> tuple[Any, Array]:
        # Observing here, and dropping the step's own timestep, lets XLA fuse features and scores.
        scores = logits(process.observe(instance, state))
        # XLA may compute the scores twice and round them differently, so huge ones need the clip.
        weights = jnp.exp(jnp.clip(scores - scores.max(), -60, 60)) * (scores > INADMISSIBLE)
        choice = _pick(weights.sum(0), draw[0])
        action = _pick(weights[:, choice], draw[1]) * scores.shape[1] + choice
        return process.step(instance, state, action)[0], action

    def turn(state: Any, given: tuple[Array, Array]) -> tuple[Any, Array]:
        is_needed, draw = given
        return lax.cond(is_needed, act, lambda same, _: (same, jnp.int32(0)), state, draw)

    draws = jax.random.uniform(key, (len(needed), 2), jnp.float32)
    return lax.scan(turn, process.reset(instance, key)[0], (needed, draws))


@jax.jit
def sample_episodes(
    env: Environment, network: Any, policy: Any, scenes: Array, keys: Array, needed: Array
) -> tuple[Array, dict[str, Array]]:
    """Each one's actions, and the extras of its last timestep.

    `scenes` is one number for each key, or one for all, which then share their tables.
    """

    def episode(scene: Array, key: Array) -> tuple[Array, dict[str, Array]]:
        process, instance = env.process, env.instance(scene)
        state, actions = play(process, partial(network.logits, policy), instance, key, needed)
        return actions, process.step(instance, state, jnp.int32(0))[1].extras  # the episode is over

    return jax.vmap(episode, (0 if scenes.ndim else None, 0))(scenes, keys)


def log_likelihood(process: Process, logits: Logits, instance: Any, actions: Array) -> Array:
    """The log-probability of sampling (steps,) admissible actions. Any past the end are ignored."""
    chex.assert_rank(actions, 1)
    start, first = process.reset(instance, jax.random.key(0))

    def replay(state: Any, action: Array) -> tuple[Any, Any]:
        return process.step(instance, state, action)[0], process.observe(instance, state)

    def log_probability(seen: Any, action: Array) -> Array:
        is_over = ~seen.action_mask.any()
        # A network may give NaN for an empty mask, and that would reach the gradient.
        seen = jax.tree.map(lambda a, b: jnp.where(is_over, a, b), first.observation, seen)
        return jnp.where(is_over, 0, jax.nn.log_softmax(logits(seen).ravel())[action])

    # Given the actions, observations do not depend on the policy: no gradient enters the scan.
    return jax.vmap(log_probability)(lax.scan(replay, start, actions)[1], actions).sum()


def _pick(weights: Array, draw: Array) -> Array:
    """An index with probability in proportion to its weight, given a draw from [0, 1).

    This needs one random number where Gumbel sampling needs one for each candidate. Rounding
    cannot make it choose a zero weight.
    """
    index = jnp.arange(len(weights), dtype=jnp.int32)
    before = jnp.dot(weights, index[:, None] < index, precision="highest")
    return jnp.where((weights > 0) & (before <= draw * weights.sum()), index, 0).max()
