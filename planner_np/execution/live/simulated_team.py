"""The MuJoCo world as a ROS node, with the messages that the real cars would use."""

from __future__ import annotations

import math
import time

from planner_np.execution.control.controller import Command
from planner_np.execution.control.reference import beyond, offset
from planner_np.execution.floorplan import starts_of
from planner_np.execution.live.config import LabConfig
from planner_np.execution.live.link import DRIVE, POSES, Link
from planner_np.execution.simulation.conditions import Conditions
from planner_np.execution.simulation.lab import Lab
from planner_np.execution.simulation.mjcf import TIMESTEP
from planner_np.execution.tolerances import Tolerance
from planner_np.model.plan import Plan

STEPS = 4  # of the physics between two frames, which makes 25 Hz


class SimulatedTeam:
    """Each car keeps to its last command, however old, as the worst real one would.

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
            name: link.subscribe(channel.command, DRIVE)
            for name, channel in self._channels.items()
            if channel.command
        }
        self._commands = dict.fromkeys(self._subscriptions, Command(0.0, 0.0))

    def run(self, seconds: float) -> None:
        """Keep pace with the wall clock for so long."""
        began, frames = time.monotonic(), 0
        while (now := time.monotonic() - began) < seconds:
            self._listen()
            while frames * STEPS * TIMESTEP <= now:
                frames += 1
                if self._lab.world.time or any(speed for speed, _ in self._commands.values()):
                    self._lab.advance(self._commands, STEPS)
            self._publish()
            time.sleep(max(0.0, began + frames * STEPS * TIMESTEP - time.monotonic()))

    def summary(self) -> list[str]:
        """The truth, which the driver never sees."""
        scene, tolerance = self._scene, Tolerance.of(self._scene.robot_model)
        faults = tolerance.faults(scene, self._lab.world.poses()[len(scene.robots) :])
        moving = [name for name, command in self._commands.items() if command.speed]
        return [
            f"{len(scene.objects) - len(faults)} of {len(scene.objects)} objects are delivered",
            *faults.values(),
            f"still told to move: {', '.join(moving)}" if moving else "every car is told to stand",
        ]

    def _listen(self) -> None:
        for name, take in self._subscriptions.items():
            if received := take():
                speed, steering = (
                    received.message.drive.speed,
                    received.message.drive.steering_angle,
                )
                if math.isfinite(speed + steering):
                    self._commands[name] = Command(speed, steering)

    def _publish(self) -> None:
        stamp = time.time() - self._latency
        for name, pose in self._lab.measure(objects=True).items():
            if channel := self._channels.get(name):
                origin = self._starts[name] if channel.origin == "start" else channel.origin
                shown = offset(origin, beyond(pose, channel.offset))
                kind, frame = POSES[channel.message], channel.frame or "map"
                self._publishers[name].send(self._link.pose_message(kind, shown, frame, stamp))
