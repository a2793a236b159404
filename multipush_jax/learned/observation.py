"""What a policy over pushes sees: the features of giving each push to each robot."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from multipush_jax.learned.features import (
    SPREAD,
    between_pushes,
    in_all,
    set_of,
    soft_seconds,
    ways_of,
)
from multipush_jax.learned.rule import Quote, Rule, quote_for
from multipush_jax.learned.timeline import (
    ALL,
    BITS,
    Pairs,
    Tables,
    Timeline,
    quickest_transits,
    viable,
)
from multipush_jax.process.conventions import stack_features
from planner_np.model.push_tables import HINDERS, NEVER, OBJECTS, PUSHES, SLOTS

# Seconds for a MuSHR.
UNIT = 15.0  # of the features that are times
PREFERENCE = 5.0  # a transfer that is this much slower counts 1/e as much towards its object
FETCHING = 15.0  # a usual transit


class PushObservation(NamedTuple):
    """For `n` robots and `p` pushes, padding included. Times are in units of `tables.pace`."""

    contacts: Array  # (n, p) when each robot could begin each push; zero outside the mask
    action_mask: Array  # (n, p) all false once the episode is over
    tables: Tables
    timeline: Timeline
    features: Array  # (n, p, 16) in the order of `PushFeatures`; zero outside the mask
    quote: Quote
    robots: Array  # (n, 3) each one's pose after its last push, as in `geometry`
    objects: Array  # (m, 3)
    geometry: Any  # a `Geometry`


class PushFeatures(NamedTuple):
    """Each is of about unit size. Times are in units of 15 s for a MuSHR."""

    transit: Array  # to the push, by the quickest curve that no object blocks
    wait: Array  # after that, until earlier pushes let this one begin
    lateness: Array  # how much later this robot is free than the first one
    rival: Array  # how much sooner the best placed robot could begin the push
    duration: Array  # of the push
    remainder: Array  # of its transfer after it, with the transits in between
    regret: Array  # how much longer its transfer takes than the object's quickest
    overrun: Array  # how far its transfer would end after the team's mean finish; at least -2
    inflow: Array  # a soft minimum of the transits to it from the other objects still to go
    outflow: Array  # likewise from the end of its transfer to them
    hindered: Array  # objects in the way of its transfer's later pushes
    frees: Array  # others' transfers that its object now blocks, in objects' worth
    bars: Array  # likewise those that it blocks after this push
    traps: Array  # 1 if its object's goal blocks every way of another, which must then go first
    edge: Array  # from 0 to 1: how near the robot comes to the room's edge, before or after it
    urgency: Array  # robots for each object that is left; at most 2


class Relations(NamedTuple):
    """What the features need of a scene's tables, worked out once."""

    remainder: Array  # (p,) as in `PushFeatures`, but in seconds
    edge: Array  # (p,)
    # (m, 4, p) what each object adds to inflow, outflow, frees and bars while it is pending.
    terms: Array
    longest: Array  # () no transit and push take longer
    clear: Array  # (p, m) the set of each object's slots that each push's place leaves free


class PushInstance(NamedTuple):
    """A job, with all that can be worked out of it before the first step."""

    tables: Tables
    pairs: Pairs
    geometry: Any
    relations: Relations
    quote: Quote


def instance_of(
    tables: Tables, pairs: Pairs, geometry: Any, rule: Rule | None = None
) -> PushInstance:
    tables, pairs, geometry = jax.device_put((tables, pairs, geometry))
    return PushInstance(tables, pairs, geometry, *_derived(tables, pairs, rule or Rule()))


@jax.jit
def _derived(tables: Tables, pairs: Pairs, rule: Rule) -> tuple[Relations, Quote]:
    found = _relations(tables, pairs), quote_for(rule, tables, pairs)
    single: tuple[Relations, Quote] = jax.tree.map(
        lambda leaf: leaf.astype(jnp.float32) if leaf.dtype == float else leaf, found
    )
    return single


