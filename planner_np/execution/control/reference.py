"""One robot's trajectory, addressed by the distance driven rather than by time.

A differential drive also gets on by turning in place, which counts as the distance that its wheels
roll. So does an arc about a point between them.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner_np.execution.dimensions import half_track
from planner_np.model.parts import Pose, RobotModel
from planner_np.model.plan import Move, Plan


def advance(pose: Pose, curvature: float, length: float, turn: float = 0.0) -> Pose:
    """Where an arc ends that turns by `turn` more. In plain floats, since arrays are slower."""
    x, y, yaw = pose
    half_turn = (curvature * length + turn) / 2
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


def angle_of(move: Move) -> float:
    return move.turn + move.curvature * move.length


def spin_of(move: Move, arm: float) -> int:
    """1 or -1 for a turn to the left or the right about a point within `arm` of the axle, or 0."""
    is_tight = move.pushes is None and arm * abs(angle_of(move)) > abs(move.length)
    return _sign(angle_of(move)) if is_tight else 0


def distance_of(move: Move, arm: float) -> float:
    return arm * abs(angle_of(move)) if spin_of(move, arm) else abs(move.length)


def arm_of(model: RobotModel) -> float:
    """Metres of path for a radian of a turn in place."""
    return half_track(model) if model.is_differential else 0.0


def _sign(number: float) -> int:
    return int(np.sign(number))


class Section:
    """Moves between two stops: all one way, or all one spin. The first and last extend for ever."""

    def __init__(self, pose: Pose, start: float, moves: Sequence[Move], arm: float) -> None:
        self.moves, self.arm = moves, arm
        self.direction, self.spin = _sign(moves[0].length), spin_of(moves[0], arm)
        self._distances = [distance_of(move, arm) for move in moves]
        self.marks = list(accumulate(self._distances, initial=start))
        self.start, self.end = start, self.marks[-1]
        self.poses = [pose]
        for move in moves:
            self.poses.append(advance(self.poses[-1], move.curvature, move.length, move.turn))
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

    def pace_at(self, distance: float) -> float:
        """The planned speed along the path."""
        index = self._index(distance)
        return self._distances[index] / self.moves[index].duration

    def radius_at(self, distance: float) -> float:
        """Metres ahead for each radian to the left. Only for a section that spins."""
        move = self.move_at(distance)
        return move.length / angle_of(move)

    def pose_at(self, distance: float) -> Pose:
        index = self._index(distance)
        pose, covered = self.poses[index], distance - self.marks[index]
        if self.spin:
            turn = self.spin * covered / self.arm
            return advance(pose, 0.0, turn * self.radius_at(distance), turn)
        return advance(pose, self.moves[index].curvature, self.direction * covered)

    def gain(self, before: Pose, after: Pose) -> float:
        """How much further along the section one pose is than another that is near it."""
        ahead, _, turn = offset(before, after)
        return self.spin * self.arm * turn if self.spin else self.direction * ahead

    def turns(self, distances: NDArray[np.float64]) -> NDArray[np.float64]:
        """The integral of the curvature between each distance and the next."""
        index = self._joints.searchsorted(distances)
        turned = self._intercepts[index] + self._curvatures[index] * distances
        return turned[1:] - turned[:-1]


class ReferencePath:
    """A robot's sections, and the timetable along them. Distance grows in reverse too."""

    def __init__(self, start: Pose, moves: Sequence[Move], arm: float = 0.0) -> None:
        self.start = start
        self.sections: list[Section] = []
        self.length = 0.0
        times, distances = [0.0], [0.0]
        for _, run in groupby(moves, key=lambda move: (_sign(move.length), spin_of(move, arm))):
            section = Section(start, self.length, tuple(run), arm)
            self.sections.append(section)
            start, self.length = section.poses[-1], section.end
            for index, move in enumerate(section.moves):
                times += move.t, move.end
                distances += section.marks[index : index + 2]
        self.end = start
        # Rounding may start a move a hair before the last one ends.
        self._times, self._distances = np.maximum.accumulate(times), np.array(distances)

    def locate(self, pose: Pose, near: float) -> float:
        """The distance at which the path is level with `pose`, from one that is nearly right."""
        if not self.sections:
            return 0.0
        section = self.section_at(near)
        return near + section.gain(section.pose_at(near), pose)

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
    contact: Pose  # of the axle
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
        robot.name: ReferencePath(robot.start, plan.moves.get(robot.name, ()), arm_of(model))
        for robot, model in zip(plan.scene.robots, plan.scene.models, strict=True)
    }


def planned_pushes(plan: Plan) -> list[PlannedPush]:
    """Every push, in order of time."""
    found = []
    for robot, model in zip(plan.scene.robots, plan.scene.models, strict=True):
        pose, end = robot.start, 0.0
        for item, run in groupby(plan.moves.get(robot.name, ()), key=lambda move: move.pushes):
            moves, contact, start = tuple(run), pose, end
            for move in moves:
                pose = advance(pose, move.curvature, move.length, move.turn)
                end += distance_of(move, arm_of(model))
            if item is not None:
                found.append(PlannedPush(robot.name, item, start, end, moves, contact, contact))
    found.sort(key=lambda push: push.moves[0].t)
    resting = {item.name: item.start for item in plan.scene.objects}
    for number, push in enumerate(found):
        found[number] = push = push._replace(hold=offset(push.contact, resting[push.item]))
        resting[push.item] = push.load_at(push.end)
    return found
