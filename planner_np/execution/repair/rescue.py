"""Free an object that is shut in: on the bumper of a dead robot, or shoved against another.

By the rules that cannot be done, since a robot is wider than its load, and hits the neighbour. A
real bumper, though, also pushes straight with the load near one end. So the planner is told that
the object reaches further out on the free side than it does, and lines up with that centroid.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import compress, product

import numpy as np
import shapely

from planner_np.base.errors import InputError
from planner_np.execution.control.reference import beyond, offset
from planner_np.execution.dimensions import team_scale
from planner_np.execution.floorplan import Fixtures, faces_of
from planner_np.execution.repair.docking import as_state
from planner_np.execution.repair.measured import Measured
from planner_np.geometry.poses import make_pose
from planner_np.model.frames import Floats, place
from planner_np.model.layout import cores, footprint
from planner_np.model.parts import Object, Pose, RobotModel
from planner_np.model.plan import Move, Plan
from planner_np.model.scene import Scene
from planner_np.motion.world import build_world
from planner_np.rules.check import check_plan
from planner_np.seed.trial import TrialSchedule

METHOD = "rescue"
GRIP = 0.25  # of the face that must lie on the bumper beyond the centroid
OFFSETS = np.linspace(0.05, 1, 20)  # shares of the most that this allows

# For a MuSHR, in metres.
NEAR = 0.5  # from a body that has gone astray or is given up, within which it may shut objects in
WAY_OUT = 0.2  # of straight push that show an object to be free
DISTANCES = (0.45, 0.35, 0.6, 0.8)  # by which an object is moved, in the order tried


def plan_rescue(
    scene: Scene, state: Measured, lost: Collection[str], deadline: float
) -> Plan | None:
    """If an object that has to move is shut in: a plan that frees it."""
    team = tuple(replace(robot, goal=None) for robot in scene.robots)  # this is only a step
    resting = [replace(item, goal=item.start, group=None, after=None) for item in scene.objects]
    room = _Room(scene)
    causes = state.astray + [robot.name for robot in state.job.robots if robot.name in lost]
    for number in room.shut_in(state.obstacles(causes), state.pending):
        for stand_in in room.stand_ins(number):
            objects = (*resting[:number], stand_in, *resting[number + 1 :])
            with suppress(InputError, TimeoutError):  # the stand-in may overlap something
                step = replace(scene, robots=team, objects=objects)
                if plan := _pushed_straight(as_state(step, state.reversed), number, deadline):
                    return replace(plan, scene=step)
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


class _Room:
    """The objects and the obstacles. Robots can make way, so they are left out."""

    def __init__(self, scene: Scene) -> None:
        self._scene, self._scale = scene, team_scale(scene)
        shapes = [footprint(item.outline, item.start) for item in scene.objects]
        self._shapes = np.array([*shapes, *Fixtures(scene.workspace).shapes], object)
        self._tree = shapely.STRtree(self._shapes)

    def shut_in(self, causes: list[Floats], wanted: Collection[str]) -> list[int]:
        """Those that have no way out, even once all that have one are gone."""
        objects, outlines = self._scene.objects, np.array([*map(shapely.Polygon, causes)], object)
        near = self._tree.query(outlines, "dwithin", NEAR * self._scale)[1]
        left = set(near[near < len(objects)].tolist())
        gone = set(range(len(objects))) - left
        while free := {n for n in left if self._is_free(n, objects[n].start, gone)}:
            left, gone = left - free, gone | free
        return [number for number in sorted(left) if objects[number].name in wanted]

    def stand_ins(self, number: int) -> Iterator[Object]:
        """Rectangles that hold the object and share a face with it, each with a goal.

        How far one reaches out depends on its pusher's width, so each is for one kind of robot.
        """
        item = self._scene.objects[number]
        tries = product(DISTANCES, faces_of(item, item.start), (1, -1), self._kinds(item).items())
        for distance, frame, side, (model, names) in tries:
            along, across = (place(item.outline, offset(frame, item.start)) * (1, side)).T
            most = model.width / 2 - GRIP * np.ptp(across[along < along.min() + 1e-6])
            way = distance * self._scale
            goal = *beyond(frame, (way, 0.0, 0.0))[:2], item.start[2]
            lanes = (beyond(frame, (0.0, side * axis, 0.0)) for axis in most * OFFSETS)
            fits = (self._has_lane(model, lane, along.min(), way, {number}) for lane in lanes)
            axis = next(compress(most * OFFSETS, fits), None) if most > 0 else None
            if (
                axis
                and self._slides(number, item.start, goal, ())
                and self._is_free(number, goal, ())
            ):
                near, far = side * across.min(), side * max(2 * axis - across.min(), across.max())
                box = shapely.box(along.min(), near, along.max(), far).exterior.coords[1:]
                polygon = tuple(map(tuple, place(box, offset(item.start, frame)).tolist()))
                yield Object(item.start, goal, item.name, polygon=polygon, pushers=tuple(names))

    def _kinds(self, item: Object) -> dict[RobotModel, list[str]]:
        kinds: dict[RobotModel, list[str]] = {}
        for robot, model in zip(self._scene.robots, self._scene.models, strict=True):
            if robot.on_duty and robot.name in (item.pushers or [robot.name]):
                kinds.setdefault(model, []).append(robot.name)
        return kinds

    def _is_free(self, number: int, pose: Pose, gone: Collection[int]) -> bool:
        item, way = self._scene.objects[number], WAY_OUT * self._scale
        for frame, model in product(faces_of(item, pose), self._kinds(item)):
            face = place(item.outline, offset(frame, pose))[:, 0].min()
            moved = *beyond(frame, (way, 0.0, 0.0))[:2], pose[2]
            is_open = self._has_lane(model, frame, face, way, {number, *gone})
            if is_open and self._slides(number, pose, moved, gone):
                return True
        return False

    def _has_lane(
        self, model: RobotModel, frame: Pose, face: float, way: float, gone: Collection[int]
    ) -> bool:
        """Whether a robot has room to push so far along the frame's axis, from a `face` on it."""
        half, tail = model.width / 2, face - model.front - model.rear
        lane = footprint(
            np.array(shapely.box(tail, -half, face + way, half).exterior.coords), frame
        )
        return self._is_clear(lane, self._scene.clearance, gone)

    def _slides(self, number: int, start: Pose, end: Pose, gone: Collection[int]) -> bool:
        corners = place(self._scene.objects[number].outline, np.array([start, end])).reshape(-1, 2)
        return self._is_clear(
            cores(shapely.multipoints(corners).convex_hull).item(), 0.0, {number, *gone}
        )

    def _is_clear(self, shape: shapely.Polygon, gap: float, gone: Collection[int]) -> bool:
        return all(each in gone for each in self._tree.query(shape, "dwithin", gap).tolist())
