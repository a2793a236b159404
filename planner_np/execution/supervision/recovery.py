"""How often a stopped team tries for a new plan, and when it gives up."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from time import perf_counter
from typing import NamedTuple

from planner_np.base.errors import InputError
from planner_np.execution.dimensions import team_scale
from planner_np.execution.replanning.measured import Measured
from planner_np.execution.supervision.roster import Roster
from planner_np.execution.tolerances import Tolerance, robot_arrivals
from planner_np.model.goals import arrivals
from planner_np.model.parts import Pose
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.search.options import MAX_TIME_LIMIT, Options

SECOND_TIME = 10  # time limits that a second attempt may take: waiting is better than giving up
FRUITLESS = 10  # replans in a row that bring the job no nearer to its end
HEADWAY = 0.3  # metres for a MuSHR by which the bodies must near their goals, if none arrives
STUBBORN = 3  # of those replans that one object must have caused, to be blamed for them
CANDIDATES = 600  # for a replan without a time limit

# Shares of the tolerance by which a run is judged.
ACCEPTED = 0.8  # the rest is for the error of the measurement
LEFT_LYING = 0.7  # less again, so that a replan never leaves what the next look would refuse
TRUST = 0.5  # a replan must not explain away the very errors that called for it


class Replanned(NamedTuple):
    """A new plan, or the reason that there is none."""

    plan: Plan | None
    then: str | None = None  # if the plan is only a step, the cause of the replan that must follow
    failure: str | None = None  # with no plan and no failure, it is worth trying again


class Headway:
    """The nearest that some bodies have been to their goals."""

    def __init__(self, step: float) -> None:
        self._step, self._fewest_left, self._least_way = step, math.inf, math.inf

    def is_made(self, left: int, way: float) -> bool:
        if is_nearer := left < self._fewest_left or way < self._least_way - self._step:
            self._fewest_left = min(left, self._fewest_left)
            self._least_way = min(way, self._least_way)
        return is_nearer


class Recovery:
    """Each replan gets two attempts. The second takes longer, and settles for part of the job."""

    def __init__(self, job: Scene, roster: Roster, time_limit: float | None) -> None:
        Options(time_limit=time_limit)
        self._job, self._roster, self._time_limit = job, roster, time_limit
        self._is_second = False
        self._step = HEADWAY * team_scale(job)
        self._objects, self._robots = Headway(self._step), Headway(self._step)
        self._blamed: list[str] = []  # the body behind each replan since the last headway

    def faults(self, poses: Mapping[str, Pose]) -> dict[str, str]:
        """Words for each object and robot that is not at its goal."""
        return Tolerance.of(self._job, ACCEPTED).faults(self._job, poses)

    def attempt(self, old: Plan, poses: Mapping[str, Pose], body: str) -> Replanned:
        """`body` is the one that has made the team stop."""
        faults = self.faults(poses)
        undelivered = [item.name for item in self._job.objects if item.name in faults]
        self._note_headway(len(undelivered), len(faults) - len(undelivered), poses)
        if len(self._blamed) >= FRUITLESS and not self._abandon_one(undelivered):
            return Replanned(None, failure=f"{FRUITLESS} replans have delivered nothing")
        is_last, found = self._is_second, self._plan(old, poses)
        self._is_second = found.plan is None and not is_last
        if found.plan:
            self._blamed.append(body)
        return Replanned(None) if self._is_second else found

    def _note_headway(self, objects: int, robots: int, poses: Mapping[str, Pose]) -> None:
        """A robot leaves its goal in order to work, so robots count only since objects last did."""
        job = self._job
        way = sum(each.distance for each in arrivals(job, [poses[o.name] for o in job.objects]))
        if self._objects.is_made(objects, way):
            self._robots = Headway(self._step)
        way = sum(each.distance for each in robot_arrivals(job, poses).values())
        if self._robots.is_made(robots, way):
            self._blamed = []

    def _abandon_one(self, items: list[str]) -> bool:
        """One object that keeps going astray must not cost the others their delivery."""
        given_up = self._roster.abandoned
        counts = Counter(name for name in self._blamed if name in items and name not in given_up)
        item, count = max(counts.items(), key=lambda entry: entry[1], default=("", 0))
        if count >= STUBBORN:
            given_up[item], self._blamed = f"it has gone astray {count} times", []
        return count >= STUBBORN

    def _plan(self, old: Plan, poses: Mapping[str, Pose]) -> Replanned:
        from planner_np.execution.replanning.salvage import plan_all, plan_some
        from planner_np.search.warming import warm_up

        warm_up()
        job, started, seed = self._job, perf_counter(), int(self._is_second)
        options = Options(seed=seed, candidates=CANDIDATES)
        if self._time_limit:
            limit = self._time_limit * (SECOND_TIME if self._is_second else 1)
            options = Options(seed=seed, time_limit=min(limit, MAX_TIME_LIMIT))
        state = Measured(job, old, poses, Tolerance.of(job, LEFT_LYING), TRUST)
        left_out, abandoned = self._roster.left_out, self._roster.abandoned
        try:
            if self._is_second:
                plan, then = plan_some(state, old, left_out, options, abandoned)
            else:
                plan, then = plan_all(state, old, left_out, options, started)
        except InputError as error:
            return Replanned(None, failure=" ".join(str(error).splitlines()))
        return Replanned(plan, then) if plan.makespan else Replanned(None, failure=plan.reason)
