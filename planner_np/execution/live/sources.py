"""Where a body's poses come from: a topic of its own, or TF."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from functools import cache, partial
from typing import NamedTuple

from planner_np.execution.live.clock import Message, SenderClock
from planner_np.execution.live.config import Channel
from planner_np.execution.live.link import (
    POSES,
    Link,
    Placement,
    frame_name,
    placement_in,
    stamp_in,
)
from planner_np.execution.live.transforms import TransformTree

CORRECTION_AGE = 1.0  # seconds for which odometry may go on from the localisation's last word


class Sighting(NamedTuple):
    time: float  # by `time.monotonic`, at which it would have arrived without lag
    placement: Placement


class TopicSource:
    """Messages that each hold one body's pose."""

    def __init__(self, link: Link, channel: Channel) -> None:
        self.clock = SenderClock()
        self.refusal: str | None = None  # why the last message was not used
        self._channel, self._read_at = channel, time.monotonic()
        self._take = link.subscribe(channel.pose, POSES[channel.message])

    def read(self) -> Sighting | None:
        """The newest pose, if there is a new one."""
        before, self._read_at = self._read_at, time.monotonic()
        if not (received := self._take()):
            return None
        arrived, message = received[-1]
        frame, wanted = message.header.frame_id, self._channel.frame
        self.refusal, placement = None, placement_in(message)
        if wanted and frame_name(frame) != frame_name(wanted):
            self.refusal = f"{self._channel.pose} is in the frame {frame!r}, not {wanted!r}"
        if self.refusal or not math.isfinite(sum(placement.pose)):
            return None
        sent = self.clock.date(Message(stamp_in(message), arrived, placement.pose), before)
        return None if sent is None else Sighting(sent, placement)


class TransformSource:
    """The chain of transforms from a frame to a body. Its pose is as old as the oldest of them.

    A transform to an `odom` frame is left out of that age. By REP 105 it only corrects the
    odometry's drift, and a localisation sends it once for each scan.
    """

    def __init__(self, tree: TransformTree, channel: Channel) -> None:
        self.clock = SenderClock()  # of the transform that dates the pose
        self.refusal: str | None = None  # why there is no pose
        self._tree, self._time = tree, math.nan
        self._frames = frame_name(channel.frame or ""), frame_name(channel.child)

    def read(self) -> Sighting | None:
        """The newest pose, if there is a new one."""
        tree, (frame, child) = self._tree, self._frames
        tree.update()
        if (chain := tree.chain(frame, child)) is None:
            self.refusal = tree.describe_gap(frame, child)
            return None
        moving = sorted((each for each in chain.transforms if each.clock), key=lambda t: t.time)
        motion = next((each for each in moving if not each.child.endswith("odom")), None)
        if not (motion and motion.clock):
            self.refusal = (
                f"no transform from {frame!r} to {child!r} on {tree.topic} follows a body"
            )
            return None
        if (age := time.monotonic() - moving[0].time) > CORRECTION_AGE:
            transform = f"from {moving[0].parent!r} to {moving[0].child!r}"
            self.refusal = f"the transform {transform} on {tree.topic} is {age:.1f} s old"
            return None
        self.refusal, self.clock = None, motion.clock
        is_new, self._time = motion.time != self._time, motion.time
        return Sighting(motion.time, chain.placement()) if is_new else None


Source = TopicSource | TransformSource


def sources_of(link: Link, channels: Mapping[str, Channel]) -> dict[str, Source]:
    """The bodies that are on one TF topic share its subscription."""
    tree = cache(partial(TransformTree, link))
    return {
        name: TransformSource(tree(channel.pose), channel)
        if channel.message == "TF"
        else TopicSource(link, channel)
        for name, channel in channels.items()
    }
