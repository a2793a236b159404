"""Plans for sequences that a user chose, and why there is none for those that fail."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.errors import InputError
from planner_np.model.plan import Plan
from planner_np.model.settings import SearchSettings
from planner_np.rules.bound import lower_bound
from planner_np.rules.check import check_plan
from planner_np.search.options import Options
from planner_np.search.solver import Prepared, solve
from planner_np.search.verifier import Outcome, Sequence, Verifier

METHOD = "verify"  # as a plan's `method`


def numbered(prepared: Prepared, named: Any) -> Sequence:
    """(task, robot) for each (object, robot), with objects that have no task left out.

    An object that the seed first moves aside may be listed there too, as in a plan's `sequence`.
    """
    scene, tasks = prepared.scene, objects_by_task(prepared)
    robots = [robot.name for robot in scene.robots]
    pairs = list(_pairs(named, [each.name for each in scene.objects], robots))
    if prepared.tables is None:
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


def plans_of(
    prepared: Prepared, search: SearchSettings, sequences: NDArray[np.int32]
) -> list[Plan]:
    """A checked plan, or the step that fails and its cause, for each of (count, tasks, 2)."""
    if prepared.tables is None:
        return [_without_tasks(prepared)] * len(sequences)
    judge = _Judge(prepared, search)
    return [judge.plan(sequence) for sequence in sequences]


def makespans_of(
    prepared: Prepared, search: SearchSettings, sequences: NDArray[np.int32]
) -> list[float]:
    """Their makespans alone, and `inf` for the infeasible."""
    if prepared.tables is None:
        return [0.0] * len(sequences)
    judge = _Judge(prepared, search)
    return [judge.outcome(sequence).makespan for sequence in sequences]


def best_plan_of(prepared: Prepared, options: Options, sequences: NDArray[np.int32]) -> Plan:
    """The shortest of those that the budget reaches, or else the one that gets furthest."""
    if prepared.tables is None:
        return _without_tasks(prepared)
    started = time.perf_counter() - prepared.seconds
    judge, outcomes, plan = _Judge(prepared, options.search), [], None
    deadline = started + (options.time_limit or math.inf)
    for sequence in sequences[: options.candidates]:
        outcomes.append(judge.outcome(sequence))
        judge.verifier.stop_at(deadline)  # the first is always finished, to have something to say
        if time.perf_counter() > deadline:
            break
    judge.verifier.stop_at(math.inf)
    for outcome in sorted(outcomes, key=lambda each: (each.makespan, -each.failed_step)):
        found = judge.plan(outcome.sequence)
        plan = found if found.solved or plan is None else plan
        if found.solved or outcome.makespan == math.inf:
            break
    assert plan is not None
    distinct = {each.sequence.tobytes(): each.makespan for each in outcomes}
    stats = plan.stats | {
        "evaluations": len(distinct),
        "infeasible": list(distinct.values()).count(math.inf),
        "verify_seconds": judge.verifier.seconds,
    }
    return replace(plan, stats=stats, planning_seconds=time.perf_counter() - started)


class _Fault(NamedTuple):
    step: int
    cause: str
    others: tuple[str, ...] = ()  # the objects that `cause` names


class _Judge:
    """The verifier takes sequences that are admissible; a user's need not be."""

    def __init__(self, prepared: Prepared, search: SearchSettings) -> None:
        self._prepared, self._scene = prepared, prepared.scene
        self.verifier = Verifier(prepared.scene, prepared.seed_plan, search)  # type: ignore[arg-type]
        self._objects = objects_by_task(prepared)
        self._bound: float | None = None

    def outcome(self, sequence: Sequence) -> Outcome:
        fault = self._evident_fault(sequence)
        [outcome] = self.verifier.verify(sequence[None, : fault.step if fault else None])
        return outcome._replace(sequence=sequence, makespan=math.inf) if fault else outcome

    def plan(self, sequence: Sequence) -> Plan:
        started, before, scene = time.perf_counter(), self.verifier.seconds, self._scene
        outcome = self.outcome(sequence)
        if outcome.makespan < math.inf:
            schedule = self.verifier.schedule_of(outcome)
            plan = Plan(scene, METHOD, True, schedule.moves(), schedule.sequence())
            if breach := check_plan(plan):
                reason = f"the plan that was found fails the check: {breach}"
                plan = replace(plan, solved=False, moves={}, reason=reason)
        else:
            plan = self._failure(outcome)
        stats = plan.stats | {
            "seed_seconds": self._prepared.seed_seconds,
            "evaluations": 1,
            "infeasible": int(not plan.solved),
            "verify_seconds": self.verifier.seconds - before,
        }
        self._bound = self._bound or lower_bound(scene)
        seconds = self._prepared.seconds + time.perf_counter() - started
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
        assert self._prepared.tables is not None
        done = np.zeros(len(sequence), bool)
        for step, (task, robot) in enumerate(sequence.tolist()):
            if not self._prepared.tables.allowed[robot, task]:
                return _Fault(step, "this robot cannot reach its pushes")
            for earlier in np.flatnonzero(self._prepared.tables.precedes[:, task] & ~done):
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


def _without_tasks(prepared: Prepared) -> Plan:
    """There is nothing to do, or no seed plan: every method says the same."""
    return replace(solve(prepared, Options("greedy")), method=METHOD)


def objects_by_task(prepared: Prepared) -> list[list[str]]:
    """Those that each task pushes, in order. It delivers the last."""
    if prepared.tables is None:
        return []
    seed_plan: Any = prepared.seed_plan
    names = [prepared.scene.objects[j].name for j in seed_plan.pushes["object"]]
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
