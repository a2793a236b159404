"""The ground on Matplotlib axes, with its scale in metres."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox, TransformedBbox

from planner_np.model.occupancy import OccupancyMap
from planner_np.view.ground import Ground
from planner_np.view.palette import CELLS, FLOOR, INK, MUTED, OBSTACLE, RULE, UNKNOWN

RULER = "#2f80d6"  # the grid over a bare map
EDGES: dict[str, dict[str, Any]] = {
    "walls": {"ec": INK, "lw": 1.2},
    "overhang": {"ec": MUTED, "lw": 0.7, "ls": (0, (6, 4))},
}


def draw_ground(axes: Axes, ground: Ground) -> None:
    if ground.map is None:
        _draw_room(axes, ground)
    else:
        _draw_map(axes, ground, ground.map)
    if ground.obstacles:
        _draw_obstacles(axes, ground)
    left, bottom, right, top = ground.frame
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", frame_on=False)
    xs, ys = ground.marks(8 if ground.map is None else 24)
    axes.set_xticks(xs, [f"{x:g} m" if x == xs[0] else f"{x:g}" for x in xs])
    axes.set_yticks(ys, [f"{y:g}" for y in ys])
    axes.tick_params(length=0, pad=2, labelsize=8, labelcolor=MUTED)


def points_per_metre(axes: Axes) -> float:
    """The scale of axes that hold a ground."""
    box, view = axes.get_position(original=True), axes.viewLim
    pixels = np.multiply(box.size, axes.figure.bbox.size) / view.size
    return float(pixels.min() * 72 / axes.figure.dpi)


def _draw_room(axes: Axes, ground: Ground) -> None:
    corner, (width, height) = (ground.room[0], ground.room[1]), ground.room[2:] - ground.room[:2]
    axes.add_patch(Rectangle(corner, width, height, fc=FLOOR, lw=0, zorder=0))
    axes.add_patch(Rectangle(corner, width, height, fill=False, **EDGES[str(ground.boundary)]))
    _draw_grid(axes, ground, 8, colors=RULE, lw=0.6, zorder=0.5)


def _draw_obstacles(axes: Axes, ground: Ground) -> None:
    path = Path.make_compound_path(*(Path(ring, closed=True) for ring in ground.obstacles))
    # `add_patch` would walk over every corner to update the limits.
    solid = axes.add_artist(PathPatch(path, fc=OBSTACLE, ec=INK, lw=0.6, zorder=0.8))
    if ground.boundary == "walls":
        solid.set_clip_box(TransformedBbox(Bbox(ground.shown.reshape(2, 2)), axes.transData))


def _draw_map(axes: Axes, ground: Ground, grid: OccupancyMap) -> None:
    (x, y, yaw), (rows, columns) = grid.origin, grid.cells.shape
    axes.add_patch(Rectangle((0, 0), 1, 1, fc=UNKNOWN, zorder=-1, transform=axes.transAxes))
    axes.imshow(
        grid.cells,
        ListedColormap(CELLS),
        vmin=0,
        vmax=len(CELLS) - 1,
        origin="lower",
        extent=(0, columns, 0, rows),
        interpolation_stage="rgba",
        transform=Affine2D().scale(grid.resolution).rotate(yaw).translate(x, y) + axes.transData,
    )
    _draw_grid(axes, ground, 24, colors=RULER, lw=0.5, alpha=0.45)
    _draw_grid(axes, ground, 60, colors=RULER, lw=0.3, alpha=0.2)


def _draw_grid(axes: Axes, ground: Ground, most: int, **style: Any) -> None:
    (xs, ys), (left, bottom, right, top) = ground.marks(most), ground.shown
    axes.vlines(xs, bottom, top, **style)
    axes.hlines(ys, left, right, **style)
