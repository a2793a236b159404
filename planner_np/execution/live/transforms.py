"""TF: the newest transform to each frame, and the chains that they form."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from planner_np.execution.live.clock import Message, SenderClock
from planner_np.execution.live.link import (
    TF,
    Link,
    Placement,
    Received,
    frame_name,
    placement_in,
    stamp_in,
)
from planner_np.model.frames import Floats

DEPTH = 100  # messages between two reads, of all publishers together; as in tf2's listener
LISTED = 12  # frames in a message to the user


class Transform(NamedTuple):
    parent: str
    child: str
    placement: Placement  # of the child, in its parent
    time: float  # by `time.monotonic`, at which it would have arrived without lag
    clock: SenderClock | None  # `None` if it is static


class Chain(NamedTuple):
    """The transforms from two frames up to their nearest common ancestor."""

    from_frame: list[Transform]
    from_child: list[Transform]

    @property
    def transforms(self) -> list[Transform]:
        return self.from_frame + self.from_child

    def placement(self) -> Placement:
        """Of the child, in the frame."""
        matrix = np.linalg.solve(_product(self.from_frame), _product(self.from_child))
        rotation = Rotation.from_matrix(matrix[:3, :3]).as_quat()
        return Placement(tuple(matrix[:3, 3].tolist()), tuple(rotation.tolist()))


class TransformTree:
    """One TF topic and its static twin, on which any number of nodes publish.

    Each transform is dated by a clock of its own. Its sender may be on any machine, and a
    localisation dates its transform into the future.
    """

    def __init__(self, link: Link, topic: str) -> None:
        self.topic, self._read_at = topic, time.monotonic()
        self._take = link.subscribe(topic, TF, DEPTH)
        self._take_static = link.subscribe(f"{topic}_static", TF, DEPTH, latched=True)
        self._transforms: dict[str, Transform] = {}  # by child
        self._clocks: dict[str, SenderClock] = defaultdict(SenderClock)

    def update(self) -> None:
        before, self._read_at = self._read_at, time.monotonic()
        for transform, _ in _newest(self._take_static()):
            self._transforms[transform.child] = transform
        for transform, stamp in _newest(self._take()):
            clock = self._clocks[transform.child]
            sent = clock.date(Message(stamp, transform.time, transform.placement.pose), before)
            if sent is not None:
                self._transforms[transform.child] = transform._replace(time=sent, clock=clock)

    def chain(self, frame: str, child: str) -> Chain | None:
        above_frame, above_child = self._ancestors(frame), self._ancestors(child)
        common = next((each for each in above_child if each in above_frame), None)
        return None if common is None else Chain(above_frame[common], above_child[common])

    def describe_gap(self, frame: str, child: str) -> str | None:
        """Why two frames have no chain; `None` if nothing at all has arrived."""
        known = sorted({*self._transforms, *(each.parent for each in self._transforms.values())})
        if not known:
            return None
        *_, root = self._ancestors(child)
        if child not in known:
            listed = ", ".join(known[:LISTED]) + ", …" * (len(known) > LISTED)
            return f"{self.topic} has no frame {child!r}, only {listed}"
        hint = "; is the localisation running, with an initial pose?" * root.endswith("odom")
        return f"{self.topic} leads from {child!r} up to {root!r}, but not to {frame!r}{hint}"

    def _ancestors(self, frame: str) -> dict[str, list[Transform]]:
        """The frame and those above it, each with the transforms that lead up to it."""
        ways: dict[str, list[Transform]] = {frame: []}
        while (step := self._transforms.get(frame)) and step.parent not in ways:
            ways[step.parent], frame = [*ways[frame], step], step.parent
        return ways


def _newest(received: list[Received]) -> Iterator[tuple[Transform, float]]:
    """The last transform to each frame, with its stamp. Some trackers give NaN for a lost body."""
    newest: dict[str, tuple[float, Any]] = {
        frame_name(each.child_frame_id): (arrived, each)
        for arrived, message in received
        for each in message.transforms
    }
    for child, (arrived, each) in newest.items():
        placement, parent = placement_in(each), frame_name(each.header.frame_id)
        if math.isfinite(sum(placement.position + placement.rotation)) and any(placement.rotation):
            yield Transform(parent, child, placement, arrived, None), stamp_in(each)


def _product(upward: list[Transform]) -> Floats:
    product = np.eye(4)
    for transform in upward:
        position, rotation = transform.placement
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = Rotation.from_quat(rotation).as_matrix(), position
        product = matrix @ product
    return product
