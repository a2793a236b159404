"""What every pool offers, and the pool that needs no workers."""

from __future__ import annotations

import signal
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
Initializer = Callable[[], object]

# Enough jobs in flight that one slow job at the head of the line leaves no worker idle.
JOBS_PER_WORKER = 16
SINGLE_THREADED = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")
} | {"VECLIB_MAXIMUM_THREADS": "1"}


class WorkerLost(RuntimeError):
    """Every worker that took a job died before finishing it."""


def ending(status: int) -> str:
    """How a process ended, from its exit status, which is minus the signal that killed it."""
    if status >= 0:
        return f"exit status {status}"
    name = next((each.name for each in signal.Signals if each == -status), f"signal {-status}")
    return f"{name}, as when memory runs out" if name == "SIGKILL" else name


class Pool(ABC):
    """Runs jobs. A job may run again if its worker dies, so it must be safe to repeat."""

    @property
    @abstractmethod
    def workers(self) -> int:
        """How many jobs run at once."""

    @property
    def window(self) -> int:
        """How many jobs are worth submitting before waiting for the first."""
        return JOBS_PER_WORKER * self.workers

    @abstractmethod
    def submit(self, function: Callable[..., Result], *args: Any) -> Future[Result]:
        """Start `function(*args)`."""

    @abstractmethod
    def ready(self) -> None:
        """Wait until every worker has started and run the initializer."""

    @abstractmethod
    def close(self) -> None:
        """Abandon unfinished jobs and release the workers."""

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Yield `function(item)` in order, reading `items` at most a window ahead."""
        running: deque[Future[Result]] = deque()
        try:
            for item in items:
                running.append(self.submit(function, item))
                while running and (running[0].done() or len(running) >= self.window):
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            for future in running:
                future.cancel()


class InProcessPool(Pool):
    """Runs each job as it is submitted."""

    def __init__(self, initializer: Initializer | None) -> None:
        if initializer is not None:
            initializer()

    @property
    def workers(self) -> int:
        return 1

    def submit(self, function: Callable[..., Result], *args: Any) -> Future[Result]:
        future: Future[Result] = Future()
        try:
            future.set_result(function(*args))
        except Exception as error:
            future.set_exception(error)
        return future

    def ready(self) -> None:
        pass

    def close(self) -> None:
        pass
