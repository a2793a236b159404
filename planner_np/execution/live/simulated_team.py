"""The MuJoCo world as a ROS node, with the messages that the real robots would use."""

from __future__ import annotations

import math
import time

from planner_np.execution.control.commands import standing
from planner_np.execution.control.reference import beyond, offset
from planner_np.execution.floorplan import models_of, starts_of
from planner_np.execution.live.config import LabConfig
from planner_np.execution.live.link import COMMANDS, POSES, Link, command_in
from planner_np.execution.simulation.conditions import Conditions
from planner_np.execution.simulation.lab import Lab
from planner_np.execution.simulation.mjcf import TIMESTEP
from planner_np.execution.tolerances import Tolerance
from planner_np.model.plan import Plan

STEPS = 4  # of the physics between two frames, which makes 25 Hz


class SimulatedTeam:
    """Each robot keeps to its last command, however old, as the worst real one would.

    The world's clock starts with the first command to move, since the plan times what goes wrong.
    """

    def __init__(self, plan: Plan, conditions: Conditions, link: Link, config: LabConfig) -> None:
        self._scene, self._link, self._latency = plan.scene, link, conditions.latency
        self._lab, self._starts = Lab(plan, conditions), starts_of(plan.scene)
        self._channels = config.channels(plan.scene)
        self._publishers = {
            name: link.advertise(channel.pose, POSES[channel.message])
            for name, channel in self._channels.items()
        }
        self._subscriptions = {
            name: link.subscribe(channel.command, COMMANDS[channel.command_message])
            for name, channel in self._channels.items()
            if channel.command
        }
        self._commands = {name: standing(model) for name, model in models_of(plan.scene).items()}

    def run(self, seconds: float) -> None:
        """Keep pace with the wall clock for so long."""
        began, frames = time.monotonic(), 0
        while (now := time.monotonic() - began) < seconds:
            self._listen()
            while frames * STEPS * TIMESTEP <= now:
                frames += 1
                if self._lab.world.time or any(each.moves for each in self._commands.values()):
                    self._lab.advance(self._commands, STEPS)
            self._publish()
            time.sleep(max(0.0, began + frames * STEPS * TIMESTEP - time.monotonic()))

    def summary(self) -> list[str]:
        """The truth, which the driver never sees."""
        scene = self._scene
        poses = dict(zip(self._starts, self._lab.world.poses().tolist(), strict=True))
        faults = Tolerance.of(scene).faults(scene, poses)
        jobs = {
            "objects are delivered": [item.name for item in scene.objects],
            "robots with goals are at them": [each.name for each in scene.robots if each.goal],
        }
        moving = [name for name, command in self._commands.items() if command.moves]
        return [
            *(
                f"{len(set(names) - set(faults))} of {len(names)} {words}"
                for words, names in jobs.items()
                if names
            ),
            *faults.values(),
            f"still told to move: {', '.join(moving)}" if moving else "every car is told to stand",
        ]

    def _listen(self) -> None:
        for name, take in self._subscriptions.items():
            if (received := take()) and math.isfinite(sum(command := command_in(received.message))):
                self._commands[name] = command

    def _publish(self) -> None:
        stamp = time.time() - self._latency
        for name, pose in self._lab.measure(objects=True).items():
            if channel := self._channels.get(name):
                origin = self._starts[name] if channel.origin == "start" else channel.origin
                shown = offset(origin, beyond(pose, channel.offset))
                kind, frame = POSES[channel.message], channel.frame or "map"
                self._publishers[name].send(self._link.pose_message(kind, shown, frame, stamp))
