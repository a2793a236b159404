"""The assignment policy: one small network scores every candidate, and a softmax chooses."""

from __future__ import annotations

from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from multipush_jax.process.features import Features

HIDDEN_UNITS = 8
LEAK = 0.1  # with so few units, none may die
INADMISSIBLE = -1e30  # finite, since -inf would put NaN in the gradients
SHAPES = {
    "kernel": (len(Features._fields), HIDDEN_UNITS),
    "bias": (HIDDEN_UNITS,),
    "readout": (HIDDEN_UNITS,),
}

Policy = dict[str, Any]  # the scorer's weights, by name


class Scorer(nn.Module):
    """A perceptron with one hidden layer. It has no output bias, which a softmax would ignore."""

    @nn.compact
    def __call__(self, features: Features) -> Array:
        kernel = self.param("kernel", nn.initializers.lecun_normal(), SHAPES["kernel"])
        bias = self.param("bias", nn.initializers.zeros, SHAPES["bias"])
        readout = self.param("readout", nn.initializers.normal(0.1), SHAPES["readout"])

        def add(score: Array, unit: tuple[Array, Array, Array]) -> tuple[Array, None]:
            weights, offset, gain = unit
            hidden = offset + sum(weights[k] * feature for k, feature in enumerate(features))
            return score + gain * jnp.maximum(hidden, LEAK * hidden), None

        # Unrolled, the network fuses with the features into one loop over the candidates.
        # Matrix products this thin spend their time moving memory.
        zero = jnp.zeros(jnp.broadcast_shapes(*map(jnp.shape, features)), jnp.float32)
        return lax.scan(add, zero, (kernel.T, bias, readout), unroll=True)[0]


def untrained_policy(seed: int = 0) -> Policy:
    """Randomly initialised weights."""
    return jax.device_get(_initialise(seed))


def blank_policy() -> Policy:
    """Zero weights, which choose uniformly among the admissible assignments."""
    return {name: np.zeros(shape, np.float32) for name, shape in SHAPES.items()}


def logits(policy: Policy, features: Features, admissible: Array) -> Array:
    """(n, m) log-probabilities of the candidate assignments, up to a constant."""
    scores: Any = Scorer().apply({"params": policy}, features)
    return jnp.where(admissible, scores, INADMISSIBLE)


@jax.jit
def _initialise(seed: Array) -> Policy:
    blank = Features(*jnp.zeros(len(Features._fields), jnp.float32))
    return dict(Scorer().init(jax.random.key(seed), blank)["params"])
