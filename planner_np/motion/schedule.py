"""The prioritized planner as Python sees it: a sequence of pushes that grows and shrinks."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner_np.base.deadlines import require_time
from planner_np.model.settings import SearchSettings
from planner_np.motion.blockers import mark_blockers
from planner_np.motion.export import Moves, moves_of, sequence_of
from planner_np.motion.paths import Push, Route
from planner_np.motion.pushes import mark_possible
from planner_np.motion.segments import NOBODY, Segment
from planner_np.motion.steps import STEP_SEGMENTS, Step, new_steps, new_tools, plan_steps
from planner_np.motion.timetable import lay_arrivals, motion_of, new_timetable
from planner_np.motion.world import World


class SavedSchedule(NamedTuple):
    length: int
    arrays: list[NDArray[Any]]  # the used parts of the segments and of the steps


class Schedule:
    """A timetable, and the steps that made it."""

    def __init__(
        self, world: World, settings: SearchSettings, capacity: int, families: int = 1024
    ) -> None:
        """Make room for `capacity` pushes, and for the curves between `families` pairs of poses."""
        self.world, self.length = world, 0
        self._has_demands = len(world.kinds) > 1 or any(world.after) or not world.may_push.all()
        self.table = new_timetable(world, (capacity + 1) * STEP_SEGMENTS)
        self.tools = new_tools(world.kinds, world.floor, settings, families)
        self.steps = new_steps(self.table, capacity)
        self.stop_at(math.inf)

    def extend(
        self,
        pushes: NDArray[Push],
        robots: ArrayLike,
        routes: NDArray[Route] | None = None,
        effort: int = 1,
        finals: ArrayLike | None = None,
        shortens: bool = False,
    ) -> bool:
        """Plan further pushes, trying `routes` first. Stops at a push that fails, and says so.

        The `finals` end no sooner than the pushes so far of the objects that their own is `after`.
        By default they are those that no other push of that object follows at once.
        If it `shortens`, it tries shortcuts on each transit.
        """
        first, stop = self.length, self.length + len(pushes)
        if stop > len(self.steps.pushes):
            return False
        self.steps.pushes[first:stop] = pushes
        self.steps.facts["robot"][first:stop] = robots
        self.steps.facts["deadline"][first:stop] = math.inf
        self.steps.facts["shortcuts"][first:stop] = shortens
        self.steps.routes["heading"][first:stop] = 0
        if routes is not None:
            self.steps.routes[first : first + len(routes)] = routes
        if not self._has_demands:
            self.length = plan_steps(self.table, self.tools, self.steps, first, stop, effort)
            return self.length == stop
        usual = np.diff(pushes["object"], append=NOBODY) != 0
        self.steps.facts["is_final"][first:stop] = usual if finals is None else finals
        return all(self._plan_next(effort) for _ in pushes)

    def _plan_next(self, effort: int) -> bool:
        """One step, if its robot may make it, and in its turn."""
        world, table, index = self.world, self.table, self.length
        push, facts = self.steps.pushes[index], self.steps.facts[index]
        item, robot, facts["not_before"] = push["object"], facts["robot"], 0.0
        if not self.may_make(push[None])[robot, 0]:
            return False
        if facts["is_final"] and not push["is_homing"]:
            facts["not_before"] = table.segments["end"][table.last[world.after[item]]].max(
                initial=0
            )
        self.length = plan_steps(table, self.tools, self.steps, index, index + 1, effort)
        return self.length > index

    def may_make(self, pushes: NDArray[Push]) -> NDArray[np.bool_]:
        """(robots, pushes) whether each is for that robot's kind, and its object for that robot."""
        is_kind = self.world.team["number"][:, None] == pushes["kind"]
        return is_kind & self.world.may_move[:, pushes["object"]]

    def truncate(self, length: int) -> None:
        """Take back all but the first `length` pushes."""
        self.length = length
        self.table.status["used"] = self.steps.facts["used"][length]
        self.table.last[:] = self.steps.history[length]

    def save(self) -> SavedSchedule:
        """A copy of all that is planned, to `restore` later."""
        segments = self.table.segments[: self.table.status["used"]]
        used = segments, *(array[: self.length + 1] for array in self.steps)
        return SavedSchedule(self.length, [array.copy() for array in used])

    def restore(self, saved: SavedSchedule) -> None:
        wholes: list[Any] = [self.table.segments, *self.steps]
        for whole, part in zip(wholes, saved.arrays, strict=True):
            whole[: len(part)] = part
        self.truncate(saved.length)

    def stop_at(self, deadline: float) -> None:
        """After this reading of `time.perf_counter`, pushes fail rather than take their time."""
        self.table.status["deadline"] = self.tools.floor.grid["deadline"] = deadline

    @property
    def deadline(self) -> float:
        return float(self.table.status["deadline"])

    @property
    def is_late(self) -> bool:
        return time.perf_counter() > self.deadline

    @property
    def is_obstructed(self) -> bool:
        """Whether the push that failed last did so for a wall or an object in its own way."""
        return bool(self.tools.leg.best["push_segments"] == 0)

    def require_time(self) -> None:
        require_time(self.deadline)

    @contextmanager
    def without(self, bodies: Iterable[int]) -> Iterator[None]:
        """Plan as if these bodies were gone. What is planned meanwhile is taken back."""
        segments, rows, length = self.table.segments, self.table.last[list(bodies)], self.length
        centres, segments["centre"][rows] = segments["centre"][rows], math.inf
        try:
            yield
        finally:
            segments["centre"][rows] = centres
            self.truncate(length)

    @property
    def pushes(self) -> NDArray[Push]:
        return self.steps.pushes[: self.length]

    @property
    def routes(self) -> NDArray[Route]:
        return self.steps.routes[: self.length]

    @property
    def facts(self) -> NDArray[Step]:
        return self.steps.facts[: self.length]

    @property
    def makespan(self) -> float:
        return float(self.facts["release"].max(initial=0.0))

    @property
    def expansions(self) -> int:
        """A measure of the work done so far that is the same on every machine."""
        return int(self.tools.lattice.progress["expansions"])

    def rests(self) -> NDArray[Segment]:
        """(bodies,) Segment: each body's last, which ends where it now rests."""
        return self.table.segments[self.table.last]

    def rests_after(self, pushes: NDArray[Push]) -> NDArray[Segment]:
        """Segment for each push: its object, standing where the push leaves it."""
        rests = np.zeros(len(pushes), Segment)
        lay_arrivals(self.world.shapes, pushes, rests)
        return rests

    def blockers(
        self, pushes: NDArray[Push], rests: NDArray[Segment], lead: float = 0.0
    ) -> NDArray[np.bool_]:
        """(pushes, rests) which resting objects are in each push's way, or `lead` behind it.

        `lead` is in metres for a MuSHR.
        """
        blocks = np.zeros((len(pushes), len(rests)), bool)
        near = np.empty(len(rests), np.int64)
        pushes, rests = map(np.ascontiguousarray, (pushes, rests))  # or it is compiled anew
        mark_blockers(self.table, pushes, lead, rests, self.tools.leg.push, near, blocks)
        return blocks

    def possible(self, pushes: NDArray[Push]) -> NDArray[np.bool_]:
        """Which pushes keep to the room and clear of the obstacles."""
        possible = np.zeros(pushes.size, bool)
        mark_possible(self.table, pushes.ravel(), self.tools.leg.push, possible)
        return possible.reshape(pushes.shape)

    def motion(self) -> NDArray[Segment]:
        """Every body's segments, in order of time. Each body's first is its start."""
        return motion_of(self.table.segments, self.table.last)

    def sequence(self) -> tuple[tuple[str, str], ...]:
        return sequence_of(self.world.scene, self.pushes["object"], self.facts["robot"])

    def moves(self) -> Moves:
        return moves_of(self.world.scene, self.motion())
