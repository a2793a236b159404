"""A makespan that no valid plan can beat, whatever its pushes, hand-overs, goals and order.

The arguments are in docs/explanation/lower-bound.md. Each grid and each tolerance of the rules
is resolved in the plan's favour, so the bound holds for plans that use those tolerances too.
"""

from __future__ import annotations

import cmath
import functools
import math
import time
from graphlib import TopologicalSorter

import numpy as np
import shapely

from planner_np.model.demands import may_push, predecessors
from planner_np.model.frames import Floats, Points
from planner_np.model.matching import assignment
from planner_np.model.parts import Region
from planner_np.model.scene import Scene
from planner_np.rules.pushing import CONTACT, Profile
from planner_np.rules.tracks import Flags
from planner_np.rules.travel import Fleet

BARRED = 1e12  # the cost of a goal that an object may not take


def lower_bound(scene: Scene, deadline: float = math.inf) -> float:
    """The longest of a robot's way to its goal, one delivery, and a share of the work.

    After the deadline, a reading of `time.perf_counter`, only quick and weaker arguments are used.
    """
    allowed = may_push(scene)
    allowed |= ~allowed.any(axis=0)  # if all its pushers are absent, any figure is a bound
    fleet = Fleet(scene, allowed)
    driving = fleet.goal_times().max()
    return float(max(driving, _work_bound(scene, fleet, deadline)) if scene.objects else driving)


def _work_bound(scene: Scene, fleet: Fleet, deadline: float) -> float:
    objects, shapes = scene.objects, _profiles(scene, fleet)
    starts = np.array([_centre(s, item.start) for s, item in zip(shapes, objects, strict=True)])
    distances, pushed = _deliveries(scene, shapes, np.append(starts, fleet.homes), deadline)
    least, speeds = pushed.min(axis=1), np.array([shape.push_speed for shape in shapes])
    if not least.any():
        return 0.0
    approaches = fleet.approach_times(shapes, starts)
    arrivals = _in_order(scene, approaches + least / speeds, least > 0)
    returns = fleet.return_times(shapes, distances[len(starts) :])
    longest = (arrivals + np.where(pushed < BARRED, returns, math.inf).min(axis=1))[least > 0].max()
    pushing = _least_total(pushed / speeds[:, None], deadline)
    transit = _least_total(fleet.transit_times(shapes, starts, distances, pushed == 0), deadline)
    shared = (pushing + transit) / fleet.works.sum()
    return max(longest, shared, _restricted_share(fleet, approaches, least))


def _profiles(scene: Scene, fleet: Fleet) -> list[Profile]:
    keys = [(item.size, item.polygon, item.pushers) for item in scene.objects]
    kinds = {}
    for key, i in {key: i for i, key in enumerate(keys)}.items():
        pushers = [fleet.models[robot] for robot in np.flatnonzero(fleet.allowed[:, i])]
        kinds[key] = Profile(scene.objects[i].outline, scene.goal_tolerance, pushers)
    return [kinds[key] for key in keys]


def _deliveries(
    scene: Scene, shapes: list[Profile], points: Points, deadline: float
) -> tuple[Floats, Floats]:
    """How far each point is from each goal, and over what length each object is pushed there.

    The first points are the objects' starts.
    """
    count = len(shapes)
    distances, pushed = np.zeros((len(points), count)), np.full((count, count), BARRED)
    groups = np.array([item.group for item in scene.objects])
    paces = np.array([shape.pace for shape in shapes])
    to_region = functools.cache(functools.partial(_to_region, points=points))
    for i, (item, shape) in enumerate(zip(scene.objects, shapes, strict=True)):
        has_time = time.perf_counter() < deadline
        if isinstance(item.goal, Region):
            distances[:, i] = to_region(item.goal, shape)
        elif target := item.target:
            if len(target) == 2:
                goal, miss = complex(*target), shape.tolerance + abs(shape.centroid)
            else:
                goal = _centre(shape, target)
                miss = shape.fit[1] if has_time else shape.tolerance + shape.radius
            distances[:, i] = abs(goal - points) - miss
        takers = i if item.group is None else np.flatnonzero(groups == item.group)
        pushed[takers, i] = np.maximum(0, distances[takers, i]) / paces[takers]
        if item.target and item.group is None and has_time:
            yaw = item.start[2] - cmath.phase(goal - points[i])
            turn = item.target[2] - item.start[2] if len(item.target) == 3 else None
            pushed[i, i] = max(pushed[i, i], shape.least_push(yaw, distances[i, i], turn))
    return distances, pushed


def _in_order(scene: Scene, arrivals: Floats, must_move: Flags) -> Floats:
    """The arrivals, delayed as `after` asks. An object that may stay where it is binds no other."""
    earlier = {
        i: [other for other in others if must_move[other]]
        for i, others in enumerate(predecessors(scene))
        if others
    }
    delayed = arrivals.copy()
    for i in TopologicalSorter(earlier).static_order():
        delayed[i] = delayed[[i, *earlier.get(i, ())]].max()
    return delayed


def _restricted_share(fleet: Fleet, approaches: Floats, least: Floats) -> float:
    """The longest that a part of the team needs for the pushes that only it may make."""
    restricted = (least > 0) & ~fleet.allowed.all(axis=0)
    if not restricted.any():
        return 0.0
    allowed = fleet.allowed[:, restricted]
    parts = np.unique(allowed.T, axis=0)  # (parts, robots)
    theirs = np.array([~allowed[~part].any(axis=0) for part in parts])  # (parts, objects)
    begin = np.where(theirs, approaches[restricted], math.inf).min(axis=1)
    capacity = (parts * [model.push_speed for model in fleet.models]).sum(axis=1)
    return (begin + (theirs * least[restricted]).sum(axis=1) / capacity).max()


def _centre(shape: Profile, pose: tuple[float, ...]) -> complex:
    return complex(*pose[:2]) + shape.centroid * cmath.rect(1, pose[2])


def _to_region(region: Region, shape: Profile, points: Points) -> Floats:
    """How far each point is from where the shape's centroid can end, if the region were convex."""
    hull = shapely.Polygon(region.inside).convex_hull
    centres = hull.buffer(shape.tolerance + CONTACT - shape.inradius, join_style="mitre")
    return np.nan_to_num(shapely.distance(shapely.points(points.real, points.imag), centres))


def _least_total(costs: Floats, deadline: float) -> float:
    """Of one entry in each row, no two in one column; when time is up, in any columns."""
    try:
        return costs[np.arange(len(costs)), assignment(costs, deadline)].sum()
    except TimeoutError:
        return costs.min(axis=1).sum()
