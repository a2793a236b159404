"""Free spots for the robots that are added to a scene's team."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from planner_np.base.errors import InputError
from planner_np.model.frames import Floats, as_points, place
from planner_np.model.layout import TOUCH, covered, room_outline
from planner_np.model.obstacles import indexed
from planner_np.model.parts import Object, Pose, Region, SceneFields

SPOTS_PER_SIDE = 65
MAX_NODES = 2000  # of the lattice around the team; about 75 m² for a MuSHR


def free_spots(scene: SceneFields, count: int) -> Iterator[Pose]:
    """Starts for `count` more robots along the edge, each far from the robots before it.

    Where obstacles take the edge, as on a map, the starts are along walls that the team can reach.
    Spots that are roomy and on no goal come first, so that an added robot is seldom in the way.
    """
    outline, obstacles = scene.robot_model.outline, indexed(scene.workspace.obstacles)
    team = [robot.start for robot in scene.robots]
    wanted, room = len(team) + count, room_outline(scene.workspace)
    bodies = [shapely.polygons(place(item.outline, item.start)) for item in scene.objects]
    own = list(zip(scene.robots, (model.outline for model in scene.models), strict=True))
    bodies += [shapely.polygons(place(shape, robot.start)) for robot, shape in own]
    homes = [covered(shape, robot.target) for robot, shape in own]
    goals = shapely.STRtree([*map(_goal_shape, scene.objects), *homes])
    roomy = scene.clearance + scene.robot_model.width
    for find_spots in (_edge_spots, _reachable_spots):
        if len(team) >= wanted or (find_spots is _edge_spots and _is_walled_in(scene)):
            continue
        spots = find_spots(scene)
        shapes = shapely.polygons(place(outline, spots))
        added = [shapely.polygons(place(outline, spot)) for spot in team[len(scene.robots) :]]
        others = shapely.STRtree([*bodies, *added])
        wall_gap = _gaps(shapes, obstacles.tree, 2 * roomy)
        gap = np.minimum(wall_gap, _gaps(shapes, others, 2 * roomy))
        inside, off_goals = shapely.covers(room, shapes), _gaps(shapes, goals, 2 * roomy) > roomy
        lanes = shapely.points(place([(0, 3 * roomy)], spots)[:, 0])
        aside = np.isfinite(wall_gap)  # by a wall, and with a lane on the other side: in no door
        aside[obstacles.tree.query(lanes, "dwithin", 2 * roomy)[0]] = False
        while len(team) < wanted and (free := inside & (gap > scene.clearance + TOUCH)).any():
            apart = abs(as_points(spots)[:, None] - as_points(team)).min(axis=1)
            if find_spots is _reachable_spots:  # a few lengths will do; then the nearest spot wins
                is_apart = apart > 3 * np.ptp(outline[:, 0])
                apart = 2.0 * is_apart + aside - np.linspace(0, 0.5, len(spots))
            best = np.lexsort((apart.round(6), off_goals, gap > roomy, free))[-1]
            gap = np.minimum(gap, shapely.distance(shapes, shapes[best]))
            team.append(tuple(spots[best].tolist()))
            yield team[-1]
        if not obstacles:
            break
    if len(team) < wanted:
        raise InputError(
            f"{scene.name or 'the scene'} has room along its edge for a team of {len(team)},"
            f" not {wanted}; give the robots' starts in the scene"
        )


def _goal_shape(item: Object) -> shapely.Polygon:
    return (
        shapely.Polygon(item.goal.inside)
        if isinstance(item.goal, Region)
        else covered(item.outline, item.target)
    )


def _is_walled_in(scene: SceneFields) -> bool:
    """Whether obstacles line the whole edge. What is free beside them may be out of reach."""
    obstacles = indexed(scene.workspace.obstacles)
    edge = shapely.box(*scene.workspace.bounds).buffer(-TOUCH).boundary
    lining = obstacles.shapes[obstacles.tree.query(edge, "intersects")]
    return shapely.length(shapely.intersection(lining, edge)).sum() > edge.length - TOUCH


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


def _reachable_spots(scene: SceneFields) -> Floats:
    """Poses on a lattice that spreads from the team, each with the nearest wall on its right."""
    model, tree = scene.robot_model, indexed(scene.workspace.obstacles).tree
    step = model.width / math.sqrt(2)  # so every robot covers a node, and no step jumps a wall
    middle = [((model.front - model.rear) / 2, 0)]
    middles = [[((each.front - each.rear) / 2, 0)] for each in scene.models]
    centres = as_points(place(middles, [robot.start for robot in scene.robots])[:, 0])
    room, front = room_outline(scene.workspace), np.unique((centres / step).round())
    nodes = tried = front
    while len(front) and len(nodes) < MAX_NODES:
        front = np.setdiff1d(front[:, None] + [1, 1j, -1, -1j], tried)
        tried, points = (
            np.append(tried, front),
            shapely.points(step * front.real, step * front.imag),
        )
        is_free = shapely.covers(room, points)
        is_free[tree.query(points, "dwithin", model.width / 2)[0]] = False
        nodes = np.append(nodes, front := front[is_free])
    points = shapely.points(step * nodes.real, step * nodes.imag)
    nearest = shapely.shortest_line(points, tree.geometries[tree.nearest(points)])
    yaws = np.angle((as_points(shapely.get_coordinates(nearest)[1::2]) - step * nodes) * 1j)
    axles = step * nodes - middle[0][0] * np.exp(1j * yaws)
    return np.stack([axles.real, axles.imag, yaws], axis=1).round(6)


def _gaps(shapes: Any, others: shapely.STRtree, enough: float) -> Floats:
    """From each shape to the nearest of the others; infinite if that is more than `enough`."""
    gaps = np.full(len(shapes), np.inf)
    (near, _), distances = others.query_nearest(
        shapes, enough, return_distance=True, all_matches=False
    )
    gaps[near] = distances
    return gaps
