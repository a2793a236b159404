"""The link to ROS 1, through rospy.

Noetic's Python is too old for this package, and rospy is not on PyPI. It is plain Python, though,
so it is borrowed from the ROS installation and runs on this interpreter.
"""

from __future__ import annotations

import http.client
import logging
import os
import sys
import threading
import time
import xmlrpc.client
from collections import deque
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any
from urllib.parse import urlsplit

from rosbags.typesys import Stores

from planner_np.base.errors import InputError
from planner_np.execution.live.link import Graph, Link, LinkLost, Publisher, Received

INSTALLATIONS = ["/opt/ros/noetic/lib/python3/dist-packages", "/usr/lib/python3/dist-packages"]
BORROWED = {"catkin", "genmsg", "genpy", "roscpp", "rosgraph", "rosgraph_msgs"}
BORROWED |= {"roslib", "rospy", "std_msgs"}
USUAL_PORT = 11311
PING_PERIOD, PING_TIMEOUT = 0.25, 2.0  # seconds


class Ros1Link(Link):
    """There can be one in a process."""

    def __init__(self, node: str, master: str | None, local: bool) -> None:
        super().__init__(Stores.ROS1_NOETIC)
        self._master = _master_uri(master, local)
        self._rospy = _import_rospy()
        if not _answers(self._master):
            raise InputError(f"no ROS master answers at {self._master}; is roscore running?")
        os.environ["ROS_MASTER_URI"] = self._master
        if local:
            os.environ["ROS_HOSTNAME"] = os.environ["ROS_IP"] = "127.0.0.1"
        self._registry = import_module("rosgraph").Master(f"/{node}", self._master)
        # The master keeps one type for a topic, and a publisher's replaces a subscriber's.
        self._earlier_types = dict(self._registry.getTopicTypes())
        unwanted = {"disable_signals": True, "disable_rosout": True, "disable_rostime": True}
        self._rospy.init_node(node, argv=[], anonymous=True, **unwanted)
        self._over = threading.Event()
        threading.Thread(target=self._ping, daemon=True).start()

    def subscribe(
        self, topic: str, kind: str, depth: int = 1, latched: bool = False
    ) -> Callable[[], list[Received]]:
        """On ROS 1, latching is up to the publisher alone."""
        newest: deque[tuple[float, bytes]] = deque(maxlen=depth)

        def keep(raw: Any) -> None:
            newest.append((time.monotonic(), raw._buff))

        def take() -> list[Received]:
            taken = [newest.popleft() for _ in range(len(newest))]
            return [Received(at, self.store.deserialize_ros1(data, kind)) for at, data in taken]

        self._rospy.Subscriber(topic, self._raw(kind), keep, tcp_nodelay=True)
        return take

    def advertise(self, topic: str, kind: str) -> Publisher:
        raw_type = self._raw(kind)
        # With a queue, a car that has stopped reading cannot hold up the others.
        publisher = self._rospy.Publisher(topic, raw_type, tcp_nodelay=True, queue_size=1)

        def send(message: Any) -> None:
            raw = raw_type()
            raw._buff = bytes(self.store.serialize_ros1(message, kind))
            publisher.publish(raw)

        return Publisher(send, publisher.get_num_connections)

    def graph(self) -> Graph:
        def of_others(topics: Any, types: dict[str, str]) -> dict[str, set[str]]:
            return {
                topic: {types.get(topic, "*").replace("/", "/msg/")}
                for topic, nodes in topics
                if set(nodes) - {self._rospy.get_name()}
            }

        published, subscribed, _ = self._registry.getSystemState()
        types = dict(self._registry.getTopicTypes())
        return Graph(
            of_others(published, types), of_others(subscribed, types | self._earlier_types)
        )

    def advice(self) -> list[str]:
        return [
            f"The ROS master is {self._master}. Every node must use it, and the machines must reach"
            " each other at their ROS_IP or ROS_HOSTNAME."
        ]

    def check(self) -> None:
        if self._over.is_set():
            raise LinkLost(f"the ROS master at {self._master} no longer answers")
        if self._rospy.is_shutdown():
            raise LinkLost("the ROS node was shut down")

    def close(self) -> None:
        self._over.set()
        # Signing off waits for the master, which may be the very thing that is gone.
        leaving = threading.Thread(target=self._rospy.signal_shutdown, args=["done"], daemon=True)
        leaving.start()
        leaving.join(PING_TIMEOUT)

    def type_of(self, kind: str) -> Any:
        return self.store.types[kind]

    def _raw(self, kind: str) -> Any:
        """A message class that has the right name and checksum, and leaves the bytes to rosbags."""
        text, checksum = self.store.generate_msgdef(kind)
        about = {"_type": kind.replace("/msg/", "/"), "_md5sum": checksum, "_full_text": text}
        return type(kind, (self._rospy.AnyMsg,), about)

    def _ping(self) -> None:
        while not self._over.wait(PING_PERIOD):
            if not _answers(self._master):
                self._over.set()


class _Borrower:
    """Finds ROS 1's packages beside rospy, ahead of ROS 2's of the same names, and no others."""

    def __init__(self) -> None:
        folders = [*sys.path, *INSTALLATIONS]
        self._folders = [each for each in folders if os.path.isdir(os.path.join(each, "rospy"))]

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, self._folders) if name in BORROWED else None


def _import_rospy() -> Any:
    sys.meta_path.insert(0, _Borrower())
    try:
        rospy = import_module("rospy")
    except ImportError as error:
        raise InputError(
            f"ROS 1 needs rospy ({error}); source ROS's setup.bash, or install Debian's"
            ' python3-rospy, and in the MultiPush checkout run: pip install ".[ros]"'
        ) from None
    # Some releases of Noetic search the stack for a log's caller in a way that never ends on 3.11.
    import_module("rosgraph.roslogging").RospyLogger.findCaller = logging.Logger.findCaller
    logging.setLoggerClass(logging.Logger)
    return rospy


def _master_uri(given: str | None, local: bool) -> str:
    uri = given or os.environ.get("ROS_MASTER_URI") or f"http://127.0.0.1:{USUAL_PORT}"
    try:
        parts = urlsplit(uri)
        port = parts.port or USUAL_PORT
        if parts.scheme != "http" or not parts.hostname:
            raise ValueError
    except ValueError:
        raise InputError(f"{uri!r} is not a ROS master's address, like http://host:11311") from None
    return f"http://127.0.0.1:{port}" if local else uri


def _answers(master: str) -> bool:
    parts = urlsplit(master)
    connection = http.client.HTTPConnection(parts.netloc, timeout=PING_TIMEOUT)
    try:
        connection.request("POST", "/", xmlrpc.client.dumps(("/multipush",), "getPid"))
        return connection.getresponse().status == http.client.OK
    except (OSError, http.client.HTTPException):
        return False
    finally:
        connection.close()