def _relations(tables: Tables, pairs: Pairs) -> Relations:
    numbers, is_first = jnp.arange(PUSHES), tables.source >= PUSHES
    transits = between_pushes(pairs)
    onward = jnp.where(tables.left > 1, transits[numbers, (numbers + 1) % PUSHES], 0)
    lasts = numbers + jnp.maximum(tables.left - 1, 0)
    is_later = (numbers[:, None] <= numbers) & (numbers <= lasts[:, None])
    whole = tables.ahead + jnp.where(is_later, onward, 0).sum(1)

    # An object stands for its transfers, and mostly for the quick ones.
    scores = jnp.where(is_first, -whole / PREFERENCE, -NEVER).reshape(OBJECTS, SLOTS)
    firsts = jax.nn.softmax(scores).ravel() * is_first
    finals = jnp.zeros(PUSHES).at[lasts].add(firsts)

    def by_object(weights: Array, values: Array) -> Array:
        """(m, p) from (other push, push)."""
        sums = (weights[:, None] * values).reshape(OBJECTS, SLOTS, PUSHES).sum(1)
        return sums * (jnp.arange(OBJECTS)[:, None] != numbers // SLOTS)

    affinity, hinders = jnp.exp(-transits / SPREAD), pairs.obstructs >= HINDERS
    terms = [
        by_object(finals, affinity),
        by_object(firsts, affinity[lasts].T),
        by_object(firsts, hinders[tables.source].T),
        by_object(firsts, hinders[:PUSHES].T),
    ]
    return Relations(
        remainder=whole - tables.seconds,
        edge=1 - jnp.clip(tables.margins[:PUSHES, :2].min(1), 0, 1),
        terms=jnp.stack(terms, 1),
        clear=set_of(~hinders[:PUSHES].reshape(PUSHES, OBJECTS, SLOTS)),
        longest=jnp.where(pairs.transits < NEVER, pairs.transits, 0).max() + tables.seconds.max(),
    )


def observation_of(instance: PushInstance, timeline: Timeline, mask: Array) -> PushObservation:
    tables, pairs, geometry, relations, quote = instance
    transits = jax.vmap(partial(quickest_transits, pairs, timeline))(jnp.arange(len(mask)))
    free = timeline.free[:, None]
    contacts = jnp.maximum(free + transits, timeline.ready)
    soonest = jnp.where(mask, contacts, NEVER).min(0)

    is_viable, whole = viable(tables, timeline), tables.seconds + relations.remainder
    quickest = jnp.where(is_viable, whole, NEVER).reshape(OBJECTS, SLOTS).min(1)
    team, left = tables.present.sum(), timeline.pending.sum(dtype=jnp.float32)
    work = jnp.sum(quickest + FETCHING, where=quickest < NEVER)
    finish = (jnp.sum(timeline.free, where=tables.present) + work) / team
    inflow, outflow, frees, bars = jnp.tensordot(
        timeline.pending.astype(jnp.float32), relations.terms, 1
    )
    owners = jnp.arange(PUSHES) // SLOTS  # `repeat` would keep XLA from vectorising a network
    features = PushFeatures(
        transit=transits / UNIT,
        wait=(contacts - free - transits) / UNIT,
        lateness=(free - jnp.min(timeline.free, where=tables.present, initial=NEVER)) / UNIT,
        rival=(contacts - soonest) / UNIT,
        duration=tables.seconds / UNIT,
        remainder=relations.remainder / UNIT,
        regret=(whole - quickest[owners]) / UNIT,
        overrun=jnp.maximum((contacts + whole - finish) / UNIT, -2),
        inflow=soft_seconds(inflow) / UNIT,
        outflow=soft_seconds(outflow) / UNIT,
        hindered=lax.population_count(timeline.obstructed & ALL),
        frees=frees,
        bars=bars,
        traps=_traps(tables, timeline)[owners],
        edge=relations.edge,
        urgency=jnp.minimum(team / jnp.maximum(left, 1), 2),
    )
    columns = [jnp.where(mask, jnp.minimum(each, 6).astype(jnp.float32), 0) for each in features]
    return PushObservation(
        contacts=jnp.where(mask, contacts, 0),
        action_mask=mask,
        tables=tables,
        timeline=timeline,
        features=stack_features(columns),
        quote=quote,
        robots=geometry.stops[timeline.stop],
        objects=geometry.places[timeline.lying],
        geometry=geometry,
    )


def _traps(tables: Tables, timeline: Timeline) -> Array:
    """(m,) whether each object's goal is in the way of all of some other object's transfers."""
    ways = ways_of(tables, timeline)
    fatal = jnp.where(ways.viable.any(1), in_all(ways.threats, ways.viable) & ~BITS, 0)
    return (fatal[:, None] & BITS != 0).any(0)
