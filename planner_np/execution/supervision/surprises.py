"""What the course takes no account of yet, and the ground that robots keep off meanwhile."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from planner_np.execution.dimensions import team_scale
from planner_np.execution.floorplan import Shapes
from planner_np.execution.supervision.executor import Executor, Hazards
from planner_np.execution.supervision.job import Job
from planner_np.execution.supervision.monitor import Alarm
from planner_np.execution.supervision.perception import Perception
from planner_np.execution.supervision.tracking import PoseTrack
from planner_np.model.layout import footprint
from planner_np.model.parts import Pose

COASTING = 0.2  # seconds from a zero command to a standstill
# Seconds after that, by which a body in sight has mostly been measured, and surely.
AT_ONCE, SETTLING = 0.8, 2.5

# For a MuSHR, the metres that robots and their loads keep.
FROM_HIDDEN = 0.75  # from an object that is out of sight, and so may have been moved
FROM_ASTRAY = 0.35  # from a body that is seen where it should not be, and from where it should


class Surprise(NamedTuple):
    alarm: Alarm
    since: float  # from when its bodies are at rest
    areas: Shapes = np.zeros(0, object)  # that it closes


class Surprises:
    """Each lasts from its alarm until a repair that has seen it is spliced in."""

    def __init__(self, job: Job, perception: Perception, executor: Executor) -> None:
        self._job, self._perception, self._executor = job, perception, executor
        self.open: list[Surprise] = []

    @property
    def bodies(self) -> dict[str, str]:
        """Those that any concerns, each with its cause."""
        return {name: each.alarm.cause for each in self.open for name in each.alarm.bodies}

    def add(self, alarm: Alarm, areas: Shapes | None = None) -> None:
        alarm = self._executor.monitor.with_partners(alarm)
        has_robot = not self._executor.controllers.keys().isdisjoint(alarm.bodies)
        surprise = Surprise(alarm, self._perception.time + COASTING * has_robot)
        self.open.append(surprise if areas is None else surprise._replace(areas=areas))

    def close(self, closed: Collection[Surprise]) -> None:
        self.open = [each for each in self.open if not any(each is other for other in closed)]

    def is_settling(self, name: str) -> bool:
        """Whether it is too soon after its alarm to miss the body's pose."""
        since = max(each.since for each in self.open if name in each.alarm.bodies)
        return self._perception.time < since + SETTLING

    def complaint(self, name: str) -> str:
        """Words for what is wrong with a body's pose."""
        track = self.track_of(name)
        return f"{name}'s pose {track.complaint() if track else 'has not arrived'}"

    def track_of(self, name: str) -> PoseTrack | None:
        return self._perception.tracks.get(name) or self._perception.strangers.get(name)

    def resting_pose(self, name: str, since: float, lost: Collection[str]) -> Pose | None:
        """Once the body has been seen at rest for long enough, or if it need not be."""
        if name in self._perception.unwatched:
            is_known = name in self._executor.course.objects
            return self._executor.monitor.pose_of(name) if is_known else self._start_of(name)
        if (track := self.track_of(name)) is None:
            return None
        if name in lost and not track.is_in_sight:
            return track.latest.pose
        return track.resting_pose(since)

    def measured(self, lost: Collection[str]) -> tuple[list[Surprise], dict[str, Pose]]:
        """Those whose bodies are all measured, and the poses of those."""
        found, measured, waiting = [], dict[str, Pose](), []
        for each in self.open:
            names = [name for name in each.alarm.bodies if not self.has_gone(name)]
            poses = {
                name: pose for name in names if (pose := self.resting_pose(name, each.since, lost))
            }
            if len(poses) == len(names):
                found.append(each)
                measured |= poses
            elif self._perception.time < each.since + AT_ONCE:
                waiting.append(each.since)
        # Surprises that come together are repaired together.
        if any(
            since < each.since + COASTING * 2
            for since in waiting
            for each in found
            if each.alarm.bodies
        ):
            return [], {}
        return found, measured

    def hazards(self, hidden: Collection[str]) -> Hazards:
        """`hidden` are the objects that are not in sight."""
        rows = [
            (name, footprint(self._job.outline_of(name), pose), gap)
            for name in dict.fromkeys([*hidden, *self.bodies])
            if not self.has_gone(name)
            for pose, gap in self._places(name)
        ]
        rows += [(each.alarm.cause, area, FROM_ASTRAY) for each in self.open for area in each.areas]
        names, shapes, gaps = zip(*rows, strict=True) if rows else ((), (), ())
        scale = team_scale(self._job.scene) if rows else 1.0
        return Hazards(list(names), np.array(shapes, object), scale * np.array(gaps))

    def _places(self, name: str) -> Iterator[tuple[Pose, float]]:
        monitor, track = self._executor.monitor, self.track_of(name)
        if name in self._executor.course.objects:
            yield monitor.expected_pose(name), FROM_ASTRAY
        if track is None:
            if name not in self._executor.course.names:
                yield self._start_of(name), FROM_HIDDEN
            return
        is_seen = track.is_in_sight and not track.is_suspect
        yield track.latest.pose, FROM_ASTRAY if is_seen else FROM_HIDDEN
        if track.gate.doubts:
            yield track.claimed, FROM_ASTRAY

    def _start_of(self, name: str) -> Pose:
        return self._job.starts[name]

    def has_gone(self, name: str) -> bool:
        return name not in self._job.starts and name not in self._perception.strangers
