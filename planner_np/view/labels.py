"""Names beside bodies, each on the side where it hides least."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from planner_np.model.frames import Floats
from planner_np.view.backdrop import points_per_metre
from planner_np.view.palette import FLOOR

LETTER = 0.62  # its width, as a share of the font's size
SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0)])


class Labels:
    """Writes names, and remembers the boxes that they and the bodies take, as centre and reach."""

    def __init__(self, axes: Axes, size: float, outlines: Iterable[Floats]) -> None:
        self._axes, self._size = axes, size
        self._height = size / points_per_metre(axes)
        self._taken = np.reshape([_box(outline) for outline in outlines], (-1, 2, 2))

    def write(self, text: str, outline: Floats, optional: bool = False, **font: Any) -> None:
        """Name an outline. An `optional` name is left out if every side is taken."""
        centre, body = _box(outline)
        reach = self._height * np.array([LETTER * len(text), 1.0]) / 2
        spots = centre + SIDES * (body + reach + 0.2 * self._height)
        depths = reach + self._taken[:, 1] - abs(spots[:, None] - self._taken[:, 0])
        hidden = depths.clip(0).prod(axis=2).sum(axis=1)
        view = self._axes.viewLim
        hidden[((spots - reach < view.min) | (spots + reach > view.max)).any(axis=1)] += (
            reach.prod()
        )
        if optional and hidden.min() > 0.3 * reach.prod():
            return
        x, y = spot = spots[hidden.argmin()]
        self._taken = np.concatenate([self._taken, [[spot, reach]]])
        backing = {"boxstyle": "round,pad=0.05", "fc": FLOOR, "lw": 0, "alpha": 0.7}
        font |= {"ha": "center", "va": "center_baseline", "size": self._size}
        self._axes.text(x, y, text, parse_math=False, bbox=backing, zorder=3.5, **font)


def _box(outline: Floats) -> Floats:
    low, high = outline.min(axis=0), outline.max(axis=0)
    return np.array([high + low, high - low]) / 2
