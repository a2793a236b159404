"""`multipush plan`"""

from __future__ import annotations

import gc
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from multipush_jax.cli import exits, flags
from planner_np.base.collector import collector_paused
from planner_np.base.errors import InputError
from planner_np.search.options import MAX_SAMPLES, METHOD_NAMES, Options

if TYPE_CHECKING:
    from collections.abc import Iterator

    from planner_np.model.plan import Plan
    from planner_np.model.scene import Scene


@click.command("plan")
@click.argument("path", metavar="SCENES", type=flags.PATH)
@click.option("--out", type=flags.PATH, metavar="FILE", help="Write the plans, one a line.")
@click.option(
    "--method",
    type=click.Choice(METHOD_NAMES),
    default=Options.method,
    show_default=True,
    help="`seed` uses the first robot alone; the next four are the paper's.",
)
@flags.robots
@flags.candidates
@click.option(
    "--samples",
    type=flags.Count(1, MAX_SAMPLES),
    metavar="G",
    help="For `multipush` and `learned`: build and rank G sequences, and verify only the best.",
)
@flags.time_limit
@flags.seed
@click.option(
    "--fallback/--no-fallback",
    default=Options.fallback,
    show_default=True,
    help="When no candidate is feasible, make a seed plan for the whole team.",
)
@flags.workspace
@flags.workers
@flags.cluster
@flags.checkpoint
@flags.network
@flags.config
def command(
    path: Path,
    out: Path | None,
    robots: int | None,
    workspace: tuple[float, float] | None,
    workers: int,
    cluster: str | None,
    checkpoint: Path | None,
    network: Any,
    config: Path | None,
    **settings: Any,
) -> None:
    """Plan every scene in a file, and print a line for each.

    SCENES is JSON, YAML or JSON Lines, or one of ReloPush's or PuSHR's files. Ctrl-C keeps one
    scene's best plan so far, or a batch's finished plans in NAME.partial.jsonl.
    """
    from planner_np.files import load_scenes
    from planner_np.files.config import load_config

    options = load_config(config, Options) if config else Options()
    options = replace(options, **flags.given(**settings))
    scenes = load_scenes(path, workspace)
    if robots is not None:
        scenes = list(_with_teams(path, scenes, robots))
    if out is not None:
        _require_output(out, path, config)
    plans = plan_and_save(
        scenes, options, out, checkpoint, network, workers=workers, cluster=cluster
    )
    if not all(plan.solved for plan in plans):
        raise SystemExit(exits.FAILED)


def plan_and_save(
    scenes: list[Scene],
    options: Options,
    out: Path | None,
    checkpoint: Path | None = None,
    network: Any = None,
    **resources: Any,
) -> list[Plan]:
    """Plan, printing a line for each scene. However the run ends, no finished plan is lost."""
    from tqdm import tqdm

    with collector_paused():
        from multipush_jax.methods import load_method
        from multipush_jax.planning import plan_batch
        from planner_np.search.method import Checkpoint
        from planner_np.view import captions

        gc.freeze()  # modules stay, so the collector need not search them
    plans: list[Plan] = []
    # One scene's best plan so far is a whole result; a batch keeps only what is finished.
    keep = plans.append if len(scenes) == 1 else None
    method = load_method(options, Checkpoint(checkpoint, network))
    batch = plan_batch(scenes, method, on_interrupt=keep, **resources)
    hidden = True if len(scenes) == 1 else None  # None shows it only on a terminal
    try:
        with (
            closing(batch),
            tqdm(total=len(scenes), unit="scene", leave=False, disable=hidden) as bar,
        ):
            for plan in batch:
                plans.append(plan)
                with bar.external_write_mode():
                    click.echo(f"{captions.name(plan.scene, len(plans))}: {_report(plan)}")
                bar.update()
    finally:
        with exits.uninterrupted():
            _save(plans, len(scenes), out)
    return plans


def _with_teams(path: Path, scenes: list[Scene], robots: int) -> Iterator[Scene]:
    from planner_np.view import captions

    for number, scene in enumerate(scenes, 1):
        try:
            yield scene.with_team(robots)
        except InputError as error:
            raise InputError(f"{path}, {captions.name(scene, number)}: {error}") from None


def _require_output(out: Path, *inputs: Path | None) -> None:
    from planner_np.base.atomic import require_writable
    from planner_np.view import FORMATS

    if out.suffix.lower() in FORMATS:
        raise InputError(f"{out}: plans are written as JSON; `multipush show` then draws them")
    require_writable(out)
    flags.protect_inputs(out, "the plans", *inputs)


def _report(plan: Plan) -> str:
    from multipush_jax.planning import has_crashed
    from planner_np.execution.margins import too_narrow
    from planner_np.view import captions

    outcome = "crashed" if has_crashed(plan) else captions.outcome(plan)
    line = f"{outcome}, {captions.cast(plan.scene)}"
    if plan.solved:
        line += f", planned in {plan.planning_seconds:.2f} s"
        if fault := too_narrow(plan):
            line += f"; too tight for real robots: {captions.printable(fault)}"
        return line
    return f"{line}: {captions.printable(plan.reason or '')}"


def _save(plans: list[Plan], asked: int, out: Path | None) -> None:
    from multipush_jax.planning import has_crashed
    from planner_np.base.atomic import is_stream
    from planner_np.files import save_plans
    from planner_np.view.captions import counted

    if not plans:
        return
    if asked > 1:
        left = f"; {asked - len(plans)} not planned" if len(plans) < asked else ""
        if crashed := sum(map(has_crashed, plans)):
            left = f"; {crashed} crashed{left}"
        solved = sum(plan.solved for plan in plans)
        click.echo(f"Solved {solved} of {counted(len(plans), 'scene')}{left}.", err=True)
    if out is not None:
        if len(plans) < asked and not is_stream(out):  # never part of a batch in place of a whole
            out = out.with_name(f"{out.stem}.partial.jsonl")
        save_plans(out, plans)
        click.echo(f"Wrote {out}", err=True)
