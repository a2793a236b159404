"""What every decision process here shares with Jumanji's environments, without importing them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from enum import IntEnum
from typing import TYPE_CHECKING, Any, NamedTuple

import jax.numpy as jnp
from jax import Array

if TYPE_CHECKING:
    from dataclasses import dataclass
else:
    from chex import dataclass


class StepType(IntEnum):
    FIRST, MID, LAST = range(3)


@dataclass(frozen=True)
class TimeStep:
    """What an agent is told after a reset or a step."""

    step_type: Array  # () int8, a `StepType`
    reward: Array  # ()
    discount: Array  # () 0 once the episode is over, and 1 before
    observation: Any
    extras: dict[str, Array]

    def first(self) -> Array:
        return self.step_type == StepType.FIRST.value

    def mid(self) -> Array:
        return self.step_type == StepType.MID.value

    def last(self) -> Array:
        return self.step_type == StepType.LAST.value


class Process(NamedTuple):
    """A decision process as pure functions, each for one episode.

    An observation has an `action_mask` of (robots, choices), and an action is an index into it,
    flattened. A step after the episode's end changes nothing.
    """

    reset: Callable[..., tuple[Any, TimeStep]]  # (instance, key, scene=0)
    step: Callable[[Any, Any, Array], tuple[Any, TimeStep]]  # (instance, state, action)
    observe: Callable[[Any, Any], Any]  # (instance, state)
    state: type  # what those take
    kind: str  # of the checkpoints of its policies
    features: tuple[str, ...]  # the names of the observation's
    dummy: Callable[[bool], Any]  # a made-up observation, given whether to pad it further


def stack_features(columns: Iterable[Array]) -> Array:
    """(robots, choices, features). XLA is several times slower to stack on the last axis."""
    return jnp.stack(jnp.broadcast_arrays(*columns), 1).swapaxes(1, 2)


def restart(observation: Any, **extras: Array) -> TimeStep:
    """The first timestep of an episode."""
    return TimeStep(
        step_type=jnp.int8(StepType.FIRST),
        reward=jnp.float32(0),
        discount=jnp.float32(1),
        observation=observation,
        extras=extras,
    )


def transition(observation: Any, reward: Array, is_last: Array, **extras: Array) -> TimeStep:
    """Any later one."""
    return TimeStep(
        step_type=jnp.where(is_last, jnp.int8(StepType.LAST), jnp.int8(StepType.MID)),
        reward=reward,
        discount=1 - is_last.astype(jnp.float32),
        observation=observation,
        extras=extras,
    )
