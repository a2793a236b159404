"""A makespan that no valid plan can beat, whatever its pushes, hand-overs and order.

The arguments are in docs/lower-bound.md. Each grid and each tolerance of the rules is resolved
in the plan's favour, so the bound holds for plans that use those tolerances too.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely

from planner_np.model.assignment import assignment
from planner_np.model.frames import Floats, place
from planner_np.model.parts import Object, RobotModel
from planner_np.model.scene import Scene

CONTACT = 0.001  # metres by which the rules let a contact be off
CELLS = 360  # of an object's heading; a multiple of `DIRECTIONS`
CELL = math.tau / CELLS
DIRECTIONS = 72  # in which two outlines are compared; a multiple of six


class Shape(NamedTuple):
    """What the bound needs of an outline. Angles are in the object's frame."""

    centroid: Floats
    radius: float  # from the centroid to the farthest corner
    inradius: float  # from the centroid to the nearest face
    heading: Floats  # (faces,) of a robot that pushes each face
    tilt: Floats  # (faces,) by which that heading may be off
    lever: Floats  # (faces,) from that robot's axle to the centroid
    play: Floats  # (faces,) how far the centroid may lie from the lever's end
    misfit: Floats  # (CELLS,) least Hausdorff distance to itself, turned by so many cells
    lopsided: Floats  # (CELLS,) how far such a turn lets the centroid stray, beyond that distance


class Delivery(NamedTuple):
    """What every plan must do for one object."""

    shape: Shape
    start: Floats  # the centroid's
    goal: Floats
    miss: float  # how far from `goal` the centroid may end
    pushed: float  # the least length over which it is pushed; 0 if it might be left alone


def lower_bound(scene: Scene) -> float:
    """The longer of two times: one object's delivery, and the team's share of all the work."""
    model = scene.robot_model
    outlines = {(item.size, item.polygon): item.outline for item in scene.objects}
    shapes = {key: _shape(outline, model) for key, outline in outlines.items()}
    deliveries = [_delivery(scene, item, shapes[item.size, item.polygon]) for item in scene.objects]
    if not any(delivery.pushed for delivery in deliveries):
        return 0.0
    longest = max(
        _approach_time(scene, item, delivery) + delivery.pushed / model.push_speed
        for item, delivery in zip(scene.objects, deliveries, strict=True)
        if delivery.pushed
    )
    pushing = sum(delivery.pushed for delivery in deliveries) / model.push_speed
    return float(max(longest, (pushing + _transit_time(scene, deliveries)) / len(scene.robots)))


