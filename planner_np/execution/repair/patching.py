"""Repair a large plan in small windows: a few robots, for a few metres.

All other bodies stand still meanwhile, so a window is an ordinary scene, with goals where the old
plan goes on from. They stand only in the plan's time. In the room, each waits just where it would
meet the new motion.
"""

from __future__ import annotations

import math
import time
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import compress

import numpy as np
import shapely

from planner_np.base.errors import InputError
from planner_np.execution.control.course import Course
from planner_np.execution.control.reference import advance
from planner_np.execution.dimensions import team_scale
from planner_np.execution.floorplan import moved_to
from planner_np.execution.repair.deviations import Deviations
from planner_np.execution.repair.docking import back_offs
from planner_np.execution.repair.measured import Measured
from planner_np.execution.repair.request import Floor
from planner_np.execution.repair.rest import Effort
from planner_np.execution.repair.salvage import plan_all
from planner_np.execution.repair.windows import Window, Windows
from planner_np.execution.tolerances import TRUST, Tolerance
from planner_np.model.frames import Floats, as_points
from planner_np.model.obstacles import Obstacles, indexed
from planner_np.model.parts import Pose, Workspace
from planner_np.model.plan import Move, Plan
from planner_np.model.scene import Scene
from planner_np.model.state import amended

# For a MuSHR.
ROOM = 2.5  # metres round the old motion, for the new
NEIGHBOURS = 1.0  # metres from an object, within which others may be pushed aside for it
SHORT = 90.0  # seconds; a window's plan that is not worth another try

SHARE = 0.25  # of the time that is left, for one window
PRECISION = 2e-4  # metres and radians within which a window ends as the old plan has it
ROUNDING = 1e-6


def patched(
    floor: Floor, course: Course, deviations: Deviations, effort: Effort
) -> tuple[Course, Plan] | None:
    """The whole course, and the plan of its last window."""
    astray, plan = deviations.astray, None
    has_robot = not astray.keys().isdisjoint(course.robots)
    for poses in [astray] if has_robot else [{name: pose} for name, pose in astray.items()]:
        is_due = not deviations.off_goal.isdisjoint(poses)
        while (patch := _Patch(floor, course, poses)).windows.matters or is_due:
            if (found := patch.best(effort)) is None:
                return None
            window, plans = found
            course, plan = patch.spliced(window, plans), plans[-1]
            if window.rejoins:
                break
        else:
            course = course.with_starts(poses)
    return (course, plan) if plan else None


