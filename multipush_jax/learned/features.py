"""What tells how much work is left: the features of each push, and of a state."""

from __future__ import annotations

import functools
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from multipush_jax.learned.timeline import ALL, BITS, Pairs, Tables, Timeline, viable
from planner_np.model.push_tables import BLOCKS, HINDERS, NEVER, OBJECTS, PUSHES, SLOTS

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


def between_pushes(pairs: Pairs) -> Array:
    """(p, p) the quickest transit from each push to each, or `FAR`."""
    return jnp.minimum(pairs.transits[:PUSHES].min(1).astype(jnp.float32), FAR)


def traits_of(tables: Tables, pairs: Pairs) -> Traits:
    is_used, numbers = tables.left > 0, jnp.arange(PUSHES)
    transits = between_pushes(pairs)
    is_pair = is_used & is_used[:, None] & (numbers // SLOTS != numbers[:, None] // SLOTS)
    affinity = jnp.where(is_pair, jnp.exp(-transits / SPREAD), 0)
    others = jnp.where(is_pair, transits, FAR)
    counts = jnp.maximum(1, is_used.reshape(OBJECTS, SLOTS).sum(1))
    shares = (is_used / jnp.repeat(counts, SLOTS)).astype(jnp.float32)
    return Traits(
        inflow=soft_seconds(shares @ affinity),
        outflow=soft_seconds(affinity @ shares),
        nearest=others.min(0),
        onward=others.min(1),
        change=jnp.where(tables.left > 1, transits[numbers, (numbers + 1) % PUSHES], 0),
        by_starts=(pairs.obstructs[PUSHES:] >= HINDERS).sum(0, jnp.float32),
        by_goals=_count(tables.threats),
        bars=(pairs.obstructs[:PUSHES] == BLOCKS) @ shares,
    )


def soft_seconds(affinity: Array) -> Array:
    return -SPREAD * jnp.log(affinity + jnp.exp(-FAR / SPREAD))


def push_features(tables: Tables, traits: Traits) -> Array:
    """(p, features) the inputs for prices: of a push, the next, and its transfer's last."""
    seconds = jnp.minimum(jnp.stack([tables.seconds, tables.ahead, *traits[:5]], 1) / 15, 4) - 1
    counts = jnp.minimum(jnp.stack([tables.left - 1, *traits[5:8]], 1), 4) / 2
    edges = 1 - jnp.minimum(tables.margins[:PUSHES], 1)
    own, numbers = jnp.hstack([seconds, counts, edges]), jnp.arange(PUSHES)
    following = own[numbers + (tables.left > 1)] * (tables.left > 1)[:, None]
    last = own[numbers + jnp.maximum(tables.left - 1, 0)]
    team = jnp.full(PUSHES, jnp.log(tables.present.sum() / 3))
    return jnp.column_stack([own, following, last, tables.source < PUSHES, team]).astype(
        jnp.float32
    )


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


class Ways(NamedTuple):
    """(m, SLOTS) each. A way is a push, with the rest of its transfer."""

    viable: Array
    needs: Array  # the set of objects that must leave first
    threats: Array  # and of those whose goals, still empty, would be in the way

    @property
    def hindered(self) -> Array:
        return _count(self.needs)

    @property
    def threatened(self) -> Array:
        return _count(self.threats)


def ways_of(tables: Tables, timeline: Timeline) -> Ways:
    threats = tables.threats & ~(timeline.occupied >> OBJECTS)
    found = viable(tables, timeline), timeline.obstructed & ALL, threats
    return Ways(*(each.reshape(OBJECTS, SLOTS) for each in found))


def in_all(sets: Array, is_viable: Array) -> Array:
    """(m,) what all of each object's viable ways have in common."""
    return lax.reduce(jnp.where(is_viable, sets, ALL), jnp.uint32(ALL), lax.bitwise_and, (1,))


def set_of(members: Array) -> Array:
    """From (..., m) booleans."""
    return jnp.where(members, BITS, 0).sum(-1, jnp.uint32)


def state_features(tables: Tables, pairs: Pairs, timeline: Timeline) -> StateFeatures:
    ways, earlier = ways_of(tables, timeline), BITS[:, None] - 1
    is_safe = ways.viable & (ways.needs & ~earlier | ways.threats & earlier == 0)
    now = jnp.where(tables.present, timeline.free, NEVER).min()
    transits = (
        pairs.transits[stop, 0].astype(jnp.float32) for stop in timeline.stop[:MOST_WATCHED]
    )
    return StateFeatures(
        tables.present,
        timeline.free,
        timeline.stop,
        timeline.pending,
        ways.viable,
        ways.hindered,
        ways.threatened,
        jnp.clip(timeline.ready - now, 0, FAR).reshape(OBJECTS, SLOTS),
        functools.reduce(jnp.minimum, transits, jnp.float32(FAR)).reshape(OBJECTS, SLOTS),
        timeline.lying < PUSHES,
        _depths(ways, timeline.pending),
        timeline.pending & ~is_safe.any(1),
    )


def _depths(ways: Ways, pending: Array) -> Array:
    """An object waits for those in its way, and for those that its goal would shut in."""
    followed = set_of(in_all(ways.threats, ways.viable) & BITS[:, None] != 0)
    needs = jnp.where(ways.viable, ways.needs, ALL) | followed[:, None]
    depths = jnp.zeros(OBJECTS, jnp.float32)
    for _ in range(WAVES):
        pending &= (needs & set_of(pending)).min(1) != 0
        depths += pending
    return depths


def _count(sets: Array) -> Array:
    return lax.population_count(sets).astype(jnp.float32)
