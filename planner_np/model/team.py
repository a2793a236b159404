"""Free spots for the robots that are added to a scene's team."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from planner_np.base.errors import InputError
from planner_np.model.frames import Floats, place
from planner_np.model.layout import TOUCH, room_outline, surely_covered
from planner_np.model.parts import Pose, SceneFields

SPOTS_PER_SIDE = 65


def free_spots(scene: SceneFields, count: int) -> Iterator[Pose]:
    """Starts for `count` more robots along the edge, each far from the robots before it.

    Spots that are roomy and on no goal come first, so that an added robot is seldom in the way.
    """
    if count <= 0:
        return
    outline = scene.robot_model.outline
    spots = _edge_spots(scene)
    shapes = shapely.polygons(place(outline, spots))
    bodies = [place(outline, robot.start) for robot in scene.robots]
    bodies += [place(item.outline, item.start) for item in scene.objects]
    gap = _gaps(shapes, [*map(shapely.Polygon, [*bodies, *scene.workspace.obstacles])])
    goal_gap = _gaps(shapes, [surely_covered(item) for item in scene.objects if item.target])
    inside = shapely.covers(room_outline(scene.workspace), shapes)
    team = [robot.start for robot in scene.robots]
    roomy = scene.clearance + scene.robot_model.width
    for _ in range(count):
        free = inside & (gap > scene.clearance + TOUCH)
        if not free.any():
            raise InputError(
                f"{scene.name or 'the scene'} has room along its edge for a team of {len(team)},"
                f" not {len(scene.robots) + count}; give the robots' starts in the scene"
            )
        apart = np.linalg.norm(spots[:, None, :2] - np.array(team)[:, :2], axis=2).min(axis=1)
        best = np.lexsort((apart.round(6), goal_gap > roomy, gap > roomy, free))[-1]
        gap = np.minimum(gap, shapely.distance(shapes, shapes[best]))
        team.append(tuple(spots[best].tolist()))
        yield team[-1]


def _edge_spots(scene: SceneFields) -> Floats:
    """Poses parallel to each side, facing its middle, with room to steer away from it."""
    model, size = scene.robot_model, (scene.workspace.width, scene.workspace.height)
    spots = []
    for axis, far_side in itertools.product((0, 1), (False, True)):
        length, depth = size[axis], size[1 - axis]
        inset = min(1.5 * model.width + scene.clearance, depth / 2)
        end = min(model.front + model.rear + scene.clearance, length / 2)
        across = depth - inset if far_side else inset
        for along in np.linspace(end, length - end, SPOTS_PER_SIDE):
            yaw = axis * math.pi / 2 - (math.pi if along > length / 2 else 0)
            spots.append((across, along, yaw) if axis else (along, across, yaw))
    return np.add(spots, (*scene.workspace.origin, 0)).round(6)


def _gaps(shapes: Any, others: list[shapely.Polygon]) -> Floats:
    return shapely.distance(shapes[:, None], np.array(others, object)).min(axis=1, initial=np.inf)
