"""How far the world has strayed from one plan, and whether that can still be put up with."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

import shapely

from planner_np.execution.control.controller import toward
from planner_np.execution.control.drives import AnyController
from planner_np.execution.control.gating import Measurement, yaw_noise
from planner_np.execution.control.reference import PlannedPush, beyond, offset, planned_pushes
from planner_np.execution.dimensions import scale_of, team_scale
from planner_np.execution.floorplan import Fixtures, Footprints, outlines_of, symmetry_of
from planner_np.model.goals import ALIKE
from planner_np.model.parts import Pose
from planner_np.model.plan import Plan

FILTER_SECONDS = 0.25  # time constant over which an object's error is averaged
SIGMAS = 1.5  # of the noise, added to each threshold; what is left of it after filtering is less
TURNED = 0.15  # radians by which a body may be turned
TURN_AHEAD = 0.45  # radians that it looks ahead in a turn in place
LOOKS = (
    1.0,
    2 / 3,
    1 / 3,
)  # shares of the way ahead; a differential drive's corner soon sweeps past

# For a MuSHR, in metres. Each is scaled for the robot that it concerns.
STRAYED = 0.03  # by which a body may be off
DOCKING = 0.6  # before a push, in which a robot lines up with where the object really lies
CORRECTION = 0.025  # the most by which a robot leaves its path for the sake of its load
LOOKAHEAD = 0.1
TOO_CLOSE = 0.004  # a gap that is about to become a contact
MEANT_CLOSE = 0.01  # a gap that the job asks for, as between packed goals, raises no alarm
KEEP_AWAY = 0.75  # from an object that is out of sight, and so may have been moved


class Alarm(NamedTuple):
    """Why the team must stop."""

    cause: str
    body: str = ""  # the one at fault, if there is one


class ExecutionMonitor:
    """Compares the bodies with where the robots' progress says that they should be."""

    def __init__(self, plan: Plan, controllers: Mapping[str, AnyController], noise: float) -> None:
        scene, self._controllers = plan.scene, controllers
        self._scale = team_scale(scene)
        self._scales = {name: scale_of(each.model) for name, each in controllers.items()}
        self._doubt = SIGMAS * noise
        self._turned = TURNED + SIGMAS * yaw_noise(noise, self._scale)
        self._footprints, self._fixtures = Footprints(outlines_of(scene)), Fixtures(scene.workspace)
        self._periods = {item.name: symmetry_of(item.outline) for item in scene.objects}
        self._expected = {item.name: item.start for item in scene.objects}
        self._errors: dict[str, Pose] = dict.fromkeys(self._expected, (0.0, 0.0, 0.0))
        self._seen: dict[str, float] = {}
        self._pushes = {
            name: deque[PlannedPush]() for name in controllers
        }  # each robot's, still to end
        self._last: dict[str, PlannedPush] = {}  # the one that each robot ended last
        for push in planned_pushes(plan):
            self._pushes[push.robot].append(push)

    @property
    def pending(self) -> set[str]:
        """The objects that still have to be pushed."""
        return {push.item for pushes in self._pushes.values() for push in pushes}

    @property
    def loads(self) -> dict[str, str]:
        """The robot of each object that is being pushed, or is about to be."""
        nexts = (pushes[0] for pushes in self._pushes.values() if pushes)
        return {push.item: push.robot for push in nexts if self._go_together(push.robot, push.item)}

    def follow(self) -> None:
        """Move each load on with its robot."""
        for robot, pushes in self._pushes.items():
            controller = self._controllers[robot]
            while pushes and controller.progress >= pushes[0].end - 1e-9:
                self._last[robot] = push = pushes.popleft()
                self._expected[push.item] = push.load_at(push.end)
            if pushing := self._pushing(robot):
                self._expected[pushing.item] = pushing.load_at(controller.distance)

    def see(self, item: str, seen: Measurement) -> None:
        """Take in a believed measurement of an object."""
        if item not in self._expected:  # the plan has it as an obstacle
            return
        elapsed = min(seen.time - self._seen.get(item, -math.inf), FILTER_SECONDS / 2)
        self._seen[item], gain = seen.time, 1 - math.exp(-elapsed / FILTER_SECONDS)
        (x, y, yaw), (dx, dy, turn) = self._expected[item], self._errors[item]
        turned = math.remainder(seen.pose[2] - yaw, self._periods[item])
        self._errors[item] = (
            dx + gain * (seen.pose[0] - x - dx),
            dy + gain * (seen.pose[1] - y - dy),
            turn + gain * (turned - turn),
        )

    def pose_of(self, item: str) -> Pose:
        """Where an object is thought to be. One that is never seen goes with its pusher."""
        if item not in self._seen:
            for robot, controller in self._controllers.items():
                if (push := self._pushing(robot)) and push.item == item:
                    return beyond(controller.estimate, push.hold)
        (x, y, yaw), (dx, dy, turn) = self._expected[item], self._errors[item]
        return x + dx, y + dy, yaw + turn

    def is_near_work(self, shape: shapely.Polygon) -> bool:
        """Whether a robot that has yet to finish, or its load, is near a place."""
        working = {name: each.estimate for name, each in self._controllers.items() if not each.done}
        working |= {item: self.pose_of(item) for item, by in self.loads.items() if by in working}
        near = shapely.dwithin(self._footprints.at(working), shape, KEEP_AWAY * self._scale)
        return bool(near.any())

    def aside(self, robot: str) -> float:
        """How far left of its path a robot should drive.

        Before a push that is to meet the object where it lies. During one, it is to keep the load
        on the load's path, wherever on the bumper that sits.
        """
        controller, pushes = self._controllers[robot], self._pushes[robot]
        if not pushes or pushes[0].item not in self._seen:
            return 0.0
        push, load = pushes[0], self.pose_of(pushes[0].item)
        if self._pushing(robot):
            left = push.hold[1] - offset(controller.estimate, load)[1]
        elif self._is_docking(controller, push):
            left = offset(push.contact, load)[1] - push.hold[1]
        else:
            return 0.0
        return toward(0.0, left, CORRECTION * self._scales[robot])

    def strayed(self) -> Alarm | None:
        """A body that is too far from where it should be."""
        for robot, controller in self._controllers.items():
            ahead, left, turn = self._tracking_error(controller)
            off = math.hypot(ahead, left)
            if off > self._allowed(robot) + abs(self.aside(robot)) or abs(turn) > 2 * self._turned:
                return Alarm(f"{robot} is {_amount(off, turn)} off its path", robot)
        loads = {push.item: push for push in map(self._pushing, self._pushes) if push}
        # A small robot can dock with less of an error than a large one.
        waiting = (push for pushes in self._pushes.values() for push in pushes)
        latest_first = sorted(waiting, key=lambda push: -push.moves[0].t)
        pushers = {push.item: push.robot for push in latest_first}
        for item, (dx, dy, turn) in self._errors.items():
            off, allowed = math.hypot(dx, dy), self._allowed(pushers.get(item))
            if push := loads.get(item):
                # Two poses of different ages differ along the way, so that counts for half.
                yaw = self._controllers[push.robot].estimate[2]
                ahead, left, _ = offset((0.0, 0.0, yaw), (dx, dy, 0.0))
                if math.hypot(ahead / 2, left) > allowed or abs(turn) > self._turned:
                    slip = f"has slipped {_amount(off, turn)} on {push.robot}'s bumper"
                    return Alarm(f"{item} {slip}", item)
            elif off > allowed or abs(turn) > self._turned:
                return Alarm(f"{item} is not where the plan has it", item)
        return None

    def _allowed(self, robot: str | None) -> float:
        """How far a robot, or the object that it is next to push, may be off."""
        return STRAYED * (self._scales[robot] if robot else self._scale) + self._doubt

    def closing_in(self, limits: Mapping[str, float]) -> Alarm | None:
        """Two bodies that are about to touch if the robots drive on to their limits."""
        now = {name: controller.estimate for name, controller in self._controllers.items()}
        now |= {item: self.pose_of(item) for item in self._expected}
        alarms = (self._contact(now, self._reaches(look, limits)) for look in LOOKS)
        return next(filter(None, alarms), None)

    def _reaches(self, look: float, limits: Mapping[str, float]) -> dict[str, float]:
        """How far along its path to look, for each moving robot. One look does for a car."""
        reaches = {}
        for robot, controller in self._controllers.items():
            section, is_due = controller.section, look == 1 or controller.model.is_differential
            if section and controller.command.moves and is_due:
                ahead = (
                    TURN_AHEAD * section.arm if section.spin else LOOKAHEAD * self._scales[robot]
                )
                reaches[robot] = min(controller.distance + look * ahead, section.end, limits[robot])
        return reaches

    def _contact(self, now: Mapping[str, Pose], reaches: Mapping[str, float]) -> Alarm | None:
        soon, planned, drivers = self._looking_ahead(now, reaches)
        if not soon:
            return None
        names, movers = list(now), list(soon)
        bodies, ahead = self._footprints.at(now), self._footprints.at(soon)
        within = TOO_CLOSE * self._scale
        near = shapely.STRtree(bodies).query(ahead, "dwithin", within).T.tolist()
        for row, fixture in self._fixtures.tree.query(ahead, "dwithin", within).T.tolist():
            near.append([row, len(names) + fixture])
        for row, column in near:
            mover = movers[row]
            if column >= len(names):
                other = self._fixtures.name(column - len(names))
                shape = meant = self._fixtures.shapes[column - len(names)]
            elif (other := names[column]) == mover or self._may_touch(drivers[mover], other):
                continue
            else:
                shape = bodies[column]
                meant = self._footprints.at({other: self._expected.get(other, now[other])})[0]
            if shape.distance(ahead[row]) >= shape.distance(bodies[names.index(mover)]):
                continue
            # A replan from mid-push frees a robot and its load from the clearance nearby.
            is_cargo = (
                column < len(names) and mover in self._controllers and other in self._expected
            )
            if is_cargo or not self._is_meant(mover, drivers[mover], planned[mover], meant):
                return Alarm(f"{mover} is about to touch {other}", mover)
        return None

    def _is_meant(self, mover: str, robot: str, planned: Pose, other: shapely.Polygon) -> bool:
        """Whether the plan has a body that close to another, because it starts or ends so."""
        path, push = self._controllers[robot].path, self._pushing(robot)
        ends = path.start, path.end
        if push and mover == push.item:
            ends = push.load_at(push.start), push.load_at(push.end)
        here, *there = (
            other.distance(self._footprints.at({mover: p})[0]) for p in (planned, *ends)
        )
        return bool(max(here, min(there)) < MEANT_CLOSE * self._scale)

    def _looking_ahead(
        self, now: Mapping[str, Pose], reaches: Mapping[str, float]
    ) -> tuple[dict[str, Pose], dict[str, Pose], dict[str, str]]:
        """For each moving body: where it will be, where the plan has it then, and its robot."""
        soon, planned, drivers = {}, {}, {}
        for robot, controller in self._controllers.items():
            if not (robot in reaches and (section := controller.section)):
                continue
            planned[robot] = section.pose_at(reaches[robot])
            if section.spin:  # its error stays where it is, and does not turn with it
                turn = offset(section.pose_at(controller.distance), planned[robot])
                soon[robot] = beyond(controller.estimate, turn)
            else:
                soon[robot] = beyond(planned[robot], self._tracking_error(controller))
            drivers[robot] = robot
            if push := self._pushing(robot):
                planned[push.item] = beyond(planned[robot], push.hold)
                soon[push.item] = beyond(soon[robot], offset(now[robot], now[push.item]))
                drivers[push.item] = robot
        return soon, planned, drivers

    def _may_touch(self, robot: str, other: str) -> bool:
        """A turn in place has no business with a load, however near its push is."""
        section = self._controllers[robot].section
        return self._go_together(robot, other) and not (section and section.spin)

    def _go_together(self, robot: str, other: str) -> bool:
        """Whether `other` is the robot itself, or the load that it is at, or about to be."""
        distance, margin = self._controllers[robot].distance, 2 * LOOKAHEAD * self._scales[robot]
        pushes = self._last.get(robot), next(iter(self._pushes[robot]), None)
        return other == robot or any(
            push and push.item == other and push.start - margin <= distance <= push.end + margin
            for push in pushes
        )

    def _pushing(self, robot: str) -> PlannedPush | None:
        pushes = self._pushes[robot]
        return pushes[0] if pushes and self._controllers[robot].progress > pushes[0].start else None

    def _is_docking(self, controller: AnyController, push: PlannedPush) -> bool:
        """Only once the object lies where this push begins, and no reversal comes before."""
        waits = math.dist(self._expected[push.item][:2], push.load_at(push.start)[:2]) < ALIKE
        is_last_section = controller.section is not None and controller.section.end > push.start
        return (
            waits
            and is_last_section
            and push.start - controller.distance < DOCKING * self._scales[push.robot]
        )

    @staticmethod
    def _tracking_error(controller: AnyController) -> Pose:
        if controller.section:
            return offset(controller.section.pose_at(controller.distance), controller.estimate)
        return offset(controller.path.end, controller.estimate)


def _amount(distance: float, turn: float) -> str:
    return f"{100 * distance:.0f} cm and {abs(turn):.2f} rad"
