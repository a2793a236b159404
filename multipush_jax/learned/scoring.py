"""The policy's judgement: a hand-made rule, and the small networks that correct it."""

from __future__ import annotations

from typing import Any, NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from multipush_jax.learned.features import SPREAD, WAVES, StateFeatures, push_features, traits_of
from multipush_jax.learned.interference import leg_features, surroundings
from multipush_jax.learned.observation import PushFeatures, PushObservation
from multipush_jax.learned.timeline import ForecastLeg, Tables, Timeline
from multipush_jax.policy.checkpoint import SCORER
from multipush_jax.policy.network import INADMISSIBLE, Network
from multipush_jax.policy.scorer import Scorer
from planner_np.model.push_tables import NEVER, OBJECTS, SLOTS

UNIT = 5.0  # seconds for a MuSHR in a unit of a network's output

Weights = dict[str, Any]  # Flax's parameters for each network, by its name


class Rule(NamedTuple):
    """The hand-made part. Checkpoints correct these very values. Seconds are a MuSHR's."""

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


# For the rule without networks, which is a control. `scripts/tune_rule.py` prints it.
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


class Perceptron(nn.Module):
    widths: tuple[int, ...]

    @nn.compact
    def __call__(self, inputs: Array) -> Array:
        for width in self.widths[:-1]:
            inputs = nn.relu(nn.Dense(width)(inputs))
        return nn.Dense(self.widths[-1])(inputs)


class WideScorer(Scorer):
    units = 16


NETWORKS: dict[str, tuple[nn.Module, int]] = {  # each with its number of inputs
    "forecast": (Perceptron((64, 48, 2)), 68),
    "price": (Perceptron((48, 32, 2)), 44),
    "object": (Perceptron((16,)), 11),
    "value": (Perceptron((48, 32, 1)), 29),
    SCORER: (WideScorer(), len(PushFeatures._fields)),
}


class PushScorer(NamedTuple):
    weights: Weights  # of any of the `NETWORKS`; without one, the rule stands alone
    rule: Rule = Rule()
    network: Network | None = None  # a user's own, in place of the built-in scorer

    def apply(self, name: str, inputs: ArrayLike) -> Array:
        return jnp.asarray(NETWORKS[name][0].apply({"params": self.weights[name]}, inputs))

    def inputs(self, seen: PushObservation) -> Any:
        """What the scorer reads."""
        return seen.features if self.network is None else self.network.features(seen)

    def logits(self, inputs: Any, mask: Array) -> Array:
        if self.network is None:
            return jnp.where(mask, self.apply(SCORER, inputs), INADMISSIBLE)
        return self.network.logits_from(self.weights[SCORER], inputs, mask)


def first_weights(seed: int, network: Network | None = None) -> Weights:
    keys = jax.random.split(jax.random.key(seed), len(NETWORKS))
    weights = {
        name: module.init(key, jnp.zeros((1, 1, inputs)))["params"]
        for key, (name, (module, inputs)) in zip(keys, NETWORKS.items(), strict=True)
    }
    return weights if network is None else weights | {SCORER: network.init(seed)}


def forecast(
    scorer: PushScorer, tables: Tables, timeline: Timeline, leg: ForecastLeg
) -> tuple[Array, Array]:
    """The leg's delay, and minus the log of its chance of success."""
    around, rule = surroundings(tables, timeline, leg), scorer.rule
    if "forecast" in scorer.weights:
        delay, logit = scorer.apply("forecast", leg_features(tables, timeline, leg, around))
        return UNIT * delay, nn.softplus(logit)
    costs = jnp.array([rule.meets, rule.precedes, rule.disturbs, rule.skirts])
    delay = rule.delay + costs @ jnp.stack(around).sum(1)
    return delay, rule.risk * delay


class Prices(NamedTuple):
    """Seconds of a robot's time."""

    transfer: Array  # (p,) for a push and the rest of its transfer, transits included
    exit: Array  # (p + n,) more than usual, for the next transit from a stop


