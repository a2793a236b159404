"""A decision process over some scenes, as an object with Jumanji's interface."""

from __future__ import annotations

from functools import cached_property
from typing import Any, ClassVar, Self

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from multipush_jax.process import specs
from multipush_jax.process.conventions import Process, TimeStep
from planner_np.base.errors import InputError, require_range, require_type


class Environment:
    """`reset` and `step` are pure, so they can be given to `jit`, `vmap` and `scan`.

    It is a pytree whose leaves are its tables. So a jitted function can take it as an argument, and
    then serves every environment of the same sizes.
    """

    process: ClassVar[Process]

    def __init_subclass__(cls) -> None:
        jax.tree_util.register_pytree_node(cls, cls._flattened, cls._unflattened)

    def __init__(self, instances: Any, horizon: int) -> None:
        """`instances` has each scene's tables, padded alike and stacked."""
        self.horizon = horizon  # steps that are enough for any episode
        self._instances = jax.device_put(instances)

    def _flattened(self) -> tuple[tuple[Any], int]:
        return (self._instances,), self.horizon

    @classmethod
    def _unflattened(cls, horizon: int, leaves: Any) -> Self:
        """Without its scenes and its planner, which are no arrays."""
        env = cls.__new__(cls)
        env.horizon, (env._instances,) = horizon, leaves
        return env

    def instance(self, scene: Any) -> Any:
        """One scene's tables."""
        return jax.tree.map(lambda table: table[scene], self._instances)

    def reset(self, key: Array, scene: ArrayLike | None = None) -> tuple[Any, TimeStep]:
        """Start an episode, and return its state and its first timestep.

        Args:
            key: A JAX random key.
            scene: The number of the scene to play. By default it is drawn with the key.
        """
        require_key(key)
        if scene is not None and not isinstance(scene, jax.core.Tracer):
            require_range("scene", np.asarray(scene).tolist(), 0, self._count - 1, whole=True)
        started: tuple[Any, TimeStep] = self._reset(key, scene)
        return started

    @jax.jit
    def _reset(self, key: Array, scene: Any) -> tuple[Any, TimeStep]:
        if scene is None:
            # With a constant index, the episodes under a `vmap` share one copy of the tables.
            scene = jax.random.randint(key, (), 0, self._count) if self._count > 1 else jnp.int32(0)
        chex.assert_shape(scene, ())
        return self.process.reset(self.instance(scene), key, scene)

    @property
    def _count(self) -> int:
        return len(jax.tree.leaves(self._instances)[0])

    @cached_property
    def _observation(self) -> Any:
        return jax.eval_shape(type(self)._reset, self, jax.random.key(0), None)[1].observation

    # Jumanji's specs check their bounds, which they could not do on traced arrays.
    @property
    @jax.ensure_compile_time_eval()
    def observation_spec(self) -> Any:
        """The shapes and types of an observation."""
        return specs.spec_of(self._observation, "observation")

    @property
    @jax.ensure_compile_time_eval()
    def action_spec(self) -> Any:
        """The range of an action."""
        return specs.library().DiscreteArray(self._observation.action_mask.size, name="action")

    @property
    def reward_spec(self) -> Any:
        """The shape and type of a reward."""
        return specs.library().Array((), jnp.float32, "reward")

    @property
    @jax.ensure_compile_time_eval()
    def discount_spec(self) -> Any:
        """The range of a discount."""
        return specs.library().BoundedArray((), jnp.float32, 0.0, 1.0, "discount")

    @property
    def unwrapped(self) -> Self:
        return self

    def close(self) -> None:
        """Release what the environment holds."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def require_step(process: Process, state: Any, action: Any) -> None:
    """Under `jit`, where any number is an array."""
    advice = "reset and step each return (state, timestep)"
    require_type("state", state, process.state, "a state of this environment", advice)
    wanted = "one whole number, an index into observation.action_mask.ravel()"
    require_type("action", action, Array, wanted)
    if jnp.ndim(action) or not jnp.issubdtype(jnp.result_type(action), jnp.integer):
        found = f"{jnp.result_type(action)} of shape {jnp.shape(action)}"
        raise InputError(f"action must be {wanted}, not {found}; jax.vmap steps a batch")


def require_key(key: Any) -> None:
    """One key of either of JAX's styles."""
    dtype = getattr(key, "dtype", np.dtype(object))
    is_typed = jnp.issubdtype(dtype, jax.dtypes.prng_key) and key.ndim == 0
    if not (is_typed or (dtype == np.uint32 and key.ndim == 1)):
        raise InputError(f"key must be one random key, such as jax.random.key(0), not {key!r:.60}")
