"""Checkpoints of the networks over pushes."""

from __future__ import annotations

import functools
import os
from pathlib import Path
from typing import Any

import jax
import numpy as np

from multipush_jax.learned.scoring import Weights, first_weights
from multipush_jax.policy.storage import DESCRIPTION, load_arrays, read_description, save_arrays
from planner_np.base.atomic import PathLike

KIND = "pushes"
SHIPPED = Path(__file__).parents[1] / "pretrained" / "learned"


def load_weights(path: PathLike | None = None) -> Weights:
    """Those in a checkpoint or in a training run's directory; by default the shipped ones."""
    return _shipped() if path is None else load_arrays(_checkpoint(path), blank_weights(), KIND)


def holds_weights(path: PathLike) -> bool:
    """Whether a checkpoint or a run is of this kind, and not of the paper's policy."""
    return read_description(_checkpoint(path), None).get("kind") == KIND


def save_weights(path: PathLike, weights: Weights, **facts: Any) -> None:
    """Write a checkpoint, replacing an earlier one. `facts` are kept in its description."""
    save_arrays(Path(path), weights, {"kind": KIND, **facts})


def blank_weights() -> Weights:
    shapes = jax.eval_shape(first_weights, 0)
    return jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), shapes)


def _checkpoint(path: PathLike) -> Path:
    published = Path(path) / "policy"
    return published if os.path.isfile(published / DESCRIPTION) else Path(path)


@functools.cache
def _shipped() -> Weights:
    return load_weights(SHIPPED)
