"""The robots' command topics, and the braking that always ends their use."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress

from planner_np.execution.control.commands import AnyCommand
from planner_np.execution.live.config import Channel
from planner_np.execution.live.link import COMMANDS, Link, LinkLost, Publisher

SILENCE = 0.2  # seconds without a command, after which the robots are braked
BRAKES, BRAKE_PERIOD = 6, 0.05  # zero commands that make a stop, and the seconds between them


class CommandSender:
    """Once a command has gone out, only `close` may end its use.

    A car may keep to its last command for ever, so a thread sends zero speed whenever the
    caller falls silent, as when its terminal blocks.
    """

    def __init__(self, link: Link, channels: Mapping[str, Channel]) -> None:
        self._link, self._channels = link, dict[str, Channel]()
        self.publishers: dict[str, Publisher] = {}
        self.add(channels)
        self.moved_at: dict[str, float] = {}  # when each robot was last told to move
        self._last: dict[str, AnyCommand] = {}
        self._sent = -math.inf
        self._brakes = BRAKES  # zero commands since the last that was not
        self._turn, self._closed = threading.RLock(), threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def add(self, channels: Mapping[str, Channel]) -> None:
        """Those of the robots that it does not know yet."""
        for name, channel in channels.items():
            if channel.command and name not in self.publishers:
                kind, self._channels[name] = COMMANDS[channel.command_message], channel
                self.publishers[name] = self._link.advertise(channel.command, kind)

    @property
    def has_braked(self) -> bool:
        """Whether every car has been told to stand, often enough for one message to get through."""
        return self._brakes >= BRAKES

    def send(self, commands: Mapping[str, AnyCommand]) -> None:
        moves = any(command.moves for command in commands.values())
        with self._turn:
            self._last, self._sent = self._last | dict(commands), time.monotonic()
            self.moved_at |= {name: self._sent for name, each in commands.items() if each.moves}
            self._brakes = 0 if moves else self._brakes
            for name, command in self._last.items():  # one that has left the job goes on standing
                self._publish(name, command if name in commands else command.stopped())
            self._brakes += not moves

    def check(self, in_use: Iterable[str]) -> None:
        """Raise `LinkLost` unless all those cars can be reached."""
        self._link.check()
        for name in in_use:
            if not self.publishers[name].listeners():
                raise LinkLost(f"{name} no longer listens on {self._channels[name].command}")

    def close(self) -> None:
        """Brake every car that was ever sent a command."""
        self._closed.set()
        while not self.has_braked:
            self.brake()
            time.sleep(BRAKE_PERIOD)

    def brake(self) -> None:
        """Tell each of those cars to stand, once."""
        with self._turn:
            for name, command in self._last.items():
                with suppress(Exception):  # one broken topic must not keep the other cars moving
                    self._publish(name, command.stopped())
            self._brakes += 1

    def _publish(self, name: str, command: AnyCommand) -> None:
        kind = COMMANDS[self._channels[name].command_message]
        self.publishers[name].send(self._link.command_message(kind, command))

    def _watch(self) -> None:
        while not self._closed.wait(BRAKE_PERIOD):
            with self._turn:
                if time.monotonic() > self._sent + SILENCE and not self._closed.is_set():
                    self.brake()
