"""The network of `learned`, with a head for each thing that its beam search asks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import flax.linen as nn
import jax.numpy as jnp
from jax import Array

from multipush_jax.learned.features import ways_of
from multipush_jax.learned.observation import PushObservation
from multipush_jax.learned.rule import Rule, losses, transfer_costs
from multipush_jax.policy.network import ManyHeads
from planner_np.model.push_tables import OBJECTS, PUSHES

UNIT = 5.0  # seconds for a MuSHR in a unit of a head's output
TEMPERATURE = 2.0  # seconds by which an action may cost more, and be 1/e as likely


class PushNetwork(ManyHeads):
    """The network of `learned`. To replace its heads, override them in a subclass.

    Each head works on one instance, and takes `@nn.compact_name_scope`. Its times are in units of
    5 s for a MuSHR, and prices and values are added to a hand-made rule's.

    Args:
        parent: As for any Flax module.
        name: Likewise.

    Example:
        >>> from multipush_jax.policy.checkpoint import load_policy
        >>> network = mp.Network(mp.PushNetwork(), env=mp.PushEnv)
        >>> weights = load_policy("learned", network)
        >>> actions, last = mp.PushEnv(scene).sample(network, weights, jax.random.key(0))
        >>> bool(last["delivered"].all())
        True
    """

    @nn.compact_name_scope
    def price(self, pushes: Array) -> Array:
        """(256, 2) what each push costs with the rest of its transfer, and what leaving it costs.

        Args:
            pushes: (256, 44) features, which hold throughout a job.
        """
        return _perceptron(pushes, (48, 32, 2))

    @nn.compact_name_scope
    def value(self, team: Array, objects: Array, shares: Array) -> Array:
        """One number: what the prices miss of a state's makespan. Only training uses it.

        Args:
            team: (13,) features of when the robots are free, and of the work that is left.
            objects: (16, 11) features of each object's cheapest transfer, and of what blocks it.
            shares: (16,) weights for a sum over the objects; zero for those that are delivered.
        """
        pooled = sum(self.object(objects) * shares[:, None])
        return _perceptron(jnp.append(team, pooled), (48, 32, 1))[0]

    @nn.compact_name_scope
    def object(self, features: Array) -> Array:
        return nn.relu(nn.Dense(16)(features))

    @nn.compact_name_scope
    def forecast(self, leg: Array) -> Array:
        """(2,) how long other robots delay a step, and the logit of the planner failing on it.

        Args:
            leg: (68,) features of its transit and push, and of how near they come to others.
        """
        return _perceptron(leg, (64, 48, 2))

    def __call__(self, seen: Any) -> Array:
        """(robots, 256) logits: an action is the likelier, the less it loses against the prices.

        An override is a policy of its own. It takes what its `Network`'s feature function gives.
        """
        assert isinstance(seen, PushObservation)
        prices = seen.quote.prices.plus(UNIT * self.price(seen.quote.features))
        work = transfer_costs(Rule(), prices, ways_of(seen.tables, seen.timeline)).min(1)
        robots = jnp.arange(len(seen.contacts))
        return (
            -losses(seen.tables, seen.timeline, prices, work, robots, seen.contacts) / TEMPERATURE
        )

    @nn.nowrap
    def takes_observations(self) -> bool:
        return type(self).__call__ is PushNetwork.__call__

    @nn.nowrap
    def is_built_in(self) -> bool:
        return type(self) is PushNetwork

    def other_heads(self) -> list[Array]:
        def dummy(*sizes: int) -> Array:
            return jnp.sin(jnp.indices(sizes, jnp.float32).sum(0) ** 2)

        return [
            self.price(dummy(PUSHES, 44))[0],
            self.value(dummy(13), dummy(OBJECTS, 11), dummy(OBJECTS) ** 2)[None],
            self.forecast(dummy(68)),
        ]


def _perceptron(inputs: Array, widths: Sequence[int]) -> Array:
    for width in widths[:-1]:
        inputs = nn.relu(nn.Dense(width)(inputs))
    return nn.Dense(widths[-1])(inputs)
