"""Which goal each object took, and how far from it the object lies."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from planner_np.model.frames import Floats, Indices, as_points, place
from planner_np.model.parts import Object, Region, SceneFields

RIM_STEP = 0.002  # metres between the points of an outline that are measured against a region
MAX_RIM_POINTS = 10_000
ALIKE = 0.001  # metres by which the corners of two outlines may differ, in one shape


class Arrival(NamedTuple):
    """Where an object lies, as seen from the goal that it took."""

    taken: int  # the object whose `goal` that is: itself, or another of its group
    miss: float  # what the rules hold against `goal_tolerance`: outlines count
    distance: float  # from centroid to centroid for a pose; otherwise `miss`
    turn: float | None  # from the nearest heading that gives the goal's outline; for a pose only


def arrivals(scene: SceneFields, poses: ArrayLike) -> list[Arrival]:
    """An `Arrival` for each object at its row of `poses`."""
    ends = np.asarray(poses, float).reshape(-1, 3)
    taken, misses = goals_taken(scene, ends)
    found = []
    for item, end, owner, miss in zip(
        scene.objects, ends, taken.tolist(), misses.tolist(), strict=True
    ):
        goal = scene.objects[owner].target
        errors = _pose_errors(item.outline, end, goal) if goal and len(goal) == 3 else (miss, None)
        found.append(Arrival(owner, miss, *errors))
    return found


def goals_taken(scene: SceneFields, ends: Floats) -> tuple[Indices, Floats]:
    """The `taken` and the `miss` of every `Arrival`. Groups are matched at their best."""
    objects = scene.objects
    taken, misses = np.arange(len(objects)), np.zeros(len(objects))
    for members in groups(objects).values():
        items = [objects[i] for i in members]
        taken[members] = taken[members][_matching(items, ends[members], scene.goal_tolerance)]
    posed: dict[object, dict[int, tuple[float, ...]]] = {}  # by shape, to be measured together
    for i, (item, owner) in enumerate(zip(objects, taken, strict=True)):
        goal = objects[owner].goal
        if isinstance(goal, Region):
            shape = shapely.polygons(place(item.outline, ends[i]))
            misses[i] = _overhang(shape, shapely.Polygon(goal.inside))
        elif isinstance(goal, tuple) and len(goal) == 2:
            misses[i] = math.dist(ends[i, :2], goal)
        elif isinstance(goal, tuple):
            posed.setdefault((item.size, item.polygon), {})[i] = goal
    for goals in posed.values():
        rows = list(goals)
        misses[rows] = _outline_miss(objects[rows[0]].outline, ends[rows], list(goals.values()))
    return taken, misses


def groups(objects: Iterable[Object]) -> dict[str, list[int]]:
    """The numbers of the objects in each group."""
    members: dict[str, list[int]] = {}
    for number, item in enumerate(objects):
        if item.group is not None:
            members.setdefault(item.group, []).append(number)
    return members


def centroid(outline: Floats) -> Floats:
    """The centre of an outline's area."""
    corners = as_points(outline - outline[0])
    areas = (corners[:-1].conj() * corners[1:]).imag
    centre = (areas * (corners[:-1] + corners[1:])).sum() / (3 * areas.sum())
    return outline[0] + (centre.real, centre.imag)


def _matching(items: Sequence[Object], ends: Floats, tolerance: float) -> Indices:
    """As many as can be within the tolerance, and then the least sum of squared distances."""
    from planner_np.model.matching import assignment  # SciPy is slow to import

    outline = items[0].outline
    goals = np.array([(*(item.target or ()), np.nan)[:3] for item in items])
    misses = abs(as_points(ends)[:, None] - as_points(goals))
    # Only outlines that are near each other are worth comparing.
    near = misses <= tolerance + 2 * abs(as_points(outline)).max()
    rows, columns = np.nonzero(near & np.isfinite(goals[:, 2]))
    misses[rows, columns] = _outline_miss(outline, ends[rows], goals[columns])
    costs = misses**2
    return assignment(costs + (misses > tolerance) * costs.max(axis=1).sum())


def _pose_errors(outline: Floats, end: Floats, goal: tuple[float, ...]) -> tuple[float, float]:
    centre = centroid(outline)
    distance = math.dist(*place([centre], np.array([end, goal]))[:, 0])
    turns = end[2] - goal[2] + _symmetries(outline - centre)
    return distance, float(abs((turns + math.pi) % math.tau - math.pi).min())


def _outline_miss(outline: Floats, ends: Floats, goal: ArrayLike) -> Floats:
    reached, wanted = shapely.polygons(place(outline, ends)), shapely.polygons(place(outline, goal))
    return shapely.hausdorff_distance(reached, wanted)


def _overhang(shape: shapely.Polygon, region: shapely.Polygon) -> float:
    """How far a shape reaches out of a region. If that is concave, corners do not tell."""
    if region.covers(shape):
        return 0.0
    rim = shapely.get_coordinates(shape.segmentize(max(RIM_STEP, shape.length / MAX_RIM_POINTS)))
    return float(shapely.distance(shapely.points(rim), region).max())


def _symmetries(centred: Floats) -> Floats:
    """The turns that lay an outline on itself, zero among them."""
    corners = as_points(centred)
    turns = np.angle(corners / corners[abs(corners).argmax()])
    # Extents, unlike corners, ignore a corner in the middle of a side.
    edges = np.roll(corners, -1) - corners
    normals = 1j * edges.conj() / abs(edges)
    extents = (np.exp(1j * turns)[:, None, None] * np.outer(normals, corners)).real.max(axis=2)
    return turns[(extents <= (normals * corners).real + ALIKE).all(axis=1) | (abs(turns) < 1e-12)]
