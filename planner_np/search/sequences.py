"""Plans for sequences that a user chose, and why there is none for those that fail."""

from __future__ import annotations

import math
import time
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from planner_np.base.errors import InputError
from planner_np.model.plan import Plan
from planner_np.model.settings import SearchSettings
from planner_np.prioritized.schedule import Schedule
from planner_np.problem.formulation import Problem
from planner_np.rules.bound import lower_bound
from planner_np.search.acceptance import checked, with_least_gap
from planner_np.search.method import Method
from planner_np.search.methods import Greedy
from planner_np.search.options import Options
from planner_np.search.solve import solve
from planner_np.search.solver import Searcher, Solver
from planner_np.search.verifier import Outcome, Sequence, Verifier, work_of
from planner_np.seed import SeedPlan

METHOD = "verify"  # as a plan's `method`


def numbered(problem: Problem, named: Any) -> Sequence:
    """(task, robot) for each (object, robot), with objects that have no task left out.

    An object that the seed first moves aside may be listed there too, as in a plan's `sequence`.
    """
    scene, tasks = problem.scene, objects_by_task(problem)
    robots = [robot.name for robot in scene.robots]
    pairs = list(_pairs(named, [each.name for each in scene.objects], robots))
    if problem.tables is None:
        return np.zeros((0, 2), np.int32)
    pushed = {name for names in tasks for name in names}
    pairs = [pair for pair in pairs if pair[0] in pushed]
    waiting, sequence, position = dict(enumerate(tasks)), [], 0
    due = Counter(names[-1] for names in tasks)
    given = Counter(name for name, _ in pairs if name in due)
    if given == due:  # deliveries alone
        pairs = [pair for pair in pairs if pair[0] in due]
        waiting = {task: names[-1:] for task, names in waiting.items()}
    while position < len(pairs) and (found := _next_task(waiting, pairs, position)):
        task, position = found
        sequence.append((task, robots.index(pairs[position - 1][1])))
        del waiting[task]
    if position < len(pairs) or waiting:
        faults = {"leaves out": due - given, "repeats": given - due}
        told = " and ".join(f"{verb} {', '.join(some)}" for verb, some in faults.items() if some)
        again = [name for name, count in due.items() if count > 1]
        note = f" (the seed plan delivers {', '.join(again)} more than once)" if again else ""
        raise InputError(f"a sequence lists each object to deliver once{note}, but this one {told}")
    return np.array(sequence, np.int32)


def plans_of(problem: Problem, search: SearchSettings, sequences: NDArray[np.int32]) -> list[Plan]:
    """A checked plan, or the step that fails and its cause, for each of (count, tasks, 2)."""
    if problem.tables is None:
        return [_without_tasks(problem)] * len(sequences)
    judge = _Judge(problem, search)
    return [judge.plan(sequence) for sequence in sequences]


def makespans_of(
    problem: Problem, search: SearchSettings, sequences: NDArray[np.int32]
) -> list[float]:
    """Their makespans alone, and `inf` for the infeasible."""
    if problem.tables is None:
        return [0.0] * len(sequences)
    judge = _Judge(problem, search)
    return [judge.outcome(sequence).makespan for sequence in sequences]


class Judge(Searcher):
    """It verifies a user's sequences, and keeps their outcomes."""

    _outcomes: dict[bytes, Any]  # by the sequence's bytes

    @abstractmethod
    def stop_at(self, deadline: float) -> None: ...

    @abstractmethod
    def outcome(self, sequence: NDArray[np.int32]) -> Any: ...

    @abstractmethod
    def plan(self, sequence: NDArray[np.int32]) -> Plan: ...

    def ranked(self) -> list[Any]:
        """The outcomes: the shortest first, and then those that get furthest."""
        return sorted(self._outcomes.values(), key=lambda each: (each.makespan, -each.failed_step))

    @property
    def makespan(self) -> float:
        return min((each.makespan for each in self._outcomes.values()), default=math.inf)


