"""Robots that stand at an object, as when a plan is cut in mid-push."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import shapely

from planner_np.execution.control.reference import advance
from planner_np.execution.floorplan import Fixtures, Footprints, outlines_of, starts_of
from planner_np.model.frames import place, seen_from
from planner_np.model.layout import TOUCH
from planner_np.model.scene import Scene
from planner_np.model.state import BackOff, State, amended
from planner_np.motion.limits import robot_kind

ROUNDING = 1e-6


def as_state(scene: Scene, used: Mapping[str, float]) -> State:
    """For robots that have `used` so much of their `max_reverse`."""
    return amended(scene, State, reversed=used, docked=back_offs(scene, used))


def back_offs(scene: Scene, used: Mapping[str, float]) -> dict[str, BackOff]:
    """For each robot with an object within the clearance ahead, if it has room behind it."""
    footprints, fixtures = Footprints(outlines_of(scene)), Fixtures(scene.workspace)
    shapes, robots = footprints.at(starts_of(scene)), len(scene.robots)
    near = shapely.STRtree(shapes[robots:]).query(shapes[:robots], "dwithin", scene.clearance)
    found: dict[str, BackOff] = {}
    for number, item in near.T.tolist():
        robot, model, load = scene.robots[number], scene.models[number], scene.objects[item]
        ahead = place(load.outline, seen_from(robot.start, load.start))[:, 0].min() - model.front
        if robot.name in found or ahead < -TOUCH or robot.target == robot.start:
            continue
        spare = math.inf if model.max_reverse is None else model.max_reverse - used[robot.name]
        others = np.append(np.delete(shapes, number), fixtures.shapes)
        least = np.minimum(shapely.distance(shapes[number], others), scene.clearance) - ROUNDING
        for is_tight in (False, True):
            metres = float(robot_kind(model, scene.clearance, is_tight)["run_out"] - max(ahead, 0))
            pose = advance(robot.start, 0.0, -metres)
            behind = footprints.at({robot.name: pose})[0]
            has_room = (shapely.distance(behind, others) >= least).all() and shapely.box(
                *scene.workspace.bounds
            ).covers(shapely.Point(pose[:2]))
            if has_room and ROUNDING < metres <= spare and ahead + metres >= scene.clearance:
                found[robot.name], shapes[number] = BackOff(item, metres), behind
                break
    return found
