"""One epoch of each stage of training."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Future
from typing import NamedTuple, TypeVar

import numpy as np
import optax
from numpy.typing import NDArray

from multipush_jax.policy.network import Network, Policy
from multipush_jax.policy.rollout import sample_groups
from multipush_jax.train.config import TrainConfig
from multipush_jax.train.corpus import Corpus, Example
from multipush_jax.train.objective import Minibatch, make_batch, rewards, update
from planner_np.model.settings import MAX_SEED
from planner_np.search.verifier import Outcome

T = TypeVar("T")


class Learner(NamedTuple):
    """A policy, with Adam's running averages for it."""

    policy: Policy
    moments: optax.OptState


class Group(NamedTuple):
    """Sequences sampled for one instance, on their way through the prioritized planner."""

    example: Example
    sequences: NDArray[np.int32]
    outcomes: Future[list[Outcome]]


def demonstrations(examples: dict[int, Example], size: int) -> list[Minibatch]:
    """GREEDY's feasible sequences, each weighted so that its loss is its mean cross-entropy."""
    feasible = [each for each in examples.values() if np.isfinite(each.greedy.makespan)]
    return [
        make_batch(
            [each.tables for each in part],
            [each.greedy.sequence[None] for each in part],
            [np.array([1 / each.tables.tasks]) for each in part],
            size,
        )
        for part in _parts(feasible, size)
    ]


def clone(
    network: Network, learner: Learner, examples: dict[int, Example], config: TrainConfig
) -> Learner:
    """Imitate GREEDY."""
    for batch in demonstrations(examples, config.batch_instances):
        learner = Learner(*update(*learner, batch, config.cloning.learning_rate, network=network))
    return learner


def reinforce(
    network: Network,
    learner: Learner,
    corpus: Corpus,
    examples: dict[int, Example],
    config: TrainConfig,
    epoch: int,
) -> tuple[Learner, dict[str, float]]:
    """Follow the policy gradient, with each group's mean reward as its baseline."""
    rule, size = config.reinforce, config.batch_instances
    rate = rule.learning_rate / (1 + epoch / rule.halving_epochs)
    rng = np.random.default_rng([config.seed, epoch])
    groups: list[Group] = []

    def sample(numbers: list[int]) -> list[Group]:
        tables = [examples[number].tables for number in numbers]
        seeds = rng.integers(MAX_SEED, size=len(numbers)).tolist()
        sampled = sample_groups(learner.policy, tables, rule.group, seeds, network)
        return [
            Group(examples[number], sequences, corpus.verify(number, sequences))
            for number, sequences in zip(numbers, sampled, strict=True)
        ]

    # Sampling runs one batch ahead of learning, so that the workers never wait for JAX.
    for part in _one_ahead(map(sample, _parts(list(examples), size))):
        returns = [_rewards(group, rule.failure_weight) for group in part]
        batch = make_batch(
            [group.example.tables for group in part],
            [group.sequences for group in part],
            [(each - each.mean()) / rule.group for each in returns],
            size,
        )
        learner = Learner(*update(*learner, batch, rate, rule.entropy_weight, network))
        groups += part
    return learner, _summary(groups, rule.failure_weight)


def _rewards(group: Group, failure_weight: float) -> NDArray[np.float64]:
    outcomes = group.outcomes.result()
    makespans = np.array([outcome.makespan for outcome in outcomes])
    steps = np.array([outcome.failed_step for outcome in outcomes])
    # Where GREEDY fails, the group's own best gives the scale.
    scale = next(filter(np.isfinite, (group.example.greedy.makespan, makespans.min(), 1.0)))
    return rewards(makespans / scale, steps / group.example.tables.tasks, failure_weight)


def _summary(groups: list[Group], failure_weight: float) -> dict[str, float]:
    if not groups:
        return {}
    makespans = [outcome.makespan for group in groups for outcome in group.outcomes.result()]
    return {
        "reward": float(np.mean([_rewards(group, failure_weight) for group in groups])),
        "infeasible": float(np.isinf(makespans).mean()),
        "evaluations": sum(len(np.unique(group.sequences, axis=0)) for group in groups),
    }


def _parts(items: list[T], size: int) -> Iterator[list[T]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def _one_ahead(items: Iterator[T]) -> Iterator[T]:
    """Yield each item only once the next has been made."""
    waiting: list[T] = []
    for item in items:
        yield from waiting
        waiting = [item]
    yield from waiting
