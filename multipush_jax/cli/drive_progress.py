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
        self._redraws = sys.stderr.isatty()
        self._said, self._due = ("waiting", True), 1.0
        self._changes = 0

    def show(self, time: float, refusal: str | None = None) -> None:
        """`refusal` says why a newly saved job is not taken up."""
        supervisor, self.reason = self._supervisor, self._reason()
        for _, words, scene in supervisor.changes[self._changes :]:
            self._say(time, f"the job has changed: {words}" if scene else words, stays=True)
            self._changes += 1
        if refusal:
            self._say(time, f"the old job goes on: {refusal}", stays=True)
        news = supervisor.state, bool(supervisor.reason)
        changed, self._said = news != self._said, news
        if (changed or time >= self._due) and not supervisor.over:
            self._due = time + (REDRAW_SECONDS if self._redraws else LINE_SECONDS)
            words = "; ".join(filter(None, [self.reason, self._share()]))
            self._say(time, f"{supervisor.state}: {words}", changed and self.reason is not None)

    def _say(self, time: float, words: str, stays: bool) -> None:
        line = f"{time:6.1f} s  {words}"
        click.echo(
            f"\r\x1b[K{line}" if self._redraws else line, err=True, nl=stays or not self._redraws
        )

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
            seen = ["every object"] * bool(supervisor.job.objects)
            seen += ["every robot with a goal"] * any(each.goal for each in supervisor.job.robots)
            bodies = " and ".join(seen or ["everything"])
            return f"Done: {bodies} was seen at its goal. Replans: {len(supervisor.replans)}."
        if supervisor.state == "unconfirmed":
            return (
                f"UNCONFIRMED, the plan was driven, but not every delivery was seen"
                f" ({supervisor.reason}). Give each object a `pose` in the lab's config."
            )
        return self.failure(self.reason)

    def failure(self, reason: str | None) -> str:
        return f"FAILED, {reason}; {self._supervisor.tally()}."

    def _reason(self) -> str | None:
        """The supervisor learns nothing of refused messages, nor of what a robot reports."""
        refusals = [stream.refusal for stream in self._streams.values() if stream.refusal]
        reports = [words for hazards in self._hazards for words in hazards.read()]
        reason = self._supervisor.reason
        return reason and "; ".join([reason, *refusals[:1], *reports])

    def _share(self) -> str:
        supervisor = self._supervisor
        return (
            f"{supervisor.share:.0%} of the job, objects still to push: {len(supervisor.pending)}"
        )
