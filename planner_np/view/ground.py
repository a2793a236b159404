"""What never moves: the room or the map, and the part of it that a picture frames."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely
from numpy.typing import NDArray

from planner_np.model.frames import Floats, place
from planner_np.model.occupancy import UNKNOWN, OccupancyMap
from planner_np.model.parts import Workspace

PADDING = 0.02  # around the frame, as a share of its longer side
SURROUNDINGS = 4  # robot lengths that are shown around the job
WHOLE_ROOM = 25  # robot lengths; a room up to this size is never cropped
MAX_PIXELS = 2400  # along a side of a map


@dataclass(frozen=True)
class Ground:
    """Boxes are left, bottom, right and top."""

    frame: Floats
    room: Floats
    boundary: str | None  # a bare map has none
    obstacles: tuple[Floats, ...] = ()  # rings of their union, with holes wound the other way
    map: OccupancyMap | None = None

    @property
    def size(self) -> Floats:
        return self.frame[2:] - self.frame[:2]

    @property
    def shown(self) -> Floats:
        """The part of the room that is in the frame."""
        return _within(self.room, self.frame)

    def marks(self, most: int) -> list[Floats]:
        """Round values of x and of y in what is shown, at one spacing, about `most` at most."""
        low, high = self.shown.reshape(2, 2)
        least = (high - low).max() / most
        steps = 10.0 ** math.floor(math.log10(least)) * np.array([1, 2, 5, 10])
        step = steps[steps >= least][0]
        first, last = np.ceil(low / step - 1e-9), np.floor(high / step + 1e-9)
        return [
            (step * np.arange(a, b + 1)).round(9) + 0.0 for a, b in zip(first, last, strict=True)
        ]


def room_ground(workspace: Workspace, job: Floats, robot_length: float) -> Ground:
    """Frame the room and all that overhangs it, or only the `job`'s points if they use little."""
    room, used = np.array(workspace.bounds), _box(job)
    frame = _box(np.vstack([room.reshape(2, 2), job]))
    near = _within(_grown(used, SURROUNDINGS * robot_length), frame)
    is_large = max(workspace.width, workspace.height) > WHOLE_ROOM * robot_length
    if is_large and shapely.box(*near).area < 0.4 * shapely.box(*frame).area:
        frame = near
    frame = _padded(frame)
    shapes = np.array([shapely.Polygon(corners) for corners in workspace.obstacles], object)
    # The union hides the cuts that make a map's walls into simple polygons.
    solid = shapely.union_all(shapes[shapely.box(*frame).intersects(shapes)], grid_size=1e-6)
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(solid)))
    return Ground(frame, room, workspace.boundary, tuple(map(shapely.get_coordinates, rings)))


def map_ground(grid: OccupancyMap) -> Ground:
    """Frame the known cells, merged into as many as a picture can show."""
    known = grid.cells != UNKNOWN
    rows, columns = (_extent(known.any(axis=axis)) for axis in (1, 0))
    cells = grid.cells[rows, columns]
    x, y = place([grid.resolution * np.array([columns.start, rows.start])], grid.origin)[0]
    origin, (height, width) = (x, y, grid.origin[2]), grid.resolution * np.array(cells.shape)
    frame = _padded(_box(place([(0, 0), (width, 0), (width, height), (0, height)], origin)))
    merged = math.ceil(max(cells.shape) / MAX_PIXELS)
    for axis in (0, 1):  # the greatest value wins, so that no thin wall is lost
        cells = np.maximum.reduceat(cells, np.arange(0, cells.shape[axis], merged), axis)
    return Ground(frame, frame, None, map=OccupancyMap(cells, merged * grid.resolution, origin))


def cropped(ground: Ground, job: Floats, robot_length: float) -> Ground:
    """Frame only the `job`'s points, however much of the room they use."""
    return replace(ground, frame=_within(_grown(_box(job), robot_length), ground.frame))


def _extent(used: NDArray[np.bool_]) -> slice:
    """From the first true entry to the last; everything if there is none."""
    return slice(int(used.argmax()), len(used) - int(used[::-1].argmax()))


def _box(points: Floats) -> Floats:
    return np.concatenate([points.min(axis=0), points.max(axis=0)])


def _grown(box: Floats, margin: float) -> Floats:
    return box + margin * np.array([-1, -1, 1, 1])


def _padded(box: Floats) -> Floats:
    return _grown(box, PADDING * (box[2:] - box[:2]).max())


def _within(box: Floats, limits: Floats) -> Floats:
    return np.clip(box.reshape(2, 2), limits[:2], limits[2:]).ravel()
