"""The training loop of `learned`, and its directory."""

from __future__ import annotations

import json
import time
from dataclasses import asdict, dataclass, field
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
import numpy as np
from tqdm import tqdm

from multipush_jax.learned.scoring import Scorer, Weights, first_weights
from multipush_jax.learned.weights import load_weights, save_weights
from multipush_jax.policy.storage import read_description
from multipush_jax.process.compilation import cache_compilations
from multipush_jax.train.folder import (
    differences,
    require_unused,
    saved_states,
    tidy,
)
from multipush_jax.train.learned.experience import gather, validate_on
from multipush_jax.train.learned.lessons import LESSONS, fit, mean_loss
from multipush_jax.train.learned.progress import Round, announce, draw_curves
from multipush_jax.train.learned.recipe import LearnedConfig
from planner_np.base.atomic import PathLike, replacing, write_atomic
from planner_np.base.errors import InputError
from planner_np.model.validation import validate
from planner_np.search.anytime.network import TransitNetwork
from planner_np.search.learned.construction import warm_up_tables
from planner_np.search.solver import warm_up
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
    run = _Run.open(Path(out), config, checkpoint, command)
    if len(run.history) <= run.config.rounds:
        warm_up(anneals=False)  # once here, or every worker would compile
        warm_up_tables()
        with open_pool(workers, cluster) as pool:
            while len(run.history) <= run.config.rounds:
                run.play_round(pool)
    run.publish()
    return run.history


@dataclass
class _Run:
    """Round 0 only validates the first weights. Each round is saved before the last is deleted."""

    directory: Path
    config: LearnedConfig
    command: str | None
    weights: Weights
    fine_tuning: bool
    history: list[Round] = field(default_factory=list)

    @classmethod
    def open(
        cls,
        directory: Path,
        config: LearnedConfig | None,
        checkpoint: PathLike | None,
        command: str | None,
    ) -> _Run:
        if not (saved := saved_states(directory)):
            require_unused(directory)
            config = config or LearnedConfig()
            weights = first_weights(config.seed) if checkpoint is None else load_weights(checkpoint)
            run = cls(directory, config, command, weights, checkpoint is not None)
            run.save()
            return run
        weights, facts = load_weights(saved[-1]), read_description(saved[-1], None)
        try:
            stored, history = validate(LearnedConfig, facts["config"]), facts["history"]
            rounds = [Round(**each) for each in history]
            run = cls(directory, stored, facts["command"], weights, facts["fine_tuning"], rounds)
        except (LookupError, TypeError, ValueError):
            raise InputError(f"{saved[-1]}: the run's config or history is damaged") from None
        changed = [] if config is None else differences(asdict(stored), asdict(config))
        if changed := changed + ["checkpoint"] * (checkpoint is not None and not run.fine_tuning):
            raise InputError(
                f"{directory}: holds a run with another {', '.join(changed)}; "
                "resume it without a config or checkpoint, or choose another directory"
            )
        tidy(directory)
        return run

    def play_round(self, pool: Pool) -> None:
        number, started, config = len(self.history), time.perf_counter(), self.config
        losses = {}
        if number:
            self._gather(number, pool)
        for order, (name, lesson) in enumerate(LESSONS.items() if number else ()):
            rng = np.random.default_rng([config.seed, number, order])
            rounds = range(max(1, number + 1 - lesson.memory), number + 1)
            if parts := [rows for each in rounds for rows in self._recall(each, name)]:
                losses[name] = mean_loss(lesson, self.weights, parts[-1], rng)  # not yet seen
                rows, rate = _joined(parts), config.learning_rate
                self.weights = self.weights | fit(
                    lesson, self.weights, rows, config.steps, rate, rng
                )
        job, count = partial(validate_on, config, Scorer(self.weights)), config.validation_scenes
        ratios = list(_shown(pool.map(job, range(count)), count, f"round {number}: validating"))
        self.history.append(Round.of(ratios, losses, time.perf_counter() - started))
        self.save()
        self.publish()
        announce(self.history)

    def save(self) -> None:
        facts = {"fine_tuning": self.fine_tuning, "history": self._history(), **self._origin()}
        save_weights(self.directory / "state" / str(len(self.history)), self.weights, **facts)
        tidy(self.directory)

    def publish(self) -> None:
        """Write what users read. All of it follows from the state, so a kill loses nothing."""
        facts = {"round": len(self.history) - 1, "validation_makespan": self.history[-1].makespan}
        save_weights(self.directory / "policy", self.weights, **facts, **self._origin())
        TransitNetwork.of(self.weights["transit"]).save(self.directory / "transit.npz")
        write_atomic(self.directory / "history.json", json.dumps(self._history(), indent=1) + "\n")
        draw_curves(self.history, self.directory)

    def _gather(self, number: int, pool: Pool) -> None:
        """Random weights would teach little, so the first rollouts follow the hand-made rule."""
        scorer = Scorer(self.weights if number > 1 or self.fine_tuning else {})
        job, count = partial(gather, self.config, scorer, number), self.config.scenes
        found = list(_shown(pool.map(job, range(count)), count, f"round {number}: gathering"))
        arrays: dict[str, Any] = {}
        for name in LESSONS:
            if parts := [rows[name] for rows in found if name in rows]:
                leaves = jax.tree.leaves(_joined(parts))
                arrays |= {f"{name}.{place}": leaf for place, leaf in enumerate(leaves)}
        with replacing(self._experience(number)) as temporary:
            np.savez(temporary, **arrays)

    def _recall(self, number: int, name: str) -> list[Any]:
        """A round's rows for a lesson, if it has any."""
        layout: Any = jax.tree.structure(LESSONS[name].layout)
        path = self._experience(number)
        try:
            with np.load(path) as arrays:
                keys = [f"{name}.{place}" for place in range(layout.num_leaves)]
                return [layout.unflatten(arrays[k] for k in keys)] if keys[0] in arrays else []
        except Exception as error:  # a damaged archive raises many kinds
            raise InputError(f"{path}: the run's experience is missing or damaged") from error

    def _experience(self, number: int) -> Path:
        return self.directory / "state" / f"{number}.npz"

    def _origin(self) -> dict[str, Any]:
        made_by = {"multipush": version("multipush"), "command": self.command}
        return made_by | {"config": asdict(self.config)}

    def _history(self) -> list[dict[str, Any]]:
        return [each._asdict() for each in self.history]


def _joined(parts: list[Any]) -> Any:
    return jax.tree.map(lambda *leaves: np.concatenate(leaves), *parts)


def _shown(results: Any, total: int, title: str) -> Any:
    return tqdm(results, title, total, leave=False, unit="scene", disable=None)
