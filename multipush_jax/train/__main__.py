"""`python -m multipush_jax.train`."""

from __future__ import annotations

import shlex
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from multipush_jax.cli import exits, flags
from planner_np.base.errors import InputError

PROGRAM = "python -m multipush_jax.train"


@click.command(cls=exits.GuardedCommand)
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
    help="Fine-tune this policy, instead of starting from nothing.",
)
@click.option(
    "--seed", type=int, metavar="S", help="Train with this random seed, and not the config's."
)
@flags.network
@click.option(
    "--demonstrations",
    type=flags.PATH,
    metavar="DIR",
    help="Keep the search's plans here, to share them between runs.  [default: inside the run's]",
)
@flags.workers
@flags.cluster
def command(out: Path, config: Path | None, demonstrations: Path | None, **keywords: Any) -> None:
    """Train a policy, or resume the run in DIR.

    The paper's assignment policy, unless the config says `method: learned`. Plan with the result
    by passing --checkpoint DIR to `multipush plan`.
    """
    train: Callable[..., tuple[str, float]]
    if _is_for_learned(out, config):
        train = partial(_train_learned, demonstrations=demonstrations)
    elif demonstrations:
        raise InputError("--demonstrations is for a config that says `method: learned`")
    else:
        train = _train_the_papers
    given = {"--config": config, "--checkpoint": keywords["checkpoint"], "--out": out}
    words = [f"{flag} {shlex.quote(str(path))}" for flag, path in given.items() if path]
    if keywords["seed"] is not None:
        if config is None:
            raise InputError("--seed overrides a config's seed, so it needs --config")
        words.append(f"--seed {keywords['seed']}")
    when, makespan = train(out, config, command=" ".join([PROGRAM, *words]), **keywords)
    click.echo(f"{out / 'policy'}: {when}, validation makespan {makespan:.3f} of GREEDY's")


def _is_for_learned(out: Path, config: Path | None) -> bool:
    """By the config or, without one, by the run that is to be resumed."""
    from planner_np.files.documents import interpret, parse
    from planner_np.files.text import read_text

    if config is not None:
        documents = interpret(parse(config, read_text(config)), lambda data: data)
        return any(isinstance(each, dict) and "method" in each for each in documents)
    from multipush_jax.policy.storage import PUSHES, read_description
    from multipush_jax.train.states import last_state

    state = last_state(out)
    return state is not None and read_description(state, None).get("kind") == PUSHES


def _settings(config: Path | None, kind: type[Any], seed: int | None) -> Any:
    from planner_np.files.config import load_config

    if config is None:
        return None
    settings = load_config(config, kind)
    return settings if seed is None else replace(settings, seed=seed)


def _train_the_papers(out: Path, config: Path | None, **keywords: Any) -> tuple[str, float]:
    from multipush_jax.train.config import TrainConfig

    settings = _settings(config, TrainConfig, keywords.pop("seed"))

    from multipush_jax.train.protocol import selected_epoch
    from multipush_jax.train.run import train

    history = train(out, settings, **keywords)
    best = selected_epoch(history)
    return f"epoch {best}", history[best].makespan


def _train_learned(out: Path, config: Path | None, **keywords: Any) -> tuple[str, float]:
    from multipush_jax.train.learned.recipe import LearnedConfig

    settings = _settings(config, LearnedConfig, keywords.pop("seed"))

    from multipush_jax.train.learned.rounds import train_learned

    history = train_learned(out, settings, **keywords)
    return f"round {len(history) - 1}", history[-1].makespan


if __name__ == "__main__":
    command(prog_name=PROGRAM)