@dataclass(frozen=True)
class GivenSequences(Method):
    """The shortest of those that the budget reaches, or else why the furthest of them fails."""

    title: str
    sequences: NDArray[np.int32]  # (count, tasks, 2), or (count, steps) over pushes
    spent: Mapping[str, int]  # the work that went into choosing them, as `stats` count it

    @property
    def name(self) -> str:
        return self.title

    def judge_of(self, problem: Problem) -> Judge:
        return _Judge(problem, self.options.search)

    def construct(self, solver: Solver) -> None:
        judge = self.judge_of(solver.problem)
        solver.add(judge)
        solver.spent.update(self.spent)
        for sequence in self.sequences[: self.options.candidates]:
            judge.outcome(sequence)
            judge.stop_at(solver.deadline)  # after the first, to have something to say
            if time.perf_counter() > solver.deadline:
                break
        judge.stop_at(math.inf)

    def explain(self, solver: Solver) -> Plan:
        judge = cast(Judge, solver.searchers[-1])
        return replace(judge.plan(judge.ranked()[0].sequence), method=self.name)


class _Fault(NamedTuple):
    step: int
    cause: str
    others: tuple[str, ...] = ()  # the objects that `cause` names


class _Judge(Judge):
    """The verifier takes sequences that are admissible; a user's need not be."""

    def __init__(self, problem: Problem, search: SearchSettings) -> None:
        assert isinstance(problem.seed_plan, SeedPlan)
        self._problem, self._scene = problem, problem.scene
        self.verifier = Verifier(problem.scene, problem.seed_plan, search)
        self._objects = objects_by_task(problem)
        self._outcomes: dict[bytes, Outcome] = {}
        self._bound: float | None = None

    def stop_at(self, deadline: float) -> None:
        self.verifier.stop_at(deadline)

    def outcome(self, sequence: Sequence) -> Outcome:
        fault = self._evident_fault(sequence)
        [outcome] = self.verifier.verify(sequence[None, : fault.step if fault else None])
        outcome = outcome._replace(sequence=sequence, makespan=math.inf) if fault else outcome
        return self._outcomes.setdefault(sequence.tobytes(), outcome)

    def timetables(self, shorter_than: float) -> Iterator[Schedule]:
        shorter = (each for each in self.ranked() if each.makespan < shorter_than)
        return map(self.verifier.schedule_of, shorter)

    def stats(self) -> dict[str, float]:
        return work_of(self._outcomes.values(), self.verifier.seconds)

    def plan(self, sequence: Sequence) -> Plan:
        started, before, scene = time.perf_counter(), self.verifier.seconds, self._scene
        outcome = self.outcome(sequence)
        if outcome.makespan < math.inf:
            schedule = self.verifier.schedule_of(outcome)
            plan = Plan(scene, METHOD, True, schedule.moves(), schedule.sequence())
            plan = with_least_gap(checked(plan))
        else:
            plan = self._failure(outcome)
        stats = plan.stats | {
            "seed_seconds": self._problem.seed_seconds,
            "evaluations": 1,
            "infeasible": int(not plan.solved),
            "verify_seconds": self.verifier.seconds - before,
        }
        self._bound = self._bound or lower_bound(scene)
        seconds = self._problem.seconds + time.perf_counter() - started
        return replace(plan, stats=stats, planning_seconds=seconds, lower_bound=self._bound)

    def _failure(self, outcome: Outcome) -> Plan:
        fault = self._evident_fault(outcome.sequence)
        if fault is None or fault.step > outcome.failed_step:
            fault = self._planners_fault(outcome)
        robots = self._scene.robots
        named = tuple((self._objects[task][-1], robots[i].name) for task, i in outcome.sequence)
        item, robot = named[fault.step]
        return Plan(
            self._scene,
            METHOD,
            solved=False,
            sequence=named,
            stats={"failed_step": fault.step},
            reason=f"step {fault.step + 1} of {len(named)}, {item} by {robot}: {fault.cause}",
            at_fault=tuple(dict.fromkeys((item, *fault.others))),
        )

    def _evident_fault(self, sequence: Sequence) -> _Fault | None:
        """The first step whose robot is shut out, or whose pushes start where no object lies."""
        assert self._problem.tables is not None
        done = np.zeros(len(sequence), bool)
        for step, (task, robot) in enumerate(sequence.tolist()):
            if not self._problem.tables.allowed[robot, task]:
                return _Fault(step, "this robot cannot reach its pushes")
            for earlier in np.flatnonzero(self._problem.tables.precedes[:, task] & ~done):
                first = self._objects[earlier][-1]
                for name in self._objects[task]:
                    if name in self._objects[earlier]:
                        cause = f"it pushes {name} from where the delivery of {first} leaves it"
                        return _Fault(step, f"{cause}, so that must come first", (first, name))
            done[task] = True
        return None

    def _planners_fault(self, outcome: Outcome) -> _Fault:
        step, scene, seed_plan = outcome.failed_step, self._scene, self.verifier.seed_plan
        schedule = self.verifier.schedule_of(outcome)  # which ends before the push that fails
        if schedule.length == len(seed_plan.pushes):
            return _Fault(step, "time ran out")
        numbers = [number for task, _ in outcome.sequence for number in seed_plan.steps(task)]
        push, count = seed_plan.pushes[[numbers[schedule.length]]], len(scene.objects)
        [in_the_way] = schedule.blockers(push, schedule.rests())
        in_the_way[[push["object"][0], count + outcome.sequence[step, 1]]] = False
        load = scene.objects[push["object"][0]].name
        if objects := [scene.objects[j].name for j in np.flatnonzero(in_the_way[:count])]:
            cause = f"the push of {load} is blocked by {', '.join(objects)}"
            return _Fault(step, cause, (load, *objects))
        cause = f"no transit to the push of {load} was found"
        if robots := [scene.robots[i].name for i in np.flatnonzero(in_the_way[count:])]:
            cause += f", or {', '.join(robots)} could not be parked off that push"
        elif len(scene.robots) > 1:
            cause += ", or another robot could not be parked out of the way"
        return _Fault(step, cause, (load,))


