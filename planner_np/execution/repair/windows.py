"""Repair a large plan in a small window: a few robots, for a few metres.

A window lies between two cuts that the passing order could lead through. All other bodies stand
still meanwhile, so it is an ordinary scene, with goals where the old plan goes on from. They stand
only in the plan's time: in the room, each waits just where it would meet the new motion.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
import shapely

from planner_np.base.errors import InputError
from planner_np.execution.control.controller import CATCH_UP
from planner_np.execution.control.course import Course, along
from planner_np.execution.control.passing_order import Gates
from planner_np.execution.control.reference import advance
from planner_np.execution.dimensions import team_scale
from planner_np.execution.floorplan import moved_to
from planner_np.execution.repair.docking import back_offs
from planner_np.execution.repair.faults import first_near
from planner_np.execution.repair.measured import Measured
from planner_np.execution.repair.request import Floor
from planner_np.execution.repair.rest import Effort
from planner_np.execution.repair.salvage import plan_all
from planner_np.execution.tolerances import TRUST, Tolerance
from planner_np.model.frames import Floats, as_points
from planner_np.model.obstacles import Obstacles, indexed
from planner_np.model.parts import Pose, Workspace
from planner_np.model.plan import Move, Plan
from planner_np.model.replay import NOBODY
from planner_np.model.scene import Scene
from planner_np.model.state import amended

# For a MuSHR, in metres.
LEAD, REJOIN = 1.5, 2.5  # of a robot's path, before the trouble and after it
ROOM = 2.5  # round the old motion, for the new
FETCHING = 6.0  # the farthest from its path that a robot goes to put an object back
# And in seconds.
PUTTING_BACK = 35.0  # besides the way there and back
LEAVING_LOAD = 15.0

TRIES = 4  # windows for one object
MOST_ROBOTS = 6  # in one window
PRECISION = 2e-4  # metres and radians within which a window ends as the old plan has it
ROUNDING = 1e-6

Window = tuple[Floats, Floats, int]  # two cuts, and the robot that it is for


def repair_locally(
    floor: Floor, course: Course, astray: Mapping[str, Pose], effort: Effort
) -> tuple[Course, Plan] | None:
    """The whole course, and the plan of its last window. Each object alone has one of its own."""
    has_robot = not astray.keys().isdisjoint(course.robots)
    found = None
    for poses in [astray] if has_robot else [{name: pose} for name, pose in astray.items()]:
        editor = _Editor(floor, found[0] if found else course, poses)
        tries = (editor.replanned(*window, effort) for window in editor.windows())
        if not (found := next(filter(None, tries), None)):
            return None
    return found


class _Editor:
    def __init__(self, floor: Floor, course: Course, astray: Mapping[str, Pose]) -> None:
        self.scene, self.course, self.astray = floor.scene, course, astray
        self.gates, self.scale = Gates(self.scene, course), team_scale(self.scene)
        self.bodies = [course.names.index(name) for name in astray]
        self.speeds = np.array([model.transit_speed for model in self.scene.models])

    def windows(self) -> Iterator[Window]:
        """A robot rejoins its path. An object is fetched where it lies, or else put back in time."""
        course, nothing = self.course, 0 * self.course.lengths
        if robots := [body for body in self.bodies if body < len(course.robots)]:
            for times in (1, 3):
                yield nothing, np.isin(range(len(nothing)), robots) * times * REJOIN, robots[0]
            return
        shape = self.gates.sweeper.footprints.at(self.astray)
        passed = first_near(self.gates.sweeper, shape, self.bodies[0])
        pushes = course.legs[course.legs["load"] == self.bodies[0] - len(course.robots)]
        if len(pushes):
            first = pushes[pushes["t"].argmin()]
            passed = min(passed, first["t"])
            if self._time_at(first["robot"], first["start"] - LEAD * self.scale) <= passed:
                for times in (1, 3):
                    yield self._around(first["robot"], first["start"], times * REJOIN)
        for robot, distance in self._passers_by(shape[0], passed)[:TRIES]:
            yield self._around(robot, distance, LEAD)

    def _time_at(self, robot: int, distance: float) -> float:
        legs = self.course.legs[self.course.legs["robot"] == robot]
        if distance <= 0 or not len(legs):
            return -math.inf
        times = np.column_stack([legs["t"], legs["t"] + legs["duration"]]).ravel()
        return float(np.interp(distance, np.column_stack([legs["start"], legs["end"]]).flat, times))

    def _around(self, robot: int, distance: float, beyond: float) -> Window:
        since = self.course.cut_at(self._time_at(robot, distance - LEAD * self.scale))
        until = since.copy()
        until[robot] = distance + beyond * self.scale
        return since, until, robot

    def _passers_by(self, shape: shapely.Polygon, before: float) -> list[tuple[int, float]]:
        """Where each robot could best leave its path for an object, cheapest first."""
        course, area = self.course, np.array([shape.centroid.buffer(FETCHING * self.scale)])
        sweeps = self.gates.sweeper.between(0 * course.lengths, course.cut_at(before), near=area)
        legs, team = course.legs[sweeps["leg"]], np.arange(len(course.robots))
        robots = np.append(team, sweeps["robot"])  # each may also set out from where it is
        distances = np.append(0.0 * team, sweeps["span"][:, 0])
        places = np.vstack([course.starts[team], along(legs, sweeps["shares"][:, 0])])
        ways = abs(as_points(places) - complex(*shape.centroid.coords[0]))
        is_loaded = np.append(np.ones(len(team)), legs["load"] != NOBODY)
        seconds = 2 * ways / self.speeds[robots] + LEAVING_LOAD * is_loaded
        # What a robot cannot make up by the end of the job costs the whole team.
        finishes = np.zeros(len(team))
        np.maximum.at(finishes, course.legs["robot"], course.legs["due"] + course.legs["duration"])
        dues = np.append(np.full(len(team), course.legs["due"].min()), legs["due"])
        spare = finishes.max() - finishes[robots] + (finishes[robots] - dues) * (1 - 1 / CATCH_UP)
        seconds += (seconds + PUTTING_BACK - spare).clip(0) - spare / 100
        item = self.scene.objects[self.bodies[0] - len(team)]
        able = np.array(
            [r.on_duty and r.name in (item.pushers or [r.name]) for r in self.scene.robots]
        )
        rows = np.flatnonzero(able[robots] & (ways < FETCHING * self.scale))
        best = {int(robots[row]): row for row in rows[seconds[rows].argsort()][::-1]}
        return [
            (int(robots[row]), distances[row]) for row in sorted(best.values(), key=seconds.item)
        ]

    def replanned(
        self, since: Floats, until: Floats, robot: int, effort: Effort
    ) -> tuple[Course, Plan] | None:
        course, until = self.course, self._closed(since, np.minimum(until, self.course.lengths))
        if until is None or time.perf_counter() > effort.deadline:
            return None
        part = course.between(since, until)
        is_member = part.moved()
        is_member[[robot, *self.bodies]] = True
        members = {name for name, is_in in zip(part.names, is_member, strict=True) if is_in}
        if not self._is_free(members):
            return None
        now = time.perf_counter()
        effort = effort._replace(deadline=now + (effort.deadline - now) / 2)
        with suppress(InputError):
            if plan := self._planned(part, members, effort):
                return self._spliced(since, until, part, plan), plan
        return None

    def _closed(self, since: Floats, until: Floats) -> Floats | None:
        """With all the motion that must come before any in the window, unless that is too much."""
        known = since
        while (until > known).any():
            waits, known = self.gates.waits(known, until, since), until.copy()
            np.maximum.at(until, waits["other"], waits["opens"])
            if (until > since).sum() > MOST_ROBOTS:
                return None
        return until

    def _is_free(self, members: set[str]) -> bool:
        """Whether nothing binds their motion in the window to any outside it."""
        ordered = {n for o in self.scene.objects if o.after for n in (o.name, *o.after)}
        return members.isdisjoint(ordered | self.course.reversed.keys())

    def _planned(self, part: Course, members: set[str], effort: Effort) -> Plan | None:
        poses, sweeper = part.poses() | dict(self.astray), self.gates.sweeper
        ends = dict(zip(part.names, map(tuple, part.poses_at(part.lengths).tolist()), strict=True))
        places = [*part.legs["axle"], *(each[name] for each in (poses, ends) for name in members)]
        room = _cropped(self.scene.workspace, np.array(places)[:, :2], ROOM * self.scale)
        area = shapely.box(*room.bounds).buffer(ROOM * self.scale / 2)
        is_near = shapely.intersects(area, sweeper.footprints.at(poses))
        poses = {name: poses[name] for name, is_in in zip(poses, is_near, strict=True) if is_in}
        near = amended(moved_to(self.scene, poses), Scene, workspace=room, goal_tolerance=PRECISION)
        # A robot that ends at an object backs off it as after any push, and then returns.
        docked = back_offs(moved_to(near, ends), dict.fromkeys(part.reversed, 0.0))
        runs = {name: metres for name, (_, metres) in docked.items() if name in members}
        ends |= {name: advance(ends[name], 0.0, -metres) for name, metres in runs.items()}
        robots = tuple(replace(r, goal=ends[r.name]) for r in near.robots)
        objects = tuple(replace(o, goal=ends[o.name], group=None, after=None) for o in near.objects)
        job = amended(near, Scene, robots=robots, objects=objects)
        old = part.among(Course.resting(job, poses)).to_plan(job, "")
        exact, tolerance = poses.keys() - self.astray.keys(), Tolerance(PRECISION, PRECISION)
        state = Measured(job, old, poses, tolerance, TRUST, exact)
        plan, then = plan_all(state, [name for name in poses if name not in members], effort)
        return _docked(plan, runs) if plan.solved and not then else None

    def _spliced(self, since: Floats, until: Floats, part: Course, plan: Plan) -> Course:
        course, pause = self.course, max(model.reversal_pause for model in self.scene.models)
        window = Course.of(plan).among(part)
        window.legs["due"] += (
            course.legs["due"].min() - window.makespan
        )  # it is late from the start
        after = course.after(until).regripped(window.poses_at(window.lengths))
        return course.between(0 * since, since).then(window, pause).then(after, pause)


def _cropped(room: Workspace, places: Floats, margin: float) -> Workspace:
    """The part round some places."""
    low = np.maximum(places.min(axis=0) - margin, room.bounds[:2])
    high = np.minimum(places.max(axis=0) + margin, room.bounds[2:])
    near = indexed(room.obstacles).tree.query(shapely.box(*low - margin, *high + margin))
    obstacles = Obstacles(room.obstacles[number] for number in sorted(near))
    return Workspace(*(high - low).tolist(), room.boundary, obstacles, tuple(low.tolist()))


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
    robots = tuple(
        replace(r, goal=advance(r.target, 0.0, runs[r.name])) if r.name in runs and r.target else r
        for r in plan.scene.robots
    )
    return replace(plan, scene=amended(plan.scene, Scene, robots=robots), moves=moves)
