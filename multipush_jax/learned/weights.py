"""Checkpoints of the networks over pushes."""

from __future__ import annotations

import functools
import os
from pathlib import Path
from typing import Any

import jax
import numpy as np

from multipush_jax.learned.scoring import NETWORKS, Weights, first_weights
from multipush_jax.policy.storage import DESCRIPTION, load_arrays, read_description, save_arrays
from planner_np.base.atomic import PathLike

KIND = "pushes"
SHIPPED = Path(__file__).parents[1] / "pretrained" / "learned"
# A checkpoint that does not list its networks also holds one for transits, which nothing uses
# now. Its layers are read all the same, since the checksum covers them.
RETIRED_LAYERS = {
    "arriving_0": (57, 64),
    "arriving_1": (64, 32),
    "first": (11, 32),
    "last": (16, 1),
    "leaving_0": (57, 64),
    "leaving_1": (64, 32),
    "second": (32, 16),
}


def load_weights(path: PathLike | None = None) -> Weights:
    """Those in a checkpoint or in a training run's directory; by default the shipped ones."""
    if path is None:
        return _shipped()
    directory, template = _checkpoint(path), blank_weights()
    if "networks" not in read_description(directory, KIND):
        template["transit"] = {
            name: {"kernel": np.zeros(shape, np.float32), "bias": np.zeros(shape[1], np.float32)}
            for name, shape in RETIRED_LAYERS.items()
        }
    stored = load_arrays(directory, template, KIND)
    return {name: stored[name] for name in NETWORKS}


def holds_weights(path: PathLike) -> bool:
    """Whether a checkpoint or a run is of this kind, and not of the paper's policy."""
    return read_description(_checkpoint(path), None).get("kind") == KIND


def save_weights(path: PathLike, weights: Weights, **facts: Any) -> None:
    """Write a checkpoint, replacing an earlier one. `facts` are kept in its description."""
    save_arrays(Path(path), weights, {"kind": KIND, "networks": list(weights), **facts})


def blank_weights() -> Weights:
    shapes = jax.eval_shape(first_weights, 0)
    return jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), shapes)


def _checkpoint(path: PathLike) -> Path:
    published = Path(path) / "policy"
    return published if os.path.isfile(published / DESCRIPTION) else Path(path)


@functools.cache
def _shipped() -> Weights:
    return load_weights(SHIPPED)
