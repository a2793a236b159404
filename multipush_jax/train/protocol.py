"""The rules that decide what a run does next. They read only its history, so a run can resume."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from multipush_jax.train.config import TrainConfig
from multipush_jax.train.history import Epoch, Stage

History = Sequence[Epoch]


def next_stage(history: History, config: TrainConfig, fine_tuning: bool) -> Stage | None:
    """The stage of the next epoch; `None` when training is over."""
    if not history:
        return "start"
    if not fine_tuning and history[-1].stage != "reinforce" and _keep_cloning(history, config):
        return "cloning"
    return "reinforce" if _keep_reinforcing(history, config) else None


def epochs_of(stage: Stage, history: History) -> int:
    return sum(epoch.stage == stage for epoch in history)


def cloned_epoch(history: History) -> int:
    """The epoch that REINFORCE starts from: the earlier one with the lowest cross-entropy."""
    before = len(history) - epochs_of("reinforce", history)
    return min(range(before), key=lambda number: history[number].cross_entropy)


def selected_epoch(history: History) -> int:
    """The epoch whose policy is kept for inference."""
    return min(range(len(history)), key=lambda number: history[number].makespan)


def epoch_instances(
    config: TrainConfig, size: int, stage: Stage, history: History
) -> NDArray[np.int64]:
    """The next epoch's share of a training set that is ordered by object count.

    A pass visits each instance once, and the object counts take turns.
    """
    passes, epoch = divmod(epochs_of(stage, history), config.epochs_per_pass)
    rng = np.random.default_rng([config.seed, stage == "reinforce", passes])
    by_count = np.arange(size).reshape(len(config.data.objects), -1)
    order = rng.permuted(by_count, axis=1).T.ravel()
    return order[epoch * config.epoch_instances :][: config.epoch_instances]


def _keep_cloning(history: History, config: TrainConfig) -> bool:
    rule = config.cloning
    entropies = [epoch.cross_entropy for epoch in history]
    return epochs_of("cloning", history) < rule.max_epochs and (
        _gain(entropies, rule.patience) >= rule.min_improvement
    )


def _keep_reinforcing(history: History, config: TrainConfig) -> bool:
    rule, length = config.reinforce, config.epochs_per_pass
    passes, into_pass = divmod(epochs_of("reinforce", history), length)
    if passes >= rule.max_passes:
        return False
    makespans = [history[cloned_epoch(history)].makespan]
    makespans += [epoch.makespan for epoch in history if epoch.stage == "reinforce"]
    return into_pass > 0 or _gain(makespans, length) >= rule.min_improvement


def _gain(values: list[float], last: int) -> float:
    """How far the `last` values lowered the minimum."""
    return max(0, min(values[:-last], default=math.inf) - min(values))
