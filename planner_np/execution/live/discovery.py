"""Where to look for ROS 2 nodes: ROS's environment variables, as settings of Cyclone DDS."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

from planner_np.base.errors import InputError

LOOPBACK = "127.0.0.1"
RANGE, PEERS = "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_STATIC_PEERS"
RANGES = "SUBNET", "LOCALHOST", "OFF", "SYSTEM_DEFAULT"
HOST = re.compile(r"[\w.:\[\]-]+", re.ASCII)
MAX_NODES = 32  # processes on one host that are looked for without multicast, as in ROS


class Discovery(NamedTuple):
    multicast: bool
    peers: tuple[str, ...]  # hosts that are asked directly
    known_ports: bool = True  # at which a robot that has this machine as a peer can find it

    @classmethod
    def of(cls, environment: Mapping[str, str]) -> Discovery:
        if environment.get("ROS_LOCALHOST_ONLY") == "1":  # the older setting, which overrides
            return ON_LOOPBACK
        extent = environment.get(RANGE) or "SUBNET"
        if extent not in RANGES:
            raise InputError(f"{RANGE} must be one of {', '.join(RANGES)}, not {extent!r}")
        if extent == "OFF":
            raise InputError(f"{RANGE} is OFF, so no car can be found; set SUBNET or LOCALHOST")
        if extent == "SYSTEM_DEFAULT":  # leaves all to the middleware's own settings
            return cls(True, (), known_ports=False)
        peers = tuple(filter(None, map(str.strip, environment.get(PEERS, "").split(";"))))
        for peer in peers:
            if not HOST.fullmatch(peer):
                raise InputError(f"{PEERS} must list hosts, separated by ';', but has {peer!r}")
        return cls(True, peers) if extent == "SUBNET" else cls(False, (LOOPBACK, *peers))

    @property
    def stays_on_loopback(self) -> bool:
        return not self.multicast and set(self.peers) <= {LOOPBACK, "localhost"}

    def as_xml(self) -> str:
        general = "" if self.multicast else "<AllowMulticast>false</AllowMulticast>"
        if self.stays_on_loopback:
            general += f'<Interfaces><NetworkInterface address="{LOOPBACK}"/></Interfaces>'
        peers = "".join(f'<Peer address="{peer}"/>' for peer in self.peers)
        discovery = f"<Peers>{peers}</Peers>" if peers else ""
        if self.known_ports:
            discovery += (
                "<ParticipantIndex>auto</ParticipantIndex>"
                f"<MaxAutoParticipantIndex>{MAX_NODES}</MaxAutoParticipantIndex>"
            )
        settings = f"<General>{general}</General><Discovery>{discovery}</Discovery>"
        return f"<CycloneDDS><Domain>{settings}</Domain></CycloneDDS>"

    def advice(
        self, domain: int, environment: Mapping[str, str], interfaces: Mapping[str, str]
    ) -> list[str]:
        """What may hide a robot. `interfaces` has this machine's addresses, without loopback."""
        advice = [f"The robots must be in ROS domain {domain}, and use DDS, not Zenoh."]
        if environment.get("ROS_DISCOVERY_SERVER"):
            advice.append(
                "ROS_DISCOVERY_SERVER is set, but only Fast DDS can use a discovery server, and"
                " MultiPush uses Cyclone DDS. Set the robots to simple discovery; without"
                f" multicast, list them in {PEERS}."
            )
        if self.stays_on_loopback:
            advice.append(f"{RANGE} or ROS_LOCALHOST_ONLY keeps the search to this machine.")
        elif len(interfaces) > 1:
            choices = ", ".join(f"{name} ({address})" for name, address in interfaces.items())
            advice.append(
                f"Cyclone DDS uses only one of {choices}. Choose the robots' network with"
                ' CYCLONEDDS_URI=\'<General><Interfaces><NetworkInterface name="NAME"/>'
                "</Interfaces></General>'."
            )
        return advice


ON_LOOPBACK = Discovery(False, (LOOPBACK,))
