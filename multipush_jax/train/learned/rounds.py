"""The training loop of `learned`."""

from __future__ import annotations

import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np
from tqdm import tqdm

from multipush_jax.learned.scoring import PushScorer, Weights, first_weights
from multipush_jax.learned.weights import KIND, load_weights, save_weights
from multipush_jax.process.compilation import cache_compilations
from multipush_jax.train import report
from multipush_jax.train.folder import RunFolder
from multipush_jax.train.history import Round
from multipush_jax.train.learned.experience import gather, validate_on
from multipush_jax.train.learned.objectives import OBJECTIVES, fit, mean_loss
from multipush_jax.train.learned.recipe import LearnedConfig
from planner_np.base.atomic import PathLike, replacing
from planner_np.base.errors import InputError
from planner_np.search.learned.construction import warm_up_tables
from planner_np.search.warming import ANNEALING, warm_up
from planner_np.workers import Pool, open_pool


def train_learned(
    out: PathLike,
    config: LearnedConfig | None = None,
    *,
    checkpoint: PathLike | None = None,
    workers: int = 1,
    cluster: str | None = None,
    command: str | None = None,
) -> list[Round]:
    """Train in the directory `out`, or resume the run that is there, and return its history.

    With a `checkpoint`, it starts from those weights. `command` is recorded as how they were made.
    """
    cache_compilations()
    folder = RunFolder[LearnedConfig, Round](
        Path(out), config or LearnedConfig(), command, checkpoint is not None, []
    )
    start = folder.resume(KIND, Round) or checkpoint
    trainer = _RoundTrainer(
        folder, load_weights(start) if start else first_weights(folder.config.seed)
    )
    folder.require_same(config, checkpoint is not None and not folder.fine_tuning)
    folder.save(trainer.store)
    if len(folder.history) <= folder.config.rounds:
        warm_up(without=ANNEALING)  # once here, or every worker would compile
        warm_up_tables()
        with (
            open_pool(workers, cluster) as pool,
            report.log(folder.path, folder.history) as announce,
        ):
            while len(folder.history) <= folder.config.rounds:
                folder.history.append(trainer.play_round(pool))
                folder.save(trainer.store)
                trainer.publish()
                announce("")
    trainer.publish()
    return folder.history


@dataclass
class _RoundTrainer:
    folder: RunFolder[LearnedConfig, Round]
    weights: Weights

    def play_round(self, pool: Pool) -> Round:
        number, started, config = len(self.folder.history), time.perf_counter(), self.folder.config
        losses = {}
        if number:
            self._gather(number, pool)
        for order, (name, objective) in enumerate(OBJECTIVES.items() if number else ()):
            rng = np.random.default_rng([config.seed, number, order])
            rounds = range(max(1, number + 1 - objective.memory), number + 1)
            if parts := [rows for each in rounds for rows in self._recall(each, name)]:
                losses[name] = mean_loss(objective, self.weights, parts[-1], rng)  # not yet seen
                rows, rate = _joined(parts), config.learning_rate
                self.weights |= fit(objective, self.weights, rows, config.steps, rate, rng)
        job, count = (
            partial(validate_on, config, PushScorer(self.weights)),
            config.validation_scenes,
        )
        ratios = _shown(pool.map(job, range(count)), count, f"round {number}: validating")
        known = np.array([ratio for ratio in ratios if np.isfinite(ratio)] or [1.0])
        error = float(known.std() / len(known) ** 0.5)
        return Round(float(known.mean()), error, losses, time.perf_counter() - started)

    def store(self, path: Path, **facts: Any) -> None:
        save_weights(path, self.weights, **facts)

    def publish(self) -> None:
        self.folder.publish("policy", self.store, len(self.folder.history) - 1)
        report.plot_rounds(self.folder.history, self.folder.path)

    def _gather(self, number: int, pool: Pool) -> None:
        """Random weights would teach little, so the first rollouts follow the hand-made rule."""
        scorer = PushScorer(self.weights if number > 1 or self.folder.fine_tuning else {})
        job, count = partial(gather, self.folder.config, scorer, number), self.folder.config.scenes
        found = list(_shown(pool.map(job, range(count)), count, f"round {number}: gathering"))
        arrays: dict[str, Any] = {}
        for name in OBJECTIVES:
            if parts := [rows[name] for rows in found if name in rows]:
                leaves = jax.tree.leaves(_joined(parts))
                arrays |= {f"{name}.{place}": leaf for place, leaf in enumerate(leaves)}
        with replacing(self._experience(number)) as temporary:
            np.savez(temporary, **arrays)

    def _recall(self, number: int, name: str) -> list[Any]:
        """A round's rows for an objective, if it has any."""
        layout: Any = jax.tree.structure(OBJECTIVES[name].layout)
        path = self._experience(number)
        try:
            with np.load(path) as arrays:
                keys = [f"{name}.{place}" for place in range(layout.num_leaves)]
                return [layout.unflatten(arrays[k] for k in keys)] if keys[0] in arrays else []
        except Exception as error:  # a damaged archive raises many kinds
            raise InputError(f"{path}: the run's experience is missing or damaged") from error

    def _experience(self, number: int) -> Path:
        return self.folder.path / "state" / f"{number}.npz"


def _joined(parts: list[Any]) -> Any:
    return jax.tree.map(lambda *leaves: np.concatenate(leaves), *parts)


def _shown(results: Any, total: int, title: str) -> Any:
    return tqdm(results, title, total, leave=False, unit="scene", disable=None)
