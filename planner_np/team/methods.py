"""Which sequences each method verifies."""

from __future__ import annotations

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
    if method == "random":
        drawn = iter(lambda: [random_sequence(tables.precedes, tables.robots, rng)], None)
        return _spend(Budget(count, deadline), map(verifier.verify, drawn), at_least=1)
    # With one robot this is the seed itself.
    verifier.greedy()
    if method == "lns":
        _spend(Budget(count, deadline), neighbourhood_search(verifier, tables.precedes, rng))
    elif samples is not None:
        if method == "anytime":
            samples = np.concatenate(
                [samples[:CANDIDATES], _shortlist(tables, samples[CANDIDATES:])]
            )
        _spend(Budget(None, deadline), map(verifier.verify, samples[:, None]))
    return None


def _spend(budget: Budget, candidates: Iterator[object], at_least: int = 0) -> None:
    while (budget.progress < 1 or at_least > 0) and next(candidates, None) is not None:
        at_least -= budget.take(1)


def _shortlist(tables: TaskTables, samples: NDArray[np.integer]) -> NDArray[np.integer]:
    """The distinct sequences whose pseudo-schedules end soonest."""
    rows = np.arange(len(samples))
    available = np.zeros((len(samples), tables.robots))
    rest = np.tile(tables.tasks + np.arange(tables.robots), (len(samples), 1))
    for task, robot in samples.transpose(1, 2, 0):
        available[rows, robot] += tables.transit[rest[rows, robot], task] + tables.duration[task]
        rest[rows, robot] = task
    return samples[np.unique(available.max(axis=1), return_index=True)[1][:SHORTLIST]]
