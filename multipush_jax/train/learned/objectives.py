"""What is fitted to the experience. An objective is some rows, and a loss on them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from multipush_jax.learned.critic import Critic, Weights
from multipush_jax.learned.network import UNIT
from multipush_jax.policy.checkpoint import SCORER
from multipush_jax.policy.network import Network
from multipush_jax.process.compilation import REPEATABLE
from multipush_jax.train.learned.experience import Choices, LegExamples, States

OPTIMISER = optax.chain(
    optax.clip_by_global_norm(1.0), optax.scale_by_adam(), optax.add_decayed_weights(0.02)
)
LEVEL = 0.15  # the weight of an error that all the states of one moment share
WARM_UP = 20  # steps


class Objective(NamedTuple):
    loss: Callable[[Critic, Any], Array]  # of a batch of its rows
    rows: type  # a named tuple of arrays, or of trees of them
    batch: int
    memory: int  # how many rounds' rows stay true enough to be used


def _forecast_loss(critic: Critic, legs: LegExamples) -> Array:
    features = legs.features.astype(jnp.float32)
    delays, logits = jax.vmap(partial(critic.head, "forecast"))(features).T
    misses = optax.huber_loss(delays, legs.delay / UNIT, delta=2.0)
    failures = optax.sigmoid_binary_cross_entropy(logits, legs.failed.astype(jnp.float32))
    return jnp.mean(jnp.where(legs.failed, 0, misses) + 3 * failures)


def _value_loss(critic: Critic, states: States) -> Array:
    """A beam only compares states of one moment, so it is mostly their differences that count."""

    def of_scene(scene: States) -> Array:
        halves = ("wait", "nearest", "hindered", "threatened")
        seen = scene.seen._replace(
            **{n: getattr(scene.seen, n).astype(jnp.float32) for n in halves}
        )
        judge = partial(critic.value, critic.prices(scene.quote))
        is_live = ~jnp.isnan(scene.returns)
        errors = jax.vmap(jax.vmap(judge))(seen)[0] - jnp.nan_to_num(scene.returns)
        errors = jnp.where(is_live, errors / UNIT, 0)
        shared = errors.sum(1, keepdims=True) / jnp.maximum(1, is_live.sum(1, keepdims=True))
        losses = optax.huber_loss(errors - shared, delta=2.0) + LEVEL * optax.huber_loss(shared)
        return jnp.mean(losses * is_live)

    return jax.vmap(of_scene)(states).mean()


def _cloning_loss(critic: Critic, choices: Choices) -> Array:
    inputs = jax.tree.map(
        lambda x: x.astype(jnp.float32) if x.dtype == jnp.float16 else x, choices.inputs
    )
    logits = jax.vmap(critic.logits)(inputs, choices.mask).reshape(len(choices.mask), -1)
    return optax.softmax_cross_entropy_with_integer_labels(logits, choices.action).mean()


OBJECTIVES = {
    "forecast": Objective(_forecast_loss, LegExamples, batch=512, memory=1_000),
    "value": Objective(_value_loss, States, batch=4, memory=3),
    SCORER: Objective(_cloning_loss, Choices, batch=32, memory=8),
}


def fit(
    critic: Critic, groups: dict[str, list[Any]], rates: Iterable[float], rng: np.random.Generator
) -> Weights:
    """The weights after a step of Adam at each rate, on a batch for each objective in `groups`."""
    weights, moments = critic.weights, OPTIMISER.init(critic.weights)
    for rate in rates:
        gradients = [
            _gradient(
                OBJECTIVES[name], critic.network, weights, _batch(OBJECTIVES[name], rows, rng)
            )
            for name, rows in groups.items()
        ]
        weights, moments = _update(weights, moments, gradients, rate)
    fitted: Weights = jax.device_get(weights)
    return fitted


def falling_rates(first: float, steps: int) -> list[float]:
    return [first * min((step + 1) / WARM_UP, 1 - step / steps) for step in range(steps)]


def mean_loss(
    objective: Objective, critic: Critic, groups: list[Any], rng: np.random.Generator
) -> float:
    """Over a sample of the rows."""
    batches = (_batch(objective, groups, rng) for _ in range(64))
    return float(
        np.mean([_loss(objective, critic.network, critic.weights, batch) for batch in batches])
    )


def _batch(objective: Objective, groups: list[Any], rng: np.random.Generator) -> Any:
    """Of one group."""
    counts = np.array([len(jax.tree.leaves(group)[0]) for group in groups])
    chosen = rng.choice(len(groups), p=counts / counts.sum())
    numbers = rng.integers(counts[chosen], size=objective.batch)
    return jax.tree.map(lambda leaf: leaf[numbers], groups[chosen])


@partial(jax.jit, static_argnums=0)
def _loss(objective: Objective, network: Network | None, weights: Weights, batch: Any) -> Array:
    return objective.loss(Critic(weights, network), batch)


_gradient = jax.jit(jax.grad(_loss, 2), static_argnums=0, compiler_options=REPEATABLE)


@partial(jax.jit, compiler_options=REPEATABLE)
def _update(
    weights: Weights, moments: Any, gradients: list[Weights], rate: float
) -> tuple[Any, Any]:
    total = jax.tree.map(lambda *parts: sum(parts), *gradients)
    directions, moments = OPTIMISER.update(total, moments, weights)

    def stepped(old: Array, way: Array, gradient: Array) -> Array:
        return old - rate * way * gradient.any()  # a head without any rows must not decay

    return jax.tree.map(stepped, weights, directions, total), moments
