"""Let a robot back away from its load before a new plan begins.

Bodies that a scene places within the clearance are freed from it near that place, so a robot
might graze its load: a differential drive with a corner, or a car that may not reverse far. The
planner is given a scene in which the robot has backed off, and the plan then gets that move.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import shapely

from planner_np.execution.control.reference import advance
from planner_np.execution.floorplan import Fixtures, Footprints, outlines_of, starts_of
from planner_np.model.demands import demands_of
from planner_np.model.plan import Move, Plan
from planner_np.model.scene import Scene

MARGIN = 1.1  # clearances by which a robot backs off


def backed_off(scene: Scene, left: Mapping[str, float]) -> dict[str, float]:
    """The metres for each robot that is too near a body, and is then clear of all.

    `left` has what robots may still reverse. Walls need no clearance. Like cars with no further
    demands seldom come so near, and are better off going on with their pushes at once.
    """
    if not demands_of(scene):
        return {}
    footprints, fixtures = Footprints(outlines_of(scene)), Fixtures(scene.workspace)
    obstacles, walls = np.split(fixtures.shapes, [fixtures.obstacles])
    shapes = np.concatenate([footprints.at(starts_of(scene)), obstacles])
    found, length = {}, MARGIN * scene.clearance
    for number, robot in enumerate(scene.robots):
        if not 0 < length <= left.get(robot.name, math.inf) or robot.target == robot.start:
            continue
        behind = footprints.at({robot.name: advance(robot.start, 0.0, -length)})[0]
        gaps = shapely.distance([[shapes[number]], [behind]], np.delete(shapes, number))
        now, then = gaps.min(axis=1, initial=math.inf)
        if now < scene.clearance <= then and not shapely.intersects(behind, walls).any():
            found[robot.name] = length
    return found


def scene_after(scene: Scene, lengths: Mapping[str, float]) -> Scene:
    robots = (
        replace(robot, start=advance(robot.start, 0.0, -lengths.get(robot.name, 0.0)))
        for robot in scene.robots
    )
    return replace(scene, robots=tuple(robots))


def led_in(plan: Plan, scene: Scene, lengths: Mapping[str, float]) -> Plan:
    """A plan for `scene`, from one for the `scene_after` it. With nothing to do, nobody moves."""
    if not plan.makespan:
        return replace(plan, scene=scene)
    models = {name: scene.model_of(name) for name in lengths}
    first = {n: Move(0.0, lengths[n] / models[n].transit_speed, -lengths[n], 0.0) for n in lengths}
    delay = max(first[name].end + models[name].reversal_pause for name in lengths)
    moves = {
        name: tuple(replace(move, t=move.t + delay) for move in plan.moves.get(name, ()))
        for name in (robot.name for robot in scene.robots)
    }
    moves |= {name: (move, *moves[name]) for name, move in first.items()}
    return replace(plan, scene=scene, moves=moves, lower_bound=None)
