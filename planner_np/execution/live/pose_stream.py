"""Poses as they arrive, put into the scene's frame and onto this machine's clock."""

from __future__ import annotations

import math
import time
from typing import Any

from planner_np.execution.control.gating import Measurement
from planner_np.execution.control.reference import beyond, offset
from planner_np.execution.live.clock import JITTER, Message, SenderClock
from planner_np.execution.live.config import NO_OFFSET, Channel
from planner_np.execution.live.link import POSES, Link, pose_in, position_in, stamp_in, tilt_in
from planner_np.model.parts import Pose

MAX_TILT = 0.35  # radians from upright; a body on the floor, with its markers set up by eye
Z_UP = "set the motion capture to stream Z-up"


class PoseStream:
    """One body's poses. Without lag, each is `latency` old when it arrives."""

    def __init__(self, link: Link, channel: Channel, start: Pose, latency: float) -> None:
        self.channel, self._start, self._latency = channel, start, latency
        self.refusal: str | None = None  # why the last message was not used
        self.position = (0.0, 0.0, 0.0)  # x, y and z, as the last message has them
        self._take = link.subscribe(channel.pose, POSES[channel.message])
        self._origin = None if channel.origin == "start" else channel.origin
        self._body = offset(channel.offset, NO_OFFSET)  # as seen from what is measured
        self._clock = SenderClock()
        self._stamp = math.nan
        self._read_at = time.monotonic()

    @property
    def clock_behind(self) -> float:
        """Seconds by which the sender's clock is taken to be behind this machine's."""
        behind = self._clock.offset + time.time() - time.monotonic() - self._latency
        return behind if math.isfinite(behind) else 0.0

    def read(self) -> Measurement | None:
        """The newest pose, if there is a new one. Its time is by `time.monotonic`."""
        before, self._read_at = self._read_at, time.monotonic()
        if (received := self._take()) is None:
            return None
        arrived, message = received
        self.refusal, self.position = self._fault_of(message), position_in(message)
        stamp, measured = stamp_in(message), pose_in(message)
        if self.refusal or stamp == self._stamp or not math.isfinite(sum(measured)):
            return None
        if stamp:
            self._stamp, arrived = stamp, self._clock.time_of(Message(stamp, arrived, measured))
        else:  # some sources give none, and it may have waited ever since the last read
            arrived = min(arrived, before + JITTER)
        pose = beyond(measured, self._body)
        if self._origin is None:
            self._origin = beyond(self._start, offset(pose, NO_OFFSET))
        return Measurement(arrived - self._latency, beyond(self._origin, pose))

    def _fault_of(self, message: Any) -> str | None:
        topic, frame, wanted = self.channel.pose, message.header.frame_id, self.channel.frame
        if wanted and frame.lstrip("/") != wanted.lstrip("/"):
            return f"{topic} is in the frame {frame!r}, not {wanted!r}"
        if (tilt := tilt_in(message)) > MAX_TILT:
            return f"{topic} is tilted by {math.degrees(tilt):.0f}°; if the body is level, {Z_UP}"
        return None
