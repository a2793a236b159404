"""What the commands for real cars have in common."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from multipush_jax.cli import exits, flags

if TYPE_CHECKING:
    from planner_np.execution.live.config import LabConfig
    from planner_np.execution.live.link import Link
    from planner_np.execution.live.preflight import Finding
    from planner_np.model.plan import Plan

REHEARSING = "A rehearsal needs `multipush cars`, with the same config, on this machine."

config = click.option(
    "--config",
    type=flags.PATH,
    metavar="FILE",
    help="The lab's topics, frames, offsets and limits.  [default: MuSHRs under motion capture]",
)
local = click.option(
    "--local", is_flag=True, help="Rehearse with `multipush cars`, out of reach of any real car."
)


def load_lab(path: Path | None, is_local: bool) -> LabConfig:
    from planner_np.execution.live.config import LabConfig
    from planner_np.files.config import load_config

    lab = load_config(path, LabConfig) if path else LabConfig()
    return replace(lab, local=lab.local or is_local)


def load_valid_plan(path: Path, verb: str) -> Plan:
    """The file's one plan. An invalid one ends the command, with the rule that it breaks."""
    from planner_np.base.errors import InputError
    from planner_np.files import load_plans
    from planner_np.rules.check import check_plan

    plan, *others = load_plans(path)
    if others:
        raise InputError(f"{path}: holds {len(others) + 1} plans; {verb} takes one, on its own")
    if (rule := check_plan(plan)) is not None:
        click.echo(f"{path}: the plan is refused: {rule}", err=True)
        raise SystemExit(exits.FAILED)
    return plan


def require_sound(
    findings: Mapping[str, Finding], link: Link, lab: LabConfig, consequence: str
) -> None:
    """Print a line for each body, and end the command if any is at fault."""
    for name, finding in findings.items():
        click.echo(f"{name}: {'ok' if finding.is_sound else 'FAILED'}, {finding.words}")
    if any(finding.is_missing for finding in findings.values()):
        for line in [REHEARSING] if lab.local else link.advice():
            click.echo(line)
    if faulty := [name for name, finding in findings.items() if not finding.is_sound]:
        click.echo(f"{consequence}, because of {', '.join(faulty)}.", err=True)
        raise SystemExit(exits.FAILED)
