"""Move measured bodies apart, by as little as makes them a scene."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
import shapely
from numpy.typing import NDArray

from planner_np.execution.floorplan import Footprints, Shapes
from planner_np.model.frames import Floats
from planner_np.model.parts import Pose

STEPS = 40  # in which a body can cover all that it may move
HAIR = 1e-5  # metres of gap that count as not overlapping


def settle(
    footprints: Footprints,
    poses: Mapping[str, Pose],
    fixed: Shapes,
    pairs: NDArray[np.intp],
    gaps: Floats,
    most: float,
    may_lie: Callable[[str, Pose], bool],
) -> dict[str, Pose]:
    """Open each pair's gap as far as wanted or, failing that, until the two do not overlap.

    `pairs` is (pairs, 2), with the bodies numbered as in `poses` and the `fixed` shapes after them;
    the first of a pair is a body. Bodies move in steps that add up to `most`, while they `may_lie`.
    """
    settled, step = dict(poses), most / STEPS
    for wanted in [np.maximum(gaps, HAIR)] * STEPS + [np.full(len(gaps), HAIR)] * 2 * STEPS:
        shapes = np.concatenate([footprints.at(settled), fixed])[pairs]
        tight = shapely.distance(*shapes.T) < wanted
        if not tight.any():
            break
        pushes = np.zeros(len(settled) + len(fixed), complex)
        apart = step * _apart(shapes[tight], 2 * most)
        np.add.at(pushes, pairs[tight, 0], apart)
        np.add.at(pushes, pairs[tight, 1], -apart)
        for (name, (x, y, yaw)), push in zip(settled.items(), pushes.tolist(), strict=False):
            if push and may_lie(name, moved := (x + push.real, y + push.imag, yaw)):
                settled[name] = moved
    return settled


def _apart(shapes: Shapes, depth: float) -> NDArray[np.complex128]:
    """For each pair, the way from the second to the first, even if they overlap by `depth`."""
    cores = shapely.buffer(shapes[:, 0], -depth, join_style="mitre")
    cores = np.where(shapely.is_empty(cores), shapely.centroid(shapes[:, 0]), cores)
    near = np.where(shapely.intersects(*shapes.T), cores, shapes[:, 0])
    ends = shapely.get_coordinates(shapely.shortest_line(near, shapes[:, 1])) @ [1, 1j]
    ways = ends[::2] - ends[1::2]
    return ways / np.maximum(abs(ways), 1e-12)
