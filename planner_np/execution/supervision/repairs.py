"""Ask for repairs, one at a time and in the background, and give up when they lead nowhere."""

from __future__ import annotations

import functools
import math
from collections import Counter
from concurrent.futures import Future, wait
from time import perf_counter

from planner_np.base.collector import settle_collector
from planner_np.execution.repair.request import Repair, Request, allowed, unpickled
from planner_np.search.options import Options
from planner_np.workers.background import Background

CANDIDATES = 600  # for a repair without a time limit
MARGIN = 0.5  # seconds for which the robots are committed, beyond the time limit
FRUITLESS = 10  # repairs in a row that bring the job no nearer to its end
HEADWAY = 0.3  # metres for a MuSHR by which the bodies must near their goals, if none arrives
STUBBORN = 3  # of those repairs that one object must have caused, to be blamed for them


class Repairs:
    """With a time limit they run in another process, since a thread would hold up the steps.

    A repair takes as long by the caller's clock as it does by the wall's, even in a simulation
    that runs faster or slower.

    Attributes:
        request: The one that is under way.
        charge: The least seconds of the caller's that a repair takes.
    """

    def __init__(self, floor: bytes, time_limit: float | None) -> None:
        Options(time_limit=time_limit)
        self.request: Request | None = None
        self.charge, self.time_limit = 0.0, time_limit
        self._future: Future[tuple[Repair | None, float]] = Future()
        self._asked = self._waited = 0.0
        if time_limit is not None:
            _planner().submit(_prepare, floor).result()

    def horizon(self, is_last: bool) -> float:
        """Seconds of motion to commit the robots to, so that they need not stop for a repair."""
        return (allowed(self.time_limit or 0.0, is_last) or self.charge) + MARGIN

    def ask(self, request: Request) -> None:
        self.request, self._asked, self._waited = request, perf_counter(), 0.0
        if self.time_limit is None:
            self._future = Future()
            self._future.set_result(_timed(request))
        else:
            self._future = _planner().submit(_timed, request)

    def answer(self, period: float) -> tuple[Repair | None, float] | None:
        """The repair and its seconds, if it is ready now that the caller's clock has gone on."""
        self._waited += period
        wait([self._future], max(0.0, self._waited - (perf_counter() - self._asked)))
        if not self._future.done():
            return None
        found, seconds = self._future.result()
        if self._waited < max(self.charge, seconds * (self.time_limit is not None)):
            return None
        self.request = None
        return found, seconds


class Headway:
    """Whether repairs bring the job nearer to its end, and which object is to blame if not."""

    def __init__(self, scale: float) -> None:
        self._step, self._fewest_left, self._least_way = HEADWAY * scale, math.inf, math.inf
        self._blamed: list[str] = []  # the body behind each repair since the last headway

    def note(self, repair: Repair, body: str) -> None:
        if repair.left < self._fewest_left or repair.way < self._least_way - self._step:
            self._fewest_left, self._least_way = min(repair.left, self._fewest_left), repair.way
            self._blamed = []
        self._blamed.append(body)

    @property
    def is_lacking(self) -> bool:
        return len(self._blamed) >= FRUITLESS

    def culprit(self, items: set[str]) -> tuple[str, int] | None:
        """One object that keeps going astray must not cost the others their delivery."""
        counts = Counter(name for name in self._blamed if name in items)
        if not counts or max(counts.values()) < STUBBORN:
            return None
        self._blamed = []
        return counts.most_common(1)[0]


@functools.cache
def _planner() -> Background:
    """One process serves all supervisors."""
    return Background()


def _prepare(floor: bytes) -> None:
    """Load the planner, and work out what it keeps of a map."""
    from planner_np.execution.repair.repairing import warm_up
    from planner_np.motion.world import build_world

    warm_up()
    settle_collector()
    if (scene := unpickled(floor).scene).workspace.obstacles:
        build_world(scene)


def _timed(request: Request) -> tuple[Repair | None, float]:
    from planner_np.execution.repair.repairing import repair

    began = perf_counter()
    return repair(request), perf_counter() - began
