"""What `multipush drive` says while the cars are under way, and at the end."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from planner_np.execution.live.pose_stream import PoseStream
    from planner_np.execution.supervision.supervisor import Supervisor

REDRAW_SECONDS = 0.2
LINE_SECONDS = 5.0  # between two lines of progress, where there is no terminal to redraw one


class DriveProgress:
    """One line that is redrawn, and one that stays for each stop."""

    def __init__(self, supervisor: Supervisor, streams: Mapping[str, PoseStream]) -> None:
        self._supervisor, self._streams = supervisor, streams
        scene = supervisor.plan.scene
        has_goals = any(robot.goal for robot in scene.robots)
        self._seen = "every robot with a goal" if has_goals else "every object"
        if has_goals and scene.objects:
            self._seen = f"every object and {self._seen}"
        self._redraws = sys.stderr.isatty()
        self._said, self._due = ("waiting", True), 1.0

    def show(self, time: float) -> None:
        supervisor = self._supervisor
        news = supervisor.state, bool(supervisor.reason)
        changed, self._said = news != self._said, news
        if (changed or time >= self._due) and not supervisor.over:
            self._due = time + (REDRAW_SECONDS if self._redraws else LINE_SECONDS)
            line = f"{time:6.1f} s  {supervisor.state}: {self._reason() or self._share()}"
            stays = not self._redraws or (changed and supervisor.reason is not None)
            click.echo(f"\r\x1b[K{line}" if self._redraws else line, err=True, nl=stays)

    def close(self) -> None:
        if self._redraws:
            click.echo(err=True)

    def verdict(self) -> str:
        supervisor = self._supervisor
        if supervisor.done:
            return f"Done: {self._seen} was seen at its goal. Replans: {len(supervisor.replans)}."
        if supervisor.state == "unconfirmed":
            return f"The cars have driven the plan, but it is not confirmed; {supervisor.reason}."
        return f"FAILED, {self._reason()}. Zero speed was sent to every car."

    def _reason(self) -> str | None:
        """The supervisor never learns of the messages that are refused before they reach it."""
        refusals = [stream.refusal for stream in self._streams.values() if stream.refusal]
        return self._supervisor.reason and "; ".join([self._supervisor.reason, *refusals[:1]])

    def _share(self) -> str:
        from planner_np.execution.control.reference import reference_paths

        supervisor = self._supervisor
        length = sum(path.length for path in reference_paths(supervisor.plan).values())
        share = sum(supervisor.progress.values()) / length if length else 1.0
        left = len(supervisor.pending)
        return f"{share:.0%} of plan {1 + len(supervisor.replans)}, objects still to push: {left}"
