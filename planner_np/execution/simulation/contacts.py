"""Tell the contacts that a plan intends from those that it does not."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planner_np.execution.control.course import Course
from planner_np.execution.dimensions import team_scale, wheelbase_of
from planner_np.model.frames import Floats, Points, as_points
from planner_np.model.layout import TOUCH
from planner_np.model.plan import Plan
from planner_np.model.replay import NOBODY, Replay
from planner_np.rules.placing import close_at_both_ends, name_of
from planner_np.rules.tracks import Bodies

REACH = 1 / 6  # wheelbases before and after a push in which the bumper may meet its load
SAME_CONTACT = 1.0  # seconds; bodies that touch again sooner are still in one contact
DRIVEN_ON = 0.01  # metres for a MuSHR that a hit object may yet move, once all could have stopped

Pair = tuple[int, int]  # numbered as the rules do: robots, objects, obstacles, and the walls as one


class Part(NamedTuple):
    """Something that can be hit."""

    kind: str  # robot, bumper, object, obstacle or wall
    number: int


@dataclass
class Contact:
    bodies: tuple[str, str]
    time: float
    until: float


class ContactLog:
    """Planned are a bumper on its load, and bodies that the scene places touching, while there.

    Attributes:
        unavoidable: Those with a shoved object that began before any robot could have stopped.
        unplanned: All others, and those of them that a robot then drove on with.
    """

    def __init__(self, plan: Plan) -> None:
        self.unplanned: list[Contact] = []
        self.unavoidable: list[Contact] = []
        scene = self._scene = plan.scene
        self._bodies = Bodies(scene)
        robots, count = len(scene.robots), len(self._bodies.names)
        walls = count + len(scene.workspace.obstacles)
        self._first = {"robot": 0, "bumper": 0, "object": robots, "obstacle": count, "wall": walls}
        self._latest: dict[Pair, Contact] = {}
        self._excused: dict[Pair, tuple[int, Floats]] = {}  # the shoved object, and where it lay
        self._reach = [REACH * wheelbase_of(model) for model in scene.models]
        self._pushes: dict[Pair, list[tuple[float, float]]] = {}
        ends = Replay(plan).poses(np.arange(count), math.inf)
        self._starts, self._goals = close_at_both_ends(scene, self._bodies, ends, TOUCH)
        self._has_stayed = np.ones(walls + 1, bool)  # near its start
        self.follow(Course.of(plan), [0.0] * robots)

    def follow(self, course: Course, progress: Sequence[float]) -> None:
        """Go on with another course, at so much `progress` along the last.

        A push that is broken off counts as ending where the new course begins.
        """
        docked = [pair for pair in self._pushes if self._is_docked(pair, progress)]
        self._pushes = {pair: [(0.0, 0.0)] for pair in docked}
        numbers = {name: number for number, name in enumerate(self._bodies.names)}
        legs = course.legs[course.legs["load"] != NOBODY]
        for robot, load, *span in legs[["robot", "load", "start", "end"]].tolist():
            pair = numbers[course.robots[robot]], numbers[course.objects[load]]
            self._pushes.setdefault(pair, []).append(tuple(span))

    def record(
        self,
        touching: Iterable[tuple[Part, Part]],
        poses: Floats,
        progress: Sequence[float],
        time: float,
        surprises: Mapping[int, float],
    ) -> None:
        """`surprises` has, for each shoved body, the earliest that a robot could stop for it."""
        origins, bodies = as_points(poses), np.arange(len(poses))
        self._has_stayed[bodies] &= self._starts.leeway(bodies, origins) >= 0
        for parts in sorted(touching):
            first, second = sorted(map(self._number, parts))
            pair, is_bumper = (first, second), any(part.kind == "bumper" for part in parts)
            if not (
                self._is_meant(pair, origins) or (is_bumper and self._is_docked(pair, progress))
            ):
                shoved = [body for body in pair if time < surprises.get(body, -math.inf)]
                self._note(pair, time, poses, shoved)

    def _note(self, pair: Pair, time: float, poses: Floats, shoved: list[int]) -> None:
        is_new = pair not in self._latest or time > self._latest[pair].until + SAME_CONTACT
        if is_new:
            self._excused.pop(pair, None)
        if shoved and (is_new or pair in self._excused):
            self._excused[pair] = shoved[0], poses[shoved[0], :2]
        elif pair in self._excused:
            body, rested_at = self._excused[pair]
            if is_new := math.dist(rested_at, poses[body, :2]) > DRIVEN_ON * team_scale(
                self._scene
            ):
                del self._excused[pair]
        if is_new:
            first, second = (name_of(self._scene, self._bodies, number) for number in pair)
            self._latest[pair] = Contact((first, second), time, time)
            (self.unavoidable if shoved else self.unplanned).append(self._latest[pair])
        self._latest[pair].until = time

    def _number(self, part: Part) -> int:
        return self._first[part.kind] + (0 if part.kind == "wall" else part.number)

    def _is_meant(self, pair: Pair, origins: Points) -> bool:
        both = np.array(pair)
        if self._starts.has(*both) and self._has_stayed[both].all():
            return True
        leeway = self._goals.leeway(both, origins.take(both, mode="clip"))
        return bool(self._goals.has(*both) and leeway.min() >= 0)

    def _is_docked(self, pair: Pair, progress: Sequence[float]) -> bool:
        robot = pair[0]
        return any(
            start - self._reach[robot] <= progress[robot] <= end + self._reach[robot]
            for start, end in self._pushes.get(pair, ())
        )
