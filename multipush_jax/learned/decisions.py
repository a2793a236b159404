"""The decision process over pushes: each step gives one push to one robot."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from multipush_jax.learned.dummy import dummy_tables
from multipush_jax.learned.observation import (
    PushFeatures,
    PushObservation,
    Relations,
    observation_of,
    relations_of,
)
from multipush_jax.learned.scoring import PushScorer, forecast
from multipush_jax.learned.shared_tables import for_indexing
from multipush_jax.learned.timeline import (
    Tables,
    Timeline,
    admissible,
    advance,
    begin,
    leg_of,
)
from multipush_jax.learned.weights import KIND, load_weights
from multipush_jax.process.conventions import Process, TimeStep, restart, transition
from planner_np.model.push_tables import PUSHES, SLOTS


class PushInstance(NamedTuple):
    tables: Tables
    relations: Relations


class PushState(NamedTuple):
    """As the paper's `State`."""

    tables: Tables
    timeline: Timeline
    invalid: Array
    scene: Array
    key: Array
    relations: Relations
    risk: Array  # () minus the log of the chance that the planner accepts the steps so far


def reset(instance: PushInstance, key: Array, scene: ArrayLike = 0) -> tuple[PushState, TimeStep]:
    """Nothing is pushed."""
    tables, relations = jax.tree.map(jnp.asarray, instance)
    timeline, risk = begin(for_indexing(tables)), jnp.float32(0)
    state = PushState(tables, timeline, jnp.bool_(False), jnp.int32(scene), key, relations, risk)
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
    tables, before, mask = for_indexing(state.tables), state.timeline, _mask(state)
    robot, push = jnp.divmod(action.astype(jnp.int32), PUSHES)
    is_valid = (action >= 0) & (action < mask.size) & mask[robot, push]
    leg = leg_of(tables, before, robot, push)
    risk = state.risk + forecast(PushScorer(load_weights()), tables, before, leg)[1]
    after, risk = jax.tree.map(
        partial(jnp.where, is_valid), (advance(tables, before, leg), risk), (before, state.risk)
    )
    is_foul = mask.any() & ~is_valid
    state = state._replace(timeline=after, risk=risk, invalid=state.invalid | is_foul)

    seen = observe(state)
    is_over = ~seen.action_mask.any()
    most = after.pending.sum() * tables.left.max() * state.relations.longest
    growth = after.free.max() - before.free.max() + (mask.any() & is_over) * most
    return state, transition(seen, -growth * tables.pace, is_over, **_extras(state))


def observe(state: PushState) -> PushObservation:
    seen = observation_of(for_indexing(state.tables), state.relations, state.timeline, _mask(state))
    return seen._replace(tables=state.tables)


def _dummy(is_larger: bool) -> tuple[PushInstance, tuple[int, ...]]:
    tables = dummy_tables(6 if is_larger else 3)
    return PushInstance(tables, relations_of(tables)), (1, PUSHES + SLOTS)


PUSHING = Process(reset, step, observe, PushState, KIND, PushFeatures._fields, _dummy)


def _mask(state: PushState) -> Array:
    return admissible(state.tables, state.timeline) & ~state.invalid


def _extras(state: PushState) -> dict[str, Array]:
    return {
        "pseudo_makespan": state.timeline.free.max() * state.tables.pace,
        "invalid_action": state.invalid,
        "delivered": ~state.timeline.pending.any(),
        "feasibility": jnp.exp(-state.risk),
    }
