"""The link to ROS 2, through Cyclone DDS.

It joins ROS 2's own network, so it needs no ROS installation, whose rclpy is tied to one Python.
"""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from cyclonedds.core import DDSException
from cyclonedds.domain import Domain, DomainParticipant
from cyclonedds.idl import make_idl_struct, types
from cyclonedds.internal import InvalidSample
from cyclonedds.pub import DataWriter
from cyclonedds.qos import Policy, Qos
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic
from cyclonedds.util import duration
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores

from planner_np.base.errors import InputError
from planner_np.execution.live.discovery import ON_LOOPBACK, Discovery
from planner_np.execution.live.link import Link, Publisher, Received
from planner_np.execution.live.loopback import new_sockets_on_loopback

MAX_DOMAIN = 232
# Libraries describe one message in ways that do not match, so go by its name, as ROS always has.
# The numbers are those of Connext, Fast DDS and Cyclone DDS.
BY_NAME = """<CycloneDDS><Domain><Compatibility>
  <IgnoreTypeInformation>1.1,1.15,1.16</IgnoreTypeInformation>
</Compatibility></Domain></CycloneDDS>"""


class Ros2Link(Link):
    def __init__(self, domain: int | None, local: bool) -> None:
        super().__init__(Stores.ROS2_HUMBLE)
        self._types: dict[str, Any] = {}
        self._entities: list[Any] = []  # each lives for as long as it is held
        number = _domain_of_environment() if domain is None else domain
        discovery = ON_LOOPBACK if local else Discovery.of(os.environ)
        is_confined = discovery.stays_on_loopback
        own = None if is_confined else os.environ.get("CYCLONEDDS_URI")
        settings = ",".join(filter(None, [BY_NAME, discovery.as_xml(), own]))
        try:
            with new_sockets_on_loopback() if is_confined else nullcontext():
                self._entities.append(Domain(number, settings))
            self._participant = DomainParticipant(number)
        except DDSException as error:
            raise InputError(f"cannot join ROS 2's domain {number}: {error}") from None
        self._entities.append(self._participant)

    def subscribe(self, topic: str, kind: str) -> Callable[[], Received | None]:
        # A reader that asks for no more than best effort matches every publisher.
        reader = self._endpoint(DataReader, topic, kind, Policy.Reliability.BestEffort)

        def take() -> Received | None:
            found = [each for each in reader.take(2) if not isinstance(each, InvalidSample)]
            return Received(time.monotonic(), found[-1]) if found else None

        return take

    def advertise(self, topic: str, kind: str) -> Publisher:
        reliable = Policy.Reliability.Reliable(duration(milliseconds=10))
        writer = self._endpoint(DataWriter, topic, kind, reliable)
        return Publisher(
            writer.write, lambda: writer.get_publication_matched_status().current_count
        )

    def close(self) -> None:
        """Leave in good order, so that the others learn of it at once."""
        while self._entities:
            self._entities.pop().__del__()

    def type_of(self, kind: str) -> Any:
        def annotation(node: Nodetype, detail: Any) -> Any:
            if node == Nodetype.NAME:
                return self.type_of(detail)
            if node == Nodetype.ARRAY:
                return types.array[annotation(*detail[0]), detail[1]]  # type: ignore[misc]
            return str if detail[0] == "string" else getattr(types, detail[0])

        if kind not in self._types:
            package, _, name = kind.split("/")
            fields = {field: annotation(*about) for field, about in self.store.fielddefs[kind][1]}
            self._types[kind] = make_idl_struct(name, f"{package}::msg::dds_::{name}_", fields)
        return self._types[kind]

    def _endpoint(self, role: Any, topic: str, kind: str, reliability: Any) -> Any:
        qos = Qos(
            reliability,
            Policy.History.KeepLast(1),
            Policy.Userdata(f"typehash={self.store.hash_rihs01(kind)};".encode()),
        )
        named = Topic(self._participant, f"rt{topic}", self.type_of(kind))
        self._entities += [named, role(self._participant, named, qos)]
        return self._entities[-1]


def _domain_of_environment() -> int:
    text = os.environ.get("ROS_DOMAIN_ID") or "0"
    if not (text.isdecimal() and int(text) <= MAX_DOMAIN):
        raise InputError(f"ROS_DOMAIN_ID must be a number from 0 to {MAX_DOMAIN}, not {text!r}")
    return int(text)
