"""Worker processes on this machine."""

from __future__ import annotations

import multiprocessing.resource_tracker
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

import loky
import loky.backend.resource_tracker
import psutil
from loky.backend.context import LokyContext
from loky.process_executor import TerminatedWorkerError

from planner_np.workers.pool import SINGLE_THREADED, Initializer, Pool, Result, WorkerLost, ending

ATTEMPTS = 3
PARENT_POLL_SECONDS = 0.2
# JAX takes most of a GPU's memory at first use, so a second process on it would fail.
ON_THE_CPU = {"JAX_PLATFORMS": "cpu"}
# Loky restarts a worker that has grown by 300 MB, which importing JAX and compiling does.
ROOM_TO_GROW = {"LOKY_MAX_MEMORY_LEAK_SIZE": "4e9"}


class LocalPool(Pool):
    """Threads that each hand one job at a time to an idle worker process."""

    def __init__(self, workers: int, initializer: Initializer | None) -> None:
        if os.name == "posix":
            # Started on demand, these would undo `_block_interrupts` in the thread that asks.
            loky.backend.resource_tracker.ensure_running()
            multiprocessing.resource_tracker.ensure_running()
        self._all = [_Worker(initializer) for _ in range(workers)]
        self._idle: SimpleQueue[_Worker] = SimpleQueue()
        for worker in self._all:
            self._idle.put(worker)
        self._threads = ThreadPoolExecutor(workers, initializer=_block_interrupts)
        # The idle workers queue in order, so each gets one of these.
        self._started = [self.submit(os.getpid) for _ in self._all]

    @property
    def workers(self) -> int:
        return len(self._all)

    def submit(self, function: Callable[..., Result], *args: Any) -> Future[Result]:
        return self._threads.submit(self._run, function, args)

    def ready(self) -> None:
        for future in self._started:
            future.result()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._all:
            worker.kill()
        self._threads.shutdown()

    def _run(self, function: Callable[..., Result], args: tuple[Any, ...]) -> Result:
        worker = self._idle.get()
        try:
            return worker.run(function, args)
        finally:
            self._idle.put(worker)


class _Context(LokyContext):
    """Keeps hold of the process that loky starts, which alone knows how it ended."""

    def Process(self, **arguments: Any) -> Any:
        self.process = super().Process(**arguments)
        return self.process


class _Worker:
    """One process, with an executor to itself: a death fails all the jobs of an executor."""

    def __init__(self, initializer: Initializer | None) -> None:
        self._initializer = initializer
        self._executor: loky.ProcessPoolExecutor | None = None
        self._context = _Context()
        self._killed = False
        self._lock = threading.Lock()

    def run(self, function: Callable[..., Result], args: tuple[Any, ...]) -> Result:
        endings: list[str] = []
        for _ in range(ATTEMPTS):
            try:
                result = self._submit(function, args).result()
            except TerminatedWorkerError:
                self._stop()
                self._context.process.join()
                endings.append(ending(self._context.process.exitcode))
                continue
            for each in endings:
                message = f"a worker died ({each}), and another did its job"
                warnings.warn(message, RuntimeWarning, stacklevel=1)
            return result
        causes = "; ".join(dict.fromkeys(endings))
        raise WorkerLost(f"{ATTEMPTS} workers in a row died on one job ({causes})")

    def kill(self) -> None:
        self._killed = True
        self._stop()

    def _submit(self, function: Callable[..., Result], args: tuple[Any, ...]) -> Future[Result]:
        with self._lock:
            if self._killed:
                raise CancelledError
            if self._executor is None:
                self._executor = loky.ProcessPoolExecutor(
                    max_workers=1,
                    context=self._context,
                    initializer=_start_worker,
                    initargs=(os.getpid(), self._initializer),
                    env=SINGLE_THREADED | ON_THE_CPU | ROOM_TO_GROW,
                )
            return self._executor.submit(function, *args)

    def _stop(self) -> None:
        with self._lock:
            executor, self._executor = self._executor, None
            if executor is not None:
                executor.shutdown(kill_workers=True)


def _block_interrupts() -> None:
    """Workers inherit this thread's mask, which shields them from Ctrl-C while they start."""
    if os.name == "posix":
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


def _start_worker(parent: int, initializer: Initializer | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    if initializer is not None:
        initializer()


def _exit_with(parent: int) -> None:
    """A parent that is killed cannot stop its workers, so they watch for its end.

    `os.getppid` would not tell, since on Windows it never changes.
    """
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(PARENT_POLL_SECONDS)
    os._exit(1)
