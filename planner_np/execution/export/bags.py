"""ROS bags with one stamped `nav_msgs/Path` for each robot. Needs the `ros` extra, not ROS."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rosbags import interfaces, rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

from planner_np.base.atomic import replacing
from planner_np.base.errors import InputError
from planner_np.execution.export.ros_names import namespaces
from planner_np.execution.export.trajectories import Trajectory, to_mushr

NANOSECONDS = 10**9
# A player sends its first message before subscribers have connected, and quits as it sends its
# last. So the paths stand between two marks. ROS 1 rejects a record at time zero.
MARKS = {"begin": 1 * NANOSECONDS, "end": 4 * NANOSECONDS}
MARK_TOPIC, RECORDED_AT = "/multipush/bag", 2 * NANOSECONDS
PATH, STRING = "nav_msgs/msg/Path", "std_msgs/msg/String"

# A path is sent once, so a subscriber that joins late must still get it.
LATCHED = interfaces.Qos(
    history=interfaces.QosHistory.KEEP_LAST,
    depth=1,
    reliability=interfaces.QosReliability.RELIABLE,
    durability=interfaces.QosDurability.TRANSIENT_LOCAL,
    deadline=interfaces.QosTime(0, 0),
    lifespan=interfaces.QosTime(0, 0),
    liveliness=interfaces.QosLiveliness.AUTOMATIC,
    liveliness_lease_duration=interfaces.QosTime(0, 0),
    avoid_ros_namespace_conventions=False,
)


def write_ros1(path: Path, trajectories: list[Trajectory], frame: str) -> None:
    """A .bag file, which also holds each car's string for the MuSHR controller."""
    store = get_typestore(Stores.ROS1_NOETIC)
    cars = namespaces(trajectory.robot for trajectory in trajectories)
    with (
        replacing(path) as temporary,
        rosbag1.Writer(temporary) as bag,
        _marked(bag, store, store.serialize_ros1),
    ):
        for trajectory in trajectories:
            messages = [("", PATH, _path_message(store, trajectory, frame, seq=0))]
            if trajectory.steering is not None:
                string = store.types[STRING](to_mushr(trajectory, frame))
                messages.append(("_serialized", STRING, string))
            for suffix, kind, message in messages:
                topic = f"/{cars[trajectory.robot]}/planned_path{suffix}"
                connection = bag.add_connection(topic, kind, typestore=store, latching=1)
                bag.write(connection, RECORDED_AT, store.serialize_ros1(message, kind))


def write_ros2(path: Path, trajectories: list[Trajectory], frame: str) -> None:
    """A bag folder with an SQLite file."""
    if path.exists():
        raise InputError(f"{path}: exists already; a ROS 2 bag needs a new folder")
    store = get_typestore(Stores.ROS2_HUMBLE)
    cars = namespaces(trajectory.robot for trajectory in trajectories)
    with replacing(path) as temporary, TemporaryDirectory(dir=temporary.parent) as scratch:
        folder = Path(scratch, path.name)  # the writer names the database after its folder
        with rosbag2.Writer(folder, version=8) as bag, _marked(bag, store, store.serialize_cdr):
            for trajectory in trajectories:
                topic = f"/{cars[trajectory.robot]}/planned_path"
                connection = bag.add_connection(
                    topic, PATH, typestore=store, offered_qos_profiles=[LATCHED]
                )
                message = _path_message(store, trajectory, frame)
                bag.write(connection, RECORDED_AT, store.serialize_cdr(message, PATH))
        folder.rename(temporary)


@contextmanager
def _marked(bag: Any, store: Typestore, serialize: Callable[[Any, str], Any]) -> Iterator[None]:
    connection = bag.add_connection(MARK_TOPIC, STRING, typestore=store)
    bag.write(connection, MARKS["begin"], serialize(store.types[STRING]("begin"), STRING))
    yield
    bag.write(connection, MARKS["end"], serialize(store.types[STRING]("end"), STRING))


def _path_message(store: Typestore, trajectory: Trajectory, frame: str, **extra: int) -> Any:
    """Stamps count from the plan's start. `extra` holds the header fields that only ROS 1 has."""

    def make(kind: str, *fields: Any, **named: Any) -> Any:
        return store.types[kind.replace("/", "/msg/")](*fields, **named)

    def header(time: float) -> Any:
        stamp = make("builtin_interfaces/Time", *divmod(round(time * NANOSECONDS), NANOSECONDS))
        return make("std_msgs/Header", stamp=stamp, frame_id=frame, **extra)

    poses = []
    for time, (x, y, yaw) in zip(trajectory.times.tolist(), trajectory.poses.tolist(), strict=True):
        position = make("geometry_msgs/Point", x, y, 0.0)
        rotation = make("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
        pose = make("geometry_msgs/Pose", position, rotation)
        poses.append(make("geometry_msgs/PoseStamped", header(time), pose))
    return make("nav_msgs/Path", header(0.0), poses)
