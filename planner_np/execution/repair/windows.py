"""Where a large plan could be changed for a body that has gone astray, with little else.

A window lies between two cuts that the passing order could lead through.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from planner_np.execution.control.controller import CATCH_UP
from planner_np.execution.control.course import Course, along
from planner_np.execution.control.passing_order import Gates
from planner_np.execution.dimensions import team_scale
from planner_np.execution.repair.deviations import passes
from planner_np.model.frames import Floats, as_points
from planner_np.model.parts import Pose
from planner_np.model.replay import NOBODY
from planner_np.model.scene import Scene

# For a MuSHR, in metres.
LEAD, REJOIN = 1.5, 2.5  # of a robot's path, before the trouble and after it
FETCHING = 6.0  # the farthest from its path that a robot goes to put an object back
# And in seconds.
PUTTING_BACK = 35.0  # besides the way there and back
LEAVING_LOAD = 15.0

MOST_ROBOTS = 6  # in one window
FIRST_TRIES = 2  # robots that are asked to put an object back, before its neighbours may be moved
LATER_TRIES = 4
ROUNDING = 1e-6


class Window(NamedTuple):
    since: Floats
    until: Floats
    robot: int  # that it is for
    rejoins: bool = True  # whether the bodies end as the plan has them, or else are driven round
    clears: bool = False  # whether the objects near them may be pushed aside meanwhile


class Windows:
    """For robots with their loads, or for one object."""

    def __init__(self, scene: Scene, course: Course, astray: Mapping[str, Pose]) -> None:
        self._scene, self._course, self._scale = scene, course, team_scale(scene)
        self.gates, self.bodies = Gates(scene, course), [course.names.index(n) for n in astray]
        self._shapes = self.gates.sweeper.footprints.at(astray)
        self._robots = [body for body in self.bodies if body < len(course.robots)]
        pushes = course.legs[course.legs["load"] == self.bodies[0] - len(course.robots)]
        self._fetch = pushes[pushes["t"].argsort()[:1]]
        hits = passes(self.gates.sweeper, self._shapes, self.bodies[0])
        hits = hits[hits["times"][:, 0] < self._fetch["t"].min(initial=math.inf)]
        self._pass = hits[hits["times"][:, 0].argsort()[:1]]

    @property
    def matters(self) -> bool:
        """Whether any motion depends on where the bodies are."""
        return bool(self._robots or len(self._fetch) or len(self._pass))

    def __iter__(self) -> Iterator[Window]:
        """Best first, each with all the motion that must come before any in it."""
        for window in self._candidates():
            known, until = window.since, np.minimum(window.until, self._course.lengths)
            until = self._past_back_offs(window.since, until)
            while (until > known).any() and (until > window.since).sum() <= MOST_ROBOTS:
                waits, known = self.gates.waits(known, until, window.since), until.copy()
                np.maximum.at(until, waits["other"], waits["opens"])
                until = self._past_back_offs(window.since, until)
            if (until > window.since).sum() <= MOST_ROBOTS:
                yield window._replace(until=until)

    def _past_back_offs(self, since: Floats, until: Floats) -> Floats:
        """A robot that rejoined its path at the end of a push would touch the load for nothing."""
        legs, until = self._course.legs, until.copy()
        is_push = legs["load"] != NOBODY
        backs = legs[1:][is_push[:-1] & ~is_push[1:] & (legs["start"][1:] > 0)]
        cuts = np.where(until > since, until, -math.inf)[backs["robot"]]
        backs = backs[(backs["start"] - ROUNDING <= cuts) & (cuts < backs["end"])]
        until[backs["robot"]] = backs["end"]
        return until

    def _candidates(self) -> Iterator[Window]:
        """A robot rejoins its path. An object is fetched where it lies, or put back in time."""
        nothing = 0 * self._course.lengths
        if self._robots:
            for metres in (REJOIN, 3 * REJOIN):
                is_astray = np.isin(range(len(nothing)), self._robots)
                yield Window(nothing, is_astray * metres * self._scale, self._robots[0])
            return
        needed = min([math.inf, *self._pass["times"][:, 0], *self._fetch["t"]])
        for robot, distance in self._fetch[["robot", "start"]].tolist():
            if self._time_at(robot, distance - LEAD * self._scale) <= needed:
                yield from (self._around(robot, distance, each) for each in (REJOIN, 3 * REJOIN))
        helpers = [self._around(*each, LEAD) for each in self._passers_by(needed)[:LATER_TRIES]]
        yield from helpers[:FIRST_TRIES]
        for robot, (distance, _) in zip(self._pass["robot"], self._pass["span"], strict=True):
            yield self._around(robot, distance, REJOIN)._replace(rejoins=False)
        yield from (each._replace(clears=True) for each in helpers)

    def _time_at(self, robot: int, distance: float) -> float:
        legs = self._course.legs[self._course.legs["robot"] == robot]
        if distance <= 0 or not len(legs):
            return -math.inf
        times = np.column_stack([legs["t"], legs["t"] + legs["duration"]]).ravel()
        return float(np.interp(distance, np.column_stack([legs["start"], legs["end"]]).flat, times))

    def _around(self, robot: int, distance: float, beyond: float) -> Window:
        since = self._course.cut_at(self._time_at(robot, distance - LEAD * self._scale))
        until = since.copy()
        until[robot] = distance + beyond * self._scale
        return Window(since, until, robot)

    def _passers_by(self, before: float) -> list[tuple[int, float]]:
        """Where each robot could best leave its path for the object, cheapest first."""
        course, scene, centre = self._course, self._scene, self._shapes[0].centroid
        area, team = np.array([centre.buffer(FETCHING * self._scale)]), np.arange(len(scene.robots))
        sweeps = self.gates.sweeper.between(0 * course.lengths, course.cut_at(before), near=area)
        legs = course.legs[sweeps["leg"]]
        robots = np.append(team, sweeps["robot"])  # each may also set out from where it is
        distances = np.append(0.0 * team, sweeps["span"][:, 0])
        places = np.vstack([course.starts[team], along(legs, sweeps["shares"][:, 0])])
        ways = abs(as_points(places) - complex(centre.x, centre.y))
        speeds = np.array([model.transit_speed for model in scene.models])
        is_loaded = np.append(np.ones(len(team)), legs["load"] != NOBODY)
        seconds = 2 * ways / speeds[robots] + LEAVING_LOAD * is_loaded
        # What a robot cannot make up by the end of the job costs the whole team.
        ends = np.zeros(len(team))
        np.maximum.at(ends, course.legs["robot"], course.legs["due"] + course.legs["duration"])
        dues = np.append(np.full(len(team), course.legs["due"].min()), legs["due"])
        spare = ends.max() - ends[robots] + (ends[robots] - dues) * (1 - 1 / CATCH_UP)
        seconds += (seconds + PUTTING_BACK - spare).clip(0)
        pushers = scene.objects[self.bodies[0] - len(team)].pushers
        is_able = np.array([r.on_duty and r.name in (pushers or [r.name]) for r in scene.robots])
        rows = np.flatnonzero(is_able[robots] & (ways < FETCHING * self._scale))
        rows = rows[seconds[rows].argsort(kind="stable")]
        rows = rows[np.sort(np.unique(robots[rows], return_index=True)[1])]
        return list(zip(robots[rows].tolist(), distances[rows].tolist(), strict=True))
