"""What `multipush drive` says while the cars are under way, and at the end."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from planner_np.execution.live.hazards import Hazards
    from planner_np.execution.live.pose_stream import PoseStream
    from planner_np.execution.supervision.supervisor import Supervisor

REDRAW_SECONDS = 0.2
LINE_SECONDS = 5.0  # between two lines of progress, where there is no terminal to redraw one


class DriveProgress:
    """One line that is redrawn, and one that stays for each stop."""

    def __init__(
        self, supervisor: Supervisor, streams: Mapping[str, PoseStream], hazards: Sequence[Hazards]
    ) -> None:
        self._supervisor, self._streams, self._hazards = supervisor, streams, hazards
        self.reason: str | None = None  # the supervisor's, with the causes that it cannot know
        scene = supervisor.plan.scene
        has_goals = any(robot.goal for robot in scene.robots)
        self._seen = "every robot with a goal" if has_goals else "every object"
        if has_goals and scene.objects:
            self._seen = f"every object and {self._seen}"
        self._redraws = sys.stderr.isatty()
        self._said, self._due = ("waiting", True), 1.0

    def show(self, time: float) -> None:
        supervisor, self.reason = self._supervisor, self._reason()
        news = supervisor.state, bool(supervisor.reason)
        changed, self._said = news != self._said, news
        if (changed or time >= self._due) and not supervisor.over:
            self._due = time + (REDRAW_SECONDS if self._redraws else LINE_SECONDS)
            line = f"{time:6.1f} s  {supervisor.state}: {self.reason or self._share()}"
            stays = not self._redraws or (changed and supervisor.reason is not None)
            click.echo(f"\r\x1b[K{line}" if self._redraws else line, err=True, nl=stays)

    def finish(self, verdict: str | None, doubts: Mapping[str, str]) -> None:
        """`doubts` has the robots that were not seen to stop. A closed terminal is no error."""
        stops = [f"{name} was NOT SEEN TO STOP: {doubt}." for name, doubt in doubts.items()]
        with suppress(OSError):
            if self._redraws:
                click.echo(err=True)
            for line in filter(None, [verdict, *(stops or ["Every robot was seen to stop."])]):
                click.echo(line)

    def verdict(self) -> str:
        supervisor = self._supervisor
        if supervisor.done:
            return f"Done: {self._seen} was seen at its goal. Replans: {len(supervisor.replans)}."
        if supervisor.state == "unconfirmed":
            return (
                f"UNCONFIRMED, the plan was driven, but not every delivery was seen"
                f" ({supervisor.reason}). Give each object a `pose` in the lab's config."
            )
        return f"FAILED, {self.reason}."

    def _reason(self) -> str | None:
        """The supervisor learns nothing of refused messages, nor of what a robot reports."""
        refusals = [stream.refusal for stream in self._streams.values() if stream.refusal]
        reports = [words for hazards in self._hazards for words in hazards.read()]
        reason = self._supervisor.reason
        return reason and "; ".join([reason, *refusals[:1], *reports])

    def _share(self) -> str:
        from planner_np.execution.control.course import reference_paths

        supervisor = self._supervisor
        length = sum(path.length for path in reference_paths(supervisor.plan).values())
        share = sum(supervisor.progress.values()) / length if length else 1.0
        left = len(supervisor.pending)
        return f"{share:.0%} of plan {1 + len(supervisor.replans)}, objects still to push: {left}"
