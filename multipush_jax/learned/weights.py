"""The weights of `learned`: those of one network, or of a user's policy and the built-in heads."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any

import jax
import numpy as np

from multipush_jax.learned.critic import Weights
from multipush_jax.learned.network import PushNetwork
from multipush_jax.policy.checkpoint import (
    PRETRAINED,
    SCORER,
    describe,
    load_for,
    own_code,
    policy_in,
    published,
)
from multipush_jax.policy.network import Network
from multipush_jax.policy.storage import (
    PUSHES,
    load_arrays,
    read_description,
    save_arrays,
    shaped_like,
)
from planner_np.base.atomic import PathLike
from planner_np.base.errors import InputError

SHIPPED = PRETRAINED / "learned"
FEASIBILITY = PRETRAINED / "feasibility"  # the same, with a forecast for any policy's episodes


def first_weights(seed: int, network: Network | None = None) -> Weights:
    if network and network.has_many_heads:
        return network.init(seed)
    heads = jax.device_get(_first_heads(np.uint32(seed)))
    return heads | {SCORER: network.init(seed)} if network else heads


def load_weights(path: PathLike | None = None, network: Network | None = None) -> Weights:
    """Those in a checkpoint or in a training run's directory; by default the shipped ones.

    A checkpoint of a user's own `network` needs that. If it holds only a policy, the shipped heads
    work with it. Whatever else an earlier release stored there is passed over.
    """
    if path is None:
        return shipped()
    directory = published(path)
    if network is None:
        if "network" in (description := read_description(directory, PUSHES)):
            raise InputError(own_code(directory, description))
        return _heads_in(directory, load_arrays(directory, None, PUSHES))
    own, stored = load_for(network, directory, None, functools.partial(policy_in, network))
    if network.has_many_heads:
        return own
    heads = shipped() if stored.keys() == {SCORER} else _heads_in(directory, stored)
    return heads | {SCORER: own}


def save_weights(
    path: PathLike, weights: Weights, network: Network | None = None, **facts: Any
) -> None:
    """Write a checkpoint, replacing an earlier one. `facts` are kept in its description."""
    own = describe(network, policy_in(network, weights)) if network else {"kind": PUSHES}
    save_arrays(Path(path), weights, own | facts)


@jax.jit
def _first_heads(seed: jax.Array) -> Weights:
    return dict(PushNetwork().init(jax.random.key(seed), method="other_heads")["params"])


def _heads_in(directory: Path, stored: Weights) -> Weights:
    shapes = jax.eval_shape(_first_heads, np.uint32(0))
    return shaped_like(shapes, {name: stored.get(name) for name in shapes}, directory)


@functools.cache
def shipped(directory: Path = SHIPPED) -> Weights:
    with jax.ensure_compile_time_eval():  # a step of `PushEnv` may be the first to ask
        return load_weights(directory)
