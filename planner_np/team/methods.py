"""Which sequences each method verifies."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from planner_np.budget import Budget
from planner_np.options import Options
from planner_np.tables import TaskTables
from planner_np.team.baselines import neighbourhood_search, random_sequence
from planner_np.team.verifier import Verifier

CANDIDATES = 20  # the paper's K′
BATCH = 1024  # sequences that `anytime` samples
SHORTLIST = 12  # of those, verified besides the first K′
SAMPLES_PER_SECOND = 500  # more than can be verified
MOST_SAMPLES = 50_000  # for a time limit


def sample_count(options: Options) -> int:
    """How many sequences to draw from the policy."""
    if options.method == "anytime":
        return BATCH
    if options.candidates is None and options.time_limit is not None:
        return min(CANDIDATES + int(SAMPLES_PER_SECOND * options.time_limit), MOST_SAMPLES)
    return options.candidates or CANDIDATES


def verify_candidates(
    verifier: Verifier,
    tables: TaskTables,
    options: Options,
    samples: NDArray[np.integer] | None,
    deadline: float,
) -> None:
    """Run the method, or the MultiPush that `anytime` starts from. The verifier keeps the best."""
    method, rng = options.method, np.random.default_rng(options.seed)
    count = options.candidates or (CANDIDATES if options.time_limit is None else None)
    budget = Budget(count, deadline)
    if method == "random":
        drawn = (random_sequence(tables.precedes, tables.robots, rng) for _ in itertools.count())
        _spend(budget, (verifier.verify(sequence[None]) for sequence in drawn))
        return
    verifier.greedy()  # with one robot, this is the seed itself
    if method == "lns":
        _spend(budget, neighbourhood_search(verifier, tables.precedes, rng))
    elif samples is not None:
        if method == "anytime":
            samples = np.concatenate(
                [samples[:CANDIDATES], _shortlist(tables, samples[CANDIDATES:])]
            )
        _spend(Budget(None, deadline), map(verifier.verify, samples[:, None]))


def _spend(budget: Budget, candidates: Iterator[object]) -> None:
    for _ in candidates:
        budget.take(1)
        if budget.progress >= 1:
            return


def _shortlist(tables: TaskTables, samples: NDArray[np.integer]) -> NDArray[np.integer]:
    """The distinct sequences whose pseudo-schedules end soonest."""
    rows = np.arange(len(samples))
    available = np.zeros((len(samples), tables.robots))
    rest = np.tile(tables.tasks + np.arange(tables.robots), (len(samples), 1))
    for task, robot in samples.transpose(1, 2, 0):
        available[rows, robot] += tables.transit[rest[rows, robot], task] + tables.duration[task]
        rest[rows, robot] = task
    return samples[np.unique(available.max(axis=1), return_index=True)[1][:SHORTLIST]]
