"""`multipush cars`: a simulated team on ROS topics, to try `drive` with no hardware."""

from __future__ import annotations

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from multipush_jax.cli import condition_flags, flags, lab_flags


@click.command("cars")
@click.argument("file", metavar="PLAN", type=flags.PATH)
@lab_flags.config
@click.option(
    "--job",
    type=flags.PATH,
    metavar="SCENE",
    help="Whenever this file is saved, bring in its new objects, and take away those left out.",
)
@click.option(
    "--seconds",
    type=flags.Number(0.1, 86_400),
    metavar="S",
    help="End after S seconds.  [default: at Ctrl-C]",
)
@click.option(
    "--clock-ahead",
    type=flags.Number(-86_400, 86_400),
    default=0.0,
    show_default=True,
    metavar="S",
    help="Set the robots' clock S seconds ahead of this machine's.",
)
@condition_flags.conditions
def command(
    file: Path,
    config: Path | None,
    job: Path | None,
    seconds: float | None,
    clock_ahead: float,
    **settings: Any,
) -> None:
    """Stand in for a plan's robots, in MuJoCo, for a rehearsal.

    Drive them from another terminal with `multipush drive PLAN --local`. Both stay on 127.0.0.1,
    and put /rehearsal before the config's topics, so that neither can reach a real car. ROS 1 needs
    a master on this machine.
    """
    from planner_np.execution.guards import require_extra
    from planner_np.execution.simulation.conditions import Conditions

    require_extra("mujoco", "simulate")
    require_extra("rosbags", "ros")
    from planner_np.execution.live.connection import connect
    from planner_np.execution.live.job_file import JobFile
    from planner_np.execution.live.simulated_team import SimulatedTeam

    lab, plan = lab_flags.load_lab(config, True), lab_flags.load_valid_plan(file, "cars")
    channels = (lab.among(plan.scene) if job else lab).channels(plan.scene)
    with connect(lab, "multipush_cars") as link:
        team = SimulatedTeam(plan, Conditions(**settings), link, lab, clock_ahead)
        with suppress(KeyboardInterrupt):
            for name, channel in channels.items():
                takes = (
                    f", takes {channel.command_message} on {channel.command}"
                    if channel.command
                    else ""
                )
                click.echo(f"{name}: gives {channel.message} on {channel.pose}{takes}", err=True)
            click.echo(
                f"The cars are ready for `drive --local`, on ROS {lab.ros}; Ctrl-C ends them.",
                err=True,
            )
            if team.withheld:
                click.echo(f"Still to arrive: {', '.join(team.withheld)}", err=True)
            for words in team.run(seconds or math.inf, JobFile(job) if job else None):
                click.echo(words, err=True)
    click.echo("\n".join(team.summary()))
