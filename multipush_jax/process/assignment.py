"""The paper's decision process: each step gives one task to one robot."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from multipush_jax.process.conventions import Process, TimeStep, restart, stack_features, transition
from multipush_jax.process.dummy import dummy
from multipush_jax.process.features import Features, features
from multipush_jax.process.padding import Instance, assert_instance
from multipush_jax.process.pseudo_schedule import (
    PseudoSchedule,
    admissible,
    advance,
    initial_schedule,
)


class State(NamedTuple):
    """It holds its tables, which are small, so that `Env.step` needs no environment."""

    tables: Instance
    schedule: PseudoSchedule
    invalid: Array  # () whether an action outside the mask has ended the episode
    scene: Array  # () which of an environment's scenes this is
    key: Array  # for wrappers that reset; a step draws nothing


class Observation(NamedTuple):
    """For `n` robots and `m` tasks, padding included. Times are in units of `tables.unit`."""

    features: Array  # (n, m, 10) of each assignment, in the order of `Features`
    action_mask: Array  # (n, m) all false once the episode is over
    tables: Instance
    schedule: PseudoSchedule


def reset(instance: Instance, key: Array, scene: ArrayLike = 0) -> tuple[State, TimeStep]:
    """Nothing is assigned."""
    assert_instance(instance)
    tables = jax.tree.map(jnp.asarray, instance)
    state = State(tables, initial_schedule(tables), jnp.bool_(False), jnp.int32(scene), key)
    return state, restart(observe(tables, state), **_extras(tables, state))


def step(tables: Instance, state: State, action: ArrayLike) -> tuple[State, TimeStep]:
    """Give task `action % m` to robot `action // m`.

    The reward is minus the seconds by which the pseudo-schedule's makespan grows. An action
    outside the mask ends the episode, with less than any way of finishing it would have earned.
    """
    action = jnp.asarray(action)
    chex.assert_shape(action, ())
    chex.assert_type(action, int)
    before, mask = state.schedule, _mask(tables, state)
    robot, task = jnp.divmod(action.astype(jnp.int32), mask.shape[1])
    is_valid = (action >= 0) & (action < mask.size) & mask[robot, task]
    is_foul = mask.any() & ~is_valid
    advanced = advance(tables, before, task, robot)
    after = jax.tree.map(lambda new, old: jnp.where(is_valid, new, old), advanced, before)
    state = state._replace(schedule=after, invalid=state.invalid | is_foul)

    longest_rest = jnp.sum(tables.transit.max(0) + tables.duration, where=~before.assigned)
    growth = jnp.where(is_foul, longest_rest + 1, after.available.max() - before.available.max())
    seen = observe(tables, state)
    return state, transition(
        seen, -growth * tables.unit, ~seen.action_mask.any(), **_extras(tables, state)
    )


def observe(tables: Instance, state: State) -> Observation:
    stacked = stack_features(features(tables, state.schedule))
    return Observation(stacked, _mask(tables, state), tables, state.schedule)


@partial(jax.jit, static_argnums=0)
def _dummy(is_larger: bool) -> Observation:
    instance, actions = dummy(is_larger)
    state, _ = reset(instance, jax.random.key(0))
    for action in actions:
        state, _ = step(state.tables, state, action)
    return observe(state.tables, state)


ASSIGNMENT = Process(reset, step, observe, State, "assignment", Features._fields, _dummy)


def _mask(tables: Instance, state: State) -> Array:
    return admissible(tables, state.schedule) & ~state.invalid


def _extras(tables: Instance, state: State) -> dict[str, Array]:
    seconds = state.schedule.available.max() * tables.unit
    return {"pseudo_makespan": seconds, "invalid_action": state.invalid}
