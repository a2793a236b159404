"""From a large group of sequences to the few that are worth the planner's time."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from multipush_jax.policy.forecast import Weights, first_weights, forecast, shipped_weights
from multipush_jax.policy.rollout import lanes_for
from multipush_jax.process.compilation import QUICK, configure_jax
from multipush_jax.process.padding import Instance, blank_instance, bucket, pad
from planner_np.model.push_tables import Proposals
from planner_np.model.tables import TaskTables

FAILURE = 0.5  # mean task durations, for each unit of minus the log of the chance of success


def best_of(
    weights: Weights,
    tables: TaskTables,
    sequences: NDArray[np.int32],
    count: int,
    deadline: float = math.inf,
) -> Proposals:
    """The `count` distinct ones with the best forecasts, best first.

    An action is `robot * tasks + task`, and times are in mean task durations. After
    `deadline`, the sequences not yet seen are left out.
    """
    shape, distinct = bucket([tables]), _distinct(sequences)
    compiled, lanes = _compiled(shape), lanes_for(shape)
    given = jax.device_put((weights, pad(tables, shape)))
    best: list[Any] = [distinct[:0, :, 0], np.zeros((0, tables.tasks)), np.zeros(0)]
    for first in range(0, len(distinct), lanes):
        block = distinct[first : first + lanes]
        padded = np.pad(block, ((0, lanes - len(block)), (0, shape[1] - tables.tasks), (0, 0)))
        ends, costs = (each[: len(block)] for each in jax.device_get(compiled(*given, padded)))
        new = block @ np.array([1, tables.tasks]), ends[:, : tables.tasks], costs
        joined = [np.concatenate(pair) for pair in zip(best, new, strict=True)]
        rows = np.argsort(joined[-1], kind="stable")[:count]
        best = [each[rows] for each in joined]
        if time.perf_counter() > deadline:
            break
    return Proposals(*best)


def ranking_for(shape: tuple[int, int]) -> Callable[..., Proposals]:
    """`best_of` by the shipped forecast, compiled for that size."""
    _compiled(shape)
    return partial(best_of, shipped_weights())


@lru_cache(maxsize=16)
def _compiled(shape: tuple[int, int]) -> jax.stages.Compiled:
    configure_jax()
    sequences = jax.ShapeDtypeStruct((lanes_for(shape), shape[1], 2), np.int32)
    given = jax.eval_shape(first_weights, 0), blank_instance(shape), sequences
    return jax.jit(jax.vmap(_judged, (None, None, 0))).lower(*given).compile(QUICK)


def _judged(weights: Weights, instance: Instance, sequence: Array) -> tuple[Array, Array]:
    """Each step's end, and the makespan with a penalty for the risks."""
    ends, logits = forecast(weights, instance, sequence)
    risk = jnp.sum(jax.nn.softplus(logits), where=instance.is_task)
    return ends, jnp.max(ends, where=instance.is_task, initial=0) + FAILURE * risk


def _distinct(sequences: NDArray[np.int32]) -> NDArray[np.int32]:
    rows = {row.tobytes(): number for number, row in enumerate(sequences)}
    return sequences[list(rows.values())]