def _shape(outline: Floats, model: RobotModel) -> Shape:
    centroid = shapely.get_coordinates(shapely.centroid(shapely.polygons(outline)))[0]
    corners = (outline - centroid) @ [1, 1j]
    radius = float(abs(corners).max())
    edges = np.roll(corners, -1) - corners
    inward = 1j * edges / abs(edges)
    depth = -(corners * inward.conj()).real
    tilt = np.arcsin(np.minimum(1, 2 * CONTACT / abs(edges)))
    deepest = np.minimum(radius, (depth + CONTACT * np.sin(tilt)) / np.cos(tilt))
    play = np.hypot(CONTACT + deepest - depth, CONTACT)

    # Two convex outlines lie within a distance just when their extents do in every direction.
    # A shift cancels in the mean over two or three evenly spread directions.
    extent = (corners[:, None] * np.exp(-1j * CELL * np.arange(CELLS))).real.max(axis=0)
    directions = np.arange(0, CELLS, CELLS // DIRECTIONS)
    change = extent[directions - np.arange(CELLS)[:, None]] - extent[directions]
    pairs, triples = change.reshape(CELLS, 2, -1), change.reshape(CELLS, 3, -1)
    misfit = np.hstack([abs(pairs.mean(axis=1)), abs(triples.mean(axis=1))]).max(axis=1)
    lopsided = abs(pairs[:, 0] - pairs[:, 1]).max(axis=1) / 2
    lever = model.front + depth
    return Shape(
        centroid, radius, depth.min(), np.angle(inward), tilt, lever, play, misfit, lopsided
    )


def _delivery(scene: Scene, item: Object, shape: Shape) -> Delivery:
    start = place([shape.centroid], item.start)[0]
    turns = (np.arange(CELLS) + 0.5) * CELL  # the middle of each cell, from the start's heading
    if item.target is None or item.group is not None:
        return Delivery(shape, start, start, 1e5, 0.0)
    if len(item.target) == 2:
        goal, miss = np.array(item.target), scene.goal_tolerance + math.hypot(*shape.centroid)
        may_end = np.ones(CELLS, bool)
    else:
        goal = place([shape.centroid], item.target)[0]
        off_goal = np.rint((item.start[2] + turns - item.target[2]) / CELL).astype(int) % CELLS
        tolerance = scene.goal_tolerance + shape.radius * CELL
        may_end = shape.misfit[off_goal] <= tolerance
        miss = (tolerance + shape.lopsided[off_goal[may_end]].max()) / math.cos(
            math.pi / DIRECTIONS
        )
    dx, dy = goal - start
    yaws = item.start[2] + turns - math.atan2(dy, dx)
    lengths = _push_lengths(shape, yaws, math.hypot(dx, dy) - miss, scene.robot_model.push_radius)
    return Delivery(shape, start, goal, miss, lengths[may_end].min())


def _push_lengths(shape: Shape, yaws: Floats, distance: float, radius: float) -> Floats:
    """For each cell that the object's heading might end in, the least length of its pushes.

    `yaws` holds each cell's heading, measured from the direction to the goal.
    """
    left, right = (_best_progress(shape, yaws, side / radius) for side in (1, -1))
    # Apart from the net turn, the heading crosses each cell as often leftward as rightward.
    cruise = max((left + right).max() / 2, left.mean(), right.mean())
    step = radius * CELL
    distance -= step * max(0, left.max() - cruise, right.max() - cruise)  # the last, partial cell

    def turning_through(rates: Floats) -> Floats:
        progress = step * (rates.cumsum() - rates)
        return step * np.arange(CELLS) + np.maximum(0, distance - progress) / cruise

    return np.minimum(turning_through(left), turning_through(right[::-1])[::-1])


def _best_progress(shape: Shape, yaws: Floats, curvature: float) -> Floats:
    """The most that the centroid nears its goal for each metre pushed, in each cell."""
    swing = curvature * shape.lever  # the centroid's sideways speed, as a share of the robot's
    course = yaws[:, None] + shape.heading + np.arctan(swing)
    progress = np.hypot(1, swing) * np.cos(_excess(course, shape.tilt + CELL / 2))
    return (progress + abs(curvature) * shape.play).max(axis=1)


def _excess(angle: Floats, allowed: Floats) -> Floats:
    """How far an angle is from zero, beyond what is allowed."""
    return np.maximum(0, abs((angle + math.pi) % math.tau - math.pi) - allowed)


def _approach_time(scene: Scene, item: Object, delivery: Delivery) -> float:
    """Until the first robot can touch the object, even by pushing others on its way."""
    model, shape = scene.robot_model, delivery.shape
    robots = np.array([robot.start for robot in scene.robots])
    heading = item.start[2] + shape.heading
    axle = delivery.start @ [1, 1j] - shape.lever * np.exp(1j * heading)
    way = abs(axle - robots[:, :2] @ [[1], [1j]]) - shape.lever * shape.tilt - shape.play
    turn = _excess(heading - robots[:, 2:], shape.tilt)
    length = np.maximum(way, turn * min(model.transit_radius, model.push_radius)).min()
    return length / max(model.transit_speed, model.push_speed)


def _transit_time(scene: Scene, deliveries: list[Delivery]) -> float:
    """The team's time without a load: each start is reached from a goal or a robot of its own."""
    model, count = scene.robot_model, len(deliveries)
    shapes = [delivery.shape for delivery in deliveries]
    levers = np.concatenate([shape.lever for shape in shapes])
    play = max(shape.play.max() for shape in shapes)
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
    bumpers = place([(levers.min(), 0)], [robot.start for robot in scene.robots])[:, 0]
    sources = np.vstack([[delivery.goal for delivery in deliveries], bumpers])
    starts = np.array([delivery.start for delivery in deliveries])
    distance = np.linalg.norm(starts[:, None] - sources, axis=2) - spread
    distance[:, :count] -= [delivery.miss for delivery in deliveries]
    seconds = np.maximum(0, distance) * pace
    # A delivered object stays in front of its robot, which must back away and set off again.
    seconds[:, :count] += [2 * model.reversal_pause * (s.inradius > 10 * CONTACT) for s in shapes]
    left_alone = [i for i, delivery in enumerate(deliveries) if not delivery.pushed]
    seconds[left_alone, left_alone] = 0
    return seconds[np.arange(count), assignment(seconds)].sum()
