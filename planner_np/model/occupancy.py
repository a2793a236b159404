"""A map as a grid of cells."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

FREE, UNKNOWN, OCCUPIED = range(3)


class OccupancyMap(NamedTuple):
    """What a ROS map says of each cell. Only free cells may be used."""

    cells: NDArray[np.uint8]  # (rows, columns) of FREE, UNKNOWN or OCCUPIED; row 0 is the bottom
    resolution: float  # a cell's side
    origin: tuple[float, float, float]  # the pose of the lower left corner
