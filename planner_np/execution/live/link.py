"""What both versions of ROS offer, and the messages that robots use."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from planner_np.execution.control.commands import AnyCommand, Command, Twist
from planner_np.model.parts import Pose

DRIVE = "ackermann_msgs/msg/AckermannDriveStamped"
TF = "tf2_msgs/msg/TFMessage"
HAZARDS = "irobot_create_msgs/msg/HazardDetectionVector"
COMMANDS = {
    "AckermannDriveStamped": DRIVE,
    "Twist": "geometry_msgs/msg/Twist",
    "TwistStamped": "geometry_msgs/msg/TwistStamped",
}
POSES = {
    "PoseStamped": "geometry_msgs/msg/PoseStamped",
    "PoseWithCovarianceStamped": "geometry_msgs/msg/PoseWithCovarianceStamped",
    "Odometry": "nav_msgs/msg/Odometry",
    "TF": TF,
}

# Those that rosbags lacks for one version of ROS, or for both.
_DRIVE_FIELDS = "steering_angle", "steering_angle_velocity", "speed", "acceleration", "jerk"
_DEFINITIONS = {
    "ackermann_msgs/msg/AckermannDrive": "\n".join(f"float32 {name}" for name in _DRIVE_FIELDS),
    DRIVE: "std_msgs/Header header\nackermann_msgs/AckermannDrive drive",
    TF: "geometry_msgs/TransformStamped[] transforms",
    "irobot_create_msgs/msg/HazardDetection": "std_msgs/Header header\nuint8 type",
    HAZARDS: "std_msgs/Header header\nirobot_create_msgs/HazardDetection[] detections",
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


class Graph(NamedTuple):
    """The topics of the other nodes, each with its message types."""

    published: dict[str, set[str]]
    subscribed: dict[str, set[str]]


class Placement(NamedTuple):
    """A pose in space."""

    position: tuple[float, float, float]
    rotation: tuple[float, float, float, float]  # x, y, z and w

    @property
    def pose(self) -> Pose:
        """Seen from above. The yaw is NaN if the rotation is none."""
        x, y, z, w = self.rotation
        cos, sin = w * w + x * x - y * y - z * z, 2 * (w * z + x * y)
        return *self.position[:2], math.atan2(sin, cos) if cos or sin else math.nan

    @property
    def tilt(self) -> float:
        """Radians between the body's z axis and the frame's."""
        x, y, z, w = self.rotation
        return 2 * math.atan2(math.hypot(x, y), math.hypot(z, w))


class Link(ABC):
    """A ROS node. In both versions, messages have the fields of rosbags' types."""

    def __init__(self, store: Stores) -> None:
        self.store = get_typestore(store)
        for kind, definition in _DEFINITIONS.items():
            self.store.register(get_types_from_msg(definition, kind))

    @abstractmethod
    def subscribe(
        self, topic: str, kind: str, depth: int = 1, latched: bool = False
    ) -> Callable[[], list[Received]]:
        """A function that gives the newest `depth` messages since it was last called, in order.

        If `latched`, the first call also gives what each publisher has kept for latecomers.
        """

    @abstractmethod
    def advertise(self, topic: str, kind: str) -> Publisher: ...

    @abstractmethod
    def graph(self) -> Graph: ...

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def type_of(self, kind: str) -> Any: ...

    def check(self) -> None:  # noqa: B027
        """Raise `LinkLost` if the network is known to be gone."""

    def advice(self) -> list[str]:
        """What may keep other nodes out of this one's sight."""
        return []

    def command_message(self, kind: str, command: AnyCommand, stamp: float = 0.0) -> Any:
        """A controller drops a stamp that is old by its own clock, but takes 0 for the present."""
        is_bare = kind == COMMANDS["Twist"]
        message = self._blank(kind) if is_bare else self.stamped(kind, "base_link", stamp)
        if isinstance(command, Command):
            message.drive.speed, message.drive.steering_angle = command
        else:
            twist = message if is_bare else message.twist
            twist.linear.x, twist.angular.z = command
        return message

    def pose_message(self, kind: str, pose: Pose, frame: str, stamp: float) -> Any:
        message = self.stamped(kind, frame, stamp)
        (position, rotation), (x, y, yaw) = _parts(message), pose
        position.x, position.y = x, y
        rotation.z, rotation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        return message

    def tf_message(self, transforms: Iterable[tuple[str, str, Pose]], stamp: float) -> Any:
        """Each transform is a frame, its child, and the child's pose in it."""
        message = self._blank(TF)
        for frame, child, pose in transforms:
            transform = self.pose_message("geometry_msgs/msg/TransformStamped", pose, frame, stamp)
            transform.child_frame_id = child
            message.transforms.append(transform)
        return message

    def stamped(self, kind: str, frame: str, stamp: float) -> Any:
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
            if node == Nodetype.SEQUENCE:
                return []
            return "" if detail[0] == "string" else 0

        _, fields = self.store.fielddefs[kind]
        return self.type_of(kind)(**{name: value(*about) for name, about in fields})


def command_in(message: Any) -> AnyCommand:
    if hasattr(message, "drive"):
        return Command(message.drive.speed, message.drive.steering_angle)
    twist = getattr(message, "twist", message)
    return Twist(twist.linear.x, twist.angular.z)


def placement_in(message: Any) -> Placement:
    """Of any message with a pose, or of one transform."""
    at, turn = _parts(message)
    return Placement((at.x, at.y, at.z), (turn.x, turn.y, turn.z, turn.w))


def stamp_in(message: Any) -> float:
    """0 if it has none."""
    if not hasattr(message, "header"):
        return 0.0
    return message.header.stamp.sec + message.header.stamp.nanosec / 1e9


def frame_name(written: str) -> str:
    """ROS 1 allows a leading slash, which means nothing."""
    return written.lstrip("/")


def _parts(message: Any) -> tuple[Any, Any]:
    if hasattr(message, "transform"):
        return message.transform.translation, message.transform.rotation
    pose = getattr(message.pose, "pose", message.pose)
    return pose.position, pose.orientation
