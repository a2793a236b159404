"""`multipush drive`: run a plan on live cars, under the supervisor."""

from __future__ import annotations

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from multipush_jax.cli import exits, flags, lab_flags

if TYPE_CHECKING:
    from planner_np.execution.live.run_log import RunLog
    from planner_np.execution.supervision.supervisor import Supervisor

LINE_SECONDS = 5.0  # between two lines of progress, where there is no terminal to redraw one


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
    """Drive live cars through ROS, under the supervisor.

    Nothing moves unless every pose arrives and matches the plan. However the command ends, every
    car is sent zero speed.
    """
    from planner_np.base.atomic import require_writable
    from planner_np.execution.guards import require_extra

    require_extra("rosbags", "ros")
    from planner_np.execution.live.connection import connect
    from planner_np.execution.live.driver import CommandSender, drive, supervisor_for
    from planner_np.execution.live.preflight import against_plan, check_poses, open_streams
    from planner_np.execution.live.run_log import RunLog
    from planner_np.search.solver import warm_up

    lab, plan = lab_flags.load_lab(config, local), lab_flags.load_valid_plan(file, "drive")
    supervisor = supervisor_for(plan, lab)
    log = log or file.with_name(f"{file.stem}-run-{datetime.now():%Y%m%d-%H%M%S}.jsonl")
    if not dry_run:
        require_writable(log)
        flags.protect_inputs(log, "the log", file, config)
        warm_up()  # a replan must not wait for the compiler
    with connect(lab, "multipush") as link:
        streams = open_streams(link, lab, plan.scene)
        sender = CommandSender(link, lab.channels(plan.scene))
        publishers = sender.publishers
        findings = check_poses(
            streams, lab, lambda: all(each.listeners() for each in publishers.values())
        )
        lab_flags.require_sound(against_plan(findings, plan.scene, publishers, lab), "Not driving")
        if dry_run:
            click.echo("Ready to drive. Nothing was sent to the cars.")
            return
        click.echo(f"Driving; Ctrl-C stops every car. The log is {log}", err=True)
        with log.open("w", encoding="utf-8") as stream, _ending_gently():
            run_log = RunLog(stream, supervisor)
            with _recording_the_end(run_log, supervisor):
                try:
                    _follow(drive(supervisor, streams, sender, lab.rate), run_log, supervisor)
                finally:
                    with exits.uninterrupted():
                        sender.stop()
    click.echo(_verdict(supervisor))
    if supervisor.state == "failed":
        raise SystemExit(exits.FAILED)


@contextmanager
def _ending_gently() -> Iterator[None]:
    """Treat as Ctrl-C what would leave the cars with their last command, like a closed terminal."""
    names = "SIGINT", "SIGHUP", "SIGTSTP", "SIGQUIT", "SIGBREAK"
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    previous = [signal.signal(number, signal.default_int_handler) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, previous, strict=True):
            signal.signal(number, handler)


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


def _follow(steps: Iterator[Any], run_log: RunLog, supervisor: Supervisor) -> None:
    """Log each step, and show the progress and each change of state."""
    redraws, said, due = sys.stderr.isatty(), ("waiting", True), 1.0
    try:
        for time, poses, commands in steps:
            run_log.step(time, poses, commands)
            changed = said != (said := (supervisor.state, bool(supervisor.reason)))
            if (changed or time >= due) and not supervisor.over:
                line, due = _status(supervisor, time), time + (0.2 if redraws else LINE_SECONDS)
                stays = not redraws or (changed and supervisor.reason is not None)
                click.echo(f"\r\x1b[K{line}" if redraws else line, err=True, nl=stays)
    finally:
        if redraws:
            click.echo(err=True)


def _status(supervisor: Supervisor, time: float) -> str:
    plan, objects = supervisor.plan, len(supervisor.plan.scene.objects)
    if supervisor.reason:
        return f"{time:6.1f} s  {supervisor.state}: {supervisor.reason}"
    length = sum(abs(move.length) for moves in plan.moves.values() for move in moves)
    share = sum(supervisor.progress.values()) / length if length else 1.0
    return (
        f"{time:6.1f} s  {supervisor.state}: {share:.0%} of plan {1 + len(supervisor.replans)},"
        f" {objects - len(supervisor.pending)} of {objects} objects in place"
    )


def _verdict(supervisor: Supervisor) -> str:
    if supervisor.done:
        return f"Done: every object was seen at its goal. Replans: {len(supervisor.replans)}."
    if supervisor.state == "unconfirmed":
        return f"The cars have driven the plan, but it is not confirmed; {supervisor.reason}."
    return f"FAILED, {supervisor.reason}. Zero speed was sent to every car."
