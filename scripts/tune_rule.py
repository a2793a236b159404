"""Tune the hand-made rule that `learned` is compared with, and print it as `TUNED_RULE`.

An evolution strategy on the logarithms of its constants. Each generation plays fresh validation
scenes, so the rule is fitted to none of them. It takes about ten minutes of two cores.
"""

from __future__ import annotations

from functools import partial

import click
import numpy as np
from numpy.typing import NDArray

from multipush_jax.cli import flags
from multipush_jax.learned.critic import Critic
from multipush_jax.learned.proposing import BeamPolicy
from multipush_jax.learned.rule import Rule
from multipush_jax.process.compilation import configure_jax
from multipush_jax.train.learned.recipe import Ingredient
from multipush_jax.train.learned.scenes import VALIDATION, draws
from planner_np.model.settings import SearchSettings
from planner_np.search.learned.construction import Builder
from planner_np.workers import open_pool

PAIRS = 6  # of opposite changes, in a generation
SPREAD = 0.7  # of the logarithms
CANDIDATES = 5  # verified for a plan: two beams, to keep it quick
WORST = 1.3  # times a scene's best makespan: what a plan that fails counts as
RATE = 12.0  # from a gain in the makespan's logarithm to a step in the constants'


def losses(rules: NDArray[np.float64], number: int) -> NDArray[np.float64]:
    """The logarithm of each rule's makespan on one scene, against the best rule's."""
    configure_jax()
    problem = next(draws((Ingredient(),), 1, VALIDATION, number))
    builder, found = Builder(problem, SearchSettings()), np.full(len(rules), np.inf)
    menu = builder.menu(builder.windows[0])
    for row, constants in enumerate(rules.tolist()):
        policy = BeamPolicy(Critic({}, rule=Rule(*constants)))
        builder.schedule.truncate(0)
        for actions in builder.verify(menu, policy(menu, (0, number)), CANDIDATES):
            if builder.schedule.length == len(actions):
                found[row] = min(found[row], builder.schedule.makespan)
    return (
        np.log(np.minimum(found / found.min(), WORST)) if found.min() < np.inf else 0 * rules[:, 0]
    )


@click.command()
@click.option("--generations", default=20, show_default=True)
@click.option("--scenes", default=48, show_default=True, help="In each generation.")
@flags.workers
def main(generations: int, scenes: int, workers: int) -> None:
    """Start from the constants that the network corrects."""
    rng, logs = np.random.default_rng(0), np.log(Rule())
    with open_pool(workers, None) as pool:
        for generation in range(generations):
            changes = rng.normal(size=(PAIRS, len(logs)))
            rules = np.exp(logs + SPREAD * np.vstack([changes, -changes]))
            numbers = range(generation * scenes, (generation + 1) * scenes)
            up, down = np.split(np.mean([*pool.map(partial(losses, rules), numbers)], axis=0), 2)
            logs -= RATE * ((up - down)[:, None] * changes).mean(axis=0)
            rule = Rule(*(float(f"{each:.2g}") for each in np.exp(logs)))
            click.echo(f"generation {generation + 1}: {rule}", err=True)
    click.echo(f"TUNED_RULE = {rule}")


if __name__ == "__main__":
    main()
