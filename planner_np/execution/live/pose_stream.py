"""Poses as they arrive, put into the scene's frame."""

from __future__ import annotations

import math
from collections import deque

from planner_np.execution.control.gating import Measurement
from planner_np.execution.control.reference import beyond, offset
from planner_np.execution.live.config import NO_OFFSET, Channel
from planner_np.execution.live.sources import Source
from planner_np.model.parts import Pose

MAX_TILT = 0.35  # radians from upright; a body on the floor, with its markers set up by eye
KEPT = 512  # measurements; five seconds at the highest rate
Z_UP = "set the motion capture to stream Z-up"


class PoseStream:
    """One body's poses. Without lag, each is `latency` old when it arrives."""

    def __init__(self, source: Source, channel: Channel, start: Pose, latency: float) -> None:
        self.channel, self._start, self._latency = channel, start, latency
        self.position = (0.0, 0.0, 0.0)  # x, y and z, as the last message has them
        self.recent: deque[Measurement] = deque(maxlen=KEPT)  # what `read` has given
        self._source, self._tilt = source, 0.0
        self._origin = None if channel.origin == "start" else channel.origin
        self._body = offset(channel.offset, NO_OFFSET)  # as seen from what is measured

    @property
    def refusal(self) -> str | None:
        """Why the last message was not used."""
        if self._source.refusal or self._tilt <= MAX_TILT:
            return self._source.refusal
        tilt = f"{math.degrees(self._tilt):.0f}°"
        return f"{self.channel.pose} is tilted by {tilt}; if the body is level, {Z_UP}"

    @property
    def clock_behind(self) -> float:
        """Seconds by which the sender's clock is taken to be behind this machine's, or NaN."""
        return self._source.clock.behind - self._latency

    def read(self) -> Measurement | None:
        """The newest pose, if there is a new one. Its time is by `time.monotonic`."""
        if (sighting := self._source.read()) is None:
            return None
        time, placement = sighting
        self.position, self._tilt = placement.position, placement.tilt
        if self.refusal:
            return None
        pose = beyond(placement.pose, self._body)
        if self._origin is None:
            self._origin = beyond(self._start, offset(pose, NO_OFFSET))
        self.recent.append(Measurement(time - self._latency, beyond(self._origin, pose)))
        return self.recent[-1]
