"""One robot's trajectory, addressed by the distance driven rather than by time.

A differential drive also gets on by turning in place, which counts as the distance that its wheels
roll. So does an arc about a point between them.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner_np.execution.dimensions import half_track
from planner_np.model.frames import Indices
from planner_np.model.parts import Pose, RobotModel
from planner_np.model.plan import Move
from planner_np.model.replay import NOBODY

# A move, with its place on its robot's path.
LEG = np.dtype(
    [
        ("robot", np.intp),
        ("load", np.intp),  # among the objects, or NOBODY
        ("t", float),  # when it begins in the plan, which decides who passes first
        ("due", float),  # and by the team's clock, which sets the pace
        ("duration", float),
        ("length", float),
        ("curvature", float),
        ("turn", float),
        ("parking", bool),
        ("spin", np.int8),  # 1 or -1 for a turn to the left or right about a point between wheels
        ("start", float),  # along the path
        ("end", float),
        ("axle", float, 3),  # as it begins
        ("hold", float, 3),  # the load's pose, as seen from the axle
    ]
)
Legs = NDArray[np.void]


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


def moves_of(legs: Legs, objects: Sequence[str]) -> tuple[Move, ...]:
    columns = ["t", "duration", "length", "curvature", "load", "parking", "turn"]
    return tuple(
        Move(
            t, duration, length, curvature, None if load == NOBODY else objects[load], parking, turn
        )
        for t, duration, length, curvature, load, parking, turn in legs[columns].tolist()
    )


def runs_of(legs: Legs, *columns: NDArray[np.generic]) -> Indices:
    """(runs + 1,) where each run of legs begins that are alike in all the columns."""
    differs = np.any([each[1:] != each[:-1] for each in columns], axis=0)
    return np.flatnonzero(np.concatenate([[True], differs, [True]])[: len(legs) + 1])


def arm_of(model: RobotModel) -> float:
    """Metres of path for a radian of a turn in place."""
    return half_track(model) if model.is_differential else 0.0


class Section:
    """Moves between two stops: all one way, or all one spin. The first and last extend for ever."""

    def __init__(self, legs: Legs, objects: Sequence[str], arm: float) -> None:
        self.moves, self.arm = moves_of(legs, objects), arm
        self.direction, self.spin = int(np.sign(legs["length"][0])), int(legs["spin"][0])
        self.marks = [*legs["start"].tolist(), float(legs["end"][-1])]
        self.start, self.end = self.marks[0], self.marks[-1]
        self.poses: list[Pose] = list(map(tuple, legs["axle"].tolist()))
        spans = legs["end"] - legs["start"]
        self._distances, self._joints = spans.tolist(), legs["start"][1:].copy()
        self._curvatures = legs["curvature"].copy()
        self._intercepts = (self._curvatures * spans).cumsum() - self._curvatures * legs["end"]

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
    """A robot's sections, and the timetable along them. Distance grows in reverse too.

    Sections and pushes are made as they are asked for, so that a long path is quick to take up.
    """

    def __init__(self, robot: str, start: Pose, legs: Legs, objects: Sequence[str], arm: float):
        self.robot, self.start, self.legs = robot, start, legs
        self.length = float(legs["end"].max(initial=0.0))
        self._objects, self._arm, self._sections = objects, arm, dict[int, Section]()
        self._firsts = runs_of(legs, np.sign(legs["length"]), legs["spin"])
        self._ends = legs["end"][self._firsts[1:] - 1].tolist()
        self._distances = np.append(0.0, np.column_stack([legs["start"], legs["end"]]))
        times = np.column_stack([legs["due"], legs["due"] + legs["duration"]]).ravel()
        # Rounding may start a move a hair before the last one ends.
        self._times = np.maximum.accumulate(np.append(times[:1].min(initial=0.0), times))

    @cached_property
    def end(self) -> Pose:
        return self.pose_at(self.length)

    def pose_at(self, distance: float) -> Pose:
        return self.section_at(distance).pose_at(distance) if self.length else self.start

    def locate(self, pose: Pose, near: float) -> float:
        """The distance at which the path is level with `pose`, from one that is nearly right."""
        if not self.length:
            return 0.0
        section = self.section_at(near)
        return near + section.gain(section.pose_at(near), pose)

    def section_at(self, distance: float) -> Section:
        """At a stop, the one that follows it."""
        index = min(bisect_right(self._ends, distance), len(self._ends) - 1)
        if index not in self._sections:
            legs = self.legs[self._firsts[index] : self._firsts[index + 1]]
            self._sections[index] = Section(legs, self._objects, self._arm)
        return self._sections[index]

    def pushes(self) -> Iterator[PlannedPush]:
        for first, stop in pairwise(runs_of(self.legs, self.legs["load"]).tolist()):
            if (leg := self.legs[first])["load"] != NOBODY:
                moves = moves_of(self.legs[first:stop], self._objects)
                span = float(leg["start"]), float(self.legs["end"][stop - 1])
                contact, hold = (tuple(leg[name].tolist()) for name in ("axle", "hold"))
                item = self._objects[leg["load"]]
                yield PlannedPush(self.robot, item, *span, moves, contact, hold)

    def due(self, times: ArrayLike) -> NDArray[np.float64]:
        """The distance that should be covered by each time."""
        return np.interp(np.asarray(times), self._times, self._distances)

    def when(self, distances: ArrayLike) -> NDArray[np.float64]:
        """A time by which each distance should be covered."""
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
