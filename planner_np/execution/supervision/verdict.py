"""The last look, at the end of a course: is the job done, or to be repaired, or beyond repair?"""

from __future__ import annotations

from collections.abc import Collection, Mapping

from planner_np.execution.repair.request import OFF_DUTY
from planner_np.execution.supervision.job import Job
from planner_np.execution.supervision.monitor import Alarm
from planner_np.execution.supervision.recovery import Recovery
from planner_np.execution.supervision.status import Status
from planner_np.execution.supervision.surprises import COASTING, SETTLING, Surprises
from planner_np.execution.supervision.tracking import AVERAGING
from planner_np.execution.tolerances import ACCEPTED, Tolerance


class Verdict:
    def __init__(self, job: Job, surprises: Surprises, recovery: Recovery, status: Status) -> None:
        self._job, self._surprises, self._recovery, self._status = job, surprises, recovery, status
        self._stopped: float | None = None  # when the team came to the end

    def put_off(self) -> None:
        """The team is not at the end."""
        self._stopped = None

    def seek(self, now: float, unwatched: Collection[str]) -> list[str]:
        """Returns the bodies whose poses it lacks."""
        job, surprises = self._job, self._surprises
        if any(job.starts.keys() >= {*each.alarm.bodies} for each in surprises.open):
            self.put_off()
            return [n for n in surprises.bodies if n in job.starts and not surprises.is_settling(n)]
        self._stopped = now if self._stopped is None else self._stopped
        if now < (since := self._stopped + COASTING) + AVERAGING:
            return []
        lost = self._recovery.roster.lost
        poses = {n: pose for n in job.starts if (pose := surprises.resting_pose(n, since, lost))}
        if lacking := [name for name in job.starts if name not in poses]:
            return lacking if now > since + SETTLING else []
        if faults := Tolerance.of(job.scene, ACCEPTED).faults(job.scene, poses):
            self._repair_or_fail(faults)
        elif unwatched:
            self._status.set("unconfirmed", f"not seen: {', '.join(unwatched)}")
        else:
            self._status.set("done")
        return []

    def _repair_or_fail(self, faults: Mapping[str, str]) -> None:
        failure, given_up = self._recovery.failure, self._recovery.roster.left_out
        hopeful = tuple(name for name in faults if name not in given_up)
        if hopeful and failure is None:
            self._surprises.add(Alarm(faults[hopeful[0]], hopeful))
            self._status.set("replanning", faults[hopeful[0]])
        elif failure and OFF_DUTY in failure:
            self._status.set("holding", failure)
        else:
            failure = failure or "; ".join(f"{name}: {given_up[name]}" for name in faults)
            self._status.set("failed", f"could not {self._undone(faults)} ({failure})")

    def _undone(self, faults: Collection[str]) -> str:
        robots = [robot.name for robot in self._job.scene.robots if robot.name in faults]
        items = ", ".join(name for name in faults if name not in robots)
        parts = [f"bring {name} to its goal" for name in robots]
        return ", nor ".join([f"deliver {items}", *parts] if items else parts)
