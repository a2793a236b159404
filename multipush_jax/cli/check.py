"""`multipush check`"""

from __future__ import annotations

from pathlib import Path

import click

from multipush_jax.cli import exits, flags


@click.command("check")
@click.argument("path", metavar="PLANS", type=flags.PATH)
def command(path: Path) -> None:
    """Check every plan in a file against the rules of motion.

    Prints a line for each plan, with the first rule that it breaks. The check shares no code with
    the planner's geometry.
    """
    from planner_np.files import load_plans
    from planner_np.rules.check import check_plan
    from planner_np.view import captions

    plans = load_plans(path)
    valid = 0
    for number, plan in enumerate(plans, 1):
        breach = check_plan(plan)
        if breach is None:
            valid += 1
            verdict = f"valid, {captions.outcome(plan)}"
        else:
            verdict = f"invalid: {breach}" if plan.solved else breach
        click.echo(f"{captions.name(plan.scene, number)}: {captions.printable(verdict)}")
    if len(plans) > 1:
        click.echo(f"{valid} of {len(plans)} plans are valid.", err=True)
    if valid < len(plans):
        raise SystemExit(exits.FAILED)
