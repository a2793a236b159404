"""The rest of an old plan, as the tasks that a new one begins with."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from planner_np.execution.control.course import Course, along
from planner_np.execution.control.reference import PlannedPush
from planner_np.execution.dimensions import team_scale
from planner_np.execution.floorplan import starts_of
from planner_np.execution.repair.progress import progress_estimate
from planner_np.execution.repair.refitting import refitted
from planner_np.execution.tolerances import robot_arrivals
from planner_np.geometry.curves import IN_PLACE
from planner_np.geometry.poses import make_pose
from planner_np.model.goals import goals_taken
from planner_np.model.parts import ANYWHERE, Object, Region
from planner_np.model.plan import Plan
from planner_np.model.replay import NOBODY
from planner_np.model.scene import Scene
from planner_np.motion.paths import ROUTE_ARCS, Push, Route
from planner_np.push_graph.graph import Graph
from planner_np.seed.resuming import OldTask

ROUNDING = 1e-6


class Remainder:
    """Of a plan, for a scene that starts where its bodies now are."""

    def __init__(self, old: Plan, scene: Scene) -> None:
        course, self._scene = Course.of(old), scene
        self._paths, self._starts = course.paths(), starts_of(old.scene)
        self._pushes: dict[str, list[PlannedPush]] = {}
        pushes = (push for path in self._paths.values() for push in path.pushes())
        for push in sorted(pushes, key=lambda push: push.moves[0].t):
            self._pushes.setdefault(push.item, []).append(push)
        ends = dict(zip(course.names, course.poses_at(course.lengths).tolist(), strict=True))
        self._ends = [ends[o.name] if o.name in self._pushes else o.start for o in scene.objects]
        self._taken, misses = goals_taken(scene, np.reshape(self._ends, (-1, 3)))
        # A delivery that is cancelled is not made, but clutter may still be in the way.
        clutter = {item.name for item in old.scene.objects if item.goal == ANYWHERE}
        self._is_wanted = [
            item.name in clutter if item.goal == ANYWHERE else miss <= scene.goal_tolerance
            for item, miss in zip(scene.objects, misses, strict=True)
        ]

    def settled_goals(self) -> tuple[Object, ...]:
        """The objects, with the old plan's choices for their regions and groups."""
        objects = self._scene.objects
        return tuple(
            replace(item, goal=tuple(end))
            if isinstance(item.goal, Region) and is_wanted and item.name in self._pushes
            else replace(item, goal=objects[taken].goal, group=None)
            for item, end, taken, is_wanted in zip(
                objects, self._ends, self._taken, self._is_wanted, strict=True
            )
        )

    def tasks(self, graph: Graph) -> list[OldTask]:
        """In order of time. Each push keeps its robot and its transit, if it can."""
        found = [
            each
            for item in np.flatnonzero(self._is_wanted).tolist()
            for each in self._left(graph, item)
        ]
        team = {robot.name: number for number, robot in enumerate(self._scene.robots)}
        lasts = {planned.item: planned for planned, _, _ in found}
        found.sort(key=lambda each: (each[0].robot, each[0].start))
        tasks = []
        for (robot, item), run in groupby(found, key=lambda each: (each[0].robot, each[1])):
            for old, pushes in _unbroken(self._pushes[self._scene.objects[item].name], list(run)):
                number = team.get(robot, NOBODY)
                routes = np.zeros(len(pushes), Route)
                if number != NOBODY and graph.world.may_push[number, item]:
                    for route, planned in zip(routes, old, strict=False):
                        self._set_transit(route, robot, planned.start, graph.world.team[number])
                else:
                    number = NOBODY
                times = old[0].moves[0].t, old[-1].moves[-1].end
                is_last = old[-1] is lasts[old[-1].item]
                tasks.append(OldTask(item, number, pushes, routes, is_last, *times))
        return sorted(tasks, key=lambda task: task.begins) + list(self._homings(graph))

    def _homings(self, graph: Graph) -> Iterator[OldTask]:
        """Of the robots that the old plan takes to their goals."""
        scene = self._scene
        ends = {name: path.end for name, path in self._paths.items()}
        for name, arrival in robot_arrivals(scene, ends).items():
            number, route = arrival.taken, np.zeros(1, Route)
            self._set_transit(route[0], name, math.inf, graph.world.team[number])
            if route["count"][0] and arrival.distance + (arrival.turn or 0.0) < ROUNDING:
                yield OldTask(graph.objects + number, number, np.zeros(0, Push), route, True, 0, 0)

    def _left(self, graph: Graph, item: int) -> Iterator[tuple[PlannedPush, int, NDArray[Push]]]:
        """The old pushes that an object has left, each with the one that takes its place."""
        own = self._scene.objects[item]
        if pushes := self._pushes.get(own.name):
            scale = team_scale(self._scene)
            place = progress_estimate(pushes, self._starts[own.name], own.start, scale)
            bent = refitted(graph.world, item, place) if place.pushes else None
            for number, planned in enumerate(place.pushes):
                yield (
                    planned,
                    item,
                    np.zeros(0, Push) if bent is None else bent[number : number + 1],
                )

    def _set_transit(self, route: Route, robot: str, until: float, kind: np.void) -> None:
        """The legs that led to a place, without the straights off one load and onto the next."""
        legs = self._paths[robot].legs
        legs = legs[: legs["start"].searchsorted(until - ROUNDING)]
        after = np.flatnonzero(legs["load"] != NOBODY).max(initial=-1) + 1
        legs = legs[after:]
        if len(legs) and until < math.inf and _is_straight(legs[-1], kind["run_in"]):
            legs = legs[:-1]
        if len(legs) and after and _is_straight(legs[0], -kind["run_out"]):
            legs = legs[1:]
        if not 0 < len(legs) <= ROUTE_ARCS:
            return
        route["position"], route["heading"] = make_pose(*legs["axle"][0])
        route["final_position"], route["final_heading"] = make_pose(
            *along(legs[-1:], np.ones(1))[0]
        )
        route["count"], route["is_foreign"], turns = len(legs), True, legs["turn"] != 0
        route["lengths"][: len(legs)] = np.where(
            turns, legs["turn"] * kind["pivot"], legs["length"]
        )
        route["curvatures"][: len(legs)] = np.where(turns, IN_PLACE, legs["curvature"])


def _is_straight(leg: np.void, length: float) -> bool:
    return bool(abs(leg["length"] - length) + abs(leg["curvature"]) < ROUNDING)


def _unbroken(
    all_pushes: Sequence[PlannedPush], run: list[tuple[PlannedPush, int, NDArray[Push]]]
) -> Iterator[tuple[list[PlannedPush], NDArray[Push]]]:
    """One robot's run of pushes of an object, parted where another robot has a turn at it."""
    for _, part in groupby(enumerate(run), key=lambda e: all_pushes.index(e[1][0]) - e[0]):
        old, _, pushes = zip(*(each for _, each in part), strict=True)
        yield list(old), np.concatenate(pushes, dtype=Push)
