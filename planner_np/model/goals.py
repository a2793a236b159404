"""Which goal each object took, and how far from it the object lies."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from planner_np.model.assignment import assignment
from planner_np.model.frames import Floats, place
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
    """An `Arrival` for each object at its row of `poses`. Groups are matched at their best."""
    objects, ends = scene.objects, np.asarray(poses, float).reshape(-1, 3)
    taken = np.arange(len(objects))
    for members in groups(objects).values():
        items = [objects[i] for i in members]
        taken[members] = taken[members][_matching(items, ends[members], scene.goal_tolerance)]
    return [
        Arrival(other, *_errors(item.outline, end, objects[other]))
        for item, end, other in zip(objects, ends, taken.tolist(), strict=True)
    ]


def groups(objects: Iterable[Object]) -> dict[str, list[int]]:
    """The numbers of the objects in each group."""
    members: dict[str, list[int]] = {}
    for number, item in enumerate(objects):
        if item.group is not None:
            members.setdefault(item.group, []).append(number)
    return members


def centroid(outline: Floats) -> Floats:
    """The centre of an outline's area."""
    corners = (outline - outline[0]) @ [1, 1j]
    areas = (corners[:-1].conj() * corners[1:]).imag
    centre = areas @ (corners[:-1] + corners[1:]) / (3 * areas.sum())
    return outline[0] + (centre.real, centre.imag)


def _matching(items: Sequence[Object], ends: Floats, tolerance: float) -> NDArray[np.intp]:
    """As many as can be within the tolerance, and then the least sum of squared distances."""
    outline = items[0].outline
    places = np.array([(item.target or item.start)[:2] for item in items])
    misses = np.linalg.norm(ends[:, None, :2] - places, axis=2)
    # Only outlines that are near each other are worth comparing.
    near = misses <= tolerance + 2 * np.linalg.norm(outline, axis=1).max()
    for column, item in enumerate(items):
        if item.target and len(item.target) == 3:
            rows = near[:, column]
            misses[rows, column] = _outline_miss(outline, ends[rows], item.target)
    costs = misses**2
    return assignment(costs + (misses > tolerance) * costs.max(axis=1).sum())


def _errors(outline: Floats, end: Floats, owner: Object) -> tuple[float, float, float | None]:
    if isinstance(owner.goal, Region):
        miss = _overhang(shapely.polygons(place(outline, end)), shapely.Polygon(owner.goal.inside))
        return miss, miss, None
    goal = owner.target
    if goal is None or len(goal) == 2:
        miss = math.dist(end[:2], goal) if goal else 0.0
        return miss, miss, None
    centre = centroid(outline)
    distance = math.dist(*place([centre], np.array([end, goal]))[:, 0])
    turns = end[2] - goal[2] + _symmetries(outline - centre)
    turn = abs((turns + math.pi) % math.tau - math.pi).min()
    return float(_outline_miss(outline, end, goal)), distance, float(turn)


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
    corners = centred @ [1, 1j]
    turns = np.angle(corners / corners[abs(corners).argmax()])
    # Extents, unlike corners, ignore a corner in the middle of a side.
    edges = np.roll(corners, -1) - corners
    normals = 1j * edges.conj() / abs(edges)
    extents = (np.exp(1j * turns)[:, None, None] * np.outer(normals, corners)).real.max(axis=2)
    return turns[(extents <= (normals * corners).real + ALIKE).all(axis=1) | (abs(turns) < 1e-12)]
