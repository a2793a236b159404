"""The tables of several scenes, kept once however many episodes use them.

A scene's tables take 13 MB. As leaves of a state they would be copied for each episode of a batch.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import jax
from jax import Array

from planner_np.model.push_tables import PushTables

LARGE = ("obstructs", "lags", "transits", "crossed", "routes")  # a step reads a few rows of these


@dataclass(frozen=True, eq=False)  # hashed by identity, as a static part of a pytree
class Stack:
    tables: PushTables  # with a first axis for the scene


@jax.tree_util.register_pytree_node_class
class SharedTables:
    """Reads like `PushTables`, but its only leaf is the scene's number."""

    __slots__ = ("_scene", "_stack")

    def __init__(self, stack: Stack, scene: Array) -> None:
        self._stack, self._scene = stack, scene

    def tree_flatten(self) -> tuple[tuple[Array], Stack]:
        return (self._scene,), self._stack

    @classmethod
    def tree_unflatten(cls, stack: Stack, leaves: tuple[Array]) -> SharedTables:
        return cls(stack, *leaves)

    def __getattr__(self, name: str) -> Any:
        if name in PushTables._fields:
            return getattr(self._stack.tables, name)[self._scene]
        if name in ("_fields", "_asdict", "_replace"):
            return getattr(PushTables(*self), name)
        raise AttributeError(f"the tables have no {name!r}")

    def __iter__(self) -> Iterator[Array]:
        return (getattr(self, name) for name in PushTables._fields)

    @property
    def __dict__(self) -> dict[str, Any]:  # type: ignore[override]  # for Jumanji's specs
        return PushTables(*self)._asdict()


@dataclass(frozen=True)
class _Rows:
    """One scene's part of a large table, which is gathered only as far as it is indexed."""

    table: Array
    scene: Array

    def __getitem__(self, index: Any) -> Array:
        return self.table[self.scene, *(index if isinstance(index, tuple) else (index,))]


def for_indexing(tables: Any) -> Any:
    """Tables whose large ones may only be indexed, by numbers and then by slices."""
    if not isinstance(tables, SharedTables):
        return tables
    stacked, scene = tables._stack.tables._asdict(), tables._scene
    rows: dict[str, Any] = {name: _Rows(stacked.pop(name), scene) for name in LARGE}
    return PushTables(**rows, **{name: table[scene] for name, table in stacked.items()})
