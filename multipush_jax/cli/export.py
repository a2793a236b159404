"""`multipush export`: write a plan's trajectories for real cars."""

from __future__ import annotations

import json
import re
from pathlib import Path

import click

from multipush_jax.cli import flags, lab_flags


def _check_frame(_: click.Context, __: click.Parameter, frame: str) -> str:
    if not re.fullmatch(r"[\w/.-]+", frame, re.ASCII):
        raise click.BadParameter(f"{frame!r} is not a ROS frame, like map.")
    return frame


@click.command()
@click.argument("file", metavar="PLAN", type=flags.PATH)
@click.option(
    "--to",
    type=click.Choice(["csv", "ros1", "ros2", "mushr"], case_sensitive=False),
    required=True,
    help="Sampled trajectories, a ROS 1 bag, a ROS 2 bag, or the MuSHR controller's strings.",
)
@click.option(
    "--out",
    type=flags.PATH,
    metavar="PATH",
    help="Where to write.  [default: standard output; a bag goes beside the plan]",
)
@click.option(
    "--rate",
    type=flags.Number(0.1, 1000),
    default=10.0,
    show_default=True,
    metavar="HZ",
    help="Samples a second.",
)
@click.option(
    "--frame",
    default="map",
    show_default=True,
    metavar="NAME",
    callback=_check_frame,
    help="The ROS frame in which the scene is laid out.",
)
def command(file: Path, to: str, out: Path | None, rate: float, frame: str) -> None:
    """Write a plan's trajectories for real robots."""
    from planner_np.base.atomic import write_atomic
    from planner_np.execution.export.ros_names import namespaces
    from planner_np.execution.export.trajectories import sample_trajectories, to_csv, to_mushr
    from planner_np.execution.guards import require_extra

    plan = lab_flags.load_valid_plan(file, "export")
    if out is not None:
        flags.protect_inputs(out, "the trajectories", file)
    trajectories = sample_trajectories(plan, rate)

    if to in ("ros1", "ros2"):
        require_extra("rosbags", "ros")
        from planner_np.execution.export.bags import write_ros1, write_ros2

        out = out or file.with_name(file.stem + (".bag" if to == "ros1" else "_ros2"))
        (write_ros1 if to == "ros1" else write_ros2)(out, trajectories, frame)
        for robot, car in namespaces(robot.name for robot in plan.scene.robots).items():
            click.echo(f"{robot}: /{car}/planned_path")
    else:
        if to == "csv":
            text = to_csv(trajectories)
        else:
            strings = {each.robot: to_mushr(each, frame) for each in trajectories}
            text = json.dumps(strings, indent=0) + "\n"
        if out is None:
            click.echo(text, nl=False)
            return
        write_atomic(out, text)
    click.echo(f"Wrote {out}", err=True)
