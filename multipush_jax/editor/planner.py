"""Plan in another process, which can be stopped at any moment, and keep the best plan so far."""

from __future__ import annotations

import signal
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from loky.backend import get_context

from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.search.options import Options


class Search:
    """Its process starts ahead of `begin`, since loading the planner takes a while.

    Attributes:
        state: `ready`, `loading`, `planning`, `done`, `stopped` or `crashed`.
        plans: How many it has found; the last is `best`.
    """

    def __init__(self) -> None:
        context = get_context("loky")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self._process.start()
        theirs.close()
        self.state, self.plans = "ready", 0
        self.best: Plan | None = None

    def begin(self, scene: Scene, options: Options) -> None:
        self.state = "loading"
        threading.Thread(target=self._listen, args=(scene, options), daemon=True).start()

    def stop(self) -> None:
        self._end("stopped")
        self._process.terminate()

    def _listen(self, scene: Scene, options: Options) -> None:
        with suppress(EOFError, OSError):
            self._pipe.send((scene, options))
            while self.is_running:
                state, plan = self._pipe.recv()
                if self.is_running:
                    self.best, self.plans = plan, self.plans + (plan is not None)
                    self.state = state
        self._end("crashed")
        self._process.join()

    @property
    def is_running(self) -> bool:
        return self.state in ("loading", "planning")

    def _end(self, state: str) -> None:
        if self.is_running or self.state == "ready":
            self.state = state


def _serve(pipe: Connection[Any, Any]) -> None:
    from multipush_jax.methods import load_method
    from multipush_jax.planning import plan_batch
    from planner_np.search.warming import warm_up

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server
    warm_up()
    with suppress(EOFError, OSError):  # the server has ended
        scene, options = pipe.recv()
        pipe.send(("planning", None))
        [plan] = plan_batch(
            [scene], load_method(options), on_improvement=lambda p: pipe.send(("planning", p))
        )
        pipe.send(("done", plan))
