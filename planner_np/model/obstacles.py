"""A workspace's obstacles, with the geometry that is worked out from them once."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from planner_np.model.frames import Floats, Indices


class Obstacles(tuple[Any, ...]):
    """The tuple of polygons in a built scene. Scenes that are made from that one share it."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Obstacles, (tuple(self),)

    @cached_property
    def corners(self) -> Floats:
        """(corners, 2), polygon after polygon."""
        flatten = itertools.chain.from_iterable
        return np.fromiter(flatten(flatten(self)), float).reshape(-1, 2)

    @cached_property
    def owner(self) -> Indices:
        """The polygon of each corner."""
        return np.arange(len(self)).repeat(np.fromiter(map(len, self), int))

    @cached_property
    def shapes(self) -> Any:
        if not self:
            return np.empty(0, object)
        return shapely.polygons(shapely.linearrings(self.corners, indices=self.owner))

    @cached_property
    def tree(self) -> shapely.STRtree:
        """The simple polygons among `shapes`, under the same numbers."""
        return shapely.STRtree(np.where(shapely.is_valid(self.shapes), self.shapes, None))


def indexed(obstacles: Iterable[Any]) -> Obstacles:
    return obstacles if isinstance(obstacles, Obstacles) else Obstacles(obstacles)
