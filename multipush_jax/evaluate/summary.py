"""The paper's metrics, with confidence intervals."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.stats import t as student

from multipush_jax.evaluate.results import Case, Result

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)
CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """A value and its interval's half-width; either is NaN where the data do not give it."""

    value: float
    margin: float


class Summary(NamedTuple):
    """A contender on one set with one team size."""

    set: str
    robots: int
    contender: str
    common: int  # scenes that every contender solved; the two ratios are means over these
    vs_baseline: Estimate
    vs_seed: Estimate
    planning_seconds: Estimate
    success: Estimate
    evaluations: Estimate  # verified candidates for a plan
    self_reported: bool  # its times
    crashes: int  # scenes on which its workers died; no other figure counts them


def estimate(observations: Iterable[tuple[Case, float, float]]) -> Estimate:
    """Total amount over total weight, from `(case, amount, weight)`; a mean if weights are 1.

    The independent samples are nominal scenes, each with all its variants, so the standard error
    is that of a ratio under cluster sampling.
    """
    families: dict[tuple[str, str], np.ndarray] = defaultdict(lambda: np.zeros(2))
    for case, amount, weight in observations:
        families[case.set, case.nominal] += amount, weight
    amounts, weights = np.reshape(list(families.values()), (-1, 2)).T
    if weights.sum() == 0:
        return Estimate(math.nan, math.nan)
    value, count = amounts.sum() / weights.sum(), len(families)
    if count == 1:
        return Estimate(value, math.nan)
    error = np.std(amounts - value * weights, ddof=1) * math.sqrt(count) / weights.sum()
    return Estimate(value, error * student.ppf((1 + CONFIDENCE) / 2, count - 1))


def infeasible_share(results: Iterable[Result]) -> Estimate:
    return estimate((r.case, r.measures.infeasible, r.measures.evaluations) for r in results)


def summarize(results: Sequence[Result], baseline: str) -> Iterator[Summary]:
    for (name, robots), block in grouped(results, lambda r: (r.case.set, r.robots)).items():
        failed = {r.case for r in block if r.measures.makespan is None}
        common = {r.case for r in block} - failed
        of_seed = {case: case.seed_makespan for case in common}
        of_baseline = {
            r.case: r.measures.makespan
            for r in block
            if r.contender == baseline and r.case in common
        }
        for contender, tried in grouped(block, lambda r: r.contender).items():
            own = [r for r in tried if not r.measures.crashed]
            yield Summary(
                name,
                robots,
                contender,
                len(common),
                _relative_makespan(own, of_baseline),
                _relative_makespan(own, of_seed),
                estimate((r.case, r.measures.planning_seconds, 1) for r in own),
                estimate((r.case, r.measures.makespan is not None, 1) for r in own),
                estimate((r.case, r.measures.evaluations, 1) for r in own),
                any(r.measures.self_reported for r in own),
                len(tried) - len(own),
            )


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups: dict[Key, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def _relative_makespan(results: list[Result], references: dict[Case, float | None]) -> Estimate:
    return estimate(
        (r.case, r.measures.makespan / reference, 1)
        for r in results
        if (reference := references.get(r.case)) and r.measures.makespan is not None
    )
