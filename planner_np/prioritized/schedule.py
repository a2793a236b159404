"""The prioritized planner as Python sees it: a sequence of pushes that grows and shrinks."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner_np.base.deadlines import require_time
from planner_np.model.settings import SearchSettings
from planner_np.motion.paths import Push, Route
from planner_np.motion.segments import Segment
from planner_np.motion.world import World
from planner_np.prioritized.legs import Step, new_tools
from planner_np.prioritized.steps import SPARE_SEGMENTS, STEP_SEGMENTS, new_steps, plan_steps
from planner_np.timetable.blockers import mark_blockers, mark_cramped, mark_met
from planner_np.timetable.export import Moves, moves_of, sequence_of
from planner_np.timetable.index import Index, new_index
from planner_np.timetable.pushes import PUSH_SEGMENTS, mark_possible
from planner_np.timetable.table import (
    append_all,
    motion_of,
    new_timetable,
    redo,
    rests_after,
    rewind,
)


class SavedSchedule(NamedTuple):
    length: int
    log: NDArray[Segment]
    steps: list[NDArray[Any]]  # their used parts


class Schedule:
    """A timetable, and the steps that made it."""

    def __init__(
        self, world: World, settings: SearchSettings, capacity: int, families: int = 1024
    ) -> None:
        """Make room for `capacity` pushes, and for the curves between `families` pairs of poses."""
        self.world, self.length = world, 0
        self._has_demands = len(world.kinds) > 1 or any(world.after) or not world.may_push.all()
        room = capacity * STEP_SEGMENTS + SPARE_SEGMENTS + 2 * len(world.starts)
        self.table = new_timetable(world, room)
        self.tools = new_tools(world, world.cost_to_go, settings, families)
        self.steps = new_steps(self.table, capacity)
        self.scratch, self._index = np.zeros(PUSH_SEGMENTS, Segment), new_index(world.rules, 0)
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

        The `finals` leave every body safe for good, and end no sooner than the pushes so far of
        the objects that their own is `after`. By default they are those that no other push of
        that object follows at once. If it `shortens`, it tries shortcuts on each transit.
        """
        first, stop = self.length, self.length + len(pushes)
        if stop > len(self.steps.pushes):
            return False
        facts, items = self.steps.facts[first:stop], pushes["object"]
        if finals is None:
            finals = np.append(items[1:] != items[:-1], True)[: len(items)]
        self.steps.pushes[first:stop] = pushes
        facts["robot"], facts["deadline"], facts["shortcuts"] = robots, math.inf, shortens
        facts["is_final"] = facts["is_last"] = finals
        facts["goes_on"] = ~facts["is_final"]
        self.steps.routes["heading"][first:stop] = 0
        if routes is not None:
            self.steps.routes[first : first + len(routes)] = routes
        if self._has_demands:
            return all(self._plan_next(effort) for _ in pushes)
        self.length = plan_steps(self.table, self.tools, self.steps, first, stop, effort)
        return self.length == stop

    def _plan_next(self, effort: int) -> bool:
        """One step, if its robot may make it, and in its turn."""
        world, table, index = self.world, self.table, self.length
        push, facts = self.steps.pushes[index], self.steps.facts[index]
        item, robot, facts["not_before"] = push["object"], facts["robot"], 0.0
        if not self.may_make(push[None])[robot, 0]:
            return False
        if facts["is_final"] and not push["is_homing"]:
            earlier = table.last[world.after[item]]
            facts["not_before"] = table.segments["end"][earlier].max(initial=0)
        self.length = plan_steps(table, self.tools, self.steps, index, index + 1, effort)
        return self.length > index

    def may_make(self, pushes: NDArray[Push]) -> NDArray[np.bool_]:
        """(robots, pushes) whether each is for that robot's kind, and its object for that robot."""
        is_kind = self.world.team["number"][:, None] == pushes["kind"]
        return is_kind & self.world.may_move[:, pushes["object"]]

    def truncate(self, length: int) -> None:
        """Take back all but the first `length` pushes."""
        self.length, used = length, self.steps.facts["used"][length]
        if used < self.table.status["used"]:
            rewind(self.table, used)

    def save(self) -> SavedSchedule:
        """A copy of all that is planned, to `restore` later."""
        log = self.table.segments[self.steps.facts["used"][0] : self.table.status["used"]]
        steps = [array[: self.length + 1].copy() for array in self.steps]
        return SavedSchedule(self.length, log.copy(), steps)

    def restore(self, saved: SavedSchedule) -> None:
        self.truncate(0)
        redo(self.table, saved.log)
        wholes: list[Any] = [*self.steps]
        for whole, part in zip(wholes, saved.steps, strict=True):
            whole[: len(part)] = part
        self.length = saved.length

    def stop_at(self, deadline: float) -> None:
        """After this reading of `time.perf_counter`, pushes fail rather than take their time."""
        self.table.status["deadline"] = self.world.cost_to_go.grid["deadline"] = deadline

    @property
    def deadline(self) -> float:
        return float(self.table.status["deadline"])

    @property
    def is_late(self) -> bool:
        return time.perf_counter() > self.deadline

    @property
    def is_obstructed(self) -> bool:
        """Whether the push that failed last did so for a wall or an object in its own way."""
        return bool(self.tools.leg.terms["is_obstructed"])

    @property
    def is_enclosed(self) -> bool:
        """Whether the search for its transit found the way to it shut, for any robot."""
        return bool(self.tools.leg.terms["is_enclosed"])

    def require_time(self) -> None:
        require_time(self.deadline)

    @contextmanager
    def without(self, bodies: ArrayLike) -> Iterator[None]:
        """Plan as if these bodies were gone. What is planned meanwhile is taken back."""
        before, length = self.table.is_absent.copy(), self.length
        self.table.is_absent[np.asarray(bodies, int)] = True
        try:
            yield
        finally:
            self.table.is_absent[:] = before
            self.truncate(length)

    @contextmanager
    def supposing(self, rests: NDArray[Segment]) -> Iterator[None]:
        """With no bodies but these, each where its segment ends."""
        is_gone = np.ones(len(self.table.last), bool)
        is_gone[rests["body"]] = False
        with self.without(is_gone):
            append_all(self.table, rests.copy(), np.arange(len(rests)))
            yield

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
        return int(self.tools.search.query["expansions"])

    def finishes(self) -> NDArray[np.float64]:
        """(robots,) when each is released from its last push; zero if it has made none."""
        finishes = np.zeros(self.world.rules["robots"])
        np.maximum.at(finishes, self.facts["robot"], self.facts["release"])
        return finishes

    def rests(self) -> NDArray[Segment]:
        """(bodies,) each body's last segment, which ends where it now rests."""
        return self.table.segments.take(self.table.last)

    def rests_after(self, pushes: NDArray[Push]) -> NDArray[Segment]:
        return rests_after(self.world, pushes)

    def blockers(
        self, pushes: NDArray[Push], rests: NDArray[Segment], lead: float = 0.0
    ) -> NDArray[np.bool_]:
        """(pushes, rests) which resting objects are in each push's way, or `lead` behind it.

        `lead` is in metres for a MuSHR.
        """
        blocks = np.zeros((len(pushes), len(rests)), bool)
        pushes, rests = map(np.ascontiguousarray, (pushes, rests))  # or it is compiled anew
        mark_blockers(self.table, pushes, lead, rests, self._index_for(rests), self.scratch, blocks)
        return blocks

    def met_by(self, motion: NDArray[Segment], rests: NDArray[Segment]) -> list[int]:
        """The places among `rests` of those in the way of some motion, in the order met."""
        times = np.full(len(rests), math.inf)
        mark_met(self.table, motion, rests, self._index_for(rests), times)
        return np.argsort(times, kind="stable")[: np.isfinite(times).sum()].tolist()

    def _index_for(self, rests: NDArray[Segment]) -> Index:
        if len(rests) > len(self._index.entries):
            self._index = new_index(self.world.rules, 2 * len(rests))
        return self._index

    def cramped(self, pushes: NDArray[Push], lead: float, by_objects: bool) -> NDArray[np.bool_]:
        """Which have a wall, or else a settled body, within `lead` behind their run-in."""
        cramped = np.zeros(pushes.size, bool)
        mark_cramped(self.table, pushes.ravel(), lead, by_objects, self.scratch[0], cramped)
        return cramped.reshape(pushes.shape)

    def possible(self, pushes: NDArray[Push]) -> NDArray[np.bool_]:
        """Which pushes keep to the room and clear of the obstacles."""
        possible = np.zeros(pushes.size, bool)
        mark_possible(self.table, pushes.ravel(), self.scratch, possible)
        return possible.reshape(pushes.shape)

    def motion(self) -> NDArray[Segment]:
        return motion_of(self.table)

    def sequence(self) -> tuple[tuple[str, str], ...]:
        return sequence_of(self.world.scene, self.pushes["object"], self.facts["robot"])

    def moves(self) -> Moves:
        return moves_of(self.world.scene, self.motion())
