"""The decision process over pushes: each step gives one push to one robot."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from multipush_jax.learned.critic import Critic
from multipush_jax.learned.deadlocks import safe_actions
from multipush_jax.learned.dummy import dummy
from multipush_jax.learned.observation import (
    PushFeatures,
    PushInstance,
    PushObservation,
    observation_of,
)
from multipush_jax.learned.timeline import Timeline, admissible, advance, begin, leg_of
from multipush_jax.learned.weights import FEASIBILITY, shipped
from multipush_jax.policy.storage import PUSHES as KIND
from multipush_jax.process.conventions import Process, TimeStep, restart, transition
from planner_np.model.push_tables import PUSHES


class PushState(NamedTuple):
    """As the paper's `State`, but the tables are too large to go with it."""

    timeline: Timeline
    invalid: Array
    scene: Array
    key: Array
    risk: Array  # () minus the log of the chance that the planner accepts the steps so far
    checksum: Array  # () of its tables, so that no other environment's will do


def reset(instance: PushInstance, key: Array, scene: ArrayLike = 0) -> tuple[PushState, TimeStep]:
    """Nothing is pushed."""
    timeline, risk = begin(instance.tables, instance.pairs), jnp.float32(0)
    state = PushState(timeline, jnp.bool_(False), jnp.int32(scene), key, risk, _checksum(instance))
    return state, restart(observe(instance, state), **_extras(instance, state))


def step(instance: PushInstance, state: PushState, action: ArrayLike) -> tuple[PushState, TimeStep]:
    """Give push `action % p` to robot `action // p`.

    The reward is minus the seconds by which the timeline's makespan grows. An episode also ends
    at a push that cannot be made, and when the objects block all that is left. Either earns less
    than finishing would have.
    """
    action = jnp.asarray(action)
    chex.assert_shape(action, ())
    chex.assert_type(action, int)
    tables, pairs, before = instance.tables, instance.pairs, state.timeline
    possible, (robot, push) = _possible(instance, state), jnp.divmod(jnp.int32(action), PUSHES)
    is_own = state.checksum == _checksum(instance)
    is_valid = is_own & (action >= 0) & (action < possible.size) & possible[robot, push]
    leg = leg_of(tables, pairs, before, robot, push)
    risk = state.risk + Critic(shipped(FEASIBILITY)).forecast(tables, before, leg)[1]
    after, risk = jax.tree.map(
        partial(jnp.where, is_valid),
        (advance(tables, pairs, before, leg), risk),
        (before, state.risk),
    )
    is_foul = possible.any() & ~is_valid | ~is_own
    state = state._replace(timeline=after, risk=risk, invalid=state.invalid | is_foul)

    is_over = ~_possible(instance, state).any()
    most = after.pending.sum(dtype=jnp.int32) * tables.left.max() * instance.relations.longest
    growth = after.free.max() - before.free.max() + (possible.any() & is_over) * most
    seen, extras = observe(instance, state), _extras(instance, state)
    return state, transition(seen, -growth * tables.pace, is_over, **extras)


def observe(instance: PushInstance, state: PushState) -> PushObservation:
    mask = safe_actions(instance, state.timeline, _possible(instance, state))
    return observation_of(instance, state.timeline, mask)


PUSHING = Process(reset, step, observe, PushState, KIND, PushFeatures._fields, dummy)


def _possible(instance: PushInstance, state: PushState) -> Array:
    return admissible(instance.tables, state.timeline) & ~state.invalid


def _checksum(instance: PushInstance) -> Array:
    return lax.bitcast_convert_type(instance.tables.stops, jnp.uint32).sum(dtype=jnp.uint32)


def _extras(instance: PushInstance, state: PushState) -> dict[str, Array]:
    return {
        "pseudo_makespan": state.timeline.free.max() * instance.tables.pace,
        "invalid_action": state.invalid,
        "delivered": ~state.timeline.pending.any(),
        "feasibility": jnp.exp(-state.risk),
    }
