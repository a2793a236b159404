"""What tells how much work is left: the features of each push, and of a state."""

from __future__ import annotations

import functools
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from multipush_jax.learned.timeline import ALL, Tables, Timeline, viable
from planner_np.model.push_tables import NEVER, OBJECTS, PUSHES, SLOTS

SPREAD = 3.0  # seconds for a MuSHR within which transits, or transfers, count as alike
FAR = 40.0  # seconds beyond which transits are not told apart
MOST_WATCHED = 8  # robots whose transits go into a state's features
WAVES = 4  # of deliveries that are looked ahead for a deadlock


class Traits(NamedTuple):
    """(p,) each. What a push is like, whatever has been done."""

    inflow: Array  # a soft minimum of the transits to it from other objects
    outflow: Array  # and from it
    nearest: Array  # the quickest transit to it
    onward: Array  # and from it
    change: Array  # the transit to the next push of its transfer
    by_starts: Array  # objects that hinder it from their starts
    by_goals: Array  # and from their goals
    bars: Array  # others' pushes that its place blocks, in objects' worth


def traits_of(tables: Tables) -> Traits:
    is_used, numbers = tables.left > 0, jnp.arange(PUSHES)
    transits = jnp.minimum(tables.transits[:PUSHES].min(1), FAR)
    is_pair = is_used & is_used[:, None] & (numbers // SLOTS != numbers[:, None] // SLOTS)
    affinity = jnp.where(is_pair, jnp.exp(-transits / SPREAD), 0)
    others = jnp.where(is_pair, transits, FAR)
    counts = jnp.maximum(1, is_used.reshape(OBJECTS, SLOTS).sum(1))
    shares = is_used / jnp.repeat(counts, SLOTS)
    return Traits(
        inflow=soft_seconds(shares @ affinity),
        outflow=soft_seconds(affinity @ shares),
        nearest=others.min(0),
        onward=others.min(1),
        change=jnp.where(tables.left > 1, transits[numbers, (numbers + 1) % PUSHES], 0),
        by_starts=_count(tables.obstructs[PUSHES:].sum(0, jnp.uint32) & ALL),
        by_goals=_count(tables.threats),
        bars=(tables.obstructs[:PUSHES] > ALL) @ shares,
    )


def soft_seconds(affinity: Array) -> Array:
    return -SPREAD * jnp.log(affinity + jnp.exp(-FAR / SPREAD))


def push_features(tables: Tables, traits: Traits) -> Array:
    """(p, features) the price network's inputs: of a push, the next, and its transfer's last."""
    seconds = jnp.minimum(jnp.stack([tables.seconds, tables.ahead, *traits[:5]], 1) / 15, 4) - 1
    counts = jnp.minimum(jnp.stack([tables.left - 1, *traits[5:8]], 1), 4) / 2
    edges = 1 - jnp.minimum(tables.margins[:PUSHES], 1)
    own, numbers = jnp.hstack([seconds, counts, edges]), jnp.arange(PUSHES)
    following = own[numbers + (tables.left > 1)] * (tables.left > 1)[:, None]
    last = own[numbers + jnp.maximum(tables.left - 1, 0)]
    team = jnp.full(PUSHES, jnp.log(tables.present.sum() / 3))
    return jnp.column_stack([own, following, last, tables.source < PUSHES, team])


class StateFeatures(NamedTuple):
    """All that the worth of a state depends on. No weights go into it."""

    present: Array  # (n,)
    free: Array  # (n,)
    stop: Array  # (n,)
    pending: Array  # (m,)
    viable: Array  # (m, SLOTS)
    hindered: Array  # (m, SLOTS) by how many objects
    threatened: Array  # (m, SLOTS) by how many goals that are still empty
    wait: Array  # (m, SLOTS) from when the first robot is free until the push may begin
    nearest: Array  # (m, SLOTS) the quickest transit of any robot to it
    moved: Array  # (m,)
    depth: Array  # (m,) waves of deliveries that must go before it, up to `WAVES`
    unsafe: Array  # (m,) whether it would be stuck, were the rest done in the seed plan's order


def state_features(tables: Tables, timeline: Timeline) -> StateFeatures:
    def by_object(values: Array) -> Array:
        return values.reshape(OBJECTS, SLOTS)

    bits = jnp.uint32(1) << jnp.arange(OBJECTS, dtype=jnp.uint32)
    is_viable, needs = by_object(viable(tables, timeline)), by_object(timeline.obstructed & ALL)
    threats = by_object(tables.threats) & ~(timeline.occupied >> OBJECTS)
    earlier = bits[:, None] - 1
    is_safe = is_viable & (needs & ~earlier | threats & earlier == 0)
    now = jnp.where(tables.present, timeline.free, NEVER).min()
    transits = (tables.transits[stop, 0] for stop in timeline.stop[:MOST_WATCHED])
    return StateFeatures(
        tables.present,
        timeline.free,
        timeline.stop,
        timeline.pending,
        is_viable,
        _count(needs),
        _count(threats),
        by_object(jnp.clip(timeline.ready - now, 0, FAR)),
        by_object(functools.reduce(jnp.minimum, transits, jnp.float32(FAR))),
        timeline.lying < PUSHES,
        _depths(
            bits,
            timeline.pending,
            jnp.where(is_viable, needs, ALL),
            jnp.where(is_viable, threats, ALL),
        ),
        timeline.pending & ~is_safe.any(1),
    )


def _depths(bits: Array, pending: Array, needs: Array, threats: Array) -> Array:
    """An object waits for those in its way, and for those that its goal would shut in."""
    fatal = lax.reduce(threats, jnp.uint32(ALL), lax.bitwise_and, (1,))
    followed = jnp.where(fatal & bits[:, None] != 0, bits, 0).sum(1, jnp.uint32)
    needs, depths = needs | followed[:, None], jnp.zeros(OBJECTS)
    for _ in range(WAVES):
        pending &= (needs & jnp.where(pending, bits, 0).sum(dtype=jnp.uint32)).min(1) != 0
        depths += pending
    return depths


def _count(sets: Array) -> Array:
    return lax.population_count(sets).astype(jnp.float32)
