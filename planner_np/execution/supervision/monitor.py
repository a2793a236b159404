"""How far the world has strayed from a course, and whether that can still be put up with."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from itertools import chain
from typing import NamedTuple

import numpy as np

from planner_np.execution.control.controller import toward
from planner_np.execution.control.course import Course
from planner_np.execution.control.drives import AnyController
from planner_np.execution.control.gating import Measurement, yaw_noise
from planner_np.execution.control.reference import PlannedPush, beyond, offset
from planner_np.execution.dimensions import scale_of, team_scale
from planner_np.execution.floorplan import symmetry_of
from planner_np.execution.tolerances import ACCEPTED, Tolerance
from planner_np.model.goals import ALIKE
from planner_np.model.parts import Pose
from planner_np.model.replay import NOBODY
from planner_np.model.scene import Scene

FILTER_SECONDS = 0.25  # time constant over which an object's error is averaged
DRIFT_SECONDS = 2.0  # and for one that is delivered, so long that no noise is left
SIGMAS = 1.5  # of the noise, added to each threshold; what is left of it after filtering is less
TURNED = 0.15  # radians by which a body may be turned

# For a MuSHR, in metres. Each is scaled for the robot that it concerns.
STRAYED = 0.03  # by which a body may be off
DOCKING = 0.6  # before a push, in which a robot lines up with where the object really lies
CORRECTION = 0.025  # the most by which a robot leaves its path for the sake of its load
TOGETHER = 0.2  # before and after a push, in which a robot is with its load


class Alarm(NamedTuple):
    """Why the plan may need a repair, and the bodies that must first be seen at rest."""

    cause: str
    bodies: tuple[str, ...] = ()  # the one at fault first


class ExecutionMonitor:
    """Compares the bodies with where the robots' progress says that they should be.

    Attributes:
        expected: (objects, 3) where that is, for the objects.
        errors: Likewise, how far from there each is seen.
    """

    def __init__(self, scene: Scene, course: Course, controllers: Mapping[str, AnyController]):
        self._course, self._controllers, self._scale = course, controllers, team_scale(scene)
        self._scales = {name: scale_of(each.model) for name, each in controllers.items()}
        self._rows = {name: row for row, name in enumerate(course.objects)}
        shapes = {(item.size, item.polygon): item for item in scene.objects}
        periods = {shape: symmetry_of(item.outline) for shape, item in shapes.items()}
        self._periods = np.array([periods[item.size, item.polygon] for item in scene.objects])
        self.expected = course.starts[len(course.robots) :].copy()
        self.errors, self._seen = np.zeros_like(self.expected), np.full(len(self._rows), -math.inf)
        self._drifts, self._accepted = np.zeros_like(self.expected), Tolerance.of(scene, ACCEPTED)
        self._has_pose = np.array([len(item.target or ()) == 3 for item in scene.objects], bool)
        # A small robot can dock with less of an error than a large one.
        pushing = course.legs[course.legs["load"] != NOBODY]
        scales = np.full(len(self._rows), math.inf)
        np.minimum.at(scales, pushing["load"], np.array([*self._scales.values()])[pushing["robot"]])
        self._allowed = STRAYED * np.where(scales < math.inf, scales, self._scale)
        self._legs_left = np.bincount(pushing["load"], minlength=len(self._rows))
        self._pushes = {name: each.path.pushes() for name, each in controllers.items()}
        self._next = {name: next(pushes, None) for name, pushes in self._pushes.items()}
        self._left: dict[
            str, tuple[str, float]
        ] = {}  # each robot's last load, and where it left it
        self.follow()

    def inherit(
        self, old: ExecutionMonitor, shifts: Mapping[str, float], measured: Collection[str]
    ) -> None:
        """What that one has seen of the bodies that were not measured for this course."""
        names = [name for name in self._rows if name in old._rows]
        ours, theirs = ([each._rows[name] for name in names] for each in (self, old))
        self.errors[ours], self._seen[ours] = old.errors[theirs], old._seen[theirs]
        self.errors[[self._rows[name] for name in measured if name in self._rows]] = 0.0
        for robot in self._controllers.keys() & old._left.keys() - self._left.keys():
            item, distance = old._left[robot]
            self._left[robot] = item, distance - shifts[robot]

    @property
    def pending(self) -> set[str]:
        """The objects that still have to be pushed."""
        legs, done = self._course.legs, np.array([c.progress for c in self._controllers.values()])
        loads = np.unique(legs["load"][legs["end"] > done[legs["robot"]] + 1e-9])
        return {self._course.objects[load] for load in loads.tolist() if load != NOBODY}

    @property
    def loads(self) -> dict[str, str]:
        """The robot of each object that is being pushed, or is about to be."""
        return {item: robot for robot in self._controllers if (item := self.load_of(robot))}

    @property
    def pushers(self) -> dict[str, str]:
        """The robot of each object that is being pushed."""
        return {push.item: robot for robot in self._controllers if (push := self.pushing(robot))}

    def load_of(self, robot: str) -> str | None:
        push, margin = self._next[robot], TOGETHER * self._scales[robot]
        return (
            push.item if push and self._controllers[robot].distance >= push.start - margin else None
        )

    def is_with(self, robot: str, item: str) -> bool:
        """Whether the robot is at that load, is about to be, or has only just left it."""
        last, distance = self._left.get(robot, (None, 0.0))
        since = self._controllers[robot].distance - distance
        return item == self.load_of(robot) or (
            item == last and since <= TOGETHER * self._scales[robot]
        )

    def next_push(self, robot: str) -> PlannedPush | None:
        """Or the one that is under way."""
        return self._next[robot]

    def pushing(self, robot: str) -> PlannedPush | None:
        push = self._next[robot]
        return push if push and self._controllers[robot].progress > push.start else None

    def follow(self) -> None:
        """Move each load on with its robot."""
        for robot, controller in self._controllers.items():
            while (push := self._next[robot]) and controller.progress >= push.end - 1e-9:
                self._left[robot], self._next[robot] = (
                    (push.item, push.end),
                    next(self._pushes[robot], None),
                )
                self.expected[row := self._rows[push.item]] = push.load_at(push.end)
                self._legs_left[row] -= len(push.moves)
            if push := self.pushing(robot):
                self.expected[self._rows[push.item]] = push.load_at(controller.distance)

    def see(self, seen: Mapping[str, Measurement]) -> None:
        """Take in believed measurements. Those of other bodies than the course's objects pass."""
        table = [
            (self._rows[n], time, *pose) for n, (time, pose) in seen.items() if n in self._rows
        ]
        numbers, times, poses = np.split(np.reshape(table, (-1, 5)), [1, 2], axis=1)
        rows = numbers[:, 0].astype(int)
        elapsed = np.minimum(times - self._seen[rows, None], FILTER_SECONDS / 2)
        errors, half = poses - self.expected[rows], self._periods[rows] / 2
        errors[:, 2] = (errors[:, 2] + half) % (2 * half) - half
        self.errors[rows] += (1 - np.exp(-elapsed / FILTER_SECONDS)) * (errors - self.errors[rows])
        gains = (1 - np.exp(-elapsed / DRIFT_SECONDS)) * (self._legs_left[rows, None] == 0)
        self._drifts[rows] += gains * (errors - self._drifts[rows])
        self._seen[rows] = times[:, 0]

    def expected_pose(self, item: str) -> Pose:
        x, y, yaw = self.expected[self._rows[item]].tolist()
        return x, y, yaw

    def pose_of(self, name: str) -> Pose:
        """Where a body is thought to be. An object that is never seen goes with its pusher."""
        if name in self._controllers:
            return self._controllers[name].estimate
        if self._seen[row := self._rows[name]] == -math.inf:
            for robot, controller in self._controllers.items():
                if (push := self.pushing(robot)) and push.item == name:
                    return beyond(controller.estimate, push.hold)
        x, y, yaw = (self.expected[row] + self.errors[row]).tolist()
        return x, y, yaw

    def aside(self, robot: str) -> float:
        """How far left of its path a robot should drive.

        Before a push that is to meet the object where it lies. During one, it is to keep the load
        on the load's path, wherever on the bumper that sits.
        """
        controller, push = self._controllers[robot], self._next[robot]
        if not push or self._seen[self._rows[push.item]] == -math.inf:
            return 0.0
        if self.pushing(robot):
            left = push.hold[1] - offset(controller.estimate, self.pose_of(push.item))[1]
        elif self._is_docking(controller, push):
            left = offset(push.contact, self.pose_of(push.item))[1] - push.hold[1]
        else:
            return 0.0
        return toward(0.0, left, CORRECTION * self._scales[robot])

    def strayed(self, noise: float) -> Iterator[Alarm]:
        """For each body that is too far from where it should be."""
        doubt = SIGMAS * noise
        turned = TURNED + SIGMAS * yaw_noise(noise, self._scale)
        for robot, controller in self._controllers.items():
            ahead, left, turn = offset(controller.planned, controller.estimate)
            off, allowed = math.hypot(ahead, left), STRAYED * self._scales[robot] + doubt
            if (off > allowed and off > allowed + abs(self.aside(robot))) or abs(turn) > 2 * turned:
                yield Alarm(f"{robot} is {_amount(off, turn)} off its path", (robot,))
        # The last look would refuse these, and a repair costs less while there is other work.
        is_off = np.hypot(*self._drifts[:, :2].T) > self._accepted.distance
        is_off |= abs(self._drifts[:, 2]) > self._accepted.heading
        for row in np.flatnonzero(is_off & self._has_pose).tolist():
            item = self._course.objects[row]
            yield Alarm(f"{item} is not where the plan has it", (item,))
        offs, turns = np.hypot(*self.errors[:, :2].T), abs(self.errors[:, 2])
        for row in np.flatnonzero((offs > self._allowed + doubt) | (turns > turned)).tolist():
            item = self._course.objects[row]
            if not (robot := self.pushers.get(item, "")):
                yield Alarm(f"{item} is not where the plan has it", (item,))
                continue
            # Two poses of different ages differ along the way, so that counts for half.
            yaw = self._controllers[robot].estimate[2]
            ahead, left, _ = offset((0.0, 0.0, yaw), tuple(self.errors[row]))
            if math.hypot(ahead / 2, left) > self._allowed[row] + doubt or turns[row] > turned:
                slip = f"has slipped {_amount(offs[row], turns[row])} on {robot}'s bumper"
                yield Alarm(f"{item} {slip}", (item,))

    def with_partners(self, alarm: Alarm) -> Alarm:
        """A robot and its load are measured together, also if its path has ended there."""
        cause, bodies = alarm
        ended = [
            (item, robot)
            for robot, (item, _) in self._left.items()
            if self._controllers[robot].done and self.is_with(robot, item)
        ]
        pairs = (pair for pair in [*self.loads.items(), *ended] if not {*pair}.isdisjoint(bodies))
        return Alarm(cause, tuple(dict.fromkeys([*bodies, *chain(*pairs)])))

    def _is_docking(self, controller: AnyController, push: PlannedPush) -> bool:
        """Only once the object lies where this push begins, and no reversal comes before."""
        is_last_section = controller.section is not None and controller.section.end > push.start
        return (
            is_last_section
            and push.start - controller.distance < DOCKING * self._scales[push.robot]
            and math.dist(self.expected[self._rows[push.item], :2], push.load_at(0.0)[:2]) < ALIKE
        )


def _amount(distance: float, turn: float) -> str:
    return f"{100 * distance:.0f} cm and {abs(turn):.2f} rad"
