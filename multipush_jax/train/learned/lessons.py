"""What is fitted to the experience. A lesson is some networks, their rows, and a loss."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, get_type_hints

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from multipush_jax.learned.scoring import UNIT, Scorer, Weights, corrected, expected_makespan
from multipush_jax.train.learned.experience import Legs, States
from planner_np.search.anytime.network import UNIT as TRANSIT_UNIT
from planner_np.search.anytime.probing import Transits

OPTIMISER = optax.chain(
    optax.clip_by_global_norm(1.0), optax.scale_by_adam(), optax.add_decayed_weights(0.02)
)
LEVEL = 0.15  # the weight of an error that all the states of one moment share
WARM_UP = 20  # steps
# Seconds for a MuSHR.
LUCK = 4.0  # the softness of that minimum
HOPELESS = 14.0  # a transit's excess over the guess, beyond which it is as bad as a failure


class Lesson(NamedTuple):
    networks: tuple[str, ...]  # of `NETWORKS`
    loss: Callable[[Scorer, Any], Array]  # of a batch of its rows
    layout: Any  # the tree that its rows form, with any leaves
    batch: int
    memory: int  # how many rounds' rows stay true enough to be used


def _forecast_loss(scorer: Scorer, legs: Legs) -> Array:
    delays, logits = scorer.apply("forecast", legs.features.astype(jnp.float32)).T
    misses = optax.huber_loss(delays, legs.delay / UNIT, delta=2.0)
    failures = optax.sigmoid_binary_cross_entropy(logits, legs.failed.astype(jnp.float32))
    return jnp.mean(jnp.where(legs.failed, 0, misses) + 3 * failures)


def _value_loss(scorer: Scorer, states: States) -> Array:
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


def _transit_loss(scorer: Scorer, transits: Transits) -> Array:
    """The search keeps a transit's lucky draws and drops the rest, so the aim is a soft minimum."""
    guesses = TRANSIT_UNIT * scorer.apply("transit", transits.features.astype(jnp.float32))[:, 0]
    over = (guesses - jnp.minimum(transits.excess, HOPELESS)) / LUCK
    steepest = jnp.minimum(over, 2)  # beyond which the exponential goes on as a line
    return jnp.mean(jnp.exp(steepest) * (1 + over - steepest) - over - 1)


def _layout(kind: Any) -> Any:
    """Of nested named tuples of arrays."""
    is_tree = hasattr(kind, "_fields")
    return kind(*map(_layout, get_type_hints(kind).values())) if is_tree else 0


LESSONS = {
    "forecast": Lesson(("forecast",), _forecast_loss, _layout(Legs), batch=512, memory=1_000),
    "value": Lesson(("price", "object", "value"), _value_loss, _layout(States), batch=4, memory=3),
    "transit": Lesson(("transit",), _transit_loss, _layout(Transits), batch=1024, memory=1_000),
}


def fit(
    lesson: Lesson, weights: Weights, rows: Any, steps: int, rate: float, rng: np.random.Generator
) -> Weights:
    """The lesson's networks after `steps` of Adam, at a rate that falls to nothing."""
    own = {name: weights[name] for name in lesson.networks}
    moments, count = OPTIMISER.init(own), len(jax.tree.leaves(rows)[0])
    for step in range(steps):
        batch = _rows_at(rows, rng.integers(count, size=lesson.batch))
        now = rate * min((step + 1) / WARM_UP, 1 - step / steps)
        own, moments = _update(lesson, own, moments, batch, now)
    return jax.device_get(own)


def mean_loss(lesson: Lesson, weights: Weights, rows: Any, rng: np.random.Generator) -> float:
    """Over a sample of the rows."""
    own, count = {name: weights[name] for name in lesson.networks}, len(jax.tree.leaves(rows)[0])
    batches = (_rows_at(rows, rng.integers(count, size=lesson.batch)) for _ in range(32))
    return float(np.mean([_loss(lesson, own, batch) for batch in batches]))


def _rows_at(rows: Any, numbers: np.ndarray) -> Any:
    return jax.tree.map(lambda leaf: leaf[numbers], rows)


@partial(jax.jit, static_argnums=0)
def _loss(lesson: Lesson, own: Weights, batch: Any) -> Array:
    return lesson.loss(Scorer(own), batch)


@partial(jax.jit, static_argnums=0)
def _update(lesson: Lesson, own: Weights, moments: Any, batch: Any, rate: float) -> tuple[Any, Any]:
    gradient = jax.grad(partial(_loss, lesson))(own, batch)
    directions, moments = OPTIMISER.update(gradient, moments, own)
    return jax.tree.map(lambda old, way: old - rate * way, own, directions), moments
