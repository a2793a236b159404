"""Signals that would end a process while its cars are moving."""

from __future__ import annotations

import signal
from collections.abc import Callable
from typing import Any, Self

from multipush_jax.cli.exits import Terminated

UNCATCHABLE = "SIGKILL", "SIGSTOP"
HARMLESS = "SIGCHLD", "SIGCONT", "SIGURG", "SIGWINCH", "SIGINFO", "SIGPIPE", "SIGXFSZ"
CRASHES = "SIGSEGV", "SIGBUS", "SIGFPE", "SIGILL"  # a handler that returns would only crash again
BACKGROUND = "SIGTTIN", "SIGTTOU"  # ignored, or a job's own output could freeze it


class DeferredSignals:
    """Takes every signal that would end or suspend the process for a request to stop.

    An exception from a handler can strike anywhere, and so also in the braking that an earlier one
    began. So a signal is only noted, for `check` to raise, unless nothing needs braking.
    """

    def __init__(self, is_safe: Callable[[], bool]) -> None:
        self._is_safe = is_safe
        self._first: int | None = None
        self._has_raised = False
        self._handlers: dict[int, Any] = {}

    def __enter__(self) -> Self:
        for number in signal.valid_signals() - _numbers(*UNCATCHABLE, *HARMLESS, *CRASHES):
            if signal.getsignal(number) is not None:  # or else a C library has taken it
                handler = signal.SIG_IGN if number in _numbers(*BACKGROUND) else self._note
                self._handlers[number] = signal.signal(number, handler)
        return self

    def __exit__(self, *_: object) -> None:
        self.hold()
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def check(self) -> None:
        """Raise what Ctrl-C or SIGTERM would have, if any signal has come."""
        if self._first is not None:
            self._has_raised = True
            raise Terminated if self._first == signal.SIGTERM else KeyboardInterrupt

    def hold(self) -> None:
        """Raise nothing from now on, since the run is ending anyway."""
        self._has_raised = True

    def _note(self, number: int, _: object) -> None:
        self._first = self._first or number
        if self._is_safe() and not self._has_raised:  # as in a long replan
            self.check()


def _numbers(*names: str) -> set[int]:
    return {getattr(signal, name) for name in names if hasattr(signal, name)}
