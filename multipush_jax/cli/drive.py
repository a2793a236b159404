"""`multipush drive`: run a plan on live robots, under the supervisor."""

from __future__ import annotations

from contextlib import closing
from datetime import datetime
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING

import click

from multipush_jax.cli import exits, flags, lab_flags
from multipush_jax.cli.drive_progress import DriveProgress
from multipush_jax.cli.signals import DeferredSignals

if TYPE_CHECKING:
    from planner_np.execution.live.config import LabConfig
    from planner_np.execution.live.run_log import RunLog
    from planner_np.execution.live.team import LiveTeam
    from planner_np.execution.supervision.supervisor import Supervisor


def _print_watchdog(context: click.Context, _: click.Parameter, is_asked: bool) -> None:
    if is_asked:
        script = resources.files("planner_np.execution.live") / "watchdog.py"
        click.echo(script.read_bytes(), nl=False)
        context.exit()


@click.command("drive")
@click.argument("file", metavar="PLAN", type=flags.PATH)
@lab_flags.config
@click.option(
    "--job",
    type=flags.PATH,
    metavar="SCENE",
    help="Whenever this file is saved, the job follows it.",
)
@click.option("--dry-run", is_flag=True, help="Check the poses and the robots, and move nothing.")
@click.option(
    "--log",
    type=flags.PATH,
    metavar="FILE",
    help="Log the run here, for `multipush show`.  [default: PLAN-run-DATE-TIME.jsonl]",
)
@lab_flags.local
@click.option(
    "--print-watchdog",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_print_watchdog,
    help="Print the script that stops a ROS 2 robot when its commands cease, and exit.",
)
def command(
    file: Path, config: Path | None, job: Path | None, dry_run: bool, log: Path | None, local: bool
) -> None:
    """Drive live cars and differential drives through ROS, under the supervisor.

    Nothing moves unless every pose arrives and matches the plan. However the command ends, every
    robot is braked, and each that is not seen to stop is named. The status is 0 only if every goal
    was seen to be met, and every robot to stop.
    """
    from planner_np.base.atomic import require_writable
    from planner_np.execution.floorplan import starts_of
    from planner_np.execution.guards import require_extra

    require_extra("rosbags", "ros")
    from planner_np.execution.live.commands import CommandSender
    from planner_np.execution.live.connection import connect
    from planner_np.execution.live.driver import supervisor_for
    from planner_np.execution.live.hazards import open_hazards
    from planner_np.execution.live.preflight import against_plan, check_poses, open_streams
    from planner_np.execution.live.run_log import RunLog
    from planner_np.execution.live.team import LiveTeam
    from planner_np.files import load_job

    lab, plan = lab_flags.load_lab(config, local), lab_flags.load_valid_plan(file, "drive")
    whole_lab, lab = lab, lab.among(plan.scene) if job else lab
    if job:
        load_job(job, starts_of(plan.scene))
    supervisor = supervisor_for(plan, lab)
    log = log or file.with_name(f"{file.stem}-run-{datetime.now():%Y%m%d-%H%M%S}.jsonl")
    if not dry_run:
        require_writable(log)
        flags.protect_inputs(log, "the log", file, config, job)
    channels = lab.channels(plan.scene)
    with connect(lab, "multipush") as link, closing(CommandSender(link, channels)) as sender:
        streams, hazards = open_streams(link, lab, plan.scene), open_hazards(link, lab, plan.scene)
        findings = check_poses(link, streams, sender, plan.scene, lab, to_drive=True)
        findings = against_plan(link, findings, plan.scene, sender.publishers, lab)
        lab_flags.require_sound(findings, link, lab, "Not driving")
        if dry_run:
            click.echo("Ready to drive. No robot was told to move.")
            return
        click.echo(f"Driving; Ctrl-C stops every robot. The log is {log}", err=True)
        progress = DriveProgress(supervisor, streams, hazards)
        team = LiveTeam(link, whole_lab, supervisor, streams, sender, job)
        with closing(team), log.open("w", encoding="utf-8") as stream:
            is_done = _run(supervisor, team, lab, RunLog(stream, supervisor), progress)
    if not is_done:
        raise SystemExit(exits.FAILED)


def _run(
    supervisor: Supervisor,
    team: LiveTeam,
    lab: LabConfig,
    run_log: RunLog,
    progress: DriveProgress,
) -> bool:
    """Drive, stop and report. Returns whether the job was seen to be done and the team to stop."""
    from planner_np.base.collector import settle_collector
    from planner_np.execution.floorplan import models_of
    from planner_np.execution.live.braking import stop_team
    from planner_np.execution.live.driver import drive
    from planner_np.execution.live.link import LinkLost

    sender, verdict = team.sender, None
    state: str
    settle_collector()  # with all of ROS loaded
    with DeferredSignals(is_safe=lambda: sender.has_braked) as signals:
        try:
            try:
                for time, poses, commands in drive(supervisor, team.read, sender, lab.rate):
                    run_log.step(time, poses, commands)
                    progress.show(time, team.follow_job())
                    signals.check()
            finally:
                signals.hold()
            state, reason, verdict = supervisor.state, progress.reason, progress.verdict()
        except LinkLost as error:
            state, reason = "failed", f"the link is lost: {error}"
            verdict = progress.failure(reason)
        except BaseException as error:
            state, reason = "interrupted", type(error).__name__
            raise
        finally:
            # The robots are braked first, since writing to a log or a terminal may block.
            doubts = stop_team(sender, team.streams, models_of(supervisor.job), lab)
            try:
                run_log.end(state, reason, doubts)
            finally:
                progress.finish(verdict, doubts)
    return state == "done" and not doubts
