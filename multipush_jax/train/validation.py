"""Judge a policy on the validation set, as it would be used at inference."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from multipush_jax.policy.network import Network, Policy
from multipush_jax.policy.rollout import sample_groups
from multipush_jax.train.config import TrainConfig
from multipush_jax.train.corpus import Corpus
from multipush_jax.train.objective import loss
from multipush_jax.train.stages import demonstrations


class Validator:
    """Scores one policy after another.

    Each instance keeps its random numbers from epoch to epoch. Differences between epochs are then
    mostly the policy's, and many sequences recur, whose makespans are remembered.
    """

    def __init__(self, corpus: Corpus, config: TrainConfig, network: Network) -> None:
        self._corpus, self._candidates, self._network = corpus, config.candidates, network
        self._examples = corpus.examples(range(len(corpus)))
        self._demonstrations = demonstrations(self._examples, config.batch_instances)
        self._known: defaultdict[int, dict[bytes, float]] = defaultdict(dict)

    def cross_entropy(self, policy: Policy) -> float:
        """Of GREEDY's assignments, in nats for each."""
        losses = (loss(policy, batch, network=self._network) for batch in self._demonstrations)
        total = sum(map(float, losses))
        examples = sum(np.count_nonzero(batch.weights) for batch in self._demonstrations)
        return total / max(1, examples)

    def makespan(self, policy: Policy) -> tuple[float, float, float]:
        """The best candidate's mean relative makespan, its standard error, and the share solved."""
        best = self._best_makespans(policy)
        greedy = np.array([example.greedy.makespan for example in self._examples.values()])
        solved = np.isfinite(best)
        both = solved & np.isfinite(greedy)
        if not both.any():
            return math.inf, 0.0, float(solved.sum() / max(1, len(solved)))
        relative = best[both] / greedy[both]
        error = relative.std() / math.sqrt(max(1, len(relative) - 1))
        return float(relative.mean()), float(error), float(solved.mean())

    def _best_makespans(self, policy: Policy) -> np.ndarray:
        numbers = list(self._examples)
        tables = [example.tables for example in self._examples.values()]
        sampled = sample_groups(policy, tables, self._candidates, numbers, self._network)
        groups = dict(zip(numbers, sampled, strict=True))
        jobs = {}
        for number, group in groups.items():
            new = group[[each.tobytes() not in self._known[number] for each in group]]
            if len(new):
                jobs[number] = new, self._corpus.verify(number, new)
        for number, (new, job) in jobs.items():
            for sequence, outcome in zip(new, job.result(), strict=True):
                self._known[number][sequence.tobytes()] = outcome.makespan
        return np.array(
            [min(self._known[n][each.tobytes()] for each in group) for n, group in groups.items()]
        )
