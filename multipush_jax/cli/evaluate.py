"""`multipush evaluate`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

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
@click.option(
    "--plans",
    type=flags.PATH,
    multiple=True,
    metavar="FILE",
    help="Check and score these plans of another planner too. May be repeated.",
)
@flags.config
@flags.checkpoint
@flags.workers
@flags.cluster
def command(
    files: tuple[Path, ...],
    out: Path,
    plans: tuple[Path, ...],
    config: Path | None,
    checkpoint: Path | None,
    workers: int,
    cluster: str | None,
) -> None:
    """Compare methods, and write the paper's tables and figures.

    By default this is the paper's comparison on its two test sets. SCENES files replace the sets.
    Run it again to resume.
    """
    from multipush_jax.evaluate.config import Contender, EvaluationConfig
    from planner_np.base.atomic import require_writable
    from planner_np.files import load_scenes
    from planner_np.files.config import load_config

    settings = EvaluationConfig() if config is None else load_config(config, EvaluationConfig)
    sets = {name: load_scenes(path) for name, path in _named(files).items()}
    others = [Contender(name, plans=str(path)) for name, path in _named(plans).items()]
    require_writable(out / "results.csv", parents=True)

    from multipush_jax.evaluate.run import evaluate

    resources: dict[str, Any] = {"checkpoint": checkpoint, "workers": workers, "cluster": cluster}
    click.echo(evaluate(out, settings, beside=others, scenes=sets or None, **resources), nl=False)
    click.echo(f"Tables, figures and results.csv are in {out}", err=True)


def _named(files: tuple[Path, ...]) -> dict[str, Path]:
    stems_differ = len({path.stem for path in files}) == len(files)
    return {path.stem if stems_differ else str(path): path for path in files}
