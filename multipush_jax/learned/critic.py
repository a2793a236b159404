"""A network with its weights and the rule that it corrects: all that judges a sequence."""

from __future__ import annotations

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from multipush_jax.learned.features import StateFeatures
from multipush_jax.learned.interference import leg_features, surroundings
from multipush_jax.learned.network import UNIT, PushNetwork
from multipush_jax.learned.rule import Prices, Quote, Rule, estimate
from multipush_jax.learned.timeline import ForecastLeg, Tables, Timeline
from multipush_jax.policy.checkpoint import policy_in
from multipush_jax.policy.network import Network
from planner_np.model.push_tables import NEVER

Weights = dict[str, Any]  # as a checkpoint holds them


class Critic(NamedTuple):
    """A network that is only a policy works with the built-in heads."""

    weights: Weights  # without any, the rule stands alone
    network: Network | None = None  # a user's own
    rule: Rule = Rule()

    @property
    def has_own_policy(self) -> bool:
        """Or else the prices rank the actions."""
        return bool(self.weights and self.network and not self.network.takes_observations)

    def for_planning(self) -> Critic:
        """Without the value head. The prices cannot be learnt without it, but a beam that has
        them does better to spend its time on more sequences."""
        return self._replace(weights={n: each for n, each in self.weights.items() if n != "value"})

    def head(self, name: str, *inputs: ArrayLike) -> Array:
        own = self.network
        module = own.module if own and own.has_many_heads else PushNetwork()
        return jnp.asarray(
            module.apply({"params": self.weights}, *inputs, method=name), jnp.float32
        )

    def logits(self, inputs: Any, mask: Array) -> Array:
        """Of an own policy, from what its feature function gave."""
        assert self.network is not None
        return self.network.logits_from(policy_in(self.network, self.weights), inputs, mask)

    def prices(self, quote: Quote) -> Prices:
        if not self.weights:
            return quote.prices
        return quote.prices.plus(UNIT * self.head("price", quote.features))

    def value(self, prices: Prices, seen: StateFeatures) -> tuple[Array, Array]:
        """The makespan, or NEVER at a dead end, and each object's work."""
        makespan, work, *features = estimate(self.rule, prices, seen)
        if "value" in self.weights:
            makespan += UNIT * self.head("value", *features)
        makespan = jnp.where(work.max() < NEVER, makespan, NEVER)
        return jnp.where(seen.pending.any(), makespan, jnp.max(seen.free * seen.present)), work

    def forecast(self, tables: Tables, timeline: Timeline, leg: ForecastLeg) -> tuple[Array, Array]:
        """The leg's delay, and minus the log of its chance of success."""
        around, rule = surroundings(tables, timeline, leg), self.rule
        if self.weights:
            delay, logit = self.head("forecast", leg_features(tables, timeline, leg, around))
            return UNIT * delay, jax.nn.softplus(logit)
        costs = jnp.array([rule.meets, rule.precedes, rule.disturbs, rule.skirts], jnp.float32)
        delay = rule.delay + costs @ jnp.stack(around).sum(1)
        return delay, rule.risk * delay
