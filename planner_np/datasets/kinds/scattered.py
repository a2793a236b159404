"""Objects that go from anywhere to anywhere."""

from __future__ import annotations

import math

import numpy as np
import shapely
from numpy.random import Generator

from planner_np.datasets.drawing import DECIMALS, draw_scene, rounded
from planner_np.datasets.kinds.site import Site, Size, deliveries, grid, grown, squares
from planner_np.model.layout import footprint
from planner_np.model.parts import Object
from planner_np.model.scene import Scene
from planner_np.model.validation import Json

PILLAR_ROWS = 8
PILLAR_CORNERS = 64
PIXEL = 0.025  # metres


def scatter(rng: Generator, objects: int, robots: int) -> Scene:
    return draw_scene(rng, objects, grown(objects), robots)


def dense(rng: Generator, objects: int, robots: int) -> Scene:
    return draw_scene(rng, objects, grown(objects, holds=26), robots)


def walls(rng: Generator, objects: int, robots: int) -> Scene:
    return _anywhere_in(Site(rng, grown(objects)), objects, robots)


def halls(rng: Generator, objects: int, robots: int) -> Scene:
    return _anywhere_in(Site(rng, grown(objects, (9, 11), 60)), objects, robots)


def shapes(rng: Generator, objects: int, robots: int) -> Scene:
    size = grown(objects, (5.5, 6.5), 10)
    site = Site(rng, size, _blocks(rng, size, int(rng.integers(1, 4)) + objects // 12))
    forms = [_form(rng) for _ in range(objects)]
    outlines = [Object((0, 0, 0), (0, 0, 0), **form).outline for form in forms]
    starts = site.starts(outlines)
    errands = deliveries(starts, site.goals(outlines, starts))
    return site.scene((errand | form for errand, form in zip(errands, forms, strict=True)), robots)


def lanes(rng: Generator, objects: int, robots: int) -> Scene:
    columns = math.ceil(math.sqrt(objects / 2.5))
    pitch = rng.uniform(2.8, 3.2), rng.uniform(0.9, 1.1)
    size = 1.8 + columns * pitch[0], 3 + math.ceil(objects / columns - 1) * pitch[1]
    starts = grid(objects, columns, pitch, (1.8, 1.5))
    goals = [rounded((x + rng.uniform(0.8, 1.3), y, 0)) for x, y, _ in starts]
    return Site(rng, size).scene(deliveries(starts, goals), robots)


def pillars(rng: Generator, objects: int, robots: int) -> Scene:
    """The job takes one corner of the hall, so most pillars should cost a planner nothing."""
    pitch, job = rng.uniform(2.4, 3), max(grown(objects, (7, 7), 10))
    rows = max(PILLAR_ROWS, math.ceil(job / pitch))
    pillar = shapely.Point(0, 0).buffer(rng.uniform(0.2, 0.3), PILLAR_CORNERS // 4)
    if rng.random() < 0.5:  # as traced from a map
        x, y = PIXEL * (np.mgrid[-15:15, -15:15].reshape(2, -1))
        cells = shapely.box(x, y, x + PIXEL, y + PIXEL)
        pillar = shapely.union_all(cells[pillar.contains(shapely.centroid(cells))], grid_size=1e-3)
    outline = shapely.get_coordinates(pillar.simplify(1e-6))
    hall = [
        footprint(outline, pose) for pose in grid(rows**2, rows, (pitch, pitch), (pitch, pitch))
    ]
    team = [(0.6 + 0.9 * (i // 2), 0.5 + 0.7 * (i % 2), 0.0) for i in range(robots)]
    site = Site(rng, ((rows + 1) * pitch,) * 2, hall, team)
    site.area = (0, 0, job, job)
    return _anywhere_in(site, objects, robots)


def _anywhere_in(site: Site, objects: int, robots: int) -> Scene:
    starts = site.starts(squares(objects))
    return site.scene(deliveries(starts, site.goals(squares(objects), starts)), robots)


def _form(rng: Generator) -> Json:
    """The keys of a square, a rectangle, a triangle or a hexagon."""

    def regular(corners: int, radius: float) -> Json:
        angles = math.tau * np.arange(corners) / corners
        return {"polygon": (radius * np.c_[np.cos(angles), np.sin(angles)]).round(DECIMALS)}

    length = round(rng.uniform(0.14, 0.2), 2)
    forms: list[Json] = [
        {"size": length},
        {"size": (round(length + 0.1, 2), 0.15)},
        regular(3, 0.8 * length),
        regular(6, 0.7 * length),
    ]
    return forms[rng.integers(len(forms))]


def _blocks(rng: Generator, size: Size, count: int) -> list[shapely.Polygon]:
    """Up to `count` rectangles, with room to push between them and along the walls."""
    blocks: list[shapely.Polygon] = []
    for _ in range(count):
        outline = Object((0, 0, 0), (0, 0, 0), size=(rng.uniform(0.4, 0.9), 0.25)).outline
        pose = rng.uniform((1.5, 1.5, 0), (size[0] - 1.5, size[1] - 1.5, math.pi))
        block = footprint(outline, rounded(pose))
        if all(block.distance(other) > 1.2 for other in blocks):
            blocks.append(block)
    return blocks