def _without_tasks(problem: Problem) -> Plan:
    """There is nothing to do, or no seed plan: every method says the same."""
    return replace(solve(problem, Greedy(Options("greedy"))), method=METHOD)


def objects_by_task(problem: Problem) -> list[list[str]]:
    """Those that each task pushes, in order. It delivers the last."""
    if problem.tables is None:
        return []
    seed_plan: Any = problem.seed_plan
    names = [problem.scene.objects[j].name for j in seed_plan.pushes["object"]]
    pushed = ([names[step] for step in seed_plan.steps(task)] for task in range(seed_plan.tasks))
    return [[name for name, _ in groupby(each)] for each in pushed]


def _pairs(named: Any, objects: list[str], robots: list[str]) -> Iterator[tuple[str, str]]:
    if not isinstance(named, list | tuple):
        raise InputError(f"a sequence is a list of (object, robot), not a {type(named).__name__}")
    for step, pair in enumerate(named, 1):
        if not (isinstance(pair, list | tuple) and len(pair) == 2):
            raise InputError(f"step {step} must be a pair of names (object, robot), not {pair!r}")
        for name, kind, known in zip(pair, ("object", "robot"), (objects, robots), strict=True):
            if not (isinstance(name, str) and name in known):
                some = ", ".join(known[:8]) + (", …" if len(known) > 8 else "")
                raise InputError(f"step {step}: no {kind} is named {name!r}; the scene has {some}")
        yield pair[0], pair[1]


def _next_task(
    waiting: dict[int, list[str]], pairs: list[tuple[str, str]], position: int
) -> tuple[int, int] | None:
    """The task whose pushes are listed from `position` on, and where they end."""
    robot, found = pairs[position][1], []
    for task, names in waiting.items():
        wanted = [(name, robot) for name in names]
        # Consecutive pushes of one object are listed once, even across two tasks.
        for start in (position, position - 1) if position and len(names) > 1 else (position,):
            if pairs[start : start + len(names)] == wanted:
                found.append((task, start + len(names)))
    return min(found, default=None)
