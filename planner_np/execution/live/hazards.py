"""What a Create 3, the base of a TurtleBot 4, does in place of its commands."""

from __future__ import annotations

import math
import posixpath
import time

from planner_np.execution.live.config import Channel, LabConfig
from planner_np.execution.live.link import HAZARDS, Link
from planner_np.model.parts import SceneFields

REFLEXES = "set reflexes_enabled to false"
BACKUP = "set safety_override to backup_only"
MEANINGS = {  # by the `type` of a HazardDetection
    0: f"its backup limit, and will not reverse; {BACKUP}",
    1: f"a bump, from which its reflexes recoil; {REFLEXES}",
    2: "a cliff",
    3: f"stalled wheels, which its reflexes try to free; {REFLEXES}",
    4: "a dropped wheel",
    5: f"an object nearby, for which its reflexes slow it; {REFLEXES}",
}
DEPTH = 10  # messages between two reads; a bump may be brief
RECENT = 5.0  # seconds for which a hazard may explain a stop


class Hazards:
    """One robot's reports. By default they are looked for beside its commands."""

    def __init__(self, link: Link, name: str, channel: Channel) -> None:
        beside = posixpath.join(posixpath.dirname(channel.command or ""), "hazard_detection")
        self._name, self._topic = name, channel.hazards or beside
        self._take = link.subscribe(self._topic, HAZARDS, DEPTH)
        self._is_awaited = channel.hazards is not None
        self._reported = dict.fromkeys(MEANINGS, -math.inf)  # when each last was

    def read(self) -> list[str]:
        """What may have kept the robot from following its commands just now."""
        for arrived, message in self._take():
            self._is_awaited = False
            self._reported |= {each.type: arrived for each in message.detections}
        if self._is_awaited:
            return [
                f"no hazards arrive on {self._topic} to rule out {self._name}'s reflexes"
                f" ({REFLEXES}) or its backup limit ({BACKUP})"
            ]
        return [
            f"{self._name}'s Create 3 reports {meaning}"
            for kind, meaning in MEANINGS.items()
            if time.monotonic() - self._reported[kind] < RECENT
        ]


def open_hazards(link: Link, lab: LabConfig, scene: SceneFields) -> list[Hazards]:
    """For each robot that may be a Create 3."""
    channels = lab.channels(scene)
    return [
        Hazards(link, robot.name, channels[robot.name])
        for robot, model in zip(scene.robots, scene.models, strict=True)
        if lab.ros == 2 and model.is_differential
    ]
