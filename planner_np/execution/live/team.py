"""The live bodies' topics, for a job that may change."""

from __future__ import annotations

import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from planner_np.base.errors import InputError
from planner_np.execution.control.gating import Measurement
from planner_np.execution.dimensions import team_scale
from planner_np.execution.floorplan import bodies_of, starts_of
from planner_np.execution.live.commands import CommandSender
from planner_np.execution.live.config import NO_OFFSET, LabConfig
from planner_np.execution.live.driver import settings_for
from planner_np.execution.live.job_file import JobFile
from planner_np.execution.live.link import POSES, Link
from planner_np.execution.live.pose_stream import PoseStream
from planner_np.execution.live.preflight import TALL, open_channels
from planner_np.execution.supervision.supervisor import Supervisor
from planner_np.model.parts import Pose
from planner_np.model.scene import Scene

LOOKING = 1.0  # seconds between two looks for the topics of bodies that are not in the job


class LiveTeam:
    """A body that leaves the job keeps its stream, so that the supervisor sees if it returns."""

    def __init__(
        self,
        link: Link,
        lab: LabConfig,
        supervisor: Supervisor,
        streams: dict[str, PoseStream],
        sender: CommandSender,
        job: Path | None,
    ) -> None:
        self._link, self._lab, self._supervisor = link, lab, supervisor
        self.streams, self.sender = streams, sender
        self._job = job and JobFile(job)
        self._tall = TALL * team_scale(supervisor.job)
        self._strangers: dict[str, PoseStream] = {}
        self._published: dict[str, set[str]] = {}
        self._closed = threading.Event()
        self._looker = threading.Thread(target=self._look, daemon=True)
        self._looker.start()

    def close(self) -> None:
        self._closed.set()
        self._looker.join(LOOKING)

    def read(self) -> dict[str, Measurement]:
        """The new poses, with their times by `time.monotonic`."""
        published, self._published = self._published, {}
        taken = (
            {each.channel.pose for each in (self.streams | self._strangers).values()}
            if published
            else set()
        )
        for topic in published.keys() - taken:
            found = self._lab.object_on(topic)
            if (
                found
                and found[0] not in self.streams
                and POSES[found[1].message] in published[topic]
            ):
                self._strangers |= open_channels(
                    self._link, self._lab, dict([found]), {found[0]: NO_OFFSET}
                )
        poses = {name: seen for name, stream in self.streams.items() if (seen := stream.read())}
        for name, stream in self._strangers.items():
            if (seen := stream.read()) and stream.position[2] < self._tall:
                poses[name] = seen
        return poses

    def follow_job(self) -> str | None:
        """Take up the job's file if it has been saved, or else say why not."""
        return self._job.poll(self._planned_poses, self._update) if self._job else None

    def _planned_poses(self) -> dict[str, Pose]:
        """Unlike measured ones, these never overlap."""
        course, progress = self._supervisor.course, self._supervisor.progress
        poses = course.poses_at(np.array([*progress.values()])).tolist()
        return dict(zip(course.names, map(tuple, poses), strict=True))

    def _update(self, scene: Scene) -> None:
        """Take up a new job, or raise `InputError`."""
        lab, names = self._lab.among(scene), bodies_of(scene)
        for name in bodies_of(self._supervisor.job).keys() - names.keys():
            if name in self.streams and self._is_in_sight(name):
                # A file that is cut short may still be a scene, of fewer bodies.
                raise InputError(f"{name} is left out, but is still seen; take it away first")
        channels = {n: each for n, each in lab.channels(scene).items() if n not in self.streams}
        self.sender.add(channels)
        for robot in (robot.name for robot in scene.robots if robot.name in channels):
            if not self.sender.publishers[robot].listeners():
                raise InputError(f"{robot} does not listen on {channels[robot].command} yet")
        self._supervisor.update(scene, **settings_for(scene, lab))
        self.streams |= open_channels(self._link, self._lab, channels, starts_of(scene))
        taken = {each.pose for each in channels.values()}
        self._strangers = {n: s for n, s in self._strangers.items() if s.channel.pose not in taken}

    def _is_in_sight(self, name: str) -> bool:
        stream, since = self.streams[name], time.monotonic() - LOOKING
        poses = {seen.pose for seen in stream.recent if seen.time > since}
        return len(poses) > (stream.channel.noise > 0)  # one that repeats has been lost

    def _look(self) -> None:
        while self._lab.objects.pose and not self._closed.wait(LOOKING):
            with suppress(OSError):  # the steps notice if the network is gone
                self._published = self._link.graph().published
