"""Jobs in which walls decide the way."""

from __future__ import annotations

import math

import numpy as np
import shapely
from numpy.random import Generator

from planner_np.base.errors import InputError
from planner_np.datasets.drawing import corner_team, rounded
from planner_np.datasets.kinds.site import WALL, Site, deliveries, grid, grown, squares, wall
from planner_np.model.parts import Pose
from planner_np.model.scene import Scene

DOOR = (0.9, 1.3)  # the range of widths, in metres
WIDENING = (0.6, 0.8, 1.0, 1.3, 1.6, 2.0)
STORE_PITCH = 0.55


def doors(rng: Generator, objects: int, robots: int) -> Scene:
    """From the other rooms of a row into the first."""
    rooms, (width, height) = int(rng.integers(2, 4)), grown(objects, (4, 4.5), 8)
    walls = [
        piece
        for x in width * np.arange(1, rooms)
        for piece in wall((x, 0), (x, height), [(height * rng.uniform(0.3, 0.7), _door(rng))])
    ]
    site = Site(rng, (rooms * width, height), walls)
    starts = site.starts(squares(objects), (width, 0, site.width, height))
    return site.scene(deliveries(starts, _along_left_wall(objects, height)), robots)


def corridor(rng: Generator, objects: int, robots: int) -> Scene:
    """Out of one room, along the corridor, and into the next."""
    (width, depth), passage = grown(objects, (4.2, 4.2), 6), rng.uniform(1.6, 2)
    height = passage + depth
    openings = [(width * (room + rng.uniform(0.35, 0.65)), _door(rng) + 0.1) for room in (0, 1)]
    walls = wall((0, passage), (2 * width, passage), openings)
    walls += wall((width, passage + WALL / 2), (width, height))
    team = [
        (0.5, 0.4, 0.0),
        (2 * width - 0.5, 0.4, math.pi),
        (2 * width - 0.5, height - 0.4, math.pi),
    ]
    site = Site(rng, (2 * width, height), walls, team)
    starts = site.starts(squares(objects), (width, passage, 2 * width, height))
    columns = int((width - 1.2) / STORE_PITCH)
    goals = grid(objects, columns, (STORE_PITCH, -STORE_PITCH), (0.8, height - 0.4))
    return site.scene(deliveries(starts, goals), robots)


def aisles(rng: Generator, objects: int, robots: int) -> Scene:
    """From between the shelves to the dock."""
    shelves, aisle = max(3, math.ceil(objects / 4)), rng.uniform(1.15, 1.5)
    shelf, dock = 0.5, rng.uniform(3.4, 4)
    back = dock + rng.uniform(3, 4)
    lefts = aisle + (aisle + shelf) * np.arange(shelves)
    size = lefts[-1] + shelf + aisle, back + 2
    site = Site(rng, size, shapely.box(lefts, dock, lefts + shelf, back))
    starts = site.starts(squares(objects), (0, dock - 0.5, site.width, back), margin=0.4)
    columns = int((site.width - 2.2) / STORE_PITCH)
    goals = grid(objects, columns, (STORE_PITCH, STORE_PITCH), (1.4, 0.4))
    return site.scene(deliveries(starts, goals), robots)


def apart(rng: Generator, objects: int, robots: int) -> Scene:
    """Rooms with no door between them, each with its own robots and objects."""
    if robots < 2:
        raise InputError("rooms that lie apart need at least 2 robots")
    rooms = int(rng.integers(2, min(robots, 3) + 1))
    width, height = grown(math.ceil(objects / rooms), (4, 4.5), 6)
    lefts = width * np.arange(rooms)
    walls = [piece for x in lefts[1:] for piece in wall((x, 0), (x, height))]
    corners = [robot.start for robot in corner_team(width, height)]
    team = [(x + left, y, yaw) for x, y, yaw in corners for left in lefts]
    site, errands = Site(rng, (rooms * width, height), walls, team), []
    for room, left in enumerate(lefts):
        boxes, area = squares(len(range(room, objects, rooms))), (left, 0, left + width, height)
        starts = site.starts(boxes, area)
        errands += deliveries(starts, site.goals(boxes, starts, area))
    return site.scene(errands, robots)


def closet(rng: Generator, objects: int, robots: int) -> Scene:
    """A room hardly wider than a turning circle, whose objects go against its side walls."""
    width, height = rng.uniform(2.8, 3.2), 0.4 * max(objects, 6) + rng.uniform(1, 1.3)
    site = Site(rng, (width, height))
    site.team = site.team[:2]
    goals = grid(objects, 2, (site.width - 0.5, STORE_PITCH), (0.25, 1.1))
    starts = site.starts(squares(objects), margin=0.65)
    return site.scene(deliveries(starts, goals), robots)


def widening_doors(rng: Generator, objects: int, robots: int) -> Scene:
    series = door_series(rng, objects, robots)
    return series[rng.integers(len(series))]


def door_series(rng: Generator, objects: int, robots: int) -> list[Scene]:
    """One job through one door of each width. A plan for one also serves all that follow it."""
    width, height = grown(objects, (4, 5), 4)
    middle = rng.uniform(1.2, height - 1.2)
    sites = [
        Site(rng, (2 * width, height), wall((width, 0), (width, height), [(middle, door)]))
        for door in WIDENING
    ]
    starts = sites[0].starts(squares(objects), (0, 0, width, height))
    goals = sites[0].goals(squares(objects), starts, (width, 0, 2 * width, height))
    first = sites[0].scene(deliveries(starts, goals), robots)
    for site in sites:
        site.team = [robot.start for robot in first.robots]
    return [site.scene(first.objects, robots) for site in sites]


def _door(rng: Generator) -> float:
    return rng.uniform(*DOOR)


def _along_left_wall(count: int, height: float) -> list[Pose]:
    rows = int((height - 1.6) / STORE_PITCH)
    spots = grid(count, rows, (STORE_PITCH, STORE_PITCH), (1.1, 0.4))
    return [rounded((x, y, 0)) for y, x, _ in spots]
