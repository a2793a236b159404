"""The prioritized planner as Python sees it: a sequence of pushes that grows and shrinks."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner_np.base.deadlines import require_time
from planner_np.model.plan import Move
from planner_np.model.settings import SearchSettings
from planner_np.motion.blockers import mark_blockers
from planner_np.motion.families import new_book
from planner_np.motion.heuristic import free_lengths
from planner_np.motion.lattice import new_lattice
from planner_np.motion.paths import Push, Route
from planner_np.motion.pushes import mark_possible
from planner_np.motion.spells import NOBODY, Spell
from planner_np.motion.steps import STEP_SPELLS, Step, Steps, Tools, plan_steps
from planner_np.motion.timetable import lay_arrivals, new_timetable
from planner_np.motion.waiting import new_leg
from planner_np.motion.world import World

Moves = dict[str, tuple[Move, ...]]


class Schedule:
    """A timetable, and the steps that made it."""

    def __init__(
        self, world: World, settings: SearchSettings, capacity: int, families: int = 1024
    ) -> None:
        """Make room for `capacity` pushes, and for the curves between `families` pairs of poses."""
        self.world, self.length = world, 0
        self.table = new_timetable(world, (capacity + 1) * STEP_SPELLS)
        lattice = new_lattice(world.rules, settings)
        self.tools = Tools(new_leg(), new_book(families), lattice, free_lengths(), world.floor)
        history = np.zeros((capacity + 1, len(world.starts)), np.int64)
        facts = np.zeros(capacity + 1, Step)
        history[0], facts["used"][0] = self.table.last, self.table.outlook["used"]
        self.steps = Steps(np.zeros(capacity, Push), np.zeros(capacity, Route), facts, history)
        self.stop_at(math.inf)

    def extend(
        self,
        pushes: NDArray[Push],
        robots: ArrayLike,
        routes: NDArray[Route] | None = None,
        effort: int = 1,
    ) -> bool:
        """Plan further pushes, trying `routes` first. Stops at a push that fails, and says so."""
        first, stop = self.length, self.length + len(pushes)
        if stop > len(self.steps.pushes):
            return False
        self.steps.pushes[first:stop] = pushes
        self.steps.facts["robot"][first:stop] = robots
        self.steps.facts["deadline"][first:stop] = math.inf
        self.steps.routes["heading"][first:stop] = 0
        if routes is not None:
            self.steps.routes[first : first + len(routes)] = routes
        self.length = plan_steps(self.table, self.tools, self.steps, first, stop, effort)
        return self.length == stop

    def truncate(self, length: int) -> None:
        """Take back all but the first `length` pushes."""
        self.length = length
        self.table.outlook["used"] = self.steps.facts["used"][length]
        self.table.last[:] = self.steps.history[length]

    def stop_at(self, deadline: float) -> None:
        """After this reading of `time.perf_counter`, pushes fail rather than take their time."""
        self.table.outlook["deadline"] = self.tools.floor.grid["deadline"] = deadline

    @property
    def deadline(self) -> float:
        return float(self.table.outlook["deadline"])

    @property
    def is_late(self) -> bool:
        return time.perf_counter() > self.deadline

    @property
    def is_obstructed(self) -> bool:
        """Whether the push that failed last did so for a wall or an object in its own way."""
        return bool(self.tools.leg.best["push_spells"] == 0)

    def require_time(self) -> None:
        require_time(self.deadline)

    @contextmanager
    def without(self, bodies: Sequence[int]) -> Iterator[None]:
        """Plan as if these bodies were gone. What is planned meanwhile is taken back."""
        spells, rows, length = self.table.spells, self.table.last[list(bodies)], self.length
        centres, spells["centre"][rows] = spells["centre"][rows], math.inf
        try:
            yield
        finally:
            spells["centre"][rows] = centres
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

    def rests(self) -> NDArray[Spell]:
        """(bodies,) Spell: each body's last, which ends where it now rests."""
        return self.table.spells[self.table.last]

    def rests_after(self, pushes: NDArray[Push]) -> NDArray[Spell]:
        """Spell for each push: its object, standing where the push leaves it."""
        rests = np.zeros(len(pushes), Spell)
        lay_arrivals(self.world.shapes, pushes, rests)
        return rests

    def blockers(
        self, pushes: NDArray[Push], rests: NDArray[Spell], lead: float = 0.0
    ) -> NDArray[np.bool_]:
        """(pushes, rests) which resting objects are in each push's way, or `lead` behind it."""
        blocks = np.zeros((len(pushes), len(rests)), bool)
        run_in, near = float(self.world.rules["run"] + lead), np.empty(len(rests), np.int64)
        mark_blockers(self.table, pushes, run_in, rests, self.tools.leg.push, near, blocks)
        return blocks

    def possible(self, pushes: NDArray[Push]) -> NDArray[np.bool_]:
        """Which pushes keep to the room and clear of the obstacles."""
        possible = np.zeros(pushes.size, bool)
        mark_possible(self.table, pushes.reshape(-1), self.tools.leg.push, possible)
        return possible.reshape(pushes.shape)

    def sequence(self) -> tuple[tuple[str, str], ...]:
        """(object, robot) by name, in order of priority. Consecutive pushes count once."""
        scene = self.world.scene
        pairs = zip(self.pushes["object"], self.facts["robot"], strict=True)
        return tuple((scene.objects[j].name, scene.robots[i].name) for (j, i), _ in groupby(pairs))

    def moves(self) -> Moves:
        """Every robot's moves. All stop when the last push ends, wherever they are."""
        scene, makespan, moves = self.world.scene, self.makespan, {}
        for body, robot in enumerate(scene.robots, len(scene.objects)):
            backward, spell = [], self.table.spells[self.table.last[body]]
            while spell["length"]:
                numbers = (
                    float(spell[key]) for key in ("begin", "duration", "length", "curvature")
                )
                load = None if spell["load"] == NOBODY else scene.objects[spell["load"]].name
                move = Move(*numbers, load, bool(spell["parking"]))  # type: ignore[arg-type, call-arg]
                if load or move.t < makespan - 1e-6:
                    backward.append(move if load else _cut(move, makespan))
                spell = self.table.spells[spell["previous"]]
            moves[robot.name] = tuple(reversed(backward))
        return moves


def _cut(move: Move, end: float) -> Move:
    share = min(1.0, (end - move.t) / move.duration)
    return replace(move, duration=move.duration * share, length=move.length * share)
