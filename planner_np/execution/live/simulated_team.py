"""The MuJoCo world as a ROS node, with the messages that the real robots would use."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Iterator

from planner_np.base.errors import InputError
from planner_np.execution.control.commands import limits_for, standing
from planner_np.execution.control.reference import beyond, offset
from planner_np.execution.floorplan import models_of, starts_of
from planner_np.execution.live.config import Channel, LabConfig
from planner_np.execution.live.job_file import JobFile
from planner_np.execution.live.link import (
    COMMANDS,
    HAZARDS,
    POSES,
    Link,
    Publisher,
    command_in,
    stamp_in,
)
from planner_np.execution.simulation.conditions import Conditions
from planner_np.execution.simulation.lab import Lab
from planner_np.execution.simulation.mjcf import TIMESTEP
from planner_np.execution.tolerances import Tolerance
from planner_np.model.parts import Pose
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene

STEPS = 4  # of the physics between two frames, which makes 25 Hz
SUNK = 0.005  # metres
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
        self._config, self._channels = config, dict[str, Channel]()
        self._publishers: dict[str, Publisher] = {}
        self._advertise(plan.scene)
        self._subscriptions = {
            name: link.subscribe(channel.command, COMMANDS[channel.command_message])
            for name, channel in self._channels.items()
            if channel.command
        }
        self._commands = {name: standing(model) for name, model in models_of(plan.scene).items()}

    @property
    def withheld(self) -> list[str]:
        """The objects that have yet to arrive."""
        return list(self._lab.arrivals.due)

    def run(self, seconds: float, job: JobFile | None = None) -> Iterator[str]:
        """Keep pace with the wall clock for so long, and yield words for what comes of the job."""
        began, frames, arrived = time.monotonic(), 0, self._lab.arrivals.begun
        while (now := time.monotonic() - began) < seconds:
            told = len(arrived)
            if job and (refusal := job.poll(self._parted_poses, self._follow)):
                yield f"the old job goes on: {refusal}"
            self._lab.arrivals.advance(self._lab.world.time)
            self._listen()
            while frames * STEPS * TIMESTEP <= now:
                frames += 1
                if self._lab.world.time or any(each.moves for each in self._commands.values()):
                    self._lab.advance(self._commands, STEPS)
            self._publish()
            yield from (f"{name} has arrived" for name, _ in arrived[told:])
            time.sleep(max(0.0, began + frames * STEPS * TIMESTEP - time.monotonic()))

    def _follow(self, job: Scene) -> None:
        if strangers := models_of(job).keys() - self._commands.keys():
            raise InputError(f"{min(strangers)} is a new robot, and only objects can be brought in")
        self._advertise(job)
        self._scene, self._starts = job, starts_of(job) | self._starts
        self._lab.follow(job)

    def _advertise(self, scene: Scene) -> None:
        self._channels = self._config.among(scene).channels(scene) | self._channels
        kinds = {channel.pose: POSES[channel.message] for channel in self._channels.values()}
        kinds |= {each.hazards: HAZARDS for each in self._channels.values() if each.hazards}
        for topic in kinds.keys() - self._publishers.keys():
            self._publishers[topic] = self._link.advertise(topic, kinds[topic])

    def _poses(self) -> dict[str, Pose]:
        """Of the bodies in the room."""
        poses = zip(starts_of(self._lab.scene), self._lab.world.poses().tolist(), strict=True)
        return {name: tuple(pose) for name, pose in poses if name not in self._lab.arrivals.due}

    def _parted_poses(self) -> dict[str, Pose]:
        """A bumper sinks a little into its load, which no scene allows."""
        poses = self._poses()
        return poses | {name: beyond(poses[name], (-SUNK, 0.0, 0.0)) for name in self._commands}

    def summary(self) -> list[str]:
        """The truth, which the driver never sees."""
        scene, poses = self._scene, self._starts | self._poses()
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
