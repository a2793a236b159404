"""Raise an alarm for whatever is no longer as the course has it."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from typing import NamedTuple

from planner_np.base.errors import InputWarning
from planner_np.execution.supervision.executor import Executor
from planner_np.execution.supervision.lookout import Lookout
from planner_np.execution.supervision.monitor import Alarm
from planner_np.execution.supervision.perception import Perception
from planner_np.execution.supervision.roster import Roster
from planner_np.execution.supervision.surprises import Surprises
from planner_np.model.frames import Floats
from planner_np.model.scene import Scene

SKEW = 0.12  # seconds by which a load's pose may be newer than its pusher's, to be compared
LOOKING_PERIOD = 0.1  # seconds between two looks ahead


class Change(NamedTuple):
    """An update, or a body that comes or goes although it is not in the job."""

    time: float
    words: str
    scene: Scene | None  # the job from then on, if that has changed


class Watch:
    def __init__(self, perception: Perception, executor: Executor, surprises: Surprises) -> None:
        self._perception, self._executor, self._surprises = perception, executor, surprises
        self.changes: list[Change] = []
        self._lookout, self._looked = Lookout(executor), -math.inf
        self._strangers: set[str] = set()

    def compare(self, measured: list[str]) -> None:
        """A load is judged against its pusher, so not while that is only known from earlier."""
        tracks, monitor = self._perception.tracks, self._executor.monitor
        seen = {name: tracks[name].latest for name in measured}
        seen |= {
            n: each.latest for n, each in self._perception.strangers.items() if each.is_in_sight
        }
        for item, robot in monitor.loads.items():
            if item in seen and robot in tracks:
                pusher = tracks[robot].gate
                if pusher.frozen or seen[item].time > pusher.latest.time + SKEW:
                    del seen[item]
        monitor.see(seen)

    def look_round(self) -> None:
        """For bodies that have strayed, and for those that are not in the job."""
        perception, surprises = self._perception, self._surprises
        self._raise(self._executor.monitor.strayed(perception.noise))
        strangers = {name for name, each in perception.strangers.items() if each.is_in_sight}
        for name in sorted(strangers - self._strangers, key=str):
            words = f"{name} is seen, but is not in the job; it is planned around"
            warnings.warn(words, InputWarning, stacklevel=4)
            self.changes.append(Change(perception.time, words, None))
            surprises.add(Alarm(f"{name} is not in the job", (name,)))
        for name in sorted(filter(surprises.has_gone, self._strangers), key=str):
            self.changes.append(Change(perception.time, f"{name} is no longer seen", None))
            surprises.add(Alarm(f"{name} has gone"))
        self._strangers = (self._strangers | strangers) & perception.strangers.keys()

    def look_ahead(self, limits: Floats) -> bool:
        """For bodies that are about to touch. Says whether other robots must stand for that."""
        if self._perception.time < self._looked + LOOKING_PERIOD - 1e-6:
            return False
        self._looked = self._perception.time
        before = self.giving_way
        if self._lookout.course is not self._executor.course:
            self._lookout = Lookout(self._executor)
        return self._raise(self._lookout.alarms(limits)) or self.giving_way != before

    @property
    def giving_way(self) -> dict[str, str]:
        return self._lookout.giving_way

    def review(self, roster: Roster) -> None:
        """For robots that do not move."""
        if cause := roster.review(self._executor, self._perception.time):
            stalled = [name for name, each in self._executor.detectors.items() if each.failures]
            self._surprises.add(Alarm(cause, tuple(stalled)))

    def _raise(self, alarms: Iterable[Alarm]) -> bool:
        """Those that are about a body which has none yet."""
        count, alarmed = len(self._surprises.open), set(self._surprises.bodies)
        for alarm in alarms:
            if alarm.bodies[0] not in alarmed:
                self._surprises.add(alarm)
                alarmed.update(self._surprises.open[-1].alarm.bodies)
        return len(self._surprises.open) > count
