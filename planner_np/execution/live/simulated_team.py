"""The MuJoCo world as a ROS node, with the messages that the real robots would use."""

from __future__ import annotations

import math
import time
from collections import defaultdict

from planner_np.execution.control.commands import limits_for, standing
from planner_np.execution.control.reference import beyond, offset
from planner_np.execution.floorplan import models_of, starts_of
from planner_np.execution.live.config import LabConfig
from planner_np.execution.live.link import COMMANDS, HAZARDS, POSES, Link, command_in, stamp_in
from planner_np.execution.simulation.conditions import Conditions
from planner_np.execution.simulation.lab import Lab
from planner_np.execution.simulation.mjcf import TIMESTEP
from planner_np.execution.tolerances import Tolerance
from planner_np.model.plan import Plan

STEPS = 4  # of the physics between two frames, which makes 25 Hz
OLDEST = 0.5  # seconds; diff_drive_controller's `cmd_vel_timeout`


class SimulatedTeam:
    """Each robot keeps to its last command, however old, as the worst real one would.

    Like diff_drive_controller, it drops a command whose stamp is old by its own clock, which is
    `clock_ahead` seconds ahead of this machine's.

    The world's clock starts with the first command to move, since the plan times what goes wrong.
    """

    def __init__(
        self, plan: Plan, conditions: Conditions, link: Link, config: LabConfig, clock_ahead: float
    ) -> None:
        self._clock_ahead = clock_ahead
        self._scene, self._link, self._latency = plan.scene, link, conditions.latency
        self._lab, self._starts = Lab(plan, conditions), starts_of(plan.scene)
        if conditions.min_speed is None:  # the motors are as the config describes them
            limits = (config.limits_of(*robot) for robot in models_of(plan.scene).items())
            self._lab.world.min_speeds = [
                limits_for(model, **vars(own)).min_speed
                for model, own in zip(plan.scene.models, limits, strict=True)
            ]
        self._channels = config.channels(plan.scene)
        kinds = {channel.pose: POSES[channel.message] for channel in self._channels.values()}
        kinds |= {each.hazards: HAZARDS for each in self._channels.values() if each.hazards}
        self._publishers = {topic: link.advertise(topic, kind) for topic, kind in kinds.items()}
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

    def _now(self) -> float:
        return time.time() + self._clock_ahead

    def _listen(self) -> None:
        for name, take in self._subscriptions.items():
            for _, message in take():
                command, stamp = command_in(message), stamp_in(message)
                if math.isfinite(sum(command)) and (not stamp or self._now() - stamp < OLDEST):
                    self._commands[name] = command

    def _publish(self) -> None:
        link, stamp = self._link, self._now() - self._latency
        messages, transforms = {}, defaultdict(list)
        for name, pose in self._lab.measure(objects=True).items():
            if not (channel := self._channels.get(name)):
                continue
            origin = self._starts[name] if channel.origin == "start" else channel.origin
            shown, frame = offset(origin, beyond(pose, channel.offset)), channel.frame or "map"
            if channel.message == "TF":
                transforms[channel.pose].append((frame, channel.child, shown))
            else:
                kind = POSES[channel.message]
                messages[channel.pose] = link.pose_message(kind, shown, frame, stamp)
            if channel.hazards:
                messages[channel.hazards] = link.stamped(HAZARDS, "base_link", stamp)
        messages |= {topic: link.tf_message(each, stamp) for topic, each in transforms.items()}
        for topic, message in messages.items():
            self._publishers[topic].send(message)