class _Patch:
    def __init__(self, floor: Floor, course: Course, astray: Mapping[str, Pose]) -> None:
        self._scene, self._course, self._astray = floor.scene, course, astray
        self._fixed, self._scale = floor.fixed, team_scale(floor.scene)
        self.windows = Windows(floor.scene, course, astray)

    def best(self, effort: Effort) -> tuple[Window, list[Plan]] | None:
        """The first window with a short plan or, once it is time to be content, the shortest."""
        found, seconds = None, math.inf
        for window in self.windows:
            now = time.perf_counter()
            if seconds < SHORT or now > (effort.content if found else effort.deadline):
                break
            share = effort._replace(deadline=now + SHARE * (effort.deadline - now))
            with suppress(InputError):  # a neighbour may leave no room for a goal
                plans = self._planned(window, share)
                if plans and (total := sum(plan.makespan or 0.0 for plan in plans)) < seconds:
                    found, seconds = (window, plans), total
        return found

    def spliced(self, window: Window, plans: list[Plan]) -> Course:
        course, pause = self._course, max(model.reversal_pause for model in self._scene.models)
        before = course.between(0 * window.since, window.since)
        new = course.between(window.since, window.since).followed_by(plans, pause)
        new.legs["due"] += course.legs["due"].min() - new.makespan  # it is late from the start
        after = course.after(window.until).regripped(new.poses_at(new.lengths))
        return before.then(new, pause).then(after, pause)

    def _planned(self, window: Window, effort: Effort) -> list[Plan]:
        part = self._course.between(window.since, window.until)
        if (members := self._members(window, part)) is None:
            return []
        poses = part.poses() | dict(self._astray)
        ends = part.after(part.lengths).poses() | ({} if window.rejoins else dict(self._astray))
        places = [*part.legs["axle"], *(each[name] for each in (poses, ends) for name in members)]
        room = _cropped(self._scene.workspace, np.array(places)[:, :2], ROOM * self._scale)
        area = shapely.box(*room.bounds).buffer(ROOM * self._scale / 2)
        is_near = shapely.intersects(area, self.windows.gates.sweeper.footprints.at(poses))
        poses = dict(compress(poses.items(), is_near))
        near = amended(
            moved_to(self._scene, poses), Scene, workspace=room, goal_tolerance=PRECISION
        )
        # A robot that ends at an object backs off it as after any push, and then returns.
        docked = back_offs(moved_to(near, ends), dict.fromkeys(part.reversed, 0.0))
        runs = {name: metres for name, (_, metres) in docked.items() if name in members}
        ends |= {name: advance(ends[name], 0.0, -metres) for name, metres in runs.items()}
        robots = tuple(replace(r, goal=ends[r.name]) for r in near.robots)
        objects = tuple(replace(o, goal=ends[o.name], group=None, after=None) for o in near.objects)
        job = amended(near, Scene, robots=robots, objects=objects)
        old = part.among(Course.resting(job, poses)).to_plan(job, "")
        exact = poses.keys() - (self._astray if window.rejoins else ())
        state = Measured(job, old, poses, Tolerance(PRECISION, PRECISION), TRUST, exact)
        *rescues, plan = plan_all(state, [name for name in poses if name not in members], effort)
        return [*rescues, _docked(plan, runs)] if plan.solved else []

    def _members(self, window: Window, part: Course) -> Collection[str] | None:
        """The bodies that may move, unless a demand binds them to motion outside the window."""
        is_member, robots, bodies = part.moved(), len(part.robots), self.windows.bodies
        if is_member[bodies].any() and not window.rejoins:
            return None
        is_member[window.robot], is_member[bodies] = True, window.rejoins
        ways = abs(as_points(part.starts[robots:]) - as_points(part.starts[bodies[0]]))
        is_member[robots:] |= window.clears & (ways < NEIGHBOURS * self._scale)
        members = set(compress(part.names, is_member)) - self._fixed.keys()
        ordered = {name for o in self._scene.objects if o.after for name in (o.name, *o.after)}
        return members if members.isdisjoint(ordered | part.reversed.keys()) else None


def _cropped(room: Workspace, places: Floats, margin: float) -> Workspace:
    """The part round some places."""
    low = np.maximum(places.min(axis=0) - margin, room.bounds[:2])
    high = np.minimum(places.max(axis=0) + margin, room.bounds[2:])
    near = indexed(room.obstacles).tree.query(shapely.box(*low - margin, *high + margin))
    obstacles = Obstacles(room.obstacles[number] for number in sorted(near))
    (width, height), (x, y) = (high - low).tolist(), low.tolist()
    return Workspace(width, height, room.boundary, obstacles, (x, y))


def _docked(plan: Plan, runs: Mapping[str, float]) -> Plan:
    """With those robots driving so much further at the end, or else not backing off at all."""
    moves, makespan = dict(plan.moves), plan.makespan or 0.0
    for name, metres in runs.items():
        model, own = plan.scene.model_of(name), moves.get(name, ())
        last = own[-1] if own else Move(0.0, 0.0, 0.0, 0.0)
        if abs(last.length + metres) + abs(last.curvature) < ROUNDING:
            moves[name] = own[:-1]
        else:
            begins, seconds = makespan + model.reversal_pause, metres / model.transit_speed
            moves[name] = (*own, Move(begins, seconds, metres, 0.0))
    robots = tuple(replace(r, goal=None) if r.name in runs else r for r in plan.scene.robots)
    scene = amended(plan.scene, Scene, robots=robots)
    return replace(plan, scene=scene, moves=moves, stats=plan.stats | {"is_window": True})
