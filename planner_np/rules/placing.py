"""Where a scene itself puts its bodies, and which of them it puts near each other."""

from __future__ import annotations

import numpy as np
import shapely

from planner_np.model.frames import Floats, Indices, Points, as_points, place
from planner_np.model.goals import goals_taken
from planner_np.model.layout import spans_of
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


def name_of(scene: Scene, bodies: Bodies, number: int) -> str:
    """Of a body, an obstacle or the walls, as `ClosePairs` numbers them."""
    obstacle = number - len(bodies.names)
    if obstacle < 0:
        return bodies.names[number]
    return f"obstacle {obstacle + 1}" if obstacle < len(scene.workspace.obstacles) else "wall"


class ClosePairs:
    """The pairs that lie `within` some gap of each other when the bodies are at some poses.

    Such a pair is excused from keeping apart, but only while each of the two has its origin within
    its `radii` of its `places`. The obstacles are numbered on from the bodies, and after them
    the walls, as one.
    """

    def __init__(
        self,
        scene: Scene,
        bodies: Bodies,
        poses: Floats,
        within: float,
        places: Floats,
        radii: Floats,
    ) -> None:
        body, room = np.flatnonzero(np.isfinite(poses[:, 0])), scene.workspace
        shapes = shapely.polygons(place(bodies.corners[body], poses[body]))
        one, other = body[shapely.STRtree(shapes).query(shapes, "dwithin", within)]
        near, obstacle = indexed(room.obstacles).tree.query(shapes, "dwithin", within)
        walled = shapely.dwithin(shapes, shapely.box(*room.bounds).exterior, within)
        fixtures = np.append(obstacle, np.full(walled.sum(), len(room.obstacles)))
        firsts = np.concatenate([one[one < other], body[near], body[walled]])
        self.seconds = np.append(other[one < other], len(poses) + fixtures)
        # Complex numbers sort as pairs. Infinity ends every search.
        self._pairs = np.sort(np.append(firsts + 1j * self.seconds, np.inf))
        self._places, self._radii = np.append(as_points(places), 0), np.append(radii, np.inf)

    def has(self, first: Indices, second: Indices) -> Flags:
        """The lower number comes first."""
        pairs = first + 1j * second
        return self._pairs[self._pairs.searchsorted(pairs)] == pairs

    def leeway(self, numbers: Indices, origins: Points) -> Floats:
        """How far each may move, and still be near its place. An obstacle always is."""
        body = np.minimum(numbers, len(self._places) - 1)
        return self._radii[body] - abs(origins - self._places[body])


def close_at_both_ends(
    scene: Scene, bodies: Bodies, ends: Floats, within: float, beyond: float = 0.0
) -> tuple[ClosePairs, ClosePairs]:
    """At the starts, and at the goals of bodies that come to rest at `ends`.

    A body is near within its own span, and so many metres `beyond`.
    """
    taken, _ = goals_taken(scene, ends[len(scene.robots) :])
    starts, goals = start_poses(scene), goal_poses(scene, ends, taken)
    radii = spans_of(scene) + beyond
    return (
        ClosePairs(scene, bodies, starts, within, starts, radii),
        ClosePairs(scene, bodies, goals, within, ends, radii),
    )
