"""Checkpoints of the networks over pushes."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any

import jax
import numpy as np

from multipush_jax.learned.observation import PushFeatures
from multipush_jax.learned.scoring import NETWORKS, Weights, first_weights
from multipush_jax.policy.checkpoint import (
    SCORER,
    describe,
    load_for,
    own_code,
    published,
    require_features,
)
from multipush_jax.policy.network import Network
from multipush_jax.policy.storage import PUSHES, load_arrays, read_description, save_arrays
from planner_np.base.atomic import PathLike
from planner_np.base.errors import InputError

KIND = PUSHES
SHIPPED = Path(__file__).parents[1] / "pretrained" / "learned"
# A checkpoint that does not list its networks has no scorer, and holds one for transits, which
# nothing uses now. Its layers are read all the same, since the checksum covers them.
RETIRED_LAYERS = {
    "arriving_0": (57, 64),
    "arriving_1": (64, 32),
    "first": (11, 32),
    "last": (16, 1),
    "leaving_0": (57, 64),
    "leaving_1": (64, 32),
    "second": (32, 16),
}


def load_weights(path: PathLike | None = None, network: Network | None = None) -> Weights:
    """Those in a checkpoint or in a training run's directory; by default the shipped ones.

    A checkpoint with a scorer of a user's own needs that `network`. If it holds nothing else, the
    shipped networks work with it.
    """
    if path is None:
        return _shipped()
    directory, blank = published(path), blank_weights(network)
    description = read_description(directory, KIND)
    names = description.get("networks", [name for name in NETWORKS if name != SCORER])
    if not (isinstance(names, list) and all(name in tuple(NETWORKS) for name in names)):
        raise InputError(f"{directory}: the list of its networks is damaged")
    template = {name: blank[name] for name in names}
    if "networks" not in description:
        template["transit"] = {
            name: {"kernel": np.zeros(shape, np.float32), "bias": np.zeros(shape[1], np.float32)}
            for name, shape in RETIRED_LAYERS.items()
        }
    if network is not None:
        stored = load_for(network, directory, template, part=SCORER)
    elif "network" in description:
        raise InputError(own_code(directory, description))
    else:
        if SCORER in names:
            require_features(directory, description, PushFeatures._fields)
        stored = load_arrays(directory, template, KIND)
    return _shipped() | stored if names == [SCORER] else {name: stored[name] for name in names}


def save_weights(
    path: PathLike, weights: Weights, network: Network | None = None, **facts: Any
) -> None:
    """Write a checkpoint, replacing an earlier one. `facts` are kept in its description."""
    others = {name: each for name, each in weights.items() if name != SCORER}
    description = {"kind": KIND, "features": PushFeatures._fields}
    if network is not None:
        description = describe(network, weights[SCORER], others)
    save_arrays(Path(path), weights, description | {"networks": list(weights)} | facts)


def blank_weights(network: Network | None = None) -> Weights:
    shapes = jax.eval_shape(first_weights, 0)
    blank = jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), shapes)
    return blank if network is None else blank | {SCORER: network.blank()}


@functools.cache
def _shipped() -> Weights:
    with jax.ensure_compile_time_eval():  # a step of `PushEnv` may be the first to ask
        return load_weights(SHIPPED)
