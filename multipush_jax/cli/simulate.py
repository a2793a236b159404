"""`multipush simulate`: execute plans in MuJoCo."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from multipush_jax.cli import condition_flags, exits, flags
from planner_np.execution.simulation.conditions import Conditions
from planner_np.model.settings import MAX_SEED

if TYPE_CHECKING:
    from planner_np.execution.simulation.report import Report
    from planner_np.model.plan import Plan


@click.command()
@click.argument("file", metavar="PLANS", type=flags.PATH)
@click.option("--out", type=flags.PATH, metavar="FILE", help="Write the report, as JSON.")
@click.option(
    "--animation",
    type=flags.PATH,
    metavar="FILE",
    help="Draw the run over its plan, as for `show`.",
)
@click.option(
    "--supervise", is_flag=True, help="Run under the supervisor, which sees every pose and replans."
)
@click.option(
    "--repeatable",
    is_flag=True,
    help="Replan by a count of candidates and charge 1 s, so that one seed gives one run.",
)
@condition_flags.conditions
@click.option("--clock", is_flag=True, help="Follow the timetable blindly, not the passing order.")
@flags.workers
def command(
    file: Path, out: Path | None, animation: Path | None, workers: int, **settings: Any
) -> None:
    """Execute plans in MuJoCo and report how they end.

    A run fails if an object or a robot ends over 5 cm or 0.1 rad from its goal, or bodies touch
    that should not. Of several plans, each runs with the next seed, and the report has a line for
    each.
    """
    from planner_np.base.atomic import require_writable, write_atomic
    from planner_np.base.errors import InputError
    from planner_np.execution.guards import require_extra
    from planner_np.execution.simulation.report import describe, summarise
    from planner_np.files import load_plans
    from planner_np.view import captions, require_format
    from planner_np.workers import open_pool

    conditions = Conditions(**settings)
    plans = load_plans(file)
    if out:
        require_writable(out)
        flags.protect_inputs(out, "the report", file)
    if animation:
        if len(plans) > 1:
            raise InputError(f"{file}: holds {len(plans)} plans; --animation takes one")
        require_format(animation)
    require_extra("mujoco", "simulate")
    jobs = [
        (plan, replace(conditions, seed=(conditions.seed + line) % (MAX_SEED + 1)), animation)
        for line, plan in enumerate(plans)
    ]
    reports: list[Report] = []
    try:
        with open_pool(min(workers, len(plans))) as pool:
            for plan, report in zip(plans, pool.map(_execute, jobs), strict=True):
                reports.append(report)
                click.echo(f"{captions.name(plan.scene, len(reports))}: {describe(report)}")
    finally:
        if out and any("object_errors" in report for report in reports):
            indent = 2 if len(plans) == 1 and out.suffix.lower() != ".jsonl" else None
            write_atomic(out, "".join(json.dumps(each, indent=indent) + "\n" for each in reports))
    if len(plans) > 1:
        click.echo(f"\n{summarise(reports)}")
    if not all(report["success"] for report in reports):
        raise SystemExit(exits.FAILED)


def _execute(job: tuple[Plan, Conditions, Path | None]) -> Report:
    from planner_np.execution.guards import Refused
    from planner_np.execution.simulation.report import refusal, report_on
    from planner_np.execution.simulation.runner import simulate
    from planner_np.view import save_execution

    plan, conditions, animation = job
    try:
        run = simulate(plan, conditions)
    except Refused as error:
        return refusal(plan.scene.name, str(error))
    if animation:
        poses = run.times, run.robots, run.in_the_room
        save_execution(plan, animation, *poses, run.replans, held=run.held)
    return report_on(run)
