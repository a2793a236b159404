"""What the planner will make of a sequence of tasks: when each ends, and whether one fails.

The pseudo-schedule ignores collisions. The forecast plays it with a learned delay at each step.
"""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from multipush_jax.policy.storage import load_arrays, save_arrays
from multipush_jax.process.features import features
from multipush_jax.process.padding import Instance, no_tasks, pad
from multipush_jax.process.pseudo_schedule import PseudoSchedule, advance, initial_schedule

KIND = "forecast"
SHIPPED = Path(__file__).parents[1] / "pretrained" / KIND

Weights = Any


class StepForecast(nn.Module):
    """Each other task has its say, so one network serves jobs and teams of any size."""

    @nn.compact
    def __call__(self, own: Array, others: Array, is_other: Array, remaining: Array) -> Array:
        """The step's delay, and the logit of its failure.

        `remaining` is the time for which each other task goes on after the robot could arrive.
        """
        said = nn.relu(nn.Dense(24)(others) + nn.Dense(24, use_bias=False)(own))
        said = nn.relu(nn.Dense(16)(said)) * is_other[:, None]
        wait = jnp.max(nn.sigmoid(nn.Dense(1)(said)[:, 0] - 2) * remaining)
        summary = jnp.concatenate([own, said.sum(0) / 4, wait[None]])
        delay, logit = nn.Dense(2)(nn.relu(nn.Dense(48)(summary)))
        return jnp.stack([wait + delay / 4, logit - 3])


def forecast(weights: Weights, instance: Instance, sequence: Array) -> tuple[Array, Array]:
    """For each of (m, 2) steps of (task, robot): when it ends, and the logit of its failure.

    Times are in the instance's unit. What it gives for steps of padding is junk.
    """

    def step(schedule: PseudoSchedule, pair: Array) -> tuple[PseudoSchedule, tuple[Array, Array]]:
        task, robot = pair
        inputs = _inputs(instance, lax.stop_gradient(schedule), task, robot)
        delay, logit = jnp.asarray(StepForecast().apply({"params": weights}, *inputs))
        schedule = advance(instance, schedule, task, robot, delay)
        return schedule, (schedule.ends[task], logit)

    return lax.scan(step, initial_schedule(instance), sequence)[1]


def first_weights(seed: int) -> Weights:
    instance = jax.tree.map(jnp.asarray, pad(no_tasks(1), (1, 1)))
    inputs = _inputs(instance, initial_schedule(instance), jnp.int32(0), jnp.int32(0))
    return StepForecast().init(jax.random.key(seed), *inputs)["params"]


@functools.cache
def shipped_weights() -> Weights:
    shapes = jax.eval_shape(first_weights, 0)
    return load_arrays(SHIPPED, jax.tree.map(lambda s: np.zeros(s.shape, s.dtype), shapes), KIND)


def save_weights(path: Path, weights: Weights, **facts: Any) -> None:
    save_arrays(path, weights, {"kind": KIND, **facts})


def _inputs(
    instance: Instance, schedule: PseudoSchedule, task: Array, robot: Array
) -> tuple[Array, Array, Array, Array]:
    n, m = instance.shape
    stop, free, tasks = schedule.rest[robot], schedule.available[robot], jnp.arange(m)
    transit, duration = instance.transit[stop, task], instance.duration[task]
    arrival, last, is_fresh = free + transit, jnp.minimum(stop, m - 1), stop >= m
    papers = (jnp.broadcast_to(each, (n, m))[robot, task] for each in features(instance, schedule))
    own = [*papers, duration, is_fresh, instance.boundary[last] * ~is_fresh]
    own += [instance.is_robot.sum() / 4, schedule.assigned.sum() / 8]

    def since(times: Array, moment: Array) -> Array:
        return jnp.clip(times - moment, -2, 2) * schedule.assigned

    both = [instance.corridor, instance.start_blockage, instance.goal_blockage]
    both += [instance.precedes, instance.blocks_transit, instance.rest_blockage[:m]]
    others = [
        *(table[:, task] for table in both),
        *(table[task] for table in both),
        *(table[:, last] * ~is_fresh for table in both[:3]),
        # Distances say how near the transit comes to each other task.
        *(1 / (1 + each) for each in (instance.transit[stop], instance.transit[:m, task])),
        1 / (1 + abs(instance.transit[stop] + instance.transit[:m, task] - transit)),
        schedule.assigned,
        tasks == stop,
        (tasks == schedule.rest[:, None]).any(0),
        since(schedule.begins, arrival),
        since(schedule.begins, arrival + duration),
        since(schedule.ends, arrival),
        since(schedule.ends, free),
    ]
    is_other = instance.is_task & (tasks != task)
    remaining = jnp.maximum(schedule.ends - arrival, 0) * schedule.assigned
    stacked = jnp.stack(own, dtype=jnp.float32), jnp.stack(others, 1, dtype=jnp.float32)
    return jnp.minimum(stacked[0], 6), stacked[1], is_other, remaining
