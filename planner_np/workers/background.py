"""One process beside a control loop, which must never wait for it, not even to exit."""

from __future__ import annotations

import atexit
import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from io import BufferedReader
from typing import Any, cast

from planner_np.workers.pool import SINGLE_THREADED, Result, WorkerLost, ending


class Background:
    """Runs module-level functions in turn. The process ends when its input does."""

    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        atexit.register(self.close)

    def submit(self, function: Callable[..., Result], *args: Any) -> Future[Result]:
        future: Future[Result] = Future()
        threading.Thread(target=self._run, args=(future, function, args), daemon=True).start()
        return future

    def close(self) -> None:
        if process := self._process:
            with process:
                process.kill()

    def _run(self, future: Future[Any], function: Callable[..., Any], args: Any) -> None:
        with self._turn:
            if self._process is None or self._process.poll() is not None:
                self._process = _start()
            process = self._process
            assert process.stdin and process.stdout
            try:
                process.stdin.write(pickle.dumps((function, args)))
                process.stdin.flush()
                result, error = pickle.load(process.stdout)
            except (OSError, EOFError, ValueError, pickle.UnpicklingError):
                error = WorkerLost(f"the planner's process has died ({ending(process.wait())})")
        if error:
            future.set_exception(error)
        else:
            future.set_result(result)


def _start() -> subprocess.Popen[bytes]:
    """In a session of its own, so that Ctrl-C reaches only its parent."""
    code = f"import sys; sys.path[:] = {sys.path!r}; import {__name__} as b; b.serve()"
    return subprocess.Popen(
        [sys.executable, "-c", code],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | SINGLE_THREADED,
        start_new_session=True,
    )


def serve() -> None:
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    requests = cast(BufferedReader, sys.stdin.buffer)
    while requests.peek(1):
        function, args = pickle.load(requests)
        try:
            answer = pickle.dumps((function(*args), None))
        except Exception as error:
            error.add_note(traceback.format_exc())
            answer = pickle.dumps((None, error))
        answers.write(answer)
        answers.flush()
