"""Verify assignment sequences with the prioritized planner."""

from __future__ import annotations

import math
import time
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.geometry.curves import MAX_WORDS, Word, reeds_shepp_length
from planner_np.geometry.poses import pose_of
from planner_np.model.scene import Scene
from planner_np.model.settings import SearchSettings
from planner_np.model.tables import ANY_ROBOT
from planner_np.motion.segments import final_pose
from planner_np.motion.world import build_world
from planner_np.prioritized.schedule import SavedSchedule, Schedule
from planner_np.problem.tasks import allowed_robots
from planner_np.seed import SeedPlan

Sequence = NDArray[np.integer]  # (tasks, 2) of (task, robot), in order of priority
Allowed = NDArray[np.bool_]  # (robots, tasks), as in `TaskTables`

TEAM_EFFORT = 6  # for a team's seed plan, which may have needed long searches itself


class Outcome(NamedTuple):
    sequence: Sequence
    makespan: float  # inf if infeasible
    failed_step: int  # the number of tasks if feasible
    ends: NDArray[np.float64]  # for each step before that: when its task is done
    waits: NDArray[np.float64]  # and how long its robot stood waiting


def work_of(outcomes: Collection[Outcome], seconds: float) -> dict[str, float]:
    """As a plan's `stats` count it."""
    failures = sum(each.makespan == math.inf for each in outcomes)
    return {"evaluations": len(outcomes), "infeasible": failures, "verify_seconds": seconds}


