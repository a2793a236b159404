"""Train the forecast that ranks the paper's sequences.

Each round verifies the sequences that the forecast so far likes best, since it is among those that
its order counts.
"""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import click
import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from multipush_jax.cli import flags
from multipush_jax.policy.checkpoint import load_policy
from multipush_jax.policy.forecast import Weights, first_weights, forecast, save_weights
from multipush_jax.policy.ranking import best_of
from multipush_jax.policy.rollout import sample_sequences
from multipush_jax.process.padding import Instance, Table, pad
from multipush_jax.train.corpus import Corpus
from planner_np.datasets import DataConfig, SetConfig, generate_set
from planner_np.model.settings import USUAL_SEARCH
from planner_np.model.tables import TaskTables
from planner_np.search.verifier import Outcome
from planner_np.search.warming import warm_up
from planner_np.workers import open_pool

ROUNDS = 3
SHAPE = 4, 16  # holds every training scene
SAMPLES, SHORTLIST, VERIFIED = 1024, 128, 24  # for each scene, each drawn from the one before
GROUPS = 8  # in a batch
LEVEL = 0.2  # the weight of an error that a whole group shares, and that so changes no order
OPTIMISER = optax.chain(optax.clip_by_global_norm(1.0), optax.scale_by_adam())
LEARNING_RATE = 0.01


class Group(NamedTuple):
    """A scene's verified sequences."""

    instance: Instance
    sequences: Table  # (VERIFIED, m, 2)
    ends: Table  # (VERIFIED, m) in the instance's unit; 0 from the step that failed
    planned: Table  # (VERIFIED,) steps


def gather(corpus: Corpus, numbers: range, weights: Weights, seed: int) -> list[Group]:
    policy, rng, asked = load_policy(), np.random.default_rng([seed, numbers.start]), []
    for number, (tables, _) in corpus.examples(numbers).items():
        sampled = sample_sequences(policy, tables, SAMPLES, int(rng.integers(2**31)))
        best = best_of(weights, tables, sampled, SHORTLIST).actions
        actions = rng.choice(best, VERIFIED, replace=len(best) < VERIFIED)
        sequences = np.stack(np.divmod(actions, tables.tasks)[::-1], axis=-1)
        asked.append((tables, corpus.verify(number, sequences)))
    return [_group(tables, answer.result()) for tables, answer in asked]


def fit(weights: Weights, groups: list[Group], steps: int, seed: int) -> tuple[Weights, float]:
    """The new weights, and their mean loss over the last tenth of the steps."""
    stacked = jax.tree.map(lambda *leaves: np.stack(leaves), *groups)
    rng, state, losses = np.random.default_rng(seed), OPTIMISER.init(weights), []
    for rate in np.linspace(LEARNING_RATE, 0, steps, dtype=np.float32):
        rows = rng.integers(len(groups), size=GROUPS)
        batch = jax.tree.map(lambda leaf, rows=rows: leaf[rows], stacked)
        weights, state, loss = _step(weights, state, batch, rate)
        losses.append(loss)
    return weights, float(np.mean(losses[-steps // 10 :]))


def loss_of(weights: Weights, group: Group) -> Array:
    instance, planned = group.instance, group.planned[:, None]
    ends, logits = jax.vmap(forecast, (None, None, 0))(weights, instance, group.sequences)
    steps = jnp.arange(ends.shape[1])
    is_planned, is_tried = steps < planned, (steps <= planned) & instance.is_task
    failures = optax.sigmoid_binary_cross_entropy(logits, (steps == planned).astype(jnp.float32))
    makespans = [jnp.max(each, 1, where=is_planned, initial=0) for each in (ends, group.ends)]
    is_whole = group.planned == instance.is_task.sum()
    return (
        _misses(ends - group.ends, is_planned)
        + _misses(makespans[0] - makespans[1], is_whole)
        + jnp.mean(failures * is_tried)
    )


def _misses(errors: Array, counts: Array) -> Array:
    shared = jnp.sum(errors * counts, 0) / jnp.maximum(counts.sum(0), 1)
    own, common = (optax.huber_loss(each, delta=0.3) for each in (errors - shared, shared))
    return jnp.mean((own + LEVEL * common) * counts)


@jax.jit
def _step(
    weights: Weights, state: optax.OptState, batch: Group, rate: Array
) -> tuple[Weights, optax.OptState, Array]:
    def mean_loss(weights: Weights) -> Array:
        return jax.vmap(loss_of, (None, 0))(weights, batch).mean()

    loss, gradient = jax.value_and_grad(mean_loss)(weights)
    updates, state = OPTIMISER.update(gradient, state)
    return jax.tree.map(lambda old, change: old - rate * change, weights, updates), state, loss


def _group(tables: TaskTables, outcomes: list[Outcome]) -> Group:
    instance, m = pad(tables, SHAPE), SHAPE[1]
    return Group(
        instance,
        np.array([np.pad(each.sequence, ((0, m - tables.tasks), (0, 0))) for each in outcomes]),
        np.array([np.pad(e.ends, (0, m - len(e.ends))) / instance.unit for e in outcomes], "f4"),
        np.array([each.failed_step for each in outcomes], np.int32),
    )


@click.command()
@click.option("--out", type=flags.PATH, required=True, metavar="DIR", help="For the checkpoint.")
@click.option("--scenes", type=flags.Count(12, 40_000), default=1800, show_default=True)
@click.option("--steps", type=flags.Count(1), default=1000, show_default=True, help="Of a round.")
@flags.seed
@flags.workers
def command(out: Path, scenes: int, steps: int, seed: int, workers: int) -> None:
    """Train the forecast for `--method multipush --samples`, on teams of two to four robots."""
    data = DataConfig(train=SetConfig(scenes // len(DataConfig.objects), variants=0))
    weights, groups = first_weights(seed), list[Group]()
    warm_up()
    with open_pool(workers, None, warm_up) as pool:
        drawn, rng = generate_set(data, "train", pool).scenes, np.random.default_rng(seed)
        teams = [scene.with_team(int(rng.integers(2, 5))) for scene in drawn]
        corpus = Corpus(teams, USUAL_SEARCH, pool)
        for number in range(ROUNDS):
            groups += gather(corpus, range(number, len(corpus), ROUNDS), weights, seed)
            weights, loss = fit(weights, groups, steps, seed)
            save_weights(out, weights, scenes=len(groups), steps=steps, seed=seed)
            click.echo(f"Round {number + 1}: {len(groups)} scenes, loss {loss:.4f}")


if __name__ == "__main__":
    command()
