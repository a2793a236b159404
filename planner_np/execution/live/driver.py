"""Run the supervisor against live cars."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress

from planner_np.base.errors import InputError
from planner_np.execution.control.controller import Command
from planner_np.execution.control.gating import Measurement
from planner_np.execution.live.config import Channel, LabConfig
from planner_np.execution.live.link import DRIVE, Link, LinkLost
from planner_np.execution.live.pose_stream import PoseStream
from planner_np.execution.supervision.supervisor import Supervisor
from planner_np.model.plan import Plan

SILENCE = 0.2  # seconds without a command, after which the watchdog stops the cars
LAST_WORDS, LAST_PERIOD = 6, 0.05  # zero commands at the end, and the seconds between them


class CommandSender:
    """The cars' command topics. Once a command has gone out, only `stop` may end their use.

    A car may keep to its last command for ever, so a watchdog sends zero speed whenever the
    caller falls silent, as when it replans or its terminal blocks.
    """

    def __init__(self, link: Link, channels: Mapping[str, Channel]) -> None:
        self._link, self._channels = link, channels
        self.publishers = {
            name: link.advertise(channel.command, DRIVE)
            for name, channel in channels.items()
            if channel.command
        }
        self._last: dict[str, Command] = {}
        self._sent = -math.inf
        self._turn, self._stopped = threading.RLock(), threading.Event()
        threading.Thread(target=self._gate, daemon=True).start()

    def send(self, commands: Mapping[str, Command]) -> None:
        with self._turn:
            self._last, self._sent = dict(commands), time.monotonic()
            for name, command in commands.items():
                self.publishers[name].send(self._link.drive_message(command))

    def check(self, lost: list[str]) -> None:
        """Raise `LinkLost` unless every car that is still in use can be reached."""
        self._link.check()
        for name, publisher in self.publishers.items():
            if name not in lost and not publisher.listeners():
                raise LinkLost(f"{name} no longer listens on {self._channels[name].command}")

    def stop(self) -> None:
        """Send zero speed to every car, often enough for one message to get through."""
        self._stopped.set()
        for _ in range(LAST_WORDS if self._last else 0):
            self._brake()
            time.sleep(LAST_PERIOD)

    def _brake(self) -> None:
        for name, command in self._last.items():
            with suppress(Exception):  # one broken topic must not keep the other cars moving
                self.publishers[name].send(self._link.drive_message(command._replace(speed=0.0)))

    def _gate(self) -> None:
        while not self._stopped.wait(LAST_PERIOD):
            with self._turn:
                if time.monotonic() > self._sent + SILENCE and not self._stopped.is_set():
                    self._brake()


def supervisor_for(plan: Plan, lab: LabConfig) -> Supervisor:
    model, steering = plan.scene.robot_model, lab.limits.max_steering
    tightest = max((abs(m.curvature) for moves in plan.moves.values() for m in moves), default=0)
    if steering is not None and steering < (needed := math.atan(tightest * model.wheelbase)):
        raise InputError(
            f"the plan steers {needed:.3f} rad, but the cars' max_steering is {steering:g};"
            " plan with a wider transit_radius"
        )
    return Supervisor(
        plan,
        objects=[name for name, each in lab.channels(plan.scene).items() if not each.command],
        noise=lab.noise,
        max_age=lab.latency + lab.stale,
        time_limit=lab.replan_seconds,
        **vars(lab.limits),
    )


def drive(
    supervisor: Supervisor, streams: Mapping[str, PoseStream], sender: CommandSender, rate: float
) -> Iterator[tuple[float, dict[str, Measurement], dict[str, Command]]]:
    """Yield each step's time since the start, new poses and commands, until the job is over."""
    began = due = time.monotonic()
    while not supervisor.over:
        sender.check(supervisor.lost)
        poses = {
            name: Measurement(seen.time - began, seen.pose)
            for name, stream in streams.items()
            if (seen := stream.read())
        }
        now = time.monotonic() - began
        sender.send(commands := supervisor.step(poses, now))
        yield now, poses, commands
        due = max(due + 1 / rate, time.monotonic())
        time.sleep(max(0.0, due - time.monotonic()))
