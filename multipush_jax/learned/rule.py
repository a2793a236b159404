"""The hand-made rule, whose prices, values and forecasts the network corrects."""

from __future__ import annotations

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from multipush_jax.learned.features import (
    SPREAD,
    WAVES,
    StateFeatures,
    Ways,
    push_features,
    traits_of,
)
from multipush_jax.learned.timeline import Pairs, Tables, Timeline
from planner_np.model.push_tables import NEVER, OBJECTS, PUSHES, SLOTS

LATENESS = 0.3  # of the time by which a robot is free later: what letting it go first costs


class Rule(NamedTuple):
    """Checkpoints correct these very values. Seconds are a MuSHR's."""

    transit: float = 12.0  # expected before each push
    inflow: float = 0.3  # the shares of these traits that a push is charged
    outflow: float = 0.3
    hindered: float = 2.0  # for each object in a transfer's way
    threatened: float = 1.5  # for each whose goal is
    stuck: float = 25.0  # for an object that seems to be in a deadlock
    unsafe: float = 1.0  # as in `StateFeatures`
    delay: float = 1.0  # of every leg
    meets: float = 1.2  # more for each point's nearness, as in `Surroundings`
    precedes: float = 0.5
    disturbs: float = 0.1
    skirts: float = 0.1
    risk: float = 0.02  # minus the log of the chance of success, for each second of delay
    failure: float = 10.0  # added to a makespan for each unit of that
    balance: float = 0.5  # the weight of the busiest robot against the mean


# For the rule without the network, which is a control. `scripts/tune_rule.py` prints it.
TUNED_RULE = Rule(
    transit=34.0,
    inflow=0.25,
    outflow=0.07,
    hindered=3.4,
    threatened=0.42,
    stuck=76.0,
    unsafe=0.98,
    delay=0.54,
    meets=0.73,
    precedes=0.75,
    disturbs=0.092,
    skirts=0.031,
    risk=0.0035,
    failure=11.0,
    balance=0.14,
)


class Prices(NamedTuple):
    """Seconds of a robot's time."""

    transfer: Array  # (p,) for a push and the rest of its transfer, transits included
    exit: Array  # (p + n,) more than usual, for the next transit from a stop

    def plus(self, corrections: Array) -> Prices:
        """By (p, 2) seconds."""
        return Prices(
            self.transfer + corrections[:, 0], self.exit.at[:PUSHES].add(corrections[:, 1])
        )


class Quote(NamedTuple):
    """The rule's prices, and the features from which the network corrects them."""

    prices: Prices
    features: Array  # (p, 44)


def quote_for(rule: Rule, tables: Tables, pairs: Pairs) -> Quote:
    traits = traits_of(tables, pairs)
    transfer = tables.ahead + rule.transit * tables.left + rule.inflow * (traits.inflow - 15)
    leaving = rule.outflow * (traits.outflow - 15)
    transfer += leaving[jnp.arange(len(leaving)) + jnp.maximum(tables.left - 1, 0)]
    leaving = jnp.append(leaving, jnp.zeros_like(tables.free))
    return Quote(Prices(transfer, leaving), push_features(tables, traits))


def transfer_costs(rule: Rule, prices: Prices, ways: Ways | StateFeatures) -> Array:
    """(m, SLOTS) the price of each way, with what is in it. NEVER unless it is viable."""
    costs = prices.transfer.reshape(OBJECTS, SLOTS) + rule.hindered * ways.hindered
    return jnp.where(ways.viable, costs + rule.threatened * ways.threatened, NEVER)


def losses(
    tables: Tables, timeline: Timeline, prices: Prices, work: Array, robots: Array, contacts: Array
) -> Array:
    """(robots, p) the seconds by which each action costs more than the prices allow for.

    `work` is each object's cheapest transfer, and `contacts` when those robots could begin.
    """
    free = timeline.free[robots, None]
    after = jnp.where(tables.left > 1, jnp.roll(prices.transfer, -1), 0) + prices.exit[:PUSHES]
    saved = jnp.repeat(work, SLOTS) + prices.exit[timeline.stop[robots], None]
    return contacts - free + tables.seconds + after - saved + LATENESS * (free - free[0])


class Estimate(NamedTuple):
    """The rule's value of a state, and the features from which the network corrects it."""

    makespan: Array
    work: Array  # (m,) each object's cheapest transfer
    team: Array  # (13,)
    objects: Array  # (m, 11)
    shares: Array  # (m,) how much each object counts, in a sum over them


def estimate(rule: Rule, prices: Prices, seen: StateFeatures) -> Estimate:
    robots, left = seen.present.sum(dtype=jnp.float32), seen.pending.sum(dtype=jnp.float32)
    costs = transfer_costs(rule, prices, seen)
    work, stuck = costs.min(1) * seen.pending, (seen.depth == WAVES).sum(dtype=jnp.float32)
    troubles = rule.stuck * stuck**0.5 + rule.unsafe * seen.unsafe.sum(dtype=jnp.float32)
    free = jnp.where(seen.present, seen.free, 0)
    exits = prices.exit[seen.stop].sum() * jnp.minimum(1, left / robots)
    latest, soonest = free.max(), jnp.where(seen.present, free, NEVER).min()
    mean = (free.sum() + work.sum() + exits) / robots
    least = jnp.maximum(latest, soonest + work.max())
    makespan = mean + rule.balance * jnp.maximum(0, least - mean) + troubles / robots

    second = jnp.where(seen.present & (free > soonest), free, latest).min()
    spans = [mean - soonest, latest - soonest, second - soonest, free.sum() / robots - soonest]
    team = [
        *(jnp.minimum(span / 30, 5) for span in spans),
        *(jnp.clip((each - mean) / 15, -2, 3) for each in (latest, soonest + work.max())),
        exits / 10,
        left / 8,
        1 / jnp.maximum(left, 1),
        jnp.minimum(left / robots, 2),
        jnp.log(robots / 3),
        stuck > 0,
        seen.unsafe.any(),
    ]
    objects, shares = _object_features(seen, costs), seen.pending / (2 * robots)
    return Estimate(makespan, work, jnp.stack(team), objects, shares)


def _object_features(seen: StateFeatures, costs: Array) -> Array:
    """Mostly of each object's cheapest transfer."""
    least = costs.min(1, keepdims=True)
    is_best, is_close = costs == least, costs - least < 4 * SPREAD

    def of_best(values: Array) -> Array:
        return jnp.where(is_best, values, 0).max(1)

    features = [
        jnp.minimum(least[:, 0] / 30, 4) - 1,
        jnp.where(is_close, 1 - (costs - least) / (4 * SPREAD), 0).sum(1) / 2 - 1,
        jnp.minimum(jnp.where(seen.hindered == 0, costs - least, NEVER).min(1) / 15, 2),
        of_best(seen.hindered),
        of_best(seen.threatened),
        of_best(seen.wait) / 15,
        of_best(seen.nearest) / 10 - 2,
        seen.moved,
        seen.depth / 2,
        seen.depth == WAVES,
        seen.unsafe,
    ]
    return jnp.stack(features, 1, dtype=jnp.float32)
