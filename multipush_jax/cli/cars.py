"""`multipush cars`: a simulated team on ROS topics, to try `drive` with no hardware."""

from __future__ import annotations

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from multipush_jax.cli import flags, lab_flags, mishaps


@click.command("cars")
@click.argument("file", metavar="PLAN", type=flags.PATH)
@lab_flags.config
@click.option(
    "--seconds",
    type=flags.Number(0.1, 86_400),
    metavar="S",
    help="End after S seconds.  [default: at Ctrl-C]",
)
@mishaps.conditions
def command(file: Path, config: Path | None, seconds: float | None, **settings: Any) -> None:
    """Stand in for a plan's cars, in MuJoCo, on the config's topics.

    Drive them from another terminal with `multipush drive PLAN --local`. They stay on 127.0.0.1,
    so that their poses can never reach a real car. ROS 1 needs a master on this machine.
    """
    from planner_np.execution.conditions import Conditions
    from planner_np.execution.guards import require_extra

    require_extra("mujoco", "simulate")
    require_extra("rosbags", "ros")
    from planner_np.execution.live.connection import connect
    from planner_np.execution.live.simulated_team import SimulatedTeam

    rig, plan = lab_flags.load_rig(config, True), lab_flags.load_valid_plan(file, "cars")
    channels = rig.channels(plan.scene)
    with connect(rig, "multipush_cars") as link:
        team = SimulatedTeam(plan, Conditions(**settings), link, rig)
        with suppress(KeyboardInterrupt):
            for name, channel in channels.items():
                takes = f", takes {channel.command}" if channel.command else ""
                click.echo(f"{name}: gives {channel.pose}{takes}", err=True)
            click.echo(f"The cars are ready, on ROS {rig.ros}; Ctrl-C ends them.", err=True)
            team.run(seconds or math.inf)
    click.echo("\n".join(team.summary()))