class Quote(NamedTuple):
    """The rule's prices, and the features from which the network corrects them."""

    prices: Prices
    features: Array


def quote_for(rule: Rule, tables: Tables) -> Quote:
    traits = traits_of(tables)
    transfer = tables.ahead + rule.transit * tables.left + rule.inflow * (traits.inflow - 15)
    leaving = rule.outflow * (traits.outflow - 15)
    transfer += leaving[jnp.arange(len(leaving)) + jnp.maximum(tables.left - 1, 0)]
    leaving = jnp.append(leaving, jnp.zeros_like(tables.free))
    return Quote(Prices(transfer, leaving), push_features(tables, traits))


def corrected(scorer: PushScorer, quote: Quote) -> Prices:
    if "price" not in scorer.weights:
        return quote.prices
    transfer, leaving = UNIT * scorer.apply("price", quote.features).T
    return Prices(
        quote.prices.transfer + transfer, quote.prices.exit.at[: len(leaving)].add(leaving)
    )


@jax.jit
def prices_of(scorer: PushScorer, tables: Tables) -> Prices:
    return corrected(scorer, quote_for(scorer.rule, tables))


def expected_makespan(
    scorer: PushScorer, prices: Prices, seen: StateFeatures
) -> tuple[Array, Array]:
    """Exact once all is delivered, and NEVER if something cannot be. Also each object's work."""
    rule, robots, left = scorer.rule, seen.present.sum(), seen.pending.sum()
    costs = prices.transfer.reshape(OBJECTS, SLOTS) + rule.hindered * seen.hindered
    costs = jnp.where(seen.viable, costs + rule.threatened * seen.threatened, NEVER)
    work = costs.min(1) * seen.pending
    troubles = rule.stuck * (seen.depth == WAVES).sum() ** 0.5 + rule.unsafe * seen.unsafe.sum()
    free = jnp.where(seen.present, seen.free, 0)
    exits = prices.exit[seen.stop].sum() * jnp.minimum(1, left / robots)
    latest, soonest = free.max(), jnp.where(seen.present, free, NEVER).min()
    mean = (free.sum() + work.sum() + exits) / robots
    least = jnp.maximum(latest, soonest + work.max())
    expected = mean + rule.balance * jnp.maximum(0, least - mean) + troubles / robots
    if "value" in scorer.weights:
        objects = nn.relu(scorer.apply("object", _object_features(seen, costs)))
        second = jnp.where(seen.present & (free > soonest), free, latest).min()
        spans = [mean - soonest, latest - soonest, second - soonest, free.sum() / robots - soonest]
        facts = [
            *(jnp.minimum(span / 30, 5) for span in spans),
            *(jnp.clip((each - mean) / 15, -2, 3) for each in (latest, soonest + work.max())),
            exits / 10,
            left / 8,
            1 / jnp.maximum(left, 1),
            jnp.minimum(left / robots, 2),
            jnp.log(robots / 3),
            seen.depth.max() == WAVES,
            seen.unsafe.any(),
        ]
        pooled = sum(objects * seen.pending[:, None]) / (2 * robots)
        expected += UNIT * scorer.apply("value", jnp.append(jnp.stack(facts), pooled))[0]
    return jnp.where(left == 0, latest, jnp.where(work.max() < NEVER, expected, NEVER)), work


def _object_features(seen: StateFeatures, costs: Array) -> Array:
    """(m, features) mostly of each object's cheapest transfer."""
    least = costs.min(1, keepdims=True)
    is_best = costs == least

    def of_best(values: Array) -> Array:
        return jnp.where(is_best, values, 0).max(1)

    features = [
        jnp.minimum(least[:, 0] / 30, 4) - 1,
        jnp.maximum(0, 1 - (costs - least) / (4 * SPREAD)).sum(1) / 2 - 1,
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
