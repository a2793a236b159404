"""A decision process over some scenes, as an object with Jumanji's interface."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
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
    """`reset` and `step` are pure, so they can be given to `jit`, `vmap` and `scan`."""

    process: ClassVar[Process]
    step: Callable[[Any, Array], tuple[Any, TimeStep]]  # the process's, as a static method

    def __init__(self, instances: Any, horizon: int) -> None:
        """`instances` has each scene's tables, padded alike and stacked."""
        self.horizon = horizon  # steps in the longest episode
        self._instances = jax.device_put(instances)
        self._count = len(jax.tree.leaves(instances)[0])
        self._observation = jax.eval_shape(self.reset, jax.random.key(0))[1].observation

    def reset(self, key: Array, scene: ArrayLike | None = None) -> tuple[Any, TimeStep]:
        """Start an episode, and return its state and its first timestep.

        Args:
            key: A JAX random key.
            scene: The number of the scene to play. By default it is drawn with the key.
        """
        require_key(key)
        if scene is not None and not isinstance(scene, jax.core.Tracer):
            require_range("scene", np.asarray(scene).tolist(), 0, self._count - 1, whole=True)
        return _reset(self.process, self._instances, key, scene)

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


def compiled(process: Process) -> Callable[[Any, Array], tuple[Any, TimeStep]]:
    """A process's step, which all its environments share, so that it compiles once for a size."""

    @jax.jit
    def step(state: Any, action: Array) -> tuple[Any, TimeStep]:
        """Take an action, and return the next state and timestep.

        It is pure, so it may be given to `jit`, `vmap` and `scan`. An action outside the mask ends
        the episode with a loss. After the end, steps change nothing and earn 0.

        Args:
            state: From `reset`, or from the last step.
            action: One whole number: an index into `observation.action_mask.ravel()`.
        """
        advice = "reset and step each return (state, timestep)"
        require_type("state", state, process.state, "a state of this environment", advice)
        wanted = "one whole number, an index into observation.action_mask.ravel()"
        require_type("action", action, Array, wanted)
        if jnp.ndim(action) or not jnp.issubdtype(jnp.result_type(action), jnp.integer):
            found = f"{jnp.result_type(action)} of shape {jnp.shape(action)}"
            raise InputError(f"action must be {wanted}, not {found}; jax.vmap steps a batch")
        return process.step(state, action)

    return step


def require_key(key: Any) -> None:
    """One key of either of JAX's styles."""
    dtype = getattr(key, "dtype", np.dtype(object))
    is_typed = jnp.issubdtype(dtype, jax.dtypes.prng_key) and key.ndim == 0
    if not (is_typed or (dtype == np.uint32 and key.ndim == 1)):
        raise InputError(f"key must be one random key, such as jax.random.key(0), not {key!r:.60}")


@partial(jax.jit, static_argnums=0)
def _reset(process: Process, instances: Any, key: Array, scene: Any) -> tuple[Any, TimeStep]:
    count = len(jax.tree.leaves(instances)[0])
    if scene is None:
        # With a constant index, the episodes under a `vmap` share one copy of the tables.
        scene = jax.random.randint(key, (), 0, count) if count > 1 else jnp.int32(0)
    chex.assert_shape(scene, ())
    return process.reset(jax.tree.map(lambda table: table[scene], instances), key, scene)
