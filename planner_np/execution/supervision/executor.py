"""A team driving a course, which may be replaced as it goes."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from planner_np.execution.control.commands import AnyCommand, Limits
from planner_np.execution.control.course import Course
from planner_np.execution.control.drives import AnyController, controller_for
from planner_np.execution.control.gating import Measurement
from planner_np.execution.control.passing_order import Gates
from planner_np.execution.dimensions import scale_of
from planner_np.execution.floorplan import Shapes, models_of
from planner_np.execution.supervision.monitor import ExecutionMonitor
from planner_np.execution.supervision.stall_detection import OBEDIENCE, StallDetector
from planner_np.execution.supervision.tracking import PoseTrack
from planner_np.model.frames import Floats
from planner_np.model.scene import Scene

OWED = 0.01  # metres of travel that a MuSHR may owe, beyond its poses' age and noise
FORESIGHT = 2.0  # seconds ahead for which the passing order is known
BATCH = 10  # robots for which it is worked out in one step
DOCKING = 0.06  # metres for a MuSHR before a push, within which no commitment ends


class Hazards(NamedTuple):
    """Ground that the course takes no account of."""

    names: list[str]
    shapes: Shapes
    gaps: Floats  # that the robots and their loads keep from each


class Executor:
    """A controller for each robot, in the passing order and under a monitor.

    Attributes:
        driven: Metres that the team covered on the courses before this one.
    """

    def __init__(
        self, scene: Scene, course: Course, limits: Mapping[str, Limits], max_age: float
    ) -> None:
        self.controllers: dict[str, AnyController] = {}
        self.detectors: dict[str, StallDetector] = {}
        self.driven, self.noise, self._max_age = 0.0, 0.0, max_age
        self._began: float | None = None
        self._take_up(scene, course, limits, {}, None)
        self._gates.limits(self.progress, self._paces * FORESIGHT)
        self.monitor = ExecutionMonitor(scene, course, self.controllers)

    def splice(
        self,
        scene: Scene,
        course: Course,
        limits: Mapping[str, Limits],
        since: Floats,
        committed: Floats,
        measured: Collection[str],
    ) -> None:
        """Go on with a course that has the motion between two cuts of this one first."""
        shifts = dict(zip(self.course.robots, since.tolist(), strict=True))
        self.driven += float(since.sum())
        free = dict(zip(self.course.robots, (committed - since).tolist(), strict=True))
        self._take_up(
            scene, course, limits, shifts, np.array([free.get(n, 0.0) for n in course.robots])
        )
        for name in self.controllers.keys() & measured:
            self.controllers[name].take_up(self.controllers[name].path, 0.0)
        before, self.monitor = self.monitor, ExecutionMonitor(scene, course, self.controllers)
        self.monitor.inherit(before, shifts, measured)

    def _take_up(
        self,
        scene: Scene,
        course: Course,
        limits: Mapping[str, Limits],
        shifts: Mapping[str, float],
        free: Floats | None,
    ) -> None:
        self.scene, self.course, self._gates = scene, course, Gates(scene, course, free)
        self.footprints = self._gates.sweeper.footprints
        models, old, self.controllers = models_of(scene), self.controllers, {}
        for name, path in course.paths().items():
            if name in old:
                old[name].model = models[name]
                old[name].take_up(path, max(0.0, old[name].progress - shifts[name]))
            self.controllers[name] = old.get(name) or controller_for(
                name, path, models[name], limits[name]
            )
        self.detectors = {name: self.detectors.get(name) or StallDetector() for name in models}
        for name, detector in self.detectors.items():
            detector.rebase(shifts.get(name, 0.0))
        self._paces = np.array([each.top_pace for each in self.controllers.values()])
        self._paces = np.maximum(self._paces, [model.transit_speed for model in scene.models])

    @property
    def progress(self) -> Floats:
        return np.array([controller.progress for controller in self.controllers.values()])

    @property
    def done(self) -> bool:
        return all(controller.done for controller in self.controllers.values())

    def clock(self, time: float) -> float:
        """The team's, which starts when it is first asked for."""
        self._began = time if self._began is None else self._began
        return time - self._began

    def limits(self, hazards: Hazards, seconds: float = 0.0) -> tuple[Floats, dict[str, str]]:
        """How far each robot may drive, looking so far ahead; and the hazard that holds any now."""
        progress, reach = self.progress, self._paces * max(seconds, FORESIGHT)
        limits, held = (
            self._gates.limits(progress, reach, None if seconds > FORESIGHT else BATCH),
            {},
        )
        if len(hazards.shapes):
            sweeper = self._gates.sweeper
            ahead = sweeper.between(progress, progress + reach)
            hits, found = sweeper.touching(ahead, hazards.shapes, hazards.gaps)
            np.minimum.at(limits, hits["robot"], hits["span"][:, 0])
            is_there = hits["span"][:, 0] <= progress[hits["robot"]]
            pairs = zip(hits["robot"][is_there].tolist(), found[is_there].tolist(), strict=True)
            held = {self.course.robots[robot]: hazards.names[each] for robot, each in pairs}
        return limits, held

    def commitment(self, limits: Floats, held: Collection[str], until: float) -> Floats:
        """How far the robots can get by a time of the team's clock, waiting for nobody."""
        cut = []
        for (name, each), limit in zip(self.controllers.items(), limits.tolist(), strict=True):
            reach = 0.0 if name in held else min(limit, float(each.path.due(until)))
            push, short = self.monitor.next_push(name), DOCKING * scale_of(each.model)
            if push and push.start - short < reach <= push.start:
                reach = push.start - short
            cut.append(max(each.stopping_point, reach))
        return np.array(cut)

    def reach(self, seconds: float) -> Floats:
        return self.progress + self._paces * seconds

    def drive(
        self,
        tracks: Mapping[str, PoseTrack],
        time: float,
        elapsed: float,
        limits: Floats,
        held: Collection[str],
    ) -> dict[str, AnyCommand]:
        clock, commands = self.clock(time), dict[str, AnyCommand]()
        moved_at = max(detector.moved_at for detector in self.detectors.values())
        for (name, controller), limit in zip(
            self.controllers.items(), limits.tolist(), strict=True
        ):
            asked, detector = controller.pace * elapsed, self.detectors[name]
            controller.noise = tracks[name].noise if name in tracks else controller.noise
            unseen = controller.top_pace * self._max_age
            detector.allowance = (
                OWED * scale_of(controller.model) + 2 * self.noise + OBEDIENCE * unseen
            )
            is_frozen = name in tracks and tracks[name].gate.frozen
            may_drive = detector.may_drive(asked, controller.progress, time, moved_at, is_frozen)
            seen = self._seen(tracks, name)
            if may_drive and name not in held:
                commands[name] = controller.step(seen, clock, limit, self.monitor.aside(name))
            else:
                commands[name] = controller.halt(seen, clock)
        self.monitor.follow()
        return commands

    def halt(self, tracks: Mapping[str, PoseTrack], time: float) -> None:
        if self._began is not None:
            for name, controller in self.controllers.items():
                controller.halt(self._seen(tracks, name), time - self._began)
            self.monitor.follow()

    def _seen(self, tracks: Mapping[str, PoseTrack], name: str) -> Measurement | None:
        if name not in tracks or self._began is None:
            return None
        taken, pose = tracks[name].latest
        return Measurement(taken - self._began, pose)
