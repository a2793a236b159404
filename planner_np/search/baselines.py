"""The paper's RANDOM and LNS, as endless streams of candidates."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from planner_np.search.verifier import Outcome, Sequence, Verifier

BATCH = 4  # candidates that LNS makes from one incumbent
REINSERTIONS = 3  # verified for each of them
NEIGHBOURHOOD = 2  # places by which a reinserted task may move, unless it goes to an end


def random_sequence(precedes: NDArray[np.bool_], robots: int, rng: np.random.Generator) -> Sequence:
    """Each assignment is uniform over the admissible tasks and the robots."""
    waiting, order = precedes.sum(axis=0), []
    for _ in precedes:
        order.append(task := rng.choice(np.flatnonzero(waiting == 0)))
        waiting -= precedes[task]
        waiting[task] = -1
    return np.column_stack([order, rng.integers(robots, size=len(order))]).astype(np.int32)


def neighbourhood_search(
    verifier: Verifier, precedes: NDArray[np.bool_], rng: np.random.Generator
) -> Iterator[Outcome]:
    """Verify and yield LNS's candidates. Like the paper's, it stops if GREEDY is infeasible."""
    incumbent = verifier.greedy()
    while incumbent.makespan < math.inf:
        batch = []
        for _ in range(BATCH):
            removed = _removals(incumbent, rng)
            trials = [
                _reinserted(incumbent.sequence, removed, precedes, verifier.robots, rng)
                for _ in range(REINSERTIONS)
            ]
            batch.append(min(verifier.verify(np.array(trials)), key=lambda each: each.makespan))
            yield batch[-1]
        incumbent = min([incumbent, *batch], key=lambda each: each.makespan)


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
    sequence: Sequence,
    removed: list[int],
    precedes: NDArray[np.bool_],
    robots: int,
    rng: np.random.Generator,
) -> Sequence:
    """Each task goes near its old place or to either end, as far as its precedence allows."""
    assignments = sequence.tolist()
    for task in sequence[removed, 0]:
        old = [each for each, _ in assignments].index(task)
        del assignments[old]
        order = [each for each, _ in assignments]
        earliest = np.flatnonzero(precedes[order, task]).max(initial=-1) + 1
        latest = np.flatnonzero(precedes[task, order]).min(initial=len(order))
        places = {earliest, latest, *range(old - NEIGHBOURHOOD, old + NEIGHBOURHOOD + 1)}
        place = rng.choice([place for place in sorted(places) if earliest <= place <= latest])
        assignments.insert(place, [task, rng.integers(robots)])
    return np.array(assignments, np.int32)
