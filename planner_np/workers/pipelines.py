"""Run many pipelines at once, whose stages take turns between this process and a pool."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, Generic

from planner_np.workers.pool import Pool, Result

# It yields each call that a worker should make, and is sent the result or thrown the error.
Pipeline = Generator[Callable[[], Any], Any, Result]

# A second job keeps a worker busy during a stage here; more would only delay the first result.
RUNNING_PER_WORKER = 2


def run_pipelines(pipelines: Iterable[Pipeline[Result]], pool: Pool) -> Generator[Result]:
    """Yield what each pipeline returns, in order, reading at most a window ahead."""
    waiting = iter(pipelines)
    line: deque[_Running[Result]] = deque()
    try:
        while True:
            for each in line:
                each.advance()
            if line and line[0].has_ended:
                yield line.popleft().result
                continue
            running = [each.call for each in line if not each.has_ended]
            has_room = len(running) < RUNNING_PER_WORKER * pool.workers and len(line) < pool.window
            if has_room and (pipeline := next(waiting, None)):
                line.append(_Running(pipeline, pool))
            elif running:
                wait(running, return_when=FIRST_COMPLETED)
            else:
                return
    finally:
        for each in line:
            each.call.cancel()


class _Running(Generic[Result]):
    """A pipeline, and the call that it waits for."""

    result: Result

    def __init__(self, pipeline: Pipeline[Result], pool: Pool) -> None:
        self._pipeline, self._pool, self.has_ended = pipeline, pool, False
        self.call: Future[Any] = pool.submit(next(pipeline))

    def advance(self) -> None:
        while self.call.done() and not self.has_ended:
            try:
                if (error := self.call.exception()) is None:
                    stage = self._pipeline.send(self.call.result())
                else:
                    stage = self._pipeline.throw(error)
            except StopIteration as end:
                self.result, self.has_ended = end.value, True
            else:
                self.call = self._pool.submit(stage)
