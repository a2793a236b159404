"""`multipush evaluate`."""

from __future__ import annotations

from pathlib import Path

import click

from multipush_jax.cli import flags


@click.command("evaluate")
@click.argument("files", nargs=-1, type=flags.PATH, metavar="[SCENES]...")
@click.option(
    "--out",
    type=flags.PATH,
    default="runs/evaluation",
    show_default=True,
    metavar="DIR",
    help="Write the results here, and resume from here.",
)
@flags.config
@flags.checkpoint
@flags.workers
@flags.cluster
def command(
    files: tuple[Path, ...],
    out: Path,
    config: Path | None,
    checkpoint: Path | None,
    workers: int,
    cluster: str | None,
) -> None:
    """Compare methods, and write the paper's tables and figures.

    By default this is the paper's comparison on its two test sets. SCENES files replace the sets.
    Run it again to resume.
    """
    from multipush_jax.evaluate.config import EvaluationConfig
    from planner_np.base.atomic import require_writable
    from planner_np.files import load_scenes
    from planner_np.files.config import load_config

    settings = EvaluationConfig() if config is None else load_config(config, EvaluationConfig)
    stems_differ = len({path.stem for path in files}) == len(files)
    sets = {path.stem if stems_differ else str(path): tuple(load_scenes(path)) for path in files}
    require_writable(out / "results.csv", parents=True)

    from multipush_jax.evaluate.run import evaluate
    from multipush_jax.evaluate.trials import load_policies
    from planner_np.datasets import generate_set
    from planner_np.search.solver import warm_up
    from planner_np.workers import open_pool

    policies = load_policies(settings, checkpoint)
    warm_up()
    with open_pool(workers, cluster, initializer=warm_up) as pool:
        if not files:
            sets = {name: generate_set(settings.data, name, pool).scenes for name in settings.sets}
        click.echo(evaluate(settings, sets, policies, out, pool), nl=False)
    click.echo(f"Tables, figures and results.csv are in {out}", err=True)
