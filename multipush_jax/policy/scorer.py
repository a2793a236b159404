"""The paper's score network."""

from __future__ import annotations

from typing import ClassVar

import chex
import flax.linen as nn
import jax.numpy as jnp
from jax import Array, lax

LEAK = 0.1  # with so few units, none may die


class Scorer(nn.Module):
    """A perceptron with one hidden layer. It has no output bias, which a softmax would ignore."""

    units: ClassVar[int] = 8

    @nn.compact
    def __call__(self, features: Array) -> Array:
        """(n, m) scores from (n, m, features)."""
        chex.assert_rank(features, 3)
        count = features.shape[-1]
        kernel = self.param(
            "kernel", nn.initializers.lecun_normal(), (count, self.units), jnp.float32
        )
        bias = self.param("bias", nn.initializers.zeros, (self.units,), jnp.float32)
        readout = self.param("readout", nn.initializers.normal(0.1), (self.units,), jnp.float32)
        columns = jnp.unstack(features.swapaxes(1, 2), axis=1)  # undoes `stack_features` for free

        def add(score: Array, unit: tuple[Array, Array, Array]) -> tuple[Array, None]:
            weights, offset, gain = unit
            hidden = offset + sum(weights[k] * column for k, column in enumerate(columns))
            return score + gain * jnp.maximum(hidden, LEAK * hidden), None

        # Unrolled, the network fuses with the features into one loop over the candidates.
        # Matrix products this thin spend their time moving memory.
        zero = jnp.zeros(features.shape[:-1], jnp.float32)
        return lax.scan(add, zero, (kernel.T, bias, readout), unroll=True)[0]
