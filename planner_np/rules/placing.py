"""Where a scene itself puts its bodies, and which of them it puts near each other."""

from __future__ import annotations

import numpy as np
import shapely

from planner_np.model.frames import Floats, Indices, Points, as_points, place
from planner_np.model.goals import goals_taken
from planner_np.model.layout import TOUCH
from planner_np.model.obstacles import indexed
from planner_np.model.scene import Scene
from planner_np.rules.tracks import Bodies, Flags


def start_poses(scene: Scene) -> Floats:
    return np.array([each.start for each in scene.robots] + [each.start for each in scene.objects])


def goal_poses(scene: Scene, ends: Floats, taken: Indices) -> Floats:
    """Of bodies that came to rest at `ends`. NaN for one that has no goal, or an open one.

    `taken` has, for each object, the one whose goal it took.
    """
    targets = [robot.target for robot in scene.robots] + [scene.objects[i].target for i in taken]
    poses = np.full_like(ends, np.nan)
    for body, target in enumerate(targets):
        if target:
            poses[body] = (*target, ends[body, 2])[:3]
    return poses


def pairs_within(scene: Scene, bodies: Bodies, poses: Floats, reach: float) -> Points:
    """Each pair is one complex number, since those sort as pairs.

    The obstacles are numbered on from the bodies, and the walls after them, as one.
    """
    body, room = np.flatnonzero(np.isfinite(poses[:, 0])), scene.workspace
    shapes = shapely.polygons(place(bodies.corners[body], poses[body]))
    one, other = shapely.STRtree(shapes).query(shapes, "dwithin", reach)
    near, obstacle = indexed(room.obstacles).tree.query(shapes, "dwithin", reach)
    walled = shapely.dwithin(shapes, shapely.box(*room.bounds).exterior, reach)
    firsts = np.concatenate([body[one], body[near], body[walled]])
    fixtures = np.append(obstacle, np.full(walled.sum(), len(room.obstacles)))
    return firsts + 1j * np.append(body[other], len(poses) + fixtures)


def name_of(scene: Scene, bodies: Bodies, number: int) -> str:
    """Of a body, an obstacle or the walls, as `pairs_within` numbers them."""
    obstacle = number - len(bodies.names)
    if obstacle < 0:
        return bodies.names[number]
    return f"obstacle {obstacle + 1}" if obstacle < len(scene.workspace.obstacles) else "wall"


class Touching:
    """The pairs that touch when the bodies are at some poses, such as their starts or their goals.

    Such a pair is meant to touch, but only while each of the two is within its own span of there.
    """

    def __init__(self, scene: Scene, bodies: Bodies, poses: Floats) -> None:
        self._pairs = pairs_within(scene, bodies, poses, TOUCH)
        self._middles = as_points(place(bodies.corners, poses)).mean(axis=1)
        self._spans = abs(as_points(np.ptp(bodies.corners, axis=1)))

    def has_pair(self, first: Indices, second: Indices) -> Flags:
        return np.isin(first + 1j * second, self._pairs)

    def is_near(self, numbers: Indices, corners: Points) -> Flags:
        """For outlines of (..., corners). An obstacle or a wall always is."""
        body = np.minimum(numbers, len(self._spans) - 1)
        away = abs(corners.mean(axis=-1) - self._middles[body])
        return (numbers > body) | (away <= self._spans[body])


def touching_at_both_ends(scene: Scene, bodies: Bodies, ends: Floats) -> tuple[Touching, Touching]:
    """At the starts, and at the goals of bodies that come to rest at `ends`."""
    taken, _ = goals_taken(scene, ends[len(scene.robots) :])
    starts, goals = start_poses(scene), goal_poses(scene, ends, taken)
    return Touching(scene, bodies, starts), Touching(scene, bodies, goals)
