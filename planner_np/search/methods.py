"""The table of methods. It imports no kernel, so that the commands can list it at once."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.base.budget import Budget
from planner_np.model.tables import TaskTables
from planner_np.search.baselines import neighbourhood_search, random_sequence

if TYPE_CHECKING:
    from planner_np.search.verifier import Verifier

Samples = NDArray[np.integer]  # (count, tasks, 2) sequences of (task, robot), from a policy

CANDIDATES = 20  # the paper's K′
BATCH = 1024  # sequences that `anytime` samples
SHORTLIST = 12  # of those, verified besides the first K′
SAMPLES_PER_SECOND = 500  # more than can be verified
MOST_SAMPLES = 50_000  # for a time limit


class Means(NamedTuple):
    """What a method has to work with. The verifier keeps the best of all that it is given."""

    verifier: Verifier
    tables: TaskTables
    samples: Samples | None
    budget: Budget
    rng: np.random.Generator


class Method(NamedTuple):
    """A way to plan."""

    verify: Callable[[Means], object]  # hands its sequences to the verifier
    # How many sequences it wants from the policy, given the count and the time limit asked for.
    samples: Callable[[int | None, float | None], int] | None = None
    needs_policy: bool = False  # if not, it takes samples only from a checkpoint that is named
    alone: bool = False  # whether only the first robot works
    chooses: bool = True  # whether it has more than one candidate
    anneals: bool = False  # whether annealing goes on from its best plan
    builds: bool = False  # whether a policy over pushes builds plans of its own, beside that one


def _greedy(means: Means) -> None:
    means.verifier.greedy(allowed=means.tables.allowed)  # with one robot, the seed plan itself


def _random(means: Means) -> None:
    verifier, tables, _, budget, rng = means
    draw = partial(random_sequence, tables.precedes, tables.robots, rng, tables.allowed)
    _spend(budget, (verifier.verify(draw()[None]) for _ in itertools.count()))


def _lns(means: Means) -> None:
    verifier, tables, _, budget, rng = means
    _spend(budget, neighbourhood_search(verifier, tables, rng, budget.deadline))


def _multipush(means: Means) -> None:
    _greedy(means)
    if means.samples is not None:
        budget = Budget(None, means.budget.deadline)
        _spend(budget, map(means.verifier.verify, means.samples[:, None]))


def _multipush_samples(candidates: int | None, time_limit: float | None) -> int:
    if candidates is None and time_limit is not None:
        return min(CANDIDATES + int(SAMPLES_PER_SECOND * time_limit), MOST_SAMPLES)
    return candidates or CANDIDATES


def _start_of_anytime(means: Means) -> None:
    if (samples := means.samples) is not None:
        shortlist = _shortlist(means.tables, samples[CANDIDATES:])
        means = means._replace(samples=np.concatenate([samples[:CANDIDATES], shortlist]))
    _multipush(means)


METHODS = {
    "seed": Method(_greedy, alone=True, chooses=False),
    "greedy": Method(_greedy, chooses=False),
    "random": Method(_random),
    "lns": Method(_lns),
    "multipush": Method(_multipush, _multipush_samples, needs_policy=True),
    "learned": Method(_greedy, needs_policy=True, builds=True),
    "anytime": Method(_start_of_anytime, lambda *_: BATCH, anneals=True),
}


def _spend(budget: Budget, candidates: Iterator[object]) -> None:
    for _ in candidates:
        budget.take(1)
        if budget.progress >= 1:
            return


def _shortlist(tables: TaskTables, samples: Samples) -> Samples:
    """The distinct sequences whose pseudo-schedules end soonest."""
    rows = np.arange(len(samples))
    available = np.zeros((len(samples), tables.robots))
    rest = np.tile(tables.tasks + np.arange(tables.robots), (len(samples), 1))
    for task, robot in samples.transpose(1, 2, 0):
        available[rows, robot] += tables.transit[rest[rows, robot], task] + tables.duration[task]
        rest[rows, robot] = task
    return samples[np.unique(available.max(axis=1), return_index=True)[1][:SHORTLIST]]
