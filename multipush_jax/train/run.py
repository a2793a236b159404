"""The training loop of the paper's policy."""

from __future__ import annotations

import time
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any

import jax
import numpy as np

from multipush_jax.policy.checkpoint import describe, load_for, load_policy, save_policy
from multipush_jax.policy.network import Network, Policy, as_network
from multipush_jax.policy.storage import ASSIGNMENT, save_arrays
from multipush_jax.process import assignment
from multipush_jax.process.compilation import configure_jax
from multipush_jax.train import protocol, report, stages
from multipush_jax.train.config import TrainConfig
from multipush_jax.train.corpus import Corpus
from multipush_jax.train.folder import RunFolder
from multipush_jax.train.history import Epoch, Stage
from multipush_jax.train.objective import OPTIMISER
from multipush_jax.train.progress import say
from multipush_jax.train.stages import Learner
from multipush_jax.train.validation import Validator
from planner_np.base.atomic import PathLike
from planner_np.base.errors import require_path, require_type
from planner_np.datasets import generate_set
from planner_np.search.warming import warm_up
from planner_np.workers import Pool, open_pool


def train(
    out: PathLike,
    config: TrainConfig | None = None,
    *,
    checkpoint: PathLike | None = None,
    workers: int = 1,
    cluster: str | None = None,
    command: str | None = None,
    network: Any = None,
) -> list[Epoch]:
    """Train the paper's policy, or resume a run, as `python -m multipush_jax.train` does.

    Args:
        out: The run's directory.
        config: The settings; by default the run's own, or those of a short run.
        checkpoint: A policy for REINFORCE to fine-tune. Cloning is then skipped.
        workers: The processes that find seed plans and verify. They do not change the weights.
        cluster: The address of a Dask scheduler, to use its workers instead.
        command: Recorded in the checkpoints, as how they were made.
        network: A `Network` or a Flax module, in place of the paper's.

    Returns:
        Each epoch's figures.

    Example:
        >>> history = train("runs/short", TrainConfig(robots=2), workers=2)  # doctest: +SKIP
    """
    require_path("out", out)
    require_type("config", config, TrainConfig | None, "a TrainConfig")
    configure_jax()
    network = as_network(network, assignment.ASSIGNMENT)
    start = None if checkpoint is None else load_policy(checkpoint, network)
    folder = RunFolder[TrainConfig, Epoch](
        Path(out), config or TrainConfig(), command, start is not None, []
    )
    network.blank()  # refuses an unusable network before any work is done
    policy = network.init(folder.config.seed) if start is None else start
    trainer = _Trainer(folder, network, Learner(policy, OPTIMISER.init(policy)), policy, policy)
    if state := folder.resume(ASSIGNMENT, Epoch):
        trainer.restore(state)
        folder.require_same(config, start is not None and not trainer.started_from(start))
    folder.save(trainer.store)
    if trainer.next_stage():
        warm_up()
        with open_pool(workers, cluster) as pool:
            trainer.finish(pool)
    trainer.publish()
    report.plot_epochs(folder.history, folder.path)
    return folder.history


@dataclass
class _Trainer:
    folder: RunFolder[TrainConfig, Epoch]
    network: Network
    learner: Learner
    cloned: Policy  # of `protocol.cloned_epoch`; when fine-tuning, the policy given
    selected: Policy  # of `protocol.selected_epoch`

    def next_stage(self) -> Stage | None:
        return protocol.next_stage(self.folder.history, self.folder.config, self.folder.fine_tuning)

    def finish(self, pool: Pool) -> None:
        config, history = self.folder.config, self.folder.history
        training = _corpus("train", config, pool)
        validator = Validator(_corpus("validation", config, pool), config, self.network)
        with report.log(self.folder.path, history) as announce:
            while stage := self.next_stage():
                number, started = len(history), time.perf_counter()
                measured = {} if stage == "start" else self._train_epoch(stage, training)
                policy = self.learner.policy
                scores = *validator.makespan(policy), validator.cross_entropy(policy)
                history.append(Epoch(stage, *scores, measured, time.perf_counter() - started))
                if protocol.cloned_epoch(history) == number:
                    self.cloned = policy
                if is_best := protocol.selected_epoch(history) == number:
                    self.selected = policy
                self.folder.save(self.store)
                self.publish()
                announce("  best" * is_best)

    def store(self, state: Path, **facts: Any) -> None:
        save_arrays(state, self._arrays(), facts | describe(self.network, self.learner.policy))

    def restore(self, state: Path) -> None:
        _, arrays = load_for(self.network, state, self._arrays(), itemgetter("policy"))
        self.cloned, self.selected = arrays.pop("cloned"), arrays.pop("selected")
        self.learner = Learner(**arrays)

    def started_from(self, policy: Policy) -> bool:
        is_same = jax.tree.all(jax.tree.map(np.array_equal, policy, self.cloned))
        return self.folder.fine_tuning and is_same

    def publish(self) -> None:
        kept = {"policy": (self.selected, protocol.selected_epoch)}
        if not self.folder.fine_tuning:
            kept["cloned"] = self.cloned, protocol.cloned_epoch
        for name, (policy, epoch_of) in kept.items():
            write = partial(save_policy, policy=policy, network=self.network)
            self.folder.publish(name, write, epoch_of(self.folder.history))

    def _arrays(self) -> dict[str, Any]:
        return self.learner._asdict() | {"cloned": self.cloned, "selected": self.selected}

    def _train_epoch(self, stage: Stage, training: Corpus) -> dict[str, float]:
        config, history = self.folder.config, self.folder.history
        numbers = protocol.epoch_instances(config, len(training), stage, history)
        examples = training.examples(numbers.tolist())
        if stage == "cloning":
            self.learner = stages.clone(self.network, self.learner, examples, config)
            return {}
        epoch = protocol.epochs_of(stage, history)
        if epoch == 0:
            self.learner = Learner(self.cloned, OPTIMISER.init(self.cloned))
        self.learner, measured = stages.reinforce(
            self.network, self.learner, training, examples, config, epoch
        )
        return measured


def _corpus(name: str, config: TrainConfig, pool: Pool) -> Corpus:
    drawn = generate_set(config.data, name, pool)
    discarded = drawn.discarded_nominal + drawn.discarded_variants
    say(f"{name} set: {len(drawn.scenes)} scenes; {discarded} draws had no seed")
    return Corpus([scene.with_team(config.robots) for scene in drawn.scenes], config.search, pool)
