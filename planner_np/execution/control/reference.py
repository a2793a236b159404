"""One robot's trajectory, addressed by the distance driven rather than by time."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner_np.model.parts import Pose
from planner_np.model.plan import Move, Plan


def advance(pose: Pose, curvature: float, length: float) -> Pose:
    """Where an arc ends. In plain floats, since a control step cannot afford arrays."""
    x, y, yaw = pose
    half_turn = curvature * length / 2
    chord = length * math.sin(half_turn) / half_turn if half_turn else length
    heading = yaw + half_turn
    return x + chord * math.cos(heading), y + chord * math.sin(heading), heading + half_turn


def offset(frame: Pose, pose: Pose) -> Pose:
    """How far `pose` is ahead of `frame`, to its left, and turned from it."""
    dx, dy = pose[0] - frame[0], pose[1] - frame[1]
    cos, sin = math.cos(frame[2]), math.sin(frame[2])
    return cos * dx + sin * dy, cos * dy - sin * dx, math.remainder(pose[2] - frame[2], math.tau)


def beyond(frame: Pose, local: Pose) -> Pose:
    """The pose whose `offset` from `frame` is `local`."""
    (x, y, yaw), (ahead, left, turn) = frame, local
    cos, sin = math.cos(yaw), math.sin(yaw)
    return x + cos * ahead - sin * left, y + sin * ahead + cos * left, yaw + turn


class Section:
    """Moves in one direction, between two reversals. The first and last extend without end."""

    def __init__(self, pose: Pose, start: float, moves: Sequence[Move]) -> None:
        self.moves = moves
        self.direction = math.copysign(1.0, moves[0].length)
        self.marks = list(accumulate((abs(move.length) for move in moves), initial=start))
        self.start, self.end = start, self.marks[-1]
        self.poses = [pose]
        for move in moves:
            self.poses.append(advance(self.poses[-1], move.curvature, move.length))
        self._joints = np.array(self.marks[1:-1])
        self._curvatures = np.array([move.curvature for move in moves])
        self._intercepts = np.array(
            [
                self.direction * pose[2] - move.curvature * mark
                for move, pose, mark in zip(moves, self.poses, self.marks, strict=False)
            ]
        )

    def _index(self, distance: float) -> int:
        return bisect_right(self.marks, distance, 1, len(self.moves)) - 1

    def move_at(self, distance: float) -> Move:
        return self.moves[self._index(distance)]

    def pose_at(self, distance: float) -> Pose:
        index = self._index(distance)
        length = self.direction * (distance - self.marks[index])
        return advance(self.poses[index], self.moves[index].curvature, length)

    def turns(self, distances: NDArray[np.float64]) -> NDArray[np.float64]:
        """The integral of the curvature between each distance and the next."""
        index = self._joints.searchsorted(distances)
        turned = self._intercepts[index] + self._curvatures[index] * distances
        return turned[1:] - turned[:-1]


class ReferencePath:
    """A robot's sections, and the timetable along them. Distance grows in reverse too."""

    def __init__(self, start: Pose, moves: Sequence[Move]) -> None:
        self.start = start
        self.sections: list[Section] = []
        self.length = 0.0
        times, distances = [0.0], [0.0]
        for _, run in groupby(moves, key=lambda move: move.length > 0):
            section = Section(start, self.length, tuple(run))
            self.sections.append(section)
            start, self.length = section.poses[-1], section.end
            for index, move in enumerate(section.moves):
                times += move.t, move.end
                distances += section.marks[index : index + 2]
        # Rounding may start a move a hair before the last one ends.
        self._times, self._distances = np.maximum.accumulate(times), np.array(distances)

    def locate(self, pose: Pose, near: float) -> float:
        """The distance at which the path is level with `pose`, from one that is nearly right."""
        if not self.sections:
            return 0.0
        section = self.section_at(near)
        return near + section.direction * offset(section.pose_at(near), pose)[0]

    def section_at(self, distance: float) -> Section:
        return self.sections[
            bisect_right(self.sections, distance, 1, key=lambda section: section.start) - 1
        ]

    def due(self, times: ArrayLike) -> NDArray[np.float64]:
        """The distance that the plan has covered at each time."""
        return np.interp(np.asarray(times), self._times, self._distances)

    def when(self, distances: ArrayLike) -> NDArray[np.float64]:
        """A time at which the plan has covered each distance."""
        return np.interp(np.asarray(distances), self._distances, self._times)


class PlannedPush(NamedTuple):
    """One push of a plan, from contact to release."""

    robot: str
    item: str
    start: float  # along the robot's path
    end: float
    moves: tuple[Move, ...]
    contact: Pose  # of the rear axle
    hold: Pose  # the object's, as seen from the axle

    def axle_at(self, distance: float) -> Pose:
        """The pusher's pose; before and after the push, that at its nearer end."""
        pose, left = self.contact, max(0.0, distance - self.start)
        for move in self.moves:
            pose = advance(pose, move.curvature, min(left, move.length))
            if (left := left - move.length) <= 0:
                break
        return pose

    def load_at(self, distance: float) -> Pose:
        return beyond(self.axle_at(distance), self.hold)


def reference_paths(plan: Plan) -> dict[str, ReferencePath]:
    return {
        car.name: ReferencePath(car.start, plan.moves.get(car.name, ()))
        for car in plan.scene.robots
    }


def planned_pushes(plan: Plan) -> list[PlannedPush]:
    """Every push, in order of time."""
    found = []
    for robot in plan.scene.robots:
        pose, end = robot.start, 0.0
        for item, run in groupby(plan.moves.get(robot.name, ()), key=lambda move: move.pushes):
            moves, contact, start = tuple(run), pose, end
            for move in moves:
                pose, end = advance(pose, move.curvature, move.length), end + abs(move.length)
            if item is not None:
                found.append(PlannedPush(robot.name, item, start, end, moves, contact, contact))
    found.sort(key=lambda push: push.moves[0].t)
    resting = {item.name: item.start for item in plan.scene.objects}
    for number, push in enumerate(found):
        found[number] = push = push._replace(hold=offset(push.contact, resting[push.item]))
        resting[push.item] = push.load_at(push.end)
    return found
