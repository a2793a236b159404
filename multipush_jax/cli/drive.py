"""`multipush drive`: run a plan on live cars, under the supervisor."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from multipush_jax.cli import exits, flags, lab_flags
from multipush_jax.cli.drive_progress import DriveProgress
from multipush_jax.cli.signals import DeferredSignals

if TYPE_CHECKING:
    from planner_np.execution.live.run_log import RunLog
    from planner_np.execution.supervision.supervisor import Supervisor


@click.command("drive")
@click.argument("file", metavar="PLAN", type=flags.PATH)
@lab_flags.config
@click.option("--dry-run", is_flag=True, help="Check the poses and the cars, and move nothing.")
@click.option(
    "--log",
    type=flags.PATH,
    metavar="FILE",
    help="Log the run here, for `multipush show`.  [default: PLAN-run-DATE-TIME.jsonl]",
)
@lab_flags.local
def command(file: Path, config: Path | None, dry_run: bool, log: Path | None, local: bool) -> None:
    """Drive live cars and differential drives through ROS, under the supervisor.

    Nothing moves unless every pose arrives and matches the plan. However the command ends, every
    car is sent zero speed.
    """
    from planner_np.base.atomic import require_writable
    from planner_np.execution.guards import require_extra

    require_extra("rosbags", "ros")
    from planner_np.execution.live.commands import CommandSender
    from planner_np.execution.live.connection import connect
    from planner_np.execution.live.driver import drive, supervisor_for
    from planner_np.execution.live.preflight import against_plan, check_poses, open_streams
    from planner_np.execution.live.run_log import RunLog
    from planner_np.search.warming import warm_up

    lab, plan = lab_flags.load_lab(config, local), lab_flags.load_valid_plan(file, "drive")
    supervisor = supervisor_for(plan, lab)
    log = log or file.with_name(f"{file.stem}-run-{datetime.now():%Y%m%d-%H%M%S}.jsonl")
    if not dry_run:
        require_writable(log)
        flags.protect_inputs(log, "the log", file, config)
        warm_up()  # a replan must not wait for the compiler
    channels = lab.channels(plan.scene)
    with connect(lab, "multipush") as link, closing(CommandSender(link, channels)) as sender:
        streams = open_streams(link, lab, plan.scene)
        findings = check_poses(streams, sender, plan.scene, lab, to_drive=True)
        findings = against_plan(findings, plan.scene, sender.publishers, lab)
        lab_flags.require_sound(findings, "Not driving")
        if dry_run:
            click.echo("Ready to drive. No car was told to move.")
            return
        click.echo(f"Driving; Ctrl-C stops every car. The log is {log}", err=True)
        signals = DeferredSignals(is_safe=lambda: sender.has_braked)
        with log.open("w", encoding="utf-8") as stream, signals:
            run_log = RunLog(stream, supervisor)
            progress = DriveProgress(supervisor, streams)
            # The cars are braked first, since writing to a log or a terminal may block.
            with _recording_the_end(run_log, supervisor), closing(progress), closing(sender):
                for time, poses, commands in drive(supervisor, streams, sender, lab.rate):
                    run_log.step(time, poses, commands)
                    progress.show(time)
                    signals.check()
    click.echo(progress.verdict())
    if supervisor.state == "failed":
        raise SystemExit(exits.FAILED)


@contextmanager
def _recording_the_end(run_log: RunLog, supervisor: Supervisor) -> Iterator[None]:
    from planner_np.execution.live.link import LinkLost

    try:
        yield
    except LinkLost as error:
        run_log.end("failed", f"the link is lost: {error}")
        click.echo(f"FAILED, the link is lost: {error}. Zero speed was sent to every car.")
        raise SystemExit(exits.FAILED) from None
    except BaseException as error:
        run_log.end("interrupted", type(error).__name__)
        click.echo("Zero speed was sent to every car.", err=True)
        raise
    run_log.end(supervisor.state, supervisor.reason)
