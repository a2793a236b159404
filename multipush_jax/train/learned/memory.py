"""The rows that a run has gathered, in a file for each round."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Any, get_type_hints

import jax
import numpy as np

from multipush_jax.learned.decisions import PUSHING
from multipush_jax.policy.network import Network, dummy_of
from multipush_jax.train.learned.experience import Choices, Rows
from multipush_jax.train.learned.objectives import OBJECTIVES
from planner_np.base.atomic import replacing
from planner_np.base.errors import InputError


def store(path: Path, found: list[Rows]) -> None:
    arrays: dict[str, Any] = {}
    for name in OBJECTIVES:
        for number, group in enumerate(grouped(rows[name] for rows in found if name in rows)):
            leaves = enumerate(jax.tree.leaves(group))
            arrays |= {_key(name, number, place): leaf for place, leaf in leaves}
    with replacing(path) as temporary:
        np.savez_compressed(temporary, **arrays)


def recall(path: Path, name: str, network: Network | None) -> list[Any]:
    """A round's groups of rows for an objective."""
    layout = _layout(OBJECTIVES[name].rows)
    if network and isinstance(layout, Choices):
        layout = layout._replace(inputs=jax.eval_shape(network.features, dummy_of(PUSHING)))
    tree: Any = jax.tree.structure(layout)
    try:
        with np.load(path) as arrays:
            numbers = itertools.takewhile(lambda n: _key(name, n, 0) in arrays, itertools.count())
            return [
                tree.unflatten(
                    arrays[_key(name, number, place)] for place in range(tree.num_leaves)
                )
                for number in numbers
            ]
    except Exception as error:  # a damaged archive raises many kinds
        raise InputError(f"{path}: the run's experience is missing or damaged") from error


def grouped(parts: Iterable[Any]) -> list[Any]:
    """Join the trees whose rows have the same shapes. Those differ with the size of the team."""
    groups: dict[object, list[Any]] = {}
    for part in parts:
        groups.setdefault(tuple(x.shape[1:] for x in jax.tree.leaves(part)), []).append(part)
    return [jax.tree.map(lambda *leaves: np.concatenate(leaves), *each) for each in groups.values()]


def _key(name: str, group: int, place: int) -> str:
    return f"{name}.{place}" + f".{group}" * (group > 0)


def _layout(kind: Any) -> Any:
    """Of nested named tuples of arrays."""
    is_tree = hasattr(kind, "_fields")
    return kind(*map(_layout, get_type_hints(kind).values())) if is_tree else 0
