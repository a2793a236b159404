"""Regions that are hard to fill: much of each is of no use, or it has little room to spare."""

from __future__ import annotations

import math

import shapely
from numpy.random import Generator
from shapely.affinity import rotate

from planner_np.datasets.drawing import DECIMALS
from planner_np.datasets.kinds.site import WALL, Site, deliveries, grown, wall
from planner_np.model.parts import Object
from planner_np.model.scene import Scene

PITCH = 0.28  # metres at which a bumper passes the next box, with its clearance
LOOSE = 0.1  # metres of a bay for each box, beyond the box or that pitch


def hidden_bays(rng: Generator, objects: int, robots: int) -> Scene:
    """A bay along the top wall, whose half nearer to the objects is walled off, or nearly so."""
    side, (width, height) = _side(rng), grown(objects, (8, 5.5), 6)
    shut = width * rng.uniform(0.4, 0.55)
    depth = _depth(objects, side, width - shut - 0.5, least=rng.uniform(0.8, 1.3))
    slit = float(rng.choice([0.0, 0.9 * min(side, 0.25)]))
    walls = [
        *wall((0, height), (shut, height), [(shut / 2, slit)] * (slit > 0)),
        *wall((shut, height - WALL / 2), (shut, height + depth)),
    ]
    site = Site(rng, (width, height + depth), walls, _along_the_bottom(width))
    bay = shapely.box(0, height, site.width, site.height)
    return _into(bay, site, (0, 0, shut + 1, height), side, objects, robots)


def l_bays(rng: Generator, objects: int, robots: int) -> Scene:
    """Along the left and top walls. In half of the draws, a shelf shuts in most of the left."""
    side, (width, height) = _side(rng), grown(objects, (6, 6), 6)
    narrow = side + rng.uniform(0.03, 0.3)
    depth = _depth(objects, side, width - narrow - 0.5, least=side + rng.uniform(0.1, 0.9))
    shelf = wall((narrow + WALL / 2, 1), (narrow + WALL / 2, height - 0.3))[: rng.integers(2)]
    site = Site(rng, (width, height + depth), shelf, _along_the_bottom(width))
    bay = shapely.box(*site.area) - shapely.box(narrow, 0, site.width, height)
    return _into(bay, site, (narrow, 0, width, height), side, objects, robots)


def corner_bays(rng: Generator, objects: int, robots: int) -> Scene:
    side, (width, height) = _side(rng), grown(objects, (5, 5), 5)
    bay = math.ceil(math.sqrt(objects)) * (max(side, PITCH - 0.03) + LOOSE) * rng.uniform(0.9, 1.2)
    site = Site(rng, (width + bay, height + bay), team=_along_the_bottom(width))
    corner = shapely.box(width, height, site.width, site.height)
    return _into(corner, site, (0, 0, width, height), side, objects, robots)


def tight_bays(rng: Generator, objects: int, robots: int) -> Scene:
    """In the open and at any angle, with 1 to 3 cm more than a grid that a bumper can push in."""
    side, (width, height) = _side(rng), grown(objects, (5, 4), 5)
    columns = math.ceil(math.sqrt(objects))
    across = side + (columns - 1) * (max(side, (side + 0.275) / 2) + 0.035)
    along = side + (math.ceil(objects / columns) - 1) * (side + 0.035)
    spare, apron = rng.uniform(0.01, 0.03), math.hypot(across, along) + 3.5
    x, y = max(width, apron) / 2, height + apron / 2 - 1
    bay = shapely.box(x - across / 2, y - along / 2, x + across / 2 + spare, y + along / 2 + spare)
    site = Site(rng, (2 * x, y + apron / 2), team=_along_the_bottom(width))
    bay = rotate(bay, rng.uniform(0, 360))
    return _into(bay, site, (0, 0, site.width, height), side, objects, robots)


def clearing(rng: Generator, objects: int, robots: int) -> Scene:
    """The floor is to be cleared, into the strip round the room."""
    side = _side(rng)
    site = Site(rng, grown(objects, (5.5, 6), 10))
    depth = _depth(objects, side, 2 * (site.width + site.height) - 8, side + rng.uniform(0.05, 0.4))
    floor = shapely.box(*site.area).buffer(-depth, join_style="mitre")
    seam = shapely.box(site.width / 2, 0, site.width / 2 + 0.01, 2 * depth)  # a region has no holes
    return _into(shapely.box(*site.area) - floor - seam, site, floor.bounds, side, objects, robots)


def _side(rng: Generator) -> float:
    return float(rng.choice([0.15, 0.15, 0.2, 0.3]))


def _depth(objects: int, side: float, length: float, least: float) -> float:
    """Of a bay of that length, in which the objects stand in rows."""
    each = max(side, PITCH) + LOOSE
    return round(max(least, math.ceil(objects / (length // each)) * (side + LOOSE / 2)), 2)


def _along_the_bottom(width: float) -> list[tuple[float, float, float]]:
    return [(1.3, 0.4, 0.0), (width - 0.5, 0.4, math.pi)]


def _into(
    region: shapely.Polygon,
    site: Site,
    yard: tuple[float, float, float, float],
    side: float,
    objects: int,
    robots: int,
) -> Scene:
    starts = site.starts([Object((0, 0, 0), (0, 0, 0), size=side).outline] * objects, yard)
    goal = {"inside": shapely.get_coordinates(region)[:-1].round(DECIMALS)}
    return site.scene(deliveries(starts, [goal] * objects, size=side), robots)
