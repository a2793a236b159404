"""A makespan that no valid plan can beat, whatever its pushes, hand-overs, goals and order.

The arguments are in docs/lower-bound.md. Each grid and each tolerance of the rules is resolved
in the plan's favour, so the bound holds for plans that use those tolerances too.
"""

from __future__ import annotations

import cmath
import functools
import math
import time

import numpy as np
import shapely

from planner_np.model.frames import Floats, Points, as_points
from planner_np.model.matching import assignment
from planner_np.model.parts import Region
from planner_np.model.scene import Scene
from planner_np.rules.pushing import CONTACT, Profile, excess

BARRED = 1e12  # the cost of a goal that an object may not take


def lower_bound(scene: Scene, deadline: float = math.inf) -> float:
    """The longer of two times: one object's delivery, and the team's share of all the work.

    After the deadline, a reading of `time.perf_counter`, only quick and weaker arguments are used.
    """
    model, objects = scene.robot_model, scene.objects
    if not objects:
        return 0.0
    alike = {(item.size, item.polygon): item for item in objects}
    kinds = {key: Profile(item.outline, scene) for key, item in alike.items()}
    shapes = [kinds[item.size, item.polygon] for item in objects]
    starts = np.array([_centre(s, item.start) for s, item in zip(shapes, objects, strict=True)])
    distances, pushed = _deliveries(scene, shapes, starts, deadline)
    least = pushed.min(axis=1)
    if not least.any():
        return 0.0
    approaches = _approach_times(scene, shapes, starts)
    longest = (approaches + least / model.push_speed)[least > 0].max()
    pushing = _least_total(pushed, deadline) / model.push_speed
    transit = _least_total(_transit_times(scene, shapes, starts, distances, pushed), deadline)
    return float(max(longest, (pushing + transit) / len(scene.robots)))


def _deliveries(
    scene: Scene, shapes: list[Profile], starts: Points, deadline: float
) -> tuple[Floats, Floats]:
    """For each start and each goal: how far it is, and over what length the object is pushed."""
    distances, pushed = np.zeros((len(starts),) * 2), np.full((len(starts),) * 2, BARRED)
    groups = np.array([item.group for item in scene.objects])
    to_region = functools.cache(functools.partial(_to_region, starts=starts))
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
            distances[:, i] = abs(goal - starts) - miss
        takers = i if item.group is None else groups == item.group
        pushed[takers, i] = np.maximum(0, distances[takers, i]) / shape.pace
        if item.target and item.group is None and has_time:
            yaw = item.start[2] - cmath.phase(goal - starts[i])
            turn = item.target[2] - item.start[2] if len(item.target) == 3 else None
            pushed[i, i] = max(pushed[i, i], shape.least_push(yaw, distances[i, i], turn))
    return distances, pushed


def _centre(shape: Profile, pose: tuple[float, ...]) -> complex:
    return complex(*pose[:2]) + shape.centroid * cmath.rect(1, pose[2])


def _to_region(region: Region, shape: Profile, starts: Points) -> Floats:
    """How far each point is from where the shape's centroid can end, if the region were convex."""
    hull = shapely.Polygon(region.inside).convex_hull
    centres = hull.buffer(shape.tolerance + CONTACT - shape.inradius, join_style="mitre")
    return np.nan_to_num(shapely.distance(shapely.points(starts.real, starts.imag), centres))


def _least_total(costs: Floats, deadline: float) -> float:
    """Of one entry in each row, no two in one column; when time is up, in any columns."""
    try:
        return costs[np.arange(len(costs)), assignment(costs, deadline)].sum()
    except TimeoutError:
        return costs.min(axis=1).sum()


def _approach_times(scene: Scene, shapes: list[Profile], starts: Points) -> Floats:
    """Until the first robot can touch each object, even by pushing others on its way."""
    model, robots = scene.robot_model, np.array([robot.start for robot in scene.robots])
    faces = [np.array([shape.heading, shape.lever, shape.tilt, shape.play]) for shape in shapes]
    counts = [len(shape.heading) for shape in shapes]
    heading, lever, tilt, play = np.hstack(faces)
    heading = heading + np.repeat([item.start[2] for item in scene.objects], counts)
    axle = starts.repeat(counts) - lever * np.exp(1j * heading)
    way = abs(axle - as_points(robots)[:, None]) - lever * tilt - play
    turn = excess(heading - robots[:, 2:], tilt)
    lengths = np.maximum(way, turn * min(model.transit_radius, model.push_radius)).min(axis=0)
    least = np.minimum.reduceat(lengths, np.cumsum(counts) - counts)
    return least / max(model.transit_speed, model.push_speed)


def _transit_times(
    scene: Scene, shapes: list[Profile], starts: Points, distances: Floats, pushed: Floats
) -> Floats:
    """The time without a load, to each start from each goal and then from each robot."""
    model, count = scene.robot_model, len(starts)
    levers = np.concatenate([shape.lever for shape in shapes])
    play = np.concatenate([shape.play for shape in shapes]).max()
    spread = np.ptp(levers) + 2 * play  # between any two places of a load's centroid on a robot
    speed = max(
        top * math.hypot(1 + CONTACT / radius, (levers.max() + play) / radius)
        for top, radius in [
            (model.transit_speed, model.transit_radius),
            (model.push_speed, model.push_radius),
        ]
    )
    # Changing loads may gain `spread`, but takes time, since two centroids are never this close.
    apart = max(2 * (min(shape.inradius for shape in shapes) - CONTACT), spread)
    pace = (apart - spread) / (apart + spread) / speed
    robots = np.array([robot.start for robot in scene.robots])
    bumpers = as_points(robots) + levers.min() * np.exp(1j * robots[:, 2])
    seconds = np.maximum(0, np.hstack([distances, abs(starts[:, None] - bumpers)]) - spread) * pace
    # A delivered object stays in front of its robot, which must back away and set off again.
    seconds[:, :count] += [2 * model.reversal_pause * (s.inradius > 10 * CONTACT) for s in shapes]
    seconds[:, :count][pushed == 0] = 0  # the object might be left alone, on that goal
    return seconds
