"""A policy's code, apart from its weights: a feature function and a Flax module."""

from __future__ import annotations

import dataclasses
import sys
from collections.abc import Callable
from functools import cache, cached_property, lru_cache, partial
from typing import Any
from uuid import UUID, uuid4

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from flax.traverse_util import flatten_dict
from jax import Array

from multipush_jax.policy.scorer import Scorer
from multipush_jax.policy.storage import METHOD_OF
from multipush_jax.process.assignment import ASSIGNMENT
from multipush_jax.process.conventions import Process, TimeStep
from planner_np.base.errors import InputError

INADMISSIBLE = -1e30  # finite, since -inf would put NaN in the gradients

Policy = dict[str, Any]  # a network's weights, by name


def ten_features(observation: Any) -> Array:
    """The paper's; over pushes, the observation's own likewise."""
    return observation.features


class ManyHeads(nn.Module):
    """A policy over pushes with further heads, which are initialised and stored with it."""

    def takes_observations(self) -> bool:
        """Whether it is called with a whole observation, whatever the feature function."""
        raise NotImplementedError

    def is_built_in(self) -> bool:
        raise NotImplementedError

    def other_heads(self) -> list[Array]:
        """What they make of fixed inputs."""
        raise NotImplementedError

    def every_head(self, inputs: Any) -> Any:
        return self(inputs), self.other_heads()


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True)
class Network:
    """A policy's code, apart from its weights: `module(features(observation))` scores each action.

    Args:
        module: A Flax module, Linen or NNX, whose scores have the shape of the action mask. By
            default it is the paper's perceptron.
        features: A function from an observation to the module's input. By default it gives
            `observation.features`.
        env: `PushEnv`, if it is for that and not for `Env`. A method or a trainer that is given
            the network knows this by itself.

    Example:
        >>> network = mp.Network(features=lambda seen: seen.features**2)
        >>> _, timestep = mp.Env(scene).reset(jax.random.key(0))
        >>> network.logits(network.init(), timestep.observation).shape
        (2, 2)
    """

    module: Any = dataclasses.field(default_factory=Scorer, compare=False)
    features: Callable[[Any], Any] = dataclasses.field(default=ten_features, compare=False)
    env: Any = dataclasses.field(default=None, compare=False)
    # Its identity as a static argument of `jit`. Unlike an address, it survives a trip to a worker.
    _token: UUID = dataclasses.field(default_factory=uuid4, init=False, repr=False)

    def __post_init__(self) -> None:
        if not (isinstance(self.module, nn.Module) or _is_nnx(self.module)):
            raise InputError(f"module must be an instance of a Flax module, not {self.module!r}")
        if not callable(self.features):
            raise InputError(f"features must be a function, not {self.features!r}")
        if not isinstance(self.process, Process):
            raise InputError(f"env must be Env or PushEnv, not {self.env!r}")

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
        is_usual = type(self.module) is Scorer and self.features is ten_features
        return is_usual and self.process == ASSIGNMENT

    @property
    def is_built_in(self) -> bool:
        """Whether a checkpoint of it can be read without any code of the user's."""
        return self.is_the_papers or (self.has_many_heads and self.module.is_built_in())

    @property
    def has_many_heads(self) -> bool:
        return isinstance(self.module, ManyHeads)

    @property
    def takes_observations(self) -> bool:
        return self.has_many_heads and self.module.takes_observations()

    @property
    def process(self) -> Process:
        return ASSIGNMENT if self.env is None else getattr(self.env, "process", self.env)

    def init(self, seed: int = 0) -> Policy:
        """Untrained weights. An NNX module brings its own."""
        return jax.device_get(self._init(np.uint32(seed), dummy_of(self.process)))

    def blank(self) -> Policy:
        """Zeros in the shapes of the weights."""
        return jax.tree.map(lambda each: np.zeros(each.shape, each.dtype), self._shapes)

    def require_weights(self, policy: Any) -> None:
        """Raise `InputError` unless these are weights of this network."""
        if len({jax.tree.structure(each) for each in (policy, self._shapes)}) > 1:
            hint = ", with env=mp.PushEnv if they are for that" * (self.env is None)
            raise InputError(f"these are not the weights of {self}; pass theirs as `network`{hint}")

    def logits(self, policy: Policy, observation: Any) -> Array:
        """Log-probabilities of the actions, up to a constant, in the shape of the mask."""
        if isinstance(observation, TimeStep):
            raise InputError("logits takes timestep.observation, not the timestep")
        return self.logits_from(policy, self._inputs(observation), observation.action_mask)

    def logits_from(self, policy: Policy, inputs: Any, mask: Array) -> Array:
        """Likewise, from what the feature function gave."""
        if _is_nnx(self.module):
            scores = _nnx_with(self.module, policy)(inputs)
        else:
            scores = self.module.apply({"params": policy}, inputs)
        if (shape := getattr(scores, "shape", type(scores).__name__)) != mask.shape:
            choices = "tasks" if self.process == ASSIGNMENT else "pushes"
            wanted = f"(robots, {choices}) scores: {mask.shape}"
            raise InputError(f"{self} must give {wanted}, not {shape}")
        return jnp.where(mask, scores.astype(jnp.float32), INADMISSIBLE)

    def fingerprint(self, policy: Policy) -> Array:
        """What the policy makes of one fixed observation, by which to know its code again."""
        return self._fingerprint(policy, dummy_of(self.process))

    @partial(jax.jit, static_argnums=0)
    def _fingerprint(self, policy: Policy, seen: Any) -> Array:
        with jax.default_matmul_precision("highest"):
            scores = jnp.where(seen.action_mask, self.logits(policy, seen), 0).ravel()
            if not self.has_many_heads:
                return scores
            return jnp.hstack(
                [scores, *self.module.apply({"params": policy}, method="other_heads")]
            )

    def _inputs(self, observation: Any) -> Any:
        if self.has_many_heads and self.process == ASSIGNMENT:
            raise InputError(f"{self} is for pushes; say so with env=mp.PushEnv")
        try:
            return observation if self.takes_observations else self.features(observation)
        except AttributeError as error:
            hint = "; if it is for PushEnv, say so with env=mp.PushEnv" * (self.env is None)
            raise InputError(f"{self} cannot read its observation: {error}{hint}") from error

    @cached_property
    def _shapes(self) -> Policy:
        def shapes_at(is_larger: bool) -> Policy:
            return jax.eval_shape(self._init, np.uint32(0), dummy_of(self.process, is_larger))

        if not self.is_the_papers and shapes_at(False) != shapes_at(True):
            raise InputError(f"{self}: its weights must not depend on the size of the scene")
        return shapes_at(False)

    @partial(jax.jit, static_argnums=0)
    def _init(self, seed: Array, observation: Any) -> Policy:
        return self._weights(jax.random.key(seed), observation)

    def _weights(self, key: Array, observation: Any) -> Policy:
        if _is_nnx(self.module):
            from flax import nnx

            weights = flatten_dict(nnx.to_pure_dict(nnx.state(self.module, nnx.Param)))
            return {_joined(path): value for path, value in weights.items()}
        method = "every_head" if self.has_many_heads else None
        variables = self.module.init(key, self._inputs(observation), method=method)
        if set(variables) != {"params"}:
            raise InputError(f"{self} must have `params` and nothing else, not {list(variables)}")
        return dict(variables["params"])


def dummy_of(process: Process, is_larger: bool = False) -> Any:
    """One fixed observation, as the host's arrays."""
    with jax.ensure_compile_time_eval():
        return _dummy_of(process, is_larger)


@cache
def _dummy_of(process: Process, is_larger: bool) -> Any:
    return jax.device_get(process.dummy(is_larger))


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


def as_network(network: object, process: Process | None = None) -> Network:
    """What a user gave as `network`, for `process` if that is known.

    A bare module reads the observation's `features`.
    """
    if network is None:
        return PAPER
    try:
        hash(network)
    except TypeError:  # as for a module with a list among its settings
        return _adapted.__wrapped__(network, process)
    return (_adapted.__wrapped__ if _is_nnx(network) else _adapted)(network, process)


@lru_cache(maxsize=8)  # so that a second call with one module finds it compiled
def _adapted(given: Any, process: Process | None) -> Network:
    network = given if isinstance(given, Network) else Network(given)
    if process in (None, network.process):
        return network
    if network.env is not None:
        method = METHOD_OF[network.process.kind]
        raise InputError(f"{network} is for the other environment, and so for the method {method}")
    return dataclasses.replace(network, env=process)
