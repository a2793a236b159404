"""Checkpoints of the networks over pushes."""

from __future__ import annotations

import functools
import os
from pathlib import Path
from typing import Any

import jax
import numpy as np

from multipush_jax.learned.scoring import Weights, first_weights
from multipush_jax.policy.storage import DESCRIPTION, load_arrays, save_arrays
from planner_np.base.atomic import PathLike

KIND = "pushes"
SHIPPED = Path(__file__).parents[1] / "pretrained" / "learned"


def load_weights(path: PathLike | None = None) -> Weights:
    """Those in a checkpoint or in a training run's directory; by default the shipped ones."""
    if path is None:
        return _shipped()
    directory = Path(path)
    if os.path.isfile(directory / "policy" / DESCRIPTION):
        directory /= "policy"
    return load_arrays(directory, blank_weights(), KIND)


def save_weights(path: PathLike, weights: Weights, **facts: Any) -> None:
    """Write a checkpoint, replacing an earlier one. `facts` are kept in its description."""
    save_arrays(Path(path), weights, {"kind": KIND, **facts})


def blank_weights() -> Weights:
    shapes = jax.eval_shape(first_weights, 0)
    return jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), shapes)


@functools.cache
def _shipped() -> Weights:
    return load_weights(SHIPPED)
