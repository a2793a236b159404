"""The decision process over pushes: each step gives one push to one robot."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from multipush_jax.learned.timeline import (
    Tables,
    Timeline,
    admissible,
    advance,
    begin,
    contacts,
    leg_of,
)
from multipush_jax.process.conventions import Process, TimeStep, restart, transition
from planner_np.model.push_tables import NEVER, PUSHES


class PushState(NamedTuple):
    """As the paper's `State`."""

    tables: Tables
    timeline: Timeline
    invalid: Array
    scene: Array
    key: Array


class PushObservation(NamedTuple):
    """For `n` robots and `p` pushes, padding included. Times are in units of `tables.pace`."""

    contacts: Array  # (n, p) when each robot could begin each push; zero outside the mask
    action_mask: Array  # (n, p) all false once the episode is over
    tables: Tables
    timeline: Timeline


def reset(instance: Tables, key: Array, scene: ArrayLike = 0) -> tuple[PushState, TimeStep]:
    """Nothing is pushed."""
    tables = jax.tree.map(jnp.asarray, instance)
    state = PushState(tables, begin(tables), jnp.bool_(False), jnp.int32(scene), key)
    return state, restart(observe(state), **_extras(state))


def step(state: PushState, action: ArrayLike) -> tuple[PushState, TimeStep]:
    """Give push `action % p` to robot `action // p`.

    The reward is minus the seconds by which the timeline's makespan grows. An episode also ends
    at an action outside the mask, and when the objects block all that is left. Either earns less
    than finishing would have.
    """
    action = jnp.asarray(action)
    chex.assert_shape(action, ())
    chex.assert_type(action, int)
    tables, before, mask = state.tables, state.timeline, _mask(state)
    robot, push = jnp.divmod(action.astype(jnp.int32), PUSHES)
    is_valid = (action >= 0) & (action < mask.size) & mask[robot, push]
    advanced = advance(tables, before, leg_of(tables, before, robot, push))
    after = jax.tree.map(lambda new, old: jnp.where(is_valid, new, old), advanced, before)
    state = state._replace(timeline=after, invalid=state.invalid | mask.any() & ~is_valid)

    seen = observe(state)
    is_over = ~seen.action_mask.any()
    longest = jnp.where(tables.transits < NEVER, tables.transits, 0).max() + tables.seconds.max()
    forfeit = (mask.any() & is_over) * after.pending.sum() * tables.left.max() * longest
    growth = after.free.max() - before.free.max() + forfeit
    return state, transition(seen, -growth * tables.pace, is_over, **_extras(state))


def observe(state: PushState) -> PushObservation:
    mask, tables, timeline = _mask(state), state.tables, state.timeline
    times = jax.vmap(partial(contacts, tables, timeline))(jnp.arange(len(mask)))
    return PushObservation(jnp.where(mask, times, 0), mask, tables, timeline)


PUSHING = Process(reset, step, observe)


def _mask(state: PushState) -> Array:
    return admissible(state.tables, state.timeline) & ~state.invalid


def _extras(state: PushState) -> dict[str, Array]:
    return {
        "pseudo_makespan": state.timeline.free.max() * state.tables.pace,
        "invalid_action": state.invalid,
        "delivered": ~state.timeline.pending.any(),
    }
