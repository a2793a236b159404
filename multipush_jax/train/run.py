"""The training loop."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

from multipush_jax.policy.network import as_network
from multipush_jax.process.compilation import cache_compilations
from multipush_jax.train import protocol, report, stages
from multipush_jax.train.config import TrainConfig
from multipush_jax.train.corpus import Corpus
from multipush_jax.train.objective import OPTIMISER
from multipush_jax.train.protocol import Epoch, Stage
from multipush_jax.train.state import Run
from multipush_jax.train.validation import Validator
from planner_np.base.atomic import PathLike
from planner_np.datasets import generate_set
from planner_np.search.solver import warm_up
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
    """Train in the directory `out`, or resume the run that is there, and return its history.

    With a `checkpoint`, REINFORCE fine-tunes that policy, and cloning is skipped. `command` is
    recorded in the checkpoints, as how they were made. `network`, a `Network` or a Flax module,
    replaces the paper's.
    """
    cache_compilations()
    run = Run.open(Path(out), config, checkpoint, command, as_network(network))
    if run.next_stage():
        warm_up()
        with open_pool(workers, cluster) as pool:
            _finish(run, pool)
    run.publish()
    report.plot_validation(run.history, run.directory / "validation.png")
    return run.history


def _finish(run: Run, pool: Pool) -> None:
    run.save()
    training = _corpus("train", run.config, pool)
    validator = Validator(_corpus("validation", run.config, pool), run.config, run.network)
    with report.Log(run.directory / "tensorboard", run.history) as log:
        while stage := run.next_stage():
            started = time.perf_counter()
            measured = {} if stage == "start" else _train_epoch(run, stage, training)
            policy = run.learner.policy
            scores = *validator.makespan(policy), validator.cross_entropy(policy)
            run.record(Epoch(stage, *scores, measured, time.perf_counter() - started))
            log.add(run.history)


def _train_epoch(run: Run, stage: Stage, training: Corpus) -> dict[str, float]:
    numbers = protocol.epoch_instances(run.config, len(training), stage, run.history)
    examples = training.examples(numbers.tolist())
    if stage == "cloning":
        run.learner = stages.clone(run.network, run.learner, examples, run.config)
        return {}
    epoch = protocol.epochs_of(stage, run.history)
    if epoch == 0:
        run.learner = stages.Learner(run.cloned, OPTIMISER.init(run.cloned))
    run.learner, measured = stages.reinforce(
        run.network, run.learner, training, examples, run.config, epoch
    )
    return measured


def _corpus(name: str, config: TrainConfig, pool: Pool) -> Corpus:
    drawn = generate_set(config.data, name, pool)
    discarded = drawn.discarded_nominal + drawn.discarded_variants
    report.say(f"{name} set: {len(drawn.scenes)} scenes; {discarded} draws had no seed")
    return Corpus([scene.with_team(config.robots) for scene in drawn.scenes], config.search, pool)
