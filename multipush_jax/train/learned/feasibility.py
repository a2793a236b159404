"""Train the forecast behind `PushEnv`'s `feasibility`.

`learned`'s own knows only the sequences that a beam likes, and a user's policy may play anything.
"""

from __future__ import annotations

from functools import partial
from pathlib import Path

import click
import numpy as np

from multipush_jax.cli import flags
from multipush_jax.learned.critic import Critic
from multipush_jax.learned.weights import load_weights, save_weights
from multipush_jax.train.learned.experience import gather_at_large
from multipush_jax.train.learned.memory import grouped
from multipush_jax.train.learned.objectives import falling_rates, fit
from multipush_jax.train.learned.recipe import Ingredient, LearnedConfig
from multipush_jax.train.progress import shown
from planner_np.search.learned.construction import warm_up_tables
from planner_np.workers import open_pool

MIXTURE = (
    Ingredient(share=4, objects=tuple(range(4, 15))),
    Ingredient(("walls", "shapes", "dense", "pallets", "doors", "aisles")),
)
LEARNING_RATE = 0.004


@click.command()
@click.option("--out", type=flags.PATH, required=True, metavar="DIR", help="For the checkpoint.")
@click.option("--scenes", type=flags.Count(1), default=1200, show_default=True)
@click.option("--steps", type=flags.Count(1), default=12_000, show_default=True)
@flags.workers
def command(out: Path, scenes: int, steps: int, workers: int) -> None:
    """Fit the shipped network's forecast to the episodes of simple policies."""
    warm_up_tables()
    with open_pool(workers, None) as pool:
        found = pool.map(partial(gather_at_large, LearnedConfig(mixture=MIXTURE)), range(scenes))
        rows = {"forecast": grouped(shown(found, scenes, "gathering"))}
    rates, rng = falling_rates(LEARNING_RATE, steps), np.random.default_rng(0)
    save_weights(out, fit(Critic(load_weights()), rows, rates, rng), scenes=scenes, steps=steps)


if __name__ == "__main__":
    command()
