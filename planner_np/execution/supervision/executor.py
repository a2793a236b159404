"""A team driving one plan."""

from __future__ import annotations

from collections.abc import Mapping

from planner_np.execution.control.commands import AnyCommand, Limits
from planner_np.execution.control.drives import controller_for
from planner_np.execution.control.gating import Measurement
from planner_np.execution.control.passing_order import PassingOrder
from planner_np.execution.control.reference import reference_paths
from planner_np.execution.dimensions import scale_of
from planner_np.execution.floorplan import models_of
from planner_np.execution.supervision.monitor import Alarm, ExecutionMonitor
from planner_np.execution.supervision.stall_detection import OBEDIENCE, StallDetector
from planner_np.execution.supervision.tracking import PoseTrack
from planner_np.model.plan import Plan

OWED = 0.01  # metres of travel that a MuSHR may owe, beyond its poses' age and noise
LOOKING_PERIOD = 0.1  # seconds between two looks ahead


class Executor:
    """A controller for each robot, in the passing order and under a monitor."""

    def __init__(
        self, plan: Plan, limits: Mapping[str, Limits], noise: float, max_age: float
    ) -> None:
        self._noise, self._max_age, models = noise, max_age, models_of(plan.scene)
        self._order = PassingOrder(plan)
        self.controllers = {
            name: controller_for(name, path, models[name], limits[name])
            for name, path in reference_paths(plan).items()
        }
        self.monitor = ExecutionMonitor(plan, self.controllers, noise)
        self.detectors = {name: StallDetector() for name in self.controllers}
        self._began: float | None = None
        self._looked = 0.0

    @property
    def progress(self) -> dict[str, float]:
        return {name: controller.progress for name, controller in self.controllers.items()}

    @property
    def done(self) -> bool:
        return all(controller.done for controller in self.controllers.values())

    def moving(self, time: float) -> list[str]:
        return [name for name, each in self.detectors.items() if each.is_moving(time)]

    def silent(self, time: float) -> list[str]:
        """The cars that do not move as asked, if nothing shows that any car would."""
        stalled = {name: each for name, each in self.detectors.items() if each.failures}
        is_explained = all(each.stalls_alone for each in stalled.values())
        return [] if is_explained or self.moving(time) else list(stalled)

    def drive(
        self, tracks: Mapping[str, PoseTrack], time: float, elapsed: float
    ) -> dict[str, AnyCommand]:
        """The plan's clock starts at the first call."""
        self._began = time if self._began is None else self._began
        progress, clock = self.progress, time - self._began
        commands: dict[str, AnyCommand] = {}
        moved_at = max(detector.moved_at for detector in self.detectors.values())
        for name, controller in self.controllers.items():
            asked, gate = controller.pace * elapsed, tracks[name].gate
            seen = gate.latest._replace(time=gate.latest.time - self._began)
            detector, unseen = self.detectors[name], controller.top_pace * self._max_age
            detector.allowance = (
                OWED * scale_of(controller.model) + 2 * self._noise + OBEDIENCE * unseen
            )
            if detector.heeds(asked, controller.progress, time, moved_at, gate.frozen):
                limit, aside = self._order.limit(name, progress), self.monitor.aside(name)
                commands[name] = controller.step(seen, clock, limit, aside)
            else:
                commands[name] = controller.halt(seen, clock)
        self.monitor.follow()
        return commands

    def halt(self, tracks: Mapping[str, PoseTrack], time: float) -> None:
        if self._began is not None:
            for name, controller in self.controllers.items():
                taken, pose = tracks[name].latest
                controller.halt(Measurement(taken - self._began, pose), time - self._began)
            self.monitor.follow()

    def alarm(self, time: float) -> Alarm | None:
        """Why the plan cannot go on, if it cannot."""
        if alarm := self.monitor.strayed():
            return alarm
        if abs(time - self._looked) < LOOKING_PERIOD - 1e-6:
            return None
        self._looked, progress = time, self.progress
        return self.monitor.closing_in(
            {name: self._order.limit(name, progress) for name in progress}
        )
