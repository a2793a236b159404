"""From surprises to a new course: what to ask of a repair, and what to do with the answer."""

from __future__ import annotations

import pickle
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from planner_np.execution.control.commands import Limits
from planner_np.execution.dimensions import team_scale
from planner_np.execution.floorplan import bodies_of
from planner_np.execution.repair.request import Repair, Request
from planner_np.execution.supervision import repairs
from planner_np.execution.supervision.executor import Executor, Hazards
from planner_np.execution.supervision.job import Job
from planner_np.execution.supervision.monitor import Alarm
from planner_np.execution.supervision.repairs import Headway, Repairs
from planner_np.execution.supervision.roster import Roster
from planner_np.execution.supervision.stall_detection import StallDetector
from planner_np.execution.supervision.surprises import Surprise, Surprises
from planner_np.model.frames import Floats
from planner_np.model.plan import Plan

MOST_CAUSES = 3  # that are told of one repair


class Replan(NamedTuple):
    """One repair."""

    time: float
    cause: str
    plan: Plan | None  # of the motion that is new; `None` if none was found


class Recovery:
    """Each repair gets two attempts. The second takes longer, and settles for part of the job.

    Attributes:
        seconds: The wall time of each of the `replans`.
        deferred: The bodies that the course does not bring to their goals, each with the reason.
        failure: Why it is no use to repair it again, if that is so.
    """

    def __init__(
        self, job: Job, executor: Executor, surprises: Surprises, time_limit: float | None
    ) -> None:
        self._job, self._executor, self._surprises = job, executor, surprises
        self.roster, self.replans, self.seconds = Roster(), list[Replan](), list[float]()
        self._floor = self._asked_floor = job.floor(job.starts, {})
        self._pickled = self._asked_pickled = pickle.dumps(self._floor)
        self._asked_of = job.scene
        self.repairs = Repairs(self._pickled, time_limit)
        self._answering: list[Surprise] = []
        self._began, self._spent, self._was_idle, self._is_last = 0.0, 0.0, False, False
        self.deferred: dict[str, str] = {}
        self.begin_anew(may_help=False)

    def begin_anew(self, may_help: bool) -> None:
        """For another job. Trying what was deferred takes long, so only if the change may help."""
        self._headway = Headway(team_scale(self._job.scene))
        self.deferred = {} if may_help else self.deferred
        self.failure: str | None = None

    @property
    def cause(self) -> str | None:
        """Of the repair that is under way, or else of the next."""
        surprises = self._answering or self._surprises.open
        return "; ".join([*dict.fromkeys(s.alarm.cause for s in surprises)][:MOST_CAUSES]) or None

    @property
    def is_roster_settled(self) -> bool:
        return self.roster.left_out.keys() == self._floor.fixed.keys() & self._job.starts.keys()

    def committed(self) -> Floats | float:
        """How far the robots may drive while a repair is under way."""
        return self.repairs.request.committed if self.repairs.request else np.inf

    def ask(self, time: float, hazards: Hazards, held: Collection[str]) -> None:
        """For the surprises whose bodies have been measured, unless a repair is under way."""
        if self.repairs.request or not self._surprises.open:
            return
        surprises, measured = self._surprises.measured([*self.roster.lost, *self.roster.suspects])
        if not surprises:
            return
        self._answering, executor = surprises, self._executor
        for name in measured.keys() & self.roster.abandoned.keys() & self._floor.fixed.keys():
            del self.roster.abandoned[name]  # somebody has moved it
        self._note_floor(measured)
        clock, horizon = executor.clock(time), self.repairs.horizon(self._is_last)
        limits = np.minimum(executor.limits(hazards, horizon)[0], executor.reach(horizon))
        deferred = {name: why for name, why in self.deferred.items() if name not in measured}
        if not self._is_last:
            self._began, self._spent, self._was_idle = time, 0.0, executor.done
        self.repairs.ask(
            Request(
                self._pickled,
                self._asked_pickled,
                executor.course,
                executor.progress,
                executor.commitment(limits, held, clock + horizon),
                measured,
                deferred,
                clock,
                self.repairs.time_limit,
                repairs.CANDIDATES,
                self._is_last,
                executor.noise,
            )
        )

    def _note_floor(self, measured: Collection[str]) -> None:
        """Pickling a map takes long, so only if anything has changed."""
        known = (*self._executor.course.names, *measured)
        present = {name for name in known if not self._surprises.has_gone(name)}
        old, scene = self._asked_floor, self._job.scene
        is_same = scene is self._asked_of and present == bodies_of(old.scene).keys()
        if not is_same or self.roster.left_out.keys() != old.fixed.keys() & self._job.starts.keys():
            self._asked_floor, self._asked_of = (
                self._job.floor(present, self.roster.left_out),
                scene,
            )
            self._asked_pickled = pickle.dumps(self._asked_floor)

    def take(self, period: float, limits: Mapping[str, Limits]) -> bool:
        """Splice the repair in if it is ready, and say whether it was."""
        if not ((request := self.repairs.request) and (answer := self.repairs.answer(period))):
            return False
        found, seconds = answer
        self._spent, self._is_last = self._spent + seconds, found is None
        if found is None:
            return False
        is_new_team = self._floor.fixed.keys() != self._asked_floor.fixed.keys()
        self._floor, self._pickled = self._asked_floor, self._asked_pickled
        executor = self._executor
        executor.splice(
            self._floor.scene,
            found.course,
            limits,
            request.progress,
            request.committed,
            request.measured,
        )
        if is_new_team and found.is_needed:
            executor.detectors = {name: StallDetector() for name in executor.detectors}
        cause, blamed = self.cause or "", next(iter(request.measured), "")
        self._surprises.close(self._answering)
        self._answering = []
        if found.is_needed:
            self._note(found, cause, blamed, is_current=self._asked_of is self._job.scene)
        return True

    def _note(self, found: Repair, cause: str, blamed: str, is_current: bool) -> None:
        roster = self.roster
        if (
            found.plan is None and roster.suspects
        ):  # the others have nothing to do, so go on waiting
            roster.suspects = []
            self._surprises.add(Alarm("the other cars have nothing to do"))
            return
        self.replans.append(Replan(self._began, cause, found.plan))
        self.seconds.append(self._spent)
        if not is_current:
            return
        self.deferred, self.failure = found.deferred, None
        self._headway.note(found, blamed)
        if found.plan is None and self._was_idle:
            self.failure = "; ".join(dict.fromkeys(found.deferred.values()))
        elif self._headway.is_lacking:
            items = {item.name for item in self._job.scene.objects} - roster.abandoned.keys()
            if culprit := self._headway.culprit(items):
                name, count = culprit
                roster.abandoned[name] = f"it has gone astray {count} times"
                self._surprises.add(Alarm(f"{name} has gone astray {count} times"))
            else:
                self.failure = f"{repairs.FRUITLESS} replans have delivered nothing"
