"""A team driving one plan."""

from __future__ import annotations

from collections.abc import Mapping

from planner_np.execution.control.controller import CATCH_UP, Command, Controller, Limits
from planner_np.execution.control.gating import Measurement
from planner_np.execution.control.passing_order import PassingOrder
from planner_np.execution.control.reference import reference_paths
from planner_np.execution.supervision.monitor import ExecutionMonitor
from planner_np.execution.supervision.stall_detection import OBEDIENCE, StallDetector
from planner_np.execution.tolerances import scale_of
from planner_np.model.plan import Plan

OWED = 0.01  # metres of travel that a MuSHR may owe, beyond its poses' age and noise
LOOKING_PERIOD = 0.1  # seconds between two looks ahead


class Executor:
    """A controller for each robot, in the passing order and under a monitor."""

    def __init__(self, plan: Plan, limits: Limits, noise: float, max_age: float) -> None:
        model = plan.scene.robot_model
        self._order = PassingOrder(plan)
        self.controllers = {
            name: Controller(path, model, limits) for name, path in reference_paths(plan).items()
        }
        self.monitor = ExecutionMonitor(plan, self.controllers, noise)
        fastest = max(CATCH_UP * model.transit_speed, limits.min_speed)
        allowance = OWED * scale_of(model) + 2 * noise + OBEDIENCE * fastest * max_age
        self._detectors = {name: StallDetector(allowance) for name in self.controllers}
        self._began: float | None = None
        self._looked = 0.0

    @property
    def progress(self) -> dict[str, float]:
        return {name: controller.progress for name, controller in self.controllers.items()}

    @property
    def done(self) -> bool:
        return all(controller.done for controller in self.controllers.values())

    @property
    def dead(self) -> list[str]:
        return [name for name, detector in self._detectors.items() if detector.is_dead]

    def drive(
        self, seen: Mapping[str, Measurement], time: float, elapsed: float
    ) -> dict[str, Command]:
        """The plan's clock starts at the first call."""
        self._began = time if self._began is None else self._began
        progress, commands = self.progress, {}
        for name, controller in self.controllers.items():
            asked = abs(controller.command.speed) * elapsed
            measurement = Measurement(seen[name].time - self._began, seen[name].pose)
            if self._detectors[name].heeds(asked, controller.progress, time):
                limit, aside = self._order.limit(name, progress), self.monitor.aside(name)
                commands[name] = controller.step(measurement, time - self._began, limit, aside)
            else:
                commands[name] = controller.halt(measurement, time - self._began)
        self.monitor.follow()
        return commands

    def halt(self, seen: Mapping[str, Measurement], time: float) -> None:
        if self._began is not None:
            for name, controller in self.controllers.items():
                measurement = Measurement(seen[name].time - self._began, seen[name].pose)
                controller.halt(measurement, time - self._began)
            self.monitor.follow()

    def alarm(self, time: float) -> str | None:
        """Why the plan cannot go on, if it cannot."""
        if dead := self.dead:
            return f"{' and '.join(dead)} {'does' if len(dead) == 1 else 'do'} not move"
        if cause := self.monitor.strayed():
            return cause
        if abs(time - self._looked) < LOOKING_PERIOD - 1e-6:
            return None
        self._looked, progress = time, self.progress
        return self.monitor.closing_in(
            {name: self._order.limit(name, progress) for name in progress}
        )
