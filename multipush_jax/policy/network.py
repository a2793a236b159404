"""A policy's code, apart from its weights: a feature function and a Flax module."""

from __future__ import annotations

import dataclasses
import sys
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from flax.traverse_util import flatten_dict
from jax import Array

from multipush_jax.policy.scorer import Scorer
from multipush_jax.process.assignment import Observation
from multipush_jax.process.specimen import specimen
from planner_np.base.errors import InputError

INADMISSIBLE = -1e30  # finite, since -inf would put NaN in the gradients

Policy = dict[str, Any]  # a network's weights, by name


def ten_features(observation: Observation) -> Array:
    """The paper's."""
    return observation.features


@dataclasses.dataclass(frozen=True, eq=False)  # hashed by identity, as a static argument of `jit`
class Network:
    """`module(features(observation))` scores each assignment, in the shape of the action mask.

    The module is Flax's, Linen or NNX. Either part defaults to the paper's.
    """

    module: Any = dataclasses.field(default_factory=Scorer)
    features: Callable[[Observation], Any] = ten_features

    def __post_init__(self) -> None:
        if not (isinstance(self.module, nn.Module) or _is_nnx(self.module)):
            raise InputError(f"module must be an instance of a Flax module, not {self.module!r}")
        if not callable(self.features):
            raise InputError(f"features must be a function, not {self.features!r}")

    def __str__(self) -> str:
        """Names for a person to read. Nothing is ever looked up by them."""
        settings = [
            f"{name}={value!r}"
            for name, value in vars(self.module).items()
            if isinstance(value, int | float | str) and not name.startswith("_")
        ]
        features = getattr(self.features, "__name__", type(self.features).__name__)
        return f"Network({type(self.module).__name__}({', '.join(settings)}), {features})"

    @property
    def is_the_papers(self) -> bool:
        return type(self.module) is Scorer and self.features is ten_features

    def init(self, seed: int = 0) -> Policy:
        """Untrained weights. An NNX module brings its own."""
        return jax.device_get(self._init(np.uint32(seed)))

    def blank(self) -> Policy:
        """Zeros in the shapes of the weights."""
        return jax.tree.map(lambda each: np.zeros(each.shape, each.dtype), self._shapes)

    def logits(self, policy: Policy, observation: Observation) -> Array:
        """(n, m) log-probabilities of the assignments, up to a constant."""
        inputs, mask = self.features(observation), observation.action_mask
        if _is_nnx(self.module):
            scores = _nnx_with(self.module, policy)(inputs)
        else:
            scores = self.module.apply({"params": policy}, inputs)
        if (shape := getattr(scores, "shape", type(scores).__name__)) != mask.shape:
            raise InputError(f"{self} must give (robots, tasks) scores: {mask.shape}, not {shape}")
        return jnp.where(mask, scores.astype(jnp.float32), INADMISSIBLE)

    @partial(jax.jit, static_argnums=0)
    def fingerprint(self, policy: Policy) -> Array:
        """What the policy makes of one fixed observation, by which to know its code again."""
        seen = specimen()
        with jax.default_matmul_precision("highest"):
            return jnp.where(seen.action_mask, self.logits(policy, seen), 0).ravel()

    @cached_property
    def _shapes(self) -> Policy:
        shapes = jax.eval_shape(self._init, np.uint32(0))
        if not self.is_the_papers:
            larger = jax.eval_shape(lambda: self._weights(jax.random.key(0), specimen((8, 32))))
            if shapes != larger:
                raise InputError(f"{self}: its weights must not depend on the size of the scene")
        return shapes

    @partial(jax.jit, static_argnums=0)
    def _init(self, seed: Array) -> Policy:
        return self._weights(jax.random.key(seed), specimen())

    def _weights(self, key: Array, observation: Observation) -> Policy:
        if _is_nnx(self.module):
            from flax import nnx

            weights = flatten_dict(nnx.to_pure_dict(nnx.state(self.module, nnx.Param)))
            return {_joined(path): value for path, value in weights.items()}
        variables = self.module.init(key, self.features(observation))
        if set(variables) != {"params"}:
            raise InputError(f"{self} must have `params` and nothing else, not {list(variables)}")
        return dict(variables["params"])


def _is_nnx(module: object) -> bool:
    nnx = sys.modules.get("flax.nnx")  # slow to import, and imported if the module is its own
    return nnx is not None and isinstance(module, nnx.Module)


def _nnx_with(module: Any, policy: Policy) -> Any:
    """A copy of an NNX module with other weights."""
    from flax import nnx

    graph, weights, *rest = nnx.split(module, nnx.Param, ...)
    own = nnx.map_state(lambda path, old: old.replace(policy[_joined(path)]), weights)
    return nnx.merge(graph, own, *rest)


def _joined(path: tuple[Any, ...]) -> str:
    return "-".join(map(str, path))


PAPER = Network()


def as_network(network: object) -> Network:
    """What a user gave as `network`, where a bare module reads the paper's features."""
    if network is None:
        return PAPER
    return network if isinstance(network, Network) else Network(network)