class Verifier:
    """An outcome depends on its sequence alone, whatever was verified before."""

    def __init__(
        self,
        scene: Scene,
        seed_plan: SeedPlan,
        settings: SearchSettings,
        deadline: float = math.inf,
    ) -> None:
        self.seed_plan, self.robots = seed_plan, len(scene.robots)
        self.schedule = Schedule(
            build_world(scene, seed_plan.variant), settings, len(seed_plan.pushes)
        )
        self.stop_at(deadline)
        self.outcomes: dict[bytes, Outcome] = {}  # of every distinct sequence so far
        self.seconds = 0.0
        self._planned: Sequence = np.zeros((0, 2), np.int32)  # what the schedule holds
        self._best: tuple[Outcome, SavedSchedule] | None = None
        self._sizes, self._words = np.diff(seed_plan.bounds), np.zeros(MAX_WORDS, Word)

    def stop_at(self, deadline: float) -> None:
        """After this, a sequence counts as infeasible rather than take its time."""
        self.deadline = deadline
        self.schedule.stop_at(deadline)

    def verify(self, sequences: NDArray[np.integer]) -> list[Outcome]:
        """The outcome of each of (count, tasks, 2) sequences."""
        sequences = np.asarray(sequences, np.int32)
        # In sorted order, each shares as long a prefix as possible with the one before.
        for sequence in sorted(sequences, key=np.ndarray.tobytes):
            if sequence.tobytes() not in self.outcomes:
                self._plan(sequence)
                self._record(sequence)
        return [self.outcomes[sequence.tobytes()] for sequence in sequences]

    def greedy(self, allowed: Allowed | None = None) -> Outcome:
        """The seed's order, each task going to the first free robot that can do it."""
        tasks = self.seed_plan.tasks
        allowed = allowed_robots(self.schedule, self.seed_plan) if allowed is None else allowed
        return self.dispatch(np.column_stack([range(tasks), np.full(tasks, ANY_ROBOT)]), allowed)

    def first_plan(self) -> Outcome:
        """A team's seed plan as it stands, or GREEDY's way to share out one robot's."""
        if self.seed_plan.is_team:
            return self.verify(self.seed_plan.sequence[None])[0]
        return self.greedy()

    def dispatch(self, wishes: Sequence, allowed: Allowed, settled: int = 0) -> Outcome:
        """Give each task in turn to the robot wished for, or else to the first free one that can.

        The first `settled` assignments are taken as they stand.
        """
        sequence = np.array(wishes, np.int32)
        sequence[:, 1] = np.maximum(sequence[:, 1], 0)  # for the steps after one that fails
        self._plan(sequence[:settled])
        for step, (task, wish) in enumerate(wishes[settled:].tolist(), settled):
            robots = [robot for robot in self._by_availability(task) if allowed[robot, task]]
            for robot in sorted(robots, key=lambda robot: robot != wish):
                sequence[step, 1] = robot
                if self._plan(sequence[: step + 1]):
                    break
            else:
                break
        return self._record(sequence)

    def feasible(self) -> list[Outcome]:
        """Of all the sequences so far, shortest first."""
        feasible = [each for each in self.outcomes.values() if each.makespan < math.inf]
        return sorted(feasible, key=lambda each: each.makespan)

    @property
    def makespan(self) -> float:
        return min((each.makespan for each in self.outcomes.values()), default=math.inf)

    def timetables(self, shorter_than: float = math.inf) -> Iterator[Schedule]:
        """Shortest first. Each is valid until the next."""
        return (self.schedule_of(each) for each in self.feasible() if each.makespan < shorter_than)

    def stats(self) -> dict[str, float]:
        return work_of(self.outcomes.values(), self.seconds)

    def schedule_of(self, outcome: Outcome) -> Schedule:
        """Valid until the next sequence is verified.

        The best is restored from a copy. Planning it again could break ties in another way, since
        the order in which the timetable lists its segments depends on what was undone before.
        """
        if self._best and self._best[0] is outcome:
            self.schedule.restore(self._best[1])
            self._planned = outcome.sequence
        else:
            self.schedule.stop_at(math.inf)
            self._plan(outcome.sequence)
            self.schedule.stop_at(self.deadline)
        return self.schedule

    def _plan(self, sequence: Sequence) -> bool:
        started, seed_plan, schedule = time.perf_counter(), self.seed_plan, self.schedule
        both = min(len(sequence), len(self._planned))
        differs = (sequence[:both] != self._planned[:both]).any(axis=1)
        shared = int(differs.argmax()) if differs.any() else both
        tasks, robots = sequence[shared:].T
        steps = [step for task in tasks.tolist() for step in seed_plan.steps(task)]
        schedule.truncate(int(self._sizes[sequence[:shared, 0]].sum()))
        pushers = np.repeat(robots, self._sizes[tasks])
        routes, finals = seed_plan.routes[steps], seed_plan.facts["is_final"][steps]
        effort = TEAM_EFFORT if seed_plan.is_team else 1
        done = schedule.extend(seed_plan.pushes[steps], pushers, routes, effort, finals)
        self._planned = sequence[np.cumsum(self._sizes[sequence[:, 0]]) <= schedule.length]
        self.seconds += time.perf_counter() - started
        return done

    def _record(self, sequence: Sequence) -> Outcome:
        facts, planned = self.schedule.facts, len(self._planned)
        lasts = np.cumsum(self._sizes[self._planned[:, 0]]) - 1
        waits = np.diff(np.cumsum(facts["waiting"])[lasts], prepend=0.0)
        makespan = self.schedule.makespan if planned == len(sequence) else math.inf
        outcome = Outcome(sequence.copy(), makespan, planned, facts["release"][lasts], waits)
        kept = self.outcomes.setdefault(sequence.tobytes(), outcome)
        if kept is outcome and makespan < (self._best[0].makespan if self._best else math.inf):
            self._best = outcome, self.schedule.save()
        return kept

    def _by_availability(self, task: int) -> list[int]:
        """Robots by when their last task ends, and then by their distance from this one."""
        schedule, rules = self.schedule, self.schedule.world.rules
        free = schedule.finishes()
        push = self.seed_plan.pushes[self.seed_plan.bounds[task]]
        contact, radius = pose_of(push), schedule.world.kinds["transit_radius"][push["kind"]]
        distances = [
            reeds_shepp_length(final_pose(rest), contact, radius, self._words)
            for rest in schedule.rests()[rules["objects"] :]
        ]
        return sorted(range(self.robots), key=lambda robot: (free[robot], distances[robot]))
