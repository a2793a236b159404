"""The training loop of `learned`."""

from __future__ import annotations

import time
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any

import jax
import numpy as np

from multipush_jax.learned.critic import Critic, Weights
from multipush_jax.learned.decisions import PUSHING
from multipush_jax.learned.weights import first_weights, load_weights, save_weights
from multipush_jax.policy.checkpoint import SCORER, published
from multipush_jax.policy.network import Network, as_network
from multipush_jax.policy.storage import PUSHES, read_description
from multipush_jax.process.compilation import configure_jax
from multipush_jax.train import report
from multipush_jax.train.folder import RunFolder
from multipush_jax.train.history import Round
from multipush_jax.train.learned import memory
from multipush_jax.train.learned.demonstrations import gather_demonstrations, read_demonstrations
from multipush_jax.train.learned.experience import gather, validate_on
from multipush_jax.train.learned.objectives import OBJECTIVES, falling_rates, fit, mean_loss
from multipush_jax.train.learned.recipe import LearnedConfig
from multipush_jax.train.progress import shown
from multipush_jax.train.states import STATES
from planner_np.base.atomic import PathLike
from planner_np.base.errors import require_path, require_type
from planner_np.search.learned.construction import warm_up_tables
from planner_np.search.warming import warm_up
from planner_np.workers import Pool, open_pool


def train_learned(
    out: PathLike,
    config: LearnedConfig | None = None,
    *,
    checkpoint: PathLike | None = None,
    workers: int = 1,
    cluster: str | None = None,
    command: str | None = None,
    network: Any = None,
    demonstrations: PathLike | None = None,
) -> list[Round]:
    """Train the network of the method `learned`, or resume a run.

    Args:
        out: The run's directory.
        config: The settings; by default the run's own, or those of a short run.
        checkpoint: Weights to start from.
        workers: The processes that find seed plans and verify. They do not change the weights.
        cluster: The address of a Dask scheduler, to use its workers instead.
        command: Recorded in the checkpoints, as how they were made.
        network: A `Network` or a Flax module, in place of the built-in one or of its policy.
        demonstrations: The directory that keeps the search's plans, if not one inside `out`.

    Returns:
        Each round's figures.

    Example:
        >>> history = train_learned("runs/learned", LearnedConfig(rounds=2))  # doctest: +SKIP
    """
    require_path("out", out)
    require_type("config", config, LearnedConfig | None, "a LearnedConfig")
    configure_jax()
    folder = RunFolder[LearnedConfig, Round](
        Path(out), config or LearnedConfig(), command, checkpoint is not None, []
    )
    state, own = (
        folder.resume(PUSHES, Round),
        None if network is None else as_network(network, PUSHING),
    )
    if own is not None:
        own.blank()  # refuses an unusable network before any work is done
    weights = first_weights(folder.config.seed, own)
    if state:
        weights = load_weights(state, own)
    elif checkpoint is not None:
        weights |= _to_start_from(checkpoint, own, weights)
    folder.require_same(config, checkpoint is not None and not folder.fine_tuning)
    kept = Path(demonstrations or folder.path / "demonstrations")
    trainer = _RoundTrainer(folder, Critic(weights, own), kept)
    folder.save(trainer.store)
    with report.log(folder.path, folder.history) as announce:
        if len(folder.history) <= folder.config.rounds:
            warm_up()  # once here, or every worker would compile
            warm_up_tables()
            with open_pool(workers, cluster) as pool:
                while len(folder.history) <= folder.config.rounds:
                    folder.history.append(trainer.play_round(pool))
                    folder.save(trainer.store)
                    trainer.publish()
                    announce("")
    trainer.publish()
    return folder.history


def _to_start_from(checkpoint: PathLike, own: Network | None, first: Weights) -> Weights:
    """From a checkpoint of the built-in network, a user's takes the heads that it has kept."""
    if own is None or "network" in read_description(published(checkpoint), PUSHES):
        return load_weights(checkpoint, own)
    shapes = jax.tree.map(np.shape, first)
    heads = load_weights(checkpoint).items()
    return {name: each for name, each in heads if jax.tree.map(np.shape, each) == shapes.get(name)}


@dataclass
class _RoundTrainer:
    folder: RunFolder[LearnedConfig, Round]
    critic: Critic
    demonstrations: Path

    def play_round(self, pool: Pool) -> Round:
        number, started, config = len(self.folder.history), time.perf_counter(), self.folder.config
        losses = {}
        if number:
            self._gather(number, pool)
            losses = self._fit(number)
        job, count = partial(validate_on, config, self.critic), config.validation_scenes
        ratios = shown(pool.map(job, range(count)), count, f"round {number}: validating")
        known = np.array([ratio for ratio in ratios if np.isfinite(ratio)] or [1.0])
        error = float(known.std() / len(known) ** 0.5)
        return Round(float(known.mean()), error, losses, time.perf_counter() - started)

    def store(self, path: Path, **facts: Any) -> None:
        save_weights(path, self.critic.weights, self.critic.network, **facts)

    def publish(self) -> None:
        self.folder.publish("policy", self.store, len(self.folder.history) - 1)
        report.plot_rounds(self.folder.history, self.folder.path)

    def _gather(self, number: int, pool: Pool) -> None:
        """Random weights would teach little, so the first rollouts follow the hand-made rule."""
        config, is_trained = self.folder.config, number > 1 or self.folder.fine_tuning
        critic = self.critic if is_trained else self.critic._replace(weights={})
        taught = range(config.demonstrations)[(number - 1) * config.scenes :][: config.scenes]
        if taught:
            gather_demonstrations(self.demonstrations, config, taught.stop, pool)
        plans = read_demonstrations(self.demonstrations, taught)
        jobs = zip_longest(range(config.scenes), plans)
        found = pool.map(partial(gather, config, critic, number), jobs)
        title = f"round {number}: gathering"
        memory.store(self._experience(number), list(shown(found, config.scenes, title)))

    def _fit(self, number: int) -> dict[str, float]:
        """Returns each objective's loss on its newest rows, before it has seen them."""
        config, critic, losses, groups = self.folder.config, self.critic, {}, {}
        rng = np.random.default_rng([config.seed, number])
        for name, objective in OBJECTIVES.items():
            if name == SCORER and not critic.has_own_policy:
                continue
            paths = map(self._experience, range(max(1, number + 1 - objective.memory), number + 1))
            if rounds := [
                some for path in paths if (some := memory.recall(path, name, critic.network))
            ]:
                losses[name] = mean_loss(objective, critic, rounds[-1], rng)
                groups[name] = memory.grouped(group for some in rounds for group in some)
        rates = falling_rates(config.learning_rate, config.steps)
        steps = shown(rates, config.steps, f"round {number}: fitting", "step")
        self.critic = critic._replace(weights=fit(critic, groups, steps, rng))
        return losses

    def _experience(self, number: int) -> Path:
        return self.folder.path / STATES / f"{number}.npz"
