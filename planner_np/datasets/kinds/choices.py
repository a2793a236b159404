"""Jobs that leave the planner a choice of where each object ends."""

from __future__ import annotations

import math
from dataclasses import replace

import shapely
from numpy.random import Generator

from planner_np.datasets.drawing import DECIMALS
from planner_np.datasets.kinds.formations import pallets
from planner_np.datasets.kinds.scattered import walls
from planner_np.datasets.kinds.site import Site, deliveries, grown, squares
from planner_np.model.scene import Scene

COLOURS = ("red", "blue", "green")
BAY_EACH = 0.45  # square metres of a region for each of its objects


def alike(rng: Generator, objects: int, robots: int) -> Scene:
    return _grouped(pallets(rng, objects, robots), ("boxes",))


def colours(rng: Generator, objects: int, robots: int) -> Scene:
    return _grouped(walls(rng, objects, robots), COLOURS[: rng.integers(2, 4)])


def sorting(rng: Generator, objects: int, robots: int) -> Scene:
    """Into bays along the left wall, the right wall and perhaps the top one."""
    count, (width, height) = int(rng.integers(2, 4)), grown(objects, (5.5, 6), 12)
    site, each = Site(rng, (width, height)), math.ceil(objects / count)
    length = (width - 2.4) * rng.uniform(0.8, 1)
    depth = max(BAY_EACH * each / length, 0.6)
    x, y = (width - length) / 2, (height - length) / 2 - 0.2
    bays = [
        shapely.box(0, y, depth, y + length),
        shapely.box(width - depth, y, width, y + length),
        shapely.box(x, height - min(depth, y), x + length, height),
    ]
    regions = [{"inside": shapely.get_coordinates(bay)[:-1].round(DECIMALS)} for bay in bays]
    yard = (depth - 0.4, 0, width - depth + 0.4, height - (count > 2) * (depth - 0.4))
    starts = site.starts(squares(objects), yard)
    return site.scene(deliveries(starts, (regions[i % count] for i in range(objects))), robots)


def clutter(rng: Generator, objects: int, robots: int) -> Scene:
    """A third of the objects are wanted, and about half of their goals lie under the rest."""
    site, wanted = Site(rng, grown(objects, holds=12)), math.ceil(objects / 3)
    spots = site.starts(squares(objects + wanted))
    covered = min(math.ceil(wanted / 2), objects - wanted)
    goals = [*spots[objects - covered :][:wanted], *["anywhere"] * (objects - wanted)]
    return site.scene(deliveries(spots[:objects], goals), robots)


def _grouped(scene: Scene, groups: tuple[str, ...]) -> Scene:
    boxes = (replace(box, group=groups[i % len(groups)]) for i, box in enumerate(scene.objects))
    return replace(scene, objects=tuple(boxes))
