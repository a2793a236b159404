"""`python -m multipush_jax.train`."""

from __future__ import annotations

import shlex
from pathlib import Path

import click

from multipush_jax.cli import exits, flags

PROGRAM = "python -m multipush_jax.train"


@click.command(cls=exits.Command)
@click.option("--out", type=flags.PATH, required=True, metavar="DIR", help="The run's directory.")
@click.option(
    "--config",
    type=flags.PATH,
    metavar="FILE",
    help="Settings, as YAML or JSON.  [default: those of the run in DIR, or a short run's]",
)
@click.option(
    "--checkpoint",
    type=flags.PATH,
    metavar="DIR",
    help="Fine-tune this policy by REINFORCE, instead of cloning GREEDY first.",
)
@flags.workers
@flags.cluster
def command(
    out: Path, config: Path | None, checkpoint: Path | None, workers: int, cluster: str | None
) -> None:
    """Train the assignment policy, or resume the run in DIR.

    Plan with the result by passing --checkpoint DIR to `multipush plan`.
    """
    from multipush_jax.train.config import TrainConfig
    from planner_np.files.config import load_config

    settings = None if config is None else load_config(config, TrainConfig)

    from multipush_jax.train.protocol import selected_epoch
    from multipush_jax.train.run import train

    given = {"--config": config, "--checkpoint": checkpoint, "--out": out}
    words = [f"{flag} {shlex.quote(str(path))}" for flag, path in given.items() if path]
    history = train(
        out,
        settings,
        checkpoint=checkpoint,
        workers=workers,
        cluster=cluster,
        command=" ".join([PROGRAM, *words]),
    )
    best = selected_epoch(history)
    makespan = history[best].makespan
    click.echo(f"{out / 'policy'}: epoch {best}, validation makespan {makespan:.3f} of GREEDY's")


if __name__ == "__main__":
    command(prog_name=PROGRAM)
