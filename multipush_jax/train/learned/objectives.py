"""What is fitted to the experience. An objective is some networks, their rows, and a loss."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, get_type_hints

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from multipush_jax.learned.scoring import UNIT, PushScorer, Weights, corrected, expected_makespan
from multipush_jax.train.learned.experience import LegExamples, States

OPTIMISER = optax.chain(
    optax.clip_by_global_norm(1.0), optax.scale_by_adam(), optax.add_decayed_weights(0.02)
)
LEVEL = 0.15  # the weight of an error that all the states of one moment share
WARM_UP = 20  # steps


class Objective(NamedTuple):
    networks: tuple[str, ...]  # of `NETWORKS`
    loss: Callable[[PushScorer, Any], Array]  # of a batch of its rows
    layout: Any  # the tree that its rows form, with any leaves
    batch: int
    memory: int  # how many rounds' rows stay true enough to be used


def _forecast_loss(scorer: PushScorer, legs: LegExamples) -> Array:
    delays, logits = scorer.apply("forecast", legs.features.astype(jnp.float32)).T
    misses = optax.huber_loss(delays, legs.delay / UNIT, delta=2.0)
    failures = optax.sigmoid_binary_cross_entropy(logits, legs.failed.astype(jnp.float32))
    return jnp.mean(jnp.where(legs.failed, 0, misses) + 3 * failures)


def _value_loss(scorer: PushScorer, states: States) -> Array:
    """A beam only compares states of one moment, so it is mostly their differences that count."""

    def of_scene(scene: States) -> Array:
        halves = ("wait", "nearest", "hindered", "threatened")
        seen = scene.seen._replace(
            **{n: getattr(scene.seen, n).astype(jnp.float32) for n in halves}
        )
        judge = partial(expected_makespan, scorer, corrected(scorer, scene.quote))
        is_live = ~jnp.isnan(scene.returns)
        errors = jax.vmap(jax.vmap(judge))(seen)[0] - jnp.nan_to_num(scene.returns)
        errors = jnp.where(is_live, errors / UNIT, 0)
        shared = errors.sum(1, keepdims=True) / jnp.maximum(1, is_live.sum(1, keepdims=True))
        losses = optax.huber_loss(errors - shared, delta=2.0) + LEVEL * optax.huber_loss(shared)
        return jnp.mean(losses * is_live)

    return jax.vmap(of_scene)(states).mean()


def _layout(kind: Any) -> Any:
    """Of nested named tuples of arrays."""
    is_tree = hasattr(kind, "_fields")
    return kind(*map(_layout, get_type_hints(kind).values())) if is_tree else 0


OBJECTIVES = {
    "forecast": Objective(
        ("forecast",), _forecast_loss, _layout(LegExamples), batch=512, memory=1_000
    ),
    "value": Objective(
        ("price", "object", "value"), _value_loss, _layout(States), batch=4, memory=3
    ),
}


def fit(
    objective: Objective,
    weights: Weights,
    rows: Any,
    steps: int,
    rate: float,
    rng: np.random.Generator,
) -> Weights:
    """The objective's networks after `steps` of Adam, at a rate that falls to nothing."""
    own = {name: weights[name] for name in objective.networks}
    moments, count = OPTIMISER.init(own), len(jax.tree.leaves(rows)[0])
    for step in range(steps):
        batch = _rows_at(rows, rng.integers(count, size=objective.batch))
        now = rate * min((step + 1) / WARM_UP, 1 - step / steps)
        own, moments = _update(objective, own, moments, batch, now)
    return jax.device_get(own)


def mean_loss(objective: Objective, weights: Weights, rows: Any, rng: np.random.Generator) -> float:
    """Over a sample of the rows."""
    own, count = {name: weights[name] for name in objective.networks}, len(jax.tree.leaves(rows)[0])
    batches = (_rows_at(rows, rng.integers(count, size=objective.batch)) for _ in range(32))
    return float(np.mean([_loss(objective, own, batch) for batch in batches]))


def _rows_at(rows: Any, numbers: np.ndarray) -> Any:
    return jax.tree.map(lambda leaf: leaf[numbers], rows)


@partial(jax.jit, static_argnums=0)
def _loss(objective: Objective, own: Weights, batch: Any) -> Array:
    return objective.loss(PushScorer(own), batch)


@partial(jax.jit, static_argnums=0)
def _update(
    objective: Objective, own: Weights, moments: Any, batch: Any, rate: float
) -> tuple[Any, Any]:
    gradient = jax.grad(partial(_loss, objective))(own, batch)
    directions, moments = OPTIMISER.update(gradient, moments, own)
    return jax.tree.map(lambda old, way: old - rate * way, own, directions), moments
