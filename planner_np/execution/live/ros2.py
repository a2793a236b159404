"""The link to ROS 2, through Cyclone DDS.

It joins ROS 2's own network, so it needs no ROS installation, whose rclpy is tied to one Python.
"""

from __future__ import annotations

import os
import socket
import time
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import psutil
from cyclonedds import builtin
from cyclonedds.core import DDSException, InstanceState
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
from planner_np.execution.live.link import Graph, Link, Publisher, Received
from planner_np.execution.live.loopback import new_sockets_on_loopback

MAX_DOMAIN = 232
MAX_ENDPOINTS = 10_000  # that are listed
RELIABLE = Policy.Reliability.Reliable(duration(milliseconds=10))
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
        self._number, self._discovery = number, discovery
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

    def subscribe(
        self, topic: str, kind: str, depth: int = 1, latched: bool = False
    ) -> Callable[[], list[Received]]:
        # A reader that asks for no more than best effort matches every publisher.
        policies = (
            [RELIABLE, Policy.Durability.TransientLocal]
            if latched
            else [Policy.Reliability.BestEffort]
        )
        reader = self._endpoint(DataReader, topic, kind, depth, *policies)

        def take() -> list[Received]:
            found = [each for each in reader.take(depth + 1) if not isinstance(each, InvalidSample)]
            return [Received(time.monotonic(), each) for each in found]

        return take

    def advertise(self, topic: str, kind: str) -> Publisher:
        writer = self._endpoint(DataWriter, topic, kind, 1, RELIABLE)
        return Publisher(
            writer.write, lambda: writer.get_publication_matched_status().current_count
        )

    def graph(self) -> Graph:
        return Graph(
            self._topics(builtin.BuiltinTopicDcpsPublication),
            self._topics(builtin.BuiltinTopicDcpsSubscription),
        )

    def advice(self) -> list[str]:
        interfaces = {
            name: address.address
            for name, addresses in psutil.net_if_addrs().items()
            for address in addresses
            if address.family == socket.AF_INET and not address.address.startswith("127.")
        }
        return self._discovery.advice(self._number, os.environ, interfaces)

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
            if node == Nodetype.SEQUENCE:
                return types.sequence[annotation(*detail[0])]  # type: ignore[misc]
            return str if detail[0] == "string" else getattr(types, detail[0])

        if kind not in self._types:
            package, _, name = kind.split("/")
            fields = {field: annotation(*about) for field, about in self.store.fielddefs[kind][1]}
            self._types[kind] = make_idl_struct(name, f"{package}::msg::dds_::{name}_", fields)
        return self._types[kind]

    def _topics(self, endpoints: Any) -> dict[str, set[str]]:
        reader = builtin.BuiltinDataReader(self._participant, endpoints)
        topics: dict[str, set[str]] = {}
        for each in reader.take(MAX_ENDPOINTS):
            is_alive = each.sample_info.instance_state == InstanceState.Alive
            is_own = each.participant_key == self._participant.guid
            if is_alive and not is_own and each.topic_name.startswith("rt/"):
                kind = each.type_name.replace("::dds_::", "/").replace("::", "/").removesuffix("_")
                topics.setdefault(each.topic_name.removeprefix("rt"), set()).add(kind)
        return topics

    def _endpoint(self, role: Any, topic: str, kind: str, depth: int, *policies: Any) -> Any:
        qos = Qos(
            *policies,
            Policy.History.KeepLast(depth),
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
