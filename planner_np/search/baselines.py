"""The paper's RANDOM and LNS, as endless streams of candidates."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.model.tables import ANY_ROBOT, TaskTables
from planner_np.search.verifier import Allowed, Outcome, Sequence, Verifier

BATCH = 4  # candidates that LNS makes from one incumbent
REINSERTIONS = 3  # verified for each of them
NEIGHBOURHOOD = 2  # places by which a reinserted task may move, unless it goes to an end


def random_sequence(
    precedes: NDArray[np.bool_],
    robots: int,
    rng: np.random.Generator,
    allowed: Allowed | None = None,
) -> Sequence:
    """Each assignment is uniform over the admissible tasks, and the robots that may take it."""
    waiting, order = precedes.sum(axis=0), []
    for _ in precedes:
        order.append(task := rng.choice(np.flatnonzero(waiting == 0)))
        waiting -= precedes[task]
        waiting[task] = -1
    allowed = np.ones((robots, len(order)), bool) if allowed is None else allowed[:, order]
    ranks = rng.integers(allowed.sum(axis=0))
    return np.column_stack([order, (allowed.cumsum(axis=0) > ranks).argmax(0)]).astype(np.int32)


class _Candidate(NamedTuple):
    """An order of the tasks with the robots preferred for them, and what dispatching it gave."""

    wishes: Sequence
    outcome: Outcome


def neighbourhood_search(
    verifier: Verifier, tables: TaskTables, rng: np.random.Generator, deadline: float = math.inf
) -> Iterator[Outcome]:
    """Verify and yield LNS's candidates. Like the paper's, it stops if GREEDY is infeasible.

    As in the authors' code, a reinserted task's robot is only a preference, and the tasks are
    dispatched greedily again.
    """
    wishes = np.column_stack([range(tables.tasks), np.full(tables.tasks, ANY_ROBOT)])
    incumbent = _Candidate(wishes, verifier.dispatch(wishes, tables.allowed))

    def trial(removed: list[int]) -> _Candidate:
        if time.perf_counter() > deadline:
            return incumbent
        wishes = _reinserted(incumbent.wishes, removed, tables, rng)
        # Up to the first change, dispatching would choose the incumbent's robots again.
        settled = int(np.cumprod((wishes == incumbent.wishes).all(axis=1)).sum())
        known = np.concatenate([incumbent.outcome.sequence[:settled], wishes[settled:]])
        return _Candidate(wishes, verifier.dispatch(known, tables.allowed, settled))

    while incumbent.outcome.makespan < math.inf:
        batch = []
        for _ in range(BATCH):
            removed = _removals(incumbent.outcome, rng)
            batch.append(_shortest(trial(removed) for _ in range(REINSERTIONS)))
            yield batch[-1].outcome
        incumbent = _shortest([incumbent, *batch])


def _shortest(candidates: Iterable[_Candidate]) -> _Candidate:
    return min(candidates, key=lambda each: each.outcome.makespan)


def _removals(incumbent: Outcome, rng: np.random.Generator) -> list[int]:
    """One or two steps: the first at random, by its wait, or because it finishes last."""
    tasks, robots = incumbent.sequence.T
    heuristic = rng.choice(["random", "waiting", "last"])
    if heuristic == "waiting" and incumbent.waits.max() > 1e-6:
        waits = np.maximum(incumbent.waits, 0)
        first = int(rng.choice(len(tasks), p=waits / waits.sum()))
        waits[first] = 0
        waits *= robots == robots[first]
        return [first, int(waits.argmax())] if waits.max() > 1e-6 else [first]
    first = int(incumbent.ends.argmax() if heuristic == "last" else rng.integers(len(tasks)))
    second = int(rng.integers(len(tasks)))
    return [first, second] if second != first and rng.random() < 0.5 else [first]


def _reinserted(
    sequence: Sequence, removed: list[int], tables: TaskTables, rng: np.random.Generator
) -> Sequence:
    """Each task goes near its old place or to either end, as far as its precedence allows."""
    assignments, precedes = sequence.tolist(), tables.precedes
    for task in sequence[removed, 0]:
        old = [each for each, _ in assignments].index(task)
        del assignments[old]
        order = [each for each, _ in assignments]
        earliest = np.flatnonzero(precedes[order, task]).max(initial=-1) + 1
        latest = np.flatnonzero(precedes[task, order]).min(initial=len(order))
        places = {earliest, latest, *range(old - NEIGHBOURHOOD, old + NEIGHBOURHOOD + 1)}
        place = rng.choice([place for place in sorted(places) if earliest <= place <= latest])
        assignments.insert(place, [task, rng.choice(np.flatnonzero(tables.allowed[:, task]))])
    return np.array(assignments, np.int32)
