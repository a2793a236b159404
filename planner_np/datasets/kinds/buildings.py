"""Deliveries across a building that is known by its map alone."""

from __future__ import annotations

import itertools
import math
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from numpy.random import Generator
from shapely.affinity import translate

from planner_np.datasets.drawing import Box, rounded, scatter
from planner_np.datasets.kinds.site import DEPARTURE, Site, deliveries, squares
from planner_np.model.frames import compose, place
from planner_np.model.parts import Pose, RobotModel
from planner_np.model.scene import Scene
from planner_np.model.validation import Json, as_plain

RESOLUTION = 0.05
PARTITION = 0.2  # metres of wall between two rooms
ROOM_WIDTH = 4.8  # on average
ROOM_HOLDS = 6  # objects; so few all go to one room
DOOR = (1.05, 1.4)
DOORWAY = 1.7  # metres around a door that hold no furniture
LARGEST_SKEW = 0.15  # radians between the walls and the map's axes


class Wing(NamedTuple):
    """Rooms on both sides of a corridor, at whose end a second corridor crosses it."""

    rooms: int  # on each side
    below: float  # the depth of the rooms below the corridor
    passage: float  # the corridors' width
    above: float

    @property
    def width(self) -> float:
        return self.rooms * ROOM_WIDTH + self.passage

    @property
    def height(self) -> float:
        return self.below + self.passage + self.above


def buildings(rng: Generator, objects: int, robots: int) -> Scene:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "building.yaml"
        scene = mapped_building(rng, objects, robots, path)
        return Scene.from_dict(scene | {"workspace": {"map": str(path)}})


def mapped_building(
    rng: Generator,
    objects: int,
    robots: int,
    path: Path,
    wings: int = 1,
    resolution: float = RESOLUTION,
) -> Json:
    """Write a map at `path`, and return a scene for a file beside it.

    The job lies in the first wing, and depends on neither `wings` nor `resolution`.
    """
    from planner_np.datasets.kinds.scanning import save_map  # which needs SciPy and Pillow

    rooms = int(rng.integers(2, 5)) + (objects + robots) // 16
    wing = Wing(rooms, rng.uniform(3.8, 5), rng.uniform(1.8, 2.4), rng.uniform(3.8, 5))
    floor, areas = _floor_plan(rng, wing)
    size = wing.width, wing.height
    site = Site(rng, size, [shapely.box(-1, -1, *np.add(size, 1)) - floor])
    site.team = _parked(site, robots)
    starts = site.starts(squares(objects))
    store = areas[rng.integers(len(areas))] if objects <= ROOM_HOLDS else None
    goals = site.goals(squares(objects), starts, store)
    frame = (*-rng.uniform(0.2, 0.8, 2) * size, rng.uniform(-LARGEST_SKEW, LARGEST_SKEW))

    def mapped(poses: list[Pose]) -> list[Pose]:
        return [rounded(pose) for pose in compose(frame, poses)]

    whole = _with_more_wings(rng, floor, wing, wings)
    save_map(path, shapely.transform(whole, lambda points: place(points, frame)), resolution, rng)
    return {
        "workspace": {"map": path.name},
        "robots": [{"start": pose} for pose in as_plain(mapped(site.team))],
        "objects": as_plain(deliveries(mapped(starts), mapped(goals))),
    }


def _floor_plan(rng: Generator, wing: Wing) -> tuple[shapely.Geometry, list[Box]]:
    """A wing's free floor, and its rooms."""
    half, length = PARTITION / 2, wing.rooms * ROOM_WIDTH
    low, high = wing.below, wing.below + wing.passage
    corridors = [
        shapely.box(half, low + half, wing.width - half, high - half),
        shapely.box(length + half, half, wing.width - half, wing.height - half),
    ]
    rooms: list[Box] = []
    doors = []
    for bottom, top, front in ((0, low, low), (high, wing.height, high)):
        sides = np.linspace(0, length, wing.rooms + 1)
        sides[1:-1] += rng.uniform(-0.6, 0.6, wing.rooms - 1)
        for left, right in itertools.pairwise(sides):
            rooms.append((left + half, bottom + half, right - half, top - half))
            x, reach = rng.uniform(left + 1.3, right - 1.3), rng.uniform(*DOOR) / 2
            doors.append(shapely.box(x - reach, front - PARTITION, x + reach, front + PARTITION))
            if rng.random() < 0.35:
                y = rng.uniform(bottom + 1.3, top - 1.3)
                doors.append(
                    shapely.box(right - PARTITION, y - reach, right + PARTITION, y + reach)
                )
    pieces = np.array([piece for room in rooms for piece in _furniture(rng, room)])
    furniture = pieces[shapely.distance(pieces, shapely.centroid(doors)[:, None]).min(0) > DOORWAY]
    floor = shapely.union_all([*corridors, *doors, *(shapely.box(*room) for room in rooms)])
    return floor - shapely.union_all(furniture), rooms


def _furniture(rng: Generator, room: Box) -> list[shapely.Geometry]:
    """Cabinets along the walls, and further in a bin or the legs of a chair."""
    walls = shapely.box(*room).exterior
    pieces = []
    for begin in rng.uniform(0, walls.length, rng.integers(2, 5)):
        back = walls.interpolate(begin + np.linspace(0, rng.uniform(0.6, 1.8), 12))
        cabinet = shapely.LineString(back).buffer(rng.uniform(0.3, 0.55), cap_style="flat")
        pieces.append(cabinet.envelope & shapely.box(*room))
    inner = shapely.box(*room).buffer(-0.7).exterior
    spot = shapely.get_coordinates(inner.interpolate(rng.uniform(0, inner.length)))
    legs = shapely.MultiPoint(spot + 0.18 * np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)]))
    return [*pieces, legs.buffer(0.045) if rng.random() < 0.5 else legs.centroid.buffer(0.2)]


def _parked(site: Site, robots: int) -> list[Pose]:
    """Starts anywhere in the building, with room to drive off."""
    car = RobotModel().outline

    def allowed(_: int, pose: Pose, __: shapely.Polygon) -> bool:
        return site.floor.contains(shapely.Point(pose[:2]).buffer(DEPARTURE[0], 4))

    return scatter(site.rng, [car] * robots, site.area, 0, allowed)


def _with_more_wings(
    rng: Generator, first: shapely.Geometry, wing: Wing, count: int
) -> shapely.Geometry:
    """Wings in rows and columns, joined by their corridors."""
    rows = max(n for n in range(1, math.isqrt(count) + 1) if count % n == 0)
    parts = []
    for row, column in np.ndindex(rows, count // rows):
        plan = [_floor_plan(rng, wing)[0] if row or column else first]
        if column:
            low = wing.below + PARTITION / 2
            plan.append(shapely.box(-PARTITION, low, PARTITION, low + wing.passage - PARTITION))
        if row:
            right = wing.width - PARTITION / 2
            plan.append(shapely.box(right - wing.passage + PARTITION, -PARTITION, right, PARTITION))
        parts += [translate(part, column * wing.width, row * wing.height) for part in plan]
    return shapely.union_all(parts)
