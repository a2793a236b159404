"""Poses as they arrive, put into the scene's frame and onto this machine's clock."""

from __future__ import annotations

import math
from collections import deque

from planner_np.execution.control.gating import Measurement
from planner_np.execution.control.reference import beyond, offset
from planner_np.execution.live.config import NO_OFFSET, Channel
from planner_np.execution.live.link import POSES, Link, pose_in, stamp_in
from planner_np.model.parts import Pose

DELAYS_KEPT = 40


class PoseStream:
    """One body's poses.

    The sender's clock may be anything, so a stamp only tells how much later than usual its pose
    has come, as after a jam in the network. The usual delay is `latency`.
    """

    def __init__(self, link: Link, channel: Channel, start: Pose, latency: float) -> None:
        self.channel, self._start, self._latency = channel, start, latency
        self.wrong_frame: str | None = None  # of the last message, if it was refused for that
        self._take = link.subscribe(channel.pose, POSES[channel.message])
        self._origin = None if channel.origin == "start" else channel.origin
        self._body = offset(channel.offset, NO_OFFSET)  # as seen from what is measured
        self._stamp = math.nan
        self._delays: deque[float] = deque(maxlen=DELAYS_KEPT)

    def read(self) -> Measurement | None:
        """The newest pose, if there is a new one. Its time is by `time.monotonic`."""
        if (received := self._take()) is None:
            return None
        arrived, message = received
        frame, wanted = message.header.frame_id, self.channel.frame
        self.wrong_frame = frame if wanted and frame.lstrip("/") != wanted.lstrip("/") else None
        stamp, measured = stamp_in(message), pose_in(message)
        is_sound = math.isfinite(sum(measured)) and self.wrong_frame is None
        if stamp == self._stamp or not is_sound:
            return None
        if stamp:  # some sources leave it at zero
            self._stamp = stamp
            self._delays.append(arrived - stamp)
            arrived = stamp + min(self._delays)
        pose = beyond(measured, self._body)
        if self._origin is None:
            self._origin = beyond(self._start, offset(pose, NO_OFFSET))
        return Measurement(arrived - self._latency, beyond(self._origin, pose))
