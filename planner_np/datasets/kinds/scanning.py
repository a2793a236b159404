"""A floor plan as a SLAM run would save it: a ROS map with ragged walls and stray rays."""

from __future__ import annotations

import io
from pathlib import Path

import numpy as np
import shapely
import yaml
from numpy.random import Generator
from numpy.typing import NDArray
from PIL import Image, ImageDraw
from scipy import ndimage

from planner_np.base.atomic import write_atomic

BLACK, GREY, WHITE = 0, 205, 254  # occupied, unknown and free, as map_saver writes them
SURROUND = 1.5  # metres of unknown ground around the building
WALL_DEPTH = 0.08  # metres of a wall that are seen as occupied
RAGGED = 0.12  # the share of the free cells along a wall that are taken for it
UNSEEN = 0.04  # the share of a wall's cells that stay unknown
METRES_FOR_A_WINDOW = 25


def save_map(path: Path, floor: shapely.Geometry, resolution: float, rng: Generator) -> None:
    """Write `path` and a PNG beside it. Noise takes at most one cell from the floor's edge."""
    origin = np.round(np.subtract(floor.bounds[:2], SURROUND), 2)
    columns, rows = np.ceil((np.add(floor.bounds[2:], SURROUND) - origin) / resolution).astype(int)
    x, y = origin[:, None] + resolution * (np.arange(max(columns, rows)) + 0.5)
    shapely.prepare(floor)
    free = shapely.contains_xy(floor, x[:columns], y[:rows, None])
    free &= ndimage.binary_erosion(free) | (rng.random(free.shape, np.float32) > RAGGED)
    seen = ndimage.binary_dilation(free, iterations=max(round(WALL_DEPTH / resolution), 1))
    greys = np.where(_stray_rays(seen, resolution, rng), WHITE, GREY).astype(np.uint8)
    greys[seen] = np.where(rng.random(seen.sum()) < UNSEEN, GREY, BLACK)
    greys[free] = WHITE

    image, picture = path.with_suffix(".png"), io.BytesIO()
    Image.fromarray(greys[::-1]).save(picture, "png")
    write_atomic(image, picture.getvalue())
    keys = {"image": image.name, "resolution": resolution, "origin": [*origin.tolist(), 0.0]}
    keys |= {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}
    write_atomic(path, yaml.safe_dump(keys, default_flow_style=None, sort_keys=False))


def _stray_rays(seen: NDArray[np.bool_], resolution: float, rng: Generator) -> NDArray[np.bool_]:
    """Fans of free cells outside the building, where the laser went through glass."""
    building = ndimage.binary_fill_holes(seen)
    rim = np.argwhere(building & ~ndimage.binary_erosion(building))[:, ::-1]
    canvas = Image.new("1", seen.shape[::-1])
    pen = ImageDraw.Draw(canvas)
    for x, y in rng.choice(rim, int(len(rim) * resolution / METRES_FOR_A_WINDOW)):
        for angle in rng.uniform(-np.pi, np.pi) + rng.normal(0, 0.3, 8):
            reach = rng.uniform(0.4, 1) * SURROUND / resolution
            pen.line([x, y, x + reach * np.cos(angle), y + reach * np.sin(angle)], fill=1)
    return np.asarray(canvas) & ~building
