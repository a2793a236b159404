"""Any checkpoint: a directory with `checkpoint.json`, which describes it, and Orbax's `arrays`."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import jax
import numpy as np
import orbax.checkpoint as ocp
from jax.tree_util import keystr

from planner_np.base.atomic import replacing, write_atomic
from planner_np.base.errors import InputError

T = TypeVar("T")

FORMAT, VERSION = "multipush-checkpoint", 1
DESCRIPTION, ARRAYS = "checkpoint.json", "arrays"
ASSIGNMENT = "assignment"  # the kind of checkpoint that does not state one
PUSHES = "pushes"
METHOD_OF = {ASSIGNMENT: "multipush", PUSHES: "learned"}  # that plans with each kind


def save_arrays(directory: Path, arrays: Any, facts: dict[str, Any]) -> None:
    """Write a tree of arrays. A failure leaves an earlier checkpoint as it was."""
    # Host arrays carry no device layout, so any machine can load them.
    arrays = jax.tree.map(np.asarray, arrays)
    description = {
        "format": f"{FORMAT}/{VERSION}",
        "sha256": _digest(arrays),
    }
    with replacing(directory) as new:
        if directory.exists() and set(os.listdir(directory)) - {DESCRIPTION, ARRAYS}:
            raise InputError(f"{directory}: holds other files, so no checkpoint is written there")
        new.mkdir()
        orbax = ocp.Checkpointer(ocp.StandardCheckpointHandler())
        outside_event_loop(lambda: orbax.save(new / ARRAYS, arrays))
        write_atomic(new / DESCRIPTION, json.dumps(description | facts, indent=1) + "\n")


def load_arrays(directory: Path, template: Any, kind: str = ASSIGNMENT) -> Any:
    """Read a tree of arrays that has the names and shapes of `template`; or any, without one."""
    description = read_description(directory, kind)
    template, path = jax.tree.map(np.asarray, template), directory.resolve() / ARRAYS
    try:
        arrays = outside_event_loop(lambda: ocp.PyTreeCheckpointer().restore(path, template))
    except Exception as error:  # Orbax and TensorStore raise many kinds
        raise InputError(
            f"{directory}: the checkpoint's arrays are damaged, or belong to another network"
        ) from error
    if template is not None:
        shaped_like(template, arrays, directory)
    if _digest(arrays) != description.get("sha256"):
        raise InputError(f"{directory}: the checkpoint is damaged: its checksum does not match")
    if not all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(arrays)):
        raise InputError(f"{directory}: the checkpoint's weights are not all finite")
    return arrays


def shaped_like(template: T, arrays: Any, directory: Path) -> T:
    """The arrays in the template's containers, if they have its names and shapes."""
    found, expected = (
        {keystr(path, simple=True, separator="."): np.shape(leaf) for path, leaf in leaves}
        for leaves in map(jax.tree.leaves_with_path, (arrays, template))
    )
    if found != expected:
        raise InputError(f"{directory}: the checkpoint's shapes are {found}, not {expected}")
    shaped: T = jax.tree.unflatten(jax.tree.structure(template), jax.tree.leaves(arrays))
    return shaped


def read_description(directory: Path, kind: str | None = ASSIGNMENT) -> dict[str, Any]:
    """What a checkpoint says of itself, if it suits this release and is of that `kind`, if any."""
    path = directory / DESCRIPTION
    if not os.path.isfile(path):
        cause = f"it has no {DESCRIPTION}" if os.path.isdir(directory) else "no such directory"
        raise InputError(f"{directory}: not a checkpoint: {cause}")
    try:
        description = json.loads(path.read_bytes())
        name, version = description["format"].split("/")
        number, found = int(version), description.get("kind", ASSIGNMENT)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path}: damaged: expected JSON with `format`") from None
    if name != FORMAT:
        raise InputError(f"{path}: the format is {name!r}, not {FORMAT!r}")
    if number > VERSION:
        raise InputError(f"{path}: version {number} is newer than {VERSION}; upgrade MultiPush")
    if kind not in (None, found):
        method = METHOD_OF.get(str(found))
        advice = f"; it is for --method {method}" if method else ""
        raise InputError(f"{directory}: holds a policy of the kind {found!r}, not {kind!r}{advice}")
    return description


def outside_event_loop(action: Callable[[], Any]) -> Any:
    """In a thread, since Orbax starts an event loop, and a notebook already runs one."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(action).result()


def _digest(arrays: Any) -> str:
    leaves = (leaf.astype("<f8").tobytes() for leaf in jax.tree.leaves(arrays))
    return hashlib.sha256(b"".join(leaves)).hexdigest()
