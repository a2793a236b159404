"""Descriptions of observations and actions: the part of `jumanji.specs` that agents use."""

from __future__ import annotations

import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np


class Spec:
    """A named tuple of arrays, with a spec for each field as an attribute."""

    def __init__(self, constructor: Callable[..., Any], name: str = "", **specs: Any) -> None:
        self._constructor, self._specs, self.name = constructor, specs, name
        vars(self).update(specs)

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(f'{k}={v!r}' for k, v in self._specs.items())})"

    def generate_value(self) -> Any:
        return self._constructor(**{k: v.generate_value() for k, v in self._specs.items()})

    def validate(self, value: Any) -> Any:
        """Return `value`, or raise `ValueError` if it does not fit."""
        return self._constructor(
            **{k: v.validate(getattr(value, k)) for k, v in self._specs.items()}
        )


class Array:
    def __init__(self, shape: tuple[int, ...], dtype: Any, name: str = "") -> None:
        self.shape, self.dtype, self.name = shape, jnp.dtype(dtype), name

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in vars(self).items())})"

    def generate_value(self) -> jax.Array:
        return jnp.zeros(self.shape, self.dtype)

    def validate(self, value: Any) -> jax.Array:
        """Return `value` as an array, or raise `ValueError` if it does not fit."""
        array = jnp.asarray(value)
        if (array.shape, array.dtype) != (self.shape, self.dtype):
            raise ValueError(f"an array of {array.dtype} and shape {array.shape} is no {self}")
        return array


class BoundedArray(Array):
    def __init__(
        self, shape: tuple[int, ...], dtype: Any, minimum: float, maximum: float, name: str = ""
    ) -> None:
        super().__init__(shape, dtype, name)
        self.minimum, self.maximum = minimum, maximum

    def generate_value(self) -> jax.Array:
        return jnp.full(self.shape, self.minimum, self.dtype)

    def validate(self, value: Any) -> jax.Array:
        array = super().validate(value)
        if ((array < self.minimum) | (array > self.maximum)).any():
            raise ValueError(f"{array} lies outside {self}")
        return array


class DiscreteArray(BoundedArray):
    def __init__(self, num_values: int, dtype: Any = jnp.int32, name: str = "") -> None:
        super().__init__((), dtype, 0, num_values - 1, name)
        self.num_values = num_values


def library() -> ModuleType:
    """Jumanji's specs in a program that uses Jumanji, whose tools test for its own classes."""
    return sys.modules.get("jumanji.specs", sys.modules[__name__])


def spec_of(value: Any, name: str) -> Any:
    """The spec of an array's shape and type, or of nested named tuples of those."""
    if isinstance(value, tuple):
        fields = {key: spec_of(each, key) for key, each in value._asdict().items()}  # type: ignore[attr-defined]
        return library().Spec(type(value), name, **fields)
    if value.dtype == bool:
        return library().BoundedArray(value.shape, bool, False, True, name)
    if jnp.issubdtype(value.dtype, jnp.integer):  # Gym's spaces need their bounds
        limits = jnp.iinfo(value.dtype)
        low, high = np.array([limits.min, limits.max], value.dtype)
        return library().BoundedArray(value.shape, value.dtype, low, high, name)
    return library().Array(value.shape, value.dtype, name)
