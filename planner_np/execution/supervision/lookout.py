"""Bodies that are about to touch, if the robots drive on as they are."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from planner_np.execution.control.reference import offset
from planner_np.execution.dimensions import scale_of, team_scale
from planner_np.execution.floorplan import Fixtures
from planner_np.execution.supervision.executor import Executor
from planner_np.execution.supervision.monitor import Alarm
from planner_np.model.frames import Floats, as_points, compose, place, seen_from

TURN_AHEAD = 0.45  # radians that it looks ahead in a turn in place
SOON = 3.0  # seconds; waiting longer for a robot to set off would cost more than a repair
LOOKS = np.linspace(0, 1, 9)  # shares of the way ahead; one corner soon sweeps past another

# For a MuSHR, in metres.
LOOKAHEAD = 0.1
TOO_CLOSE = 0.007  # a gap that may be none, for all that filtered poses can tell
MEANT_CLOSE = 0.01  # a gap that the job asks for, as between packed goals, raises no alarm


class Prediction(NamedTuple):
    """A body from now until a little further on, at each of the `LOOKS`."""

    body: int
    robot: str  # that moves it
    poses: Floats
    planned: Floats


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
        robots = self._executor.controllers.values()
        now = np.vstack([[each.estimate for each in robots], monitor.expected + monitor.errors])
        planned = np.vstack([[each.planned for each in robots], monitor.expected])
        movers, soon = (
            np.array([p.body for p in predictions]),
            np.array([p.poses for p in predictions]),
        )
        corners = place(self._footprints.corners[movers, None], soon)
        # The ground that each may cover is quick to test, and rules nearly all pairs out.
        ahead = shapely.convex_hull(shapely.linestrings(corners.reshape(len(movers), -1, 2)))
        reach = 2 * radii.max() + within + abs(as_points(soon - soon[:, :1])).max()
        near = KDTree(soon[:, 0, :2]).sparse_distance_matrix(
            KDTree(now[:, :2]), reach, output_type="ndarray"
        )
        near = near[movers[near["i"]] != near["j"]]
        rows, others = near["i"], near["j"]
        shapes = self._shapes(others, now[others])
        is_near = shapely.dwithin(ahead[rows], shapes, within)
        for row, other, shape in zip(rows[is_near], others[is_near], shapes[is_near], strict=True):
            prediction, name = predictions[row], self._names[other]
            if self._may_touch(prediction.robot, name) or not self._nears(prediction, shape):
                continue
            if self._is_meant(prediction, self._shapes(other, planned[other])):
                continue
            if leader := self._leader(prediction.robot, name, limits):
                self.giving_way[prediction.robot] = leader
            else:
                yield self._alarm(prediction, name, name)
        for row, fixture in self._fixtures.tree.query(ahead, "dwithin", within).T.tolist():
            prediction, shape = predictions[row], self._fixtures.shapes[fixture]
            if self._nears(prediction, shape) and not self._is_meant(prediction, shape):
                yield self._alarm(prediction, self._fixtures.name(fixture))

    def _shapes(self, bodies: ArrayLike, poses: ArrayLike) -> Any:
        return shapely.polygons(place(self._footprints.corners[np.asarray(bodies)], poses))

    def _alarm(self, prediction: Prediction, other: str, *bodies: str) -> Alarm:
        mover = self._names[prediction.body]
        return Alarm(f"{mover} is about to touch {other}", (mover, *bodies))

    def _predictions(self, limits: Floats) -> Iterator[Prediction]:
        """Each robot makes its planned motion from where it really is, with its load.

        One that stands counts too, since a short stroke is over before it could be stopped.
        """
        monitor = self._monitor
        for body, (robot, controller) in enumerate(self._executor.controllers.items()):
            if not (section := controller.section):
                continue
            ahead = (
                TURN_AHEAD * section.arm if section.spin else LOOKAHEAD * scale_of(controller.model)
            )
            here = controller.distance
            way = max(0.0, min(here + ahead, section.end, limits[body]) - here)
            planned = np.array([section.pose_at(each) for each in (here + way * LOOKS).tolist()])
            poses = compose(controller.estimate, seen_from(planned[0], planned))
            yield Prediction(body, robot, poses, planned)
            if push := monitor.pushing(robot):
                carried = compose(poses, offset(controller.estimate, monitor.pose_of(push.item)))
                yield Prediction(
                    self._numbers[push.item], robot, carried, compose(planned, push.hold)
                )

    def _leader(self, follower: str, body: str, limits: Floats) -> str | None:
        """The robot that is about to move the body on, without waiting for the follower."""
        robot = first = self._monitor.loads.get(body, body)
        while first in self.giving_way and first != follower:
            first = self.giving_way[first]
        controller = self._executor.controllers.get(robot)
        if first == follower or not (controller and controller.is_due(SOON)):
            return None
        return robot if controller.progress < limits[self._numbers[robot]] else None

    def _may_touch(self, robot: str, other: str) -> bool:
        """A robot may touch its own load, except while it turns in place, which is never a push."""
        section = self._executor.controllers[robot].section
        return other == robot or (
            self._monitor.is_with(robot, other) and not (section and section.spin)
        )

    def _nears(self, prediction: Prediction, other: shapely.Polygon) -> bool:
        here, *later = other.distance(self._shapes(prediction.body, prediction.poses))
        return bool(min(later) < min(here, TOO_CLOSE * self._scale))

    def _is_meant(self, prediction: Prediction, other: shapely.Polygon) -> bool:
        """Whether the plan has a body that close to another already, or leaves it so.

        A pair that has parted is not let close in again: a repair from here would keep it apart.
        """
        end = self._executor.controllers[prediction.robot].path.end
        push = self._monitor.pushing(prediction.robot)
        if push and self._names[prediction.body] == push.item:
            end = push.load_at(push.end)
        *gaps, last = other.distance(self._shapes(prediction.body, [*prediction.planned, end]))
        return bool(max(min(gaps), min(gaps[0], last)) < MEANT_CLOSE * self._scale)
