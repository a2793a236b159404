"""Follow a scene's file, which an editor may save at any moment, and badly."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from pathlib import Path

from planner_np.base.errors import InputError
from planner_np.files import load_job
from planner_np.model.parts import Pose
from planner_np.model.scene import Scene
from planner_np.workers.background import Background

QUIET = 0.3  # seconds for which a file must stay as it is, before it is read
RETRY = 1.0  # seconds until a job that was refused is offered again, since bodies move


class JobFile:
    """It is read in another process, so that a large one holds up no step."""

    def __init__(self, path: Path) -> None:
        self._path, self._reader = path, Background()
        self._version: object = None
        self._due = math.inf  # when it is next to be read
        self._reading: Future[Scene] | None = None
        self._refusal: str | None = None

    def poll(
        self, poses: Callable[[], Mapping[str, Pose]], accept: Callable[[Scene], object]
    ) -> str | None:
        """Offer a newly saved job to `accept`. Returns the cause if either refuses it, once."""
        if (version := self._present_version()) != self._version:
            self._version, self._due = version, time.monotonic() + QUIET
            self._reading = self._refusal = None
        if time.monotonic() >= self._due:
            self._due, self._reading = math.inf, self._reader.submit(load_job, self._path, poses())
        if not (self._reading and self._reading.done()):
            return None
        reading, self._reading = self._reading, None
        try:
            accept(reading.result())
        except InputError as error:
            self._due, is_news = time.monotonic() + RETRY, self._refusal is None
            self._refusal = " ".join(str(error).splitlines())
            return self._refusal if is_news else None
        return None

    def _present_version(self) -> object:
        try:
            status = os.stat(self._path)
        except OSError:  # some editors move the file away first
            return "missing"
        return status.st_mtime_ns, status.st_size, status.st_ino
