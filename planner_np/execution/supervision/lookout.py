"""Bodies that are about to touch, if the robots drive on as they are."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from planner_np.execution.control.reference import beyond, offset
from planner_np.execution.dimensions import scale_of, team_scale
from planner_np.execution.floorplan import Fixtures
from planner_np.execution.supervision.executor import Executor
from planner_np.execution.supervision.monitor import Alarm, tracking_error
from planner_np.model.frames import Floats, place
from planner_np.model.parts import Pose

TURN_AHEAD = 0.45  # radians that it looks ahead in a turn in place
LOOKS = 1.0, 2 / 3, 1 / 3  # shares of the way ahead; a differential drive's corner soon sweeps past

# For a MuSHR, in metres.
LOOKAHEAD = 0.1
TOO_CLOSE = 0.004  # a gap that is about to become a contact
MEANT_CLOSE = 0.01  # a gap that the job asks for, as between packed goals, raises no alarm


class Prediction(NamedTuple):
    """A body a little further on."""

    body: int
    robot: str  # that moves it
    soon: Pose
    planned: Pose  # then


class Lookout:
    """For an executor's present course.

    Attributes:
        giving_way: The robots that must stand while another drives out of their way, each with it.
    """

    def __init__(self, executor: Executor) -> None:
        self._executor, self._monitor, course = executor, executor.monitor, executor.course
        self.course, self._names, self._scale = course, course.names, team_scale(executor.scene)
        self._numbers = {name: number for number, name in enumerate(course.names)}
        self._footprints, self._fixtures = executor.footprints, Fixtures(executor.scene.workspace)
        self.giving_way: dict[str, str] = {}

    def alarms(self, limits: Floats) -> Iterator[Alarm]:
        predictions, self.giving_way = list(self._predictions(limits)), {}
        if not predictions:
            return
        monitor, radii, within = self._monitor, self._footprints.radii, TOO_CLOSE * self._scale
        robots = [each.estimate for each in self._executor.controllers.values()]
        now = np.vstack([robots, monitor.expected + monitor.errors])
        movers, soon = (
            np.array([p.body for p in predictions]),
            np.array([p.soon for p in predictions]),
        )
        ahead, reach = self._shapes(movers, soon), 2 * radii.max() + within
        near = KDTree(soon[:, :2]).sparse_distance_matrix(
            KDTree(now[:, :2]), reach, output_type="ndarray"
        )
        rows, others = near["i"], near["j"]
        is_near = (near["v"] <= radii[movers[rows]] + radii[others] + within) & (
            movers[rows] != others
        )
        rows, others = rows[is_near], others[is_near]
        shapes = self._shapes(others, now[others])
        is_near = shapely.dwithin(ahead[rows], shapes, within)
        for row, other, shape in zip(rows[is_near], others[is_near], shapes[is_near], strict=True):
            prediction, name = predictions[row], self._names[other]
            if not self._may_touch(prediction.robot, name) and self._nears(prediction, now, shape):
                is_object = other >= len(robots)
                meant = (
                    self._shapes(other, monitor.expected[other - len(robots)])
                    if is_object
                    else shape
                )
                if self._is_meant(prediction, meant):
                    continue
                if leader := self._driving(name):
                    self.giving_way[prediction.robot] = leader
                else:
                    yield self._alarm(prediction, name, name)
        for row, fixture in self._fixtures.tree.query(ahead, "dwithin", within).T.tolist():
            prediction, shape = predictions[row], self._fixtures.shapes[fixture]
            if self._nears(prediction, now, shape) and not self._is_meant(prediction, shape):
                yield self._alarm(prediction, self._fixtures.name(fixture))

    def _shapes(self, bodies: ArrayLike, poses: ArrayLike) -> Any:
        return shapely.polygons(place(self._footprints.corners[np.asarray(bodies)], poses))

    def _alarm(self, prediction: Prediction, other: str, *bodies: str) -> Alarm:
        mover = self._names[prediction.body]
        return self._monitor.alarm(f"{mover} is about to touch {other}", mover, *bodies)

    def _predictions(self, limits: Floats) -> Iterator[Prediction]:
        """Of each moving robot and its load. One look does for a car."""
        monitor = self._monitor
        for body, (robot, controller) in enumerate(self._executor.controllers.items()):
            wants_to_move = controller.command.moves or robot in self.giving_way
            if not ((section := controller.section) and wants_to_move):
                continue
            ahead = (
                TURN_AHEAD * section.arm if section.spin else LOOKAHEAD * scale_of(controller.model)
            )
            for look in LOOKS if controller.model.is_differential else LOOKS[:1]:
                reach = min(controller.distance + look * ahead, section.end, limits[body])
                planned = section.pose_at(max(reach, controller.distance))
                if section.spin:  # its error stays where it is, and does not turn with it
                    turn = offset(section.pose_at(controller.distance), planned)
                    soon = beyond(controller.estimate, turn)
                else:
                    soon = beyond(planned, tracking_error(controller))
                yield Prediction(body, robot, soon, planned)
                if push := monitor.pushing(robot):
                    carried = beyond(soon, offset(controller.estimate, monitor.pose_of(push.item)))
                    yield Prediction(
                        self._numbers[push.item], robot, carried, beyond(planned, push.hold)
                    )

    def _driving(self, body: str) -> str | None:
        """The robot that is moving the body now."""
        robot = self._monitor.loads.get(body, body)
        controller = self._executor.controllers.get(robot)
        return robot if controller and controller.command.moves else None

    def _may_touch(self, robot: str, other: str) -> bool:
        """A robot may touch its own load, except while it turns in place, which is never a push."""
        section = self._executor.controllers[robot].section
        return other == robot or (
            self._monitor.is_with(robot, other) and not (section and section.spin)
        )

    def _nears(self, prediction: Prediction, now: Floats, other: shapely.Polygon) -> bool:
        here, there = other.distance(
            self._shapes(prediction.body, [now[prediction.body], prediction.soon])
        )
        return bool(there < here)

    def _is_meant(self, prediction: Prediction, other: shapely.Polygon) -> bool:
        """Whether the plan has a body that close to another, because it starts or ends so."""
        path, push = (
            self._executor.controllers[prediction.robot].path,
            self._monitor.pushing(prediction.robot),
        )
        ends = path.start, path.end
        if push and self._names[prediction.body] == push.item:
            ends = push.load_at(push.start), push.load_at(push.end)
        here, *there = other.distance(self._shapes(prediction.body, [prediction.planned, *ends]))
        return bool(max(here, min(there)) < MEANT_CLOSE * self._scale)
