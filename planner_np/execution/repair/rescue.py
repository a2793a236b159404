"""Get an object off the bumper of a robot that has died while pushing it.

By the rules that cannot be done: a robot that lines up with a side face hits the dead one, which
is wider than its load. A real bumper, though, also pushes straight with the load near one end. So
the planner is told that the object reaches further out than it does, and is asked to move it
sideways. It then lines up with a centroid that lies clear of the dead robot.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np

from planner_np.base.errors import InputError
from planner_np.execution.control.reference import beyond, offset
from planner_np.execution.dimensions import team_scale
from planner_np.execution.floorplan import models_of
from planner_np.execution.repair.docking import as_state
from planner_np.execution.repair.measured import Measured
from planner_np.geometry.poses import make_pose
from planner_np.model.frames import Floats, place, seen_from
from planner_np.model.goals import arrivals, centroid
from planner_np.model.parts import Object, Pose, RobotModel
from planner_np.model.plan import Move, Plan
from planner_np.model.scene import Scene
from planner_np.motion.world import build_world
from planner_np.rules.check import check_plan
from planner_np.seed.trial import TrialSchedule

METHOD = "rescue"
SQUARE = 0.35  # radians by which a face may be turned from the dead robot's side, to be pushed
GRIP = 0.25  # of the face that must lie on the bumper beyond the centroid

# For a MuSHR, in metres.
SPARE = 0.005  # beyond the clearance
DISTANCES = (0.45, 0.35, 0.6, 0.8)  # by which the object is moved, in the order tried


def plan_rescue(
    scene: Scene, state: Measured, lost: Collection[str], deadline: float
) -> tuple[Plan, str] | None:
    """If a lost robot shuts an object in: a plan that frees it, and words for that being done."""
    robots = [robot.name for robot in state.job.robots if robot.name in lost]
    found = arrivals(scene, [item.start for item in scene.objects])
    team = tuple(replace(robot, goal=None) for robot in scene.robots)  # this is only a step
    for robot, number in product(robots, range(len(found))):
        item = scene.objects[number]
        if found[number].miss <= scene.goal_tolerance:
            continue
        for stand_in in _stand_ins(scene, item, state.poses[robot], state.job.model_of(robot)):
            objects = [stand_in if each is item else _at_rest(each) for each in scene.objects]
            with suppress(InputError, TimeoutError):  # the stand-in may overlap something
                step = replace(scene, robots=team, objects=tuple(objects))
                if plan := _pushed_straight(as_state(step, state.reversed), number, deadline):
                    return replace(plan, scene=step), f"{item.name} is clear of {robot}"
    return None


def _pushed_straight(scene: Scene, item: int, deadline: float) -> Plan | None:
    """The stand-in's other faces are not really there, and an offset load holds in no turn."""
    trial = TrialSchedule(build_world(scene), math.inf, deadline)
    schedule, stand_in = trial.schedule, scene.objects[item]
    way = complex(*(stand_in.target or ())[:2]) - complex(*stand_in.start[:2])
    touches = schedule.world.touches(item, make_pose(*stand_in.start))
    if not len(touches):
        return None
    push = touches[[(touches["heading"] / way).real.argmax()]]
    push["count"], push["lengths"][0, 0] = 1, abs(way)
    if not trial.push(push):
        return None
    # Plans end with their last push, and this pusher is in no place to go on.
    moves, ((_, robot),) = schedule.moves(), schedule.sequence()
    model, run = scene.model_of(robot), float(schedule.world.kinds["run_in"][push["kind"][0]])
    back = Move(schedule.makespan + model.reversal_pause, run / model.transit_speed, -run, 0.0)
    plan = Plan(scene, METHOD, True, moves | {robot: (*moves[robot], back)}, schedule.sequence())
    return plan if check_plan(plan) is None else None


def _at_rest(item: Object) -> Object:
    return replace(item, goal=item.start, group=None)


def _stand_ins(scene: Scene, item: Object, dead: Pose, wreck: RobotModel) -> Iterator[Object]:
    """Rectangles that hold the object and share a side face with it, each with a goal.

    How far one reaches out depends on its pusher's width, so each is for one kind of robot.
    """
    scale, kinds = team_scale(scene), dict[RobotModel, list[str]]()
    for name, model in models_of(scene).items():
        if name in (item.pushers or [name]):
            kinds.setdefault(model, []).append(name)
    corners = place(item.outline, seen_from(dead, item.start))
    centre, hull = centroid(corners), place(wreck.outline, dead)
    edges = (np.roll(corners, -1, axis=0) - corners) @ [1, 1j]
    headings = np.angle(1j * edges).tolist()
    faces = [i for i, heading in enumerate(headings) if abs(np.cos(heading)) < np.sin(SQUARE)]
    for distance, face, (model, names) in product(DISTANCES, faces, kinds.items()):
        reach = model.width / 2 + scene.clearance + SPARE * scale
        if not (0 < centre[0] - wreck.front < reach and abs(centre[1]) < wreck.width / 2):
            continue
        frame = beyond(dead, (*centre.tolist(), headings[face]))
        away = -float(np.sign(np.sin(headings[face])))
        if (box := _box(model, item, frame, hull, away, reach)) is not None:
            x, y, _ = beyond(frame, (distance * scale, 0.0, 0.0))
            polygon = tuple(map(tuple, place(box, offset(item.start, frame)).tolist()))
            goal = x, y, item.start[2]
            yield Object(item.start, goal, item.name, polygon=polygon, pushers=tuple(names))


def _box(
    model: RobotModel, item: Object, frame: Pose, hull: Floats, away: float, reach: float
) -> Floats | None:
    """In `frame`, at the centroid and along the push; `away` is the side free of the `hull`."""
    along, across = (place(item.outline, offset(frame, item.start)) * (1, away)).T
    bumper = away * place(hull, offset(frame, (0.0, 0.0, 0.0)))[:, 1]
    axis = max(0.0, bumper.max() + reach)  # of the pusher
    if model.width / 2 - axis < GRIP * np.ptp(across[along < along.min() + 1e-6]):
        return None
    near, far = away * across.min(), away * max(2 * axis - across.min(), across.max())
    return np.array(
        [(along.min(), near), (along.max(), near), (along.max(), far), (along.min(), far)]
    )
