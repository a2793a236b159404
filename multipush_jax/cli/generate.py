"""`multipush generate`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import click

from multipush_jax.cli import flags


@click.command("generate")
@click.argument("sets", nargs=-1, metavar="[SETS]...")
@click.option(
    "--out",
    type=flags.PATH,
    default="runs/data",
    show_default=True,
    metavar="DIR",
    help="Write SET.jsonl here.",
)
@flags.config
@flags.seed
@flags.workers
@flags.cluster
def command(
    sets: tuple[str, ...],
    out: Path,
    config: Path | None,
    seed: int,
    workers: int,
    cluster: str | None,
) -> None:
    """Draw the paper's scene sets and cache their seeds.

    SETS are any of train, validation, test and test_unseen; by default all. Run it again to resume.
    """
    from planner_np.base.atomic import require_writable
    from planner_np.datasets import SETS, DataConfig, generate_set
    from planner_np.datasets.config import require_sets
    from planner_np.files import save_scenes
    from planner_np.files.config import load_config
    from planner_np.search.solver import warm_up
    from planner_np.workers import open_pool

    require_sets(sets)
    data = DataConfig() if config is None else load_config(config, DataConfig)
    data = replace(data, **flags.given(seed=seed))
    paths = {name: out / f"{name}.jsonl" for name in sets or SETS}
    for path in paths.values():
        require_writable(path, parents=True)
    warm_up()
    with open_pool(workers, cluster) as pool:
        for name, path in paths.items():
            drawn = generate_set(data, name, pool)
            save_scenes(path, drawn.scenes)
            click.echo(
                f"{path}: {len(drawn.scenes)} scenes; discarded for having no seed: "
                f"{drawn.discarded_nominal} nominal draws, {drawn.discarded_variants} variants"
            )
