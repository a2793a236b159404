"""What both versions of ROS offer, and the messages that robots use."""

from __future__ import annotations

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from planner_np.execution.control.commands import AnyCommand, Command, Twist
from planner_np.model.parts import Pose

DRIVE = "ackermann_msgs/msg/AckermannDriveStamped"
COMMANDS = {
    "AckermannDriveStamped": DRIVE,
    "Twist": "geometry_msgs/msg/Twist",
    "TwistStamped": "geometry_msgs/msg/TwistStamped",
}
POSES = {"PoseStamped": "geometry_msgs/msg/PoseStamped", "Odometry": "nav_msgs/msg/Odometry"}

# No ROS installs these by default, so they are defined here.
_DRIVE_FIELDS = "steering_angle", "steering_angle_velocity", "speed", "acceleration", "jerk"
_ACKERMANN = {
    "ackermann_msgs/msg/AckermannDrive": "\n".join(f"float32 {name}" for name in _DRIVE_FIELDS),
    DRIVE: "std_msgs/Header header\nackermann_msgs/AckermannDrive drive",
}


class LinkLost(Exception):
    """The robots can no longer be reached."""


class Received(NamedTuple):
    time: float  # of arrival, by `time.monotonic`
    message: Any


class Publisher(NamedTuple):
    """A topic that is published."""

    send: Callable[[Any], object]
    listeners: Callable[[], int]


class Link(ABC):
    """A ROS node. In both versions, messages have the fields of rosbags' types."""

    def __init__(self, store: Stores) -> None:
        self.store = get_typestore(store)
        for kind, definition in _ACKERMANN.items():
            self.store.register(get_types_from_msg(definition, kind))

    @abstractmethod
    def subscribe(self, topic: str, kind: str) -> Callable[[], Received | None]:
        """A function that gives the newest message, if one has come since it was last called."""

    @abstractmethod
    def advertise(self, topic: str, kind: str) -> Publisher: ...

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def type_of(self, kind: str) -> Any: ...

    def check(self) -> None:  # noqa: B027
        """Raise `LinkLost` if the network is known to be gone."""

    def command_message(self, kind: str, command: AnyCommand) -> Any:
        is_bare = kind == COMMANDS["Twist"]
        message = self._blank(kind) if is_bare else self._stamped(kind, "base_link", time.time())
        if isinstance(command, Command):
            message.drive.speed, message.drive.steering_angle = command
        else:
            twist = message if is_bare else message.twist
            twist.linear.x, twist.angular.z = command
        return message

    def pose_message(self, kind: str, pose: Pose, frame: str, stamp: float) -> Any:
        message = self._stamped(kind, frame, stamp)
        inner, (x, y, yaw) = _inner_pose(message), pose
        inner.position.x, inner.position.y = x, y
        inner.orientation.z, inner.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        return message

    def _stamped(self, kind: str, frame: str, stamp: float) -> Any:
        message = self._blank(kind)
        message.header.frame_id = frame
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(int(stamp * 1e9), 10**9)
        return message

    def _blank(self, kind: str) -> Any:
        def value(node: Nodetype, detail: Any) -> Any:
            if node == Nodetype.NAME:
                return self._blank(detail)
            if node == Nodetype.ARRAY:
                return np.zeros(detail[1])
            return "" if detail[0] == "string" else 0

        _, fields = self.store.fielddefs[kind]
        return self.type_of(kind)(**{name: value(*about) for name, about in fields})


def command_in(message: Any) -> AnyCommand:
    if hasattr(message, "drive"):
        return Command(message.drive.speed, message.drive.steering_angle)
    twist = getattr(message, "twist", message)
    return Twist(twist.linear.x, twist.angular.z)


def pose_in(message: Any) -> Pose:
    """Of a `PoseStamped` or an `Odometry`, seen from above. NaN if the rotation is none."""
    inner = _inner_pose(message)
    x, y, z, w = (getattr(inner.orientation, part) for part in "xyzw")
    cos, sin = w * w + x * x - y * y - z * z, 2 * (w * z + x * y)
    return inner.position.x, inner.position.y, math.atan2(sin, cos) if cos or sin else math.nan


def position_in(message: Any) -> tuple[float, float, float]:
    position = _inner_pose(message).position
    return position.x, position.y, position.z


def tilt_in(message: Any) -> float:
    """Radians between the body's z axis and the frame's."""
    x, y, z, w = (getattr(_inner_pose(message).orientation, part) for part in "xyzw")
    return 2 * math.atan2(math.hypot(x, y), math.hypot(z, w))


def stamp_in(message: Any) -> float:
    return message.header.stamp.sec + message.header.stamp.nanosec / 1e9


def _inner_pose(message: Any) -> Any:
    return getattr(message.pose, "pose", message.pose)
