"""`multipush simulate`: execute plans in MuJoCo."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from multipush_jax.cli import exits, flags
from planner_np.execution.conditions import RANGES, Conditions
from planner_np.model.settings import MAX_SEED

if TYPE_CHECKING:
    from planner_np.execution.report import Report
    from planner_np.model.plan import Plan


def _condition(name: str, metavar: str, text: str) -> Callable[[Any], Any]:
    default = getattr(Conditions(), name)
    kind = flags.Count if isinstance(default, int) else flags.Number
    flag, values = f"--{name.replace('_', '-')}", kind(*RANGES[name])
    return click.option(
        flag, type=values, default=default, show_default=True, metavar=metavar, help=text
    )


@click.command()
@click.argument("file", metavar="PLANS", type=flags.PATH)
@click.option("--out", type=flags.PATH, metavar="FILE", help="Write the report, as JSON.")
@click.option(
    "--animation", type=flags.PATH, metavar="FILE.gif", help="Animate the run over its plan."
)
@_condition("friction", "MU", "Friction between objects and floor.")
@_condition("bumper_friction", "MU", "Friction between bumper and objects.")
@_condition("mass", "KG", "Each object's mass.")
@_condition("noise", "METRES", "Standard deviation of the measured positions.")
@_condition("latency", "SECONDS", "Age of a pose when its tracker reads it.")
@_condition("stalls", "N", "Stop a random robot N times, for 2 to 10 s each.")
@click.option("--clock", is_flag=True, help="Follow the timetable blindly, not the passing order.")
@flags.seed
@flags.workers
def command(
    file: Path, out: Path | None, animation: Path | None, workers: int, **settings: Any
) -> None:
    """Execute plans in MuJoCo and report how they end.

    A run fails if an object ends over 5 cm from its goal, or bodies touch that should not. Of
    several plans, each runs with the next seed, and the report has a line for each.
    """
    from planner_np.base.atomic import require_writable, write_atomic
    from planner_np.base.errors import InputError
    from planner_np.execution.guards import require_extra
    from planner_np.execution.report import describe, summarise
    from planner_np.files import load_plans
    from planner_np.view import captions, require_format
    from planner_np.workers import open_pool

    conditions = Conditions(**settings)
    plans = load_plans(file)
    if out:
        require_writable(out)
    if animation:
        if len(plans) > 1:
            raise InputError(f"{file}: holds {len(plans)} plans; --animation takes one")
        require_format(animation, (".gif",))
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
    from planner_np.execution.report import refusal, report_on
    from planner_np.execution.simulation import simulate
    from planner_np.view import save_execution

    plan, conditions, animation = job
    try:
        run = simulate(plan, conditions)
    except Refused as error:
        return refusal(plan.scene.name, str(error))
    if animation:
        save_execution(plan, animation, run.times, run.robots, run.objects)
    return report_on(run)
