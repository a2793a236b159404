"""From poses as they are measured, with noise and in mid-push, to the scene that is left to do."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np
import shapely

from planner_np.execution.control.course import Course, planned_pushes, reference_paths
from planner_np.execution.control.reference import PlannedPush, beyond, offset
from planner_np.execution.dimensions import team_scale
from planner_np.execution.floorplan import Fixtures, Footprints, moved_to, outlines_of, starts_of
from planner_np.execution.repair.docking import back_offs
from planner_np.execution.repair.progress import (
    progress_estimate,
    pushes_under_way,
    reversed_since_push,
)
from planner_np.execution.repair.settling import settle
from planner_np.execution.tolerances import Tolerance, robot_arrivals
from planner_np.model.frames import Floats, place, seen_from
from planner_np.model.goals import arrivals, centroid
from planner_np.model.layout import cores, covered
from planner_np.model.parts import ANYWHERE, Object, Pose, Robot, SceneFields
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene

MOST_MOVED = 0.02  # metres, for any corner of a body at a MuSHR's scale
OFF_CENTRE = 0.002  # metres likewise, on the bumper; only a rescue plans such a push
ROUNDING = 1e-9
CLEARANCE_MARGIN = 1e-4  # metres; a pair that is just short of the clearance is freed from it


class Measured:
    """The state of a job. `plan` is the one that was being driven; its goals may be others."""

    def __init__(
        self,
        job: Scene,
        plan: Plan,
        poses: Mapping[str, Pose],
        tolerance: Tolerance,
        trust: float = 1.0,
        exact: Collection[str] = (),
    ) -> None:
        """Robots without a pose have left the room.

        Bodies that conflict are put where the plan has them, if that is within `trust` times
        `MOST_MOVED`. What conflicts then remain are pushed apart. The `exact` ones are where the
        plan starts them, and stay there.
        """
        self.plan, self.exact = plan, set(exact)
        self._pushes = planned_pushes(plan)
        self.job, self._scale = job, team_scale(job)
        self._outlines = {name: each for name, each in outlines_of(job).items() if name in poses}
        self._measured = {name: poses[name] for name in self._outlines}
        self._footprints = Footprints(self._outlines)
        self._fixtures = Fixtures(job.workspace)
        self._most = MOST_MOVED * self._scale * (1 - 1e-9)
        found = tolerance.arrivals(job, poses)
        # Each object with the goal that is now its own, which in a group may be another's.
        self._objects = [
            replace(item, goal=job.objects[found[item.name].taken].goal) for item in job.objects
        ]
        # A goal of `start` must not move with the start.
        self._robots = [replace(r, goal=r.target) for r in job.robots if r.name in poses]
        found |= robot_arrivals(job, poses)
        self._arrived = {name for name, each in found.items() if tolerance.fault(each) is None}
        # A body whose pose is exact, and which the plan still moves, is left to reach its goal
        # even if it is already within the tolerance.
        moving = {push.item for push in self._pushes} | {n for n, own in plan.moves.items() if own}
        short = {name for name, each in found.items() if each.miss > job.goal_tolerance / 10}
        self._arrived -= self.exact & moving & short
        self.reversed = reversed_since_push(plan, self._measured)
        self.poses = self._settled(plan, trust)
        while covering := self._covering_goals():
            self._arrived -= covering

    @property
    def pending(self) -> list[str]:
        """The objects that are not delivered, and the robots that have yet to reach a goal."""
        return [body.name for body in self._with_goals if body.name not in self._arrived]

    @property
    def astray(self) -> list[str]:
        """The bodies that are not exact, and those that the plan has yet to rescue."""
        off_centre = {
            push.item
            for push in self._pushes
            if abs(place(centroid(self._outlines[push.item]), push.hold)[0, 1])
            > OFF_CENTRE * self._scale
        }
        return [name for name in self.poses if name not in self.exact or name in off_centre]

    @property
    def _with_goals(self) -> list[Object | Robot]:
        return [*self._objects, *(robot for robot in self._robots if robot.goal)]

    def only(self, wanted: Collection[str]) -> Measured:
        """The same state, in which the pending bodies that are not `wanted` may end anywhere."""
        part, dropped = copy.copy(self), set(self.pending) - set(wanted)
        part._objects = [
            replace(item, goal=ANYWHERE, group=None, after=None) if item.name in dropped else item
            for item in self._objects
        ]
        part._robots = [replace(r, goal=None) if r.name in dropped else r for r in self._robots]
        return part

    def after(self, plan: Plan) -> Measured:
        """The state once a plan has been driven. What it moves is pending, even at its goal."""
        later, course = copy.copy(self), Course.of(plan)
        ended, moved = course.after(course.lengths), set(compress(course.names, course.moved()))
        later.poses, later._arrived = self.poses | ended.poses(), self._arrived - moved
        later.reversed = {
            name: metres + ended.reversed.get(name, 0.0) for name, metres in self.reversed.items()
        }
        return later

    def scene(self, without: Collection[str]) -> Scene:
        """With those bodies left out. Raises `InputError` if the bodies cannot lie as measured."""
        job, poses = self.job, self.poses
        robots = [self._robot(robot) for robot in self._robots if robot.name not in without]
        objects = [
            replace(item, start=poses[item.name], after=_except(item.after, without))
            for item in self._objects
            if item.name not in without
        ]
        lying = SceneFields(job.workspace, (), tuple(replace(o, group=None) for o in objects))
        misses = [each.miss for each in arrivals(lying, [item.start for item in objects])]
        named = dict.fromkeys(name for item in objects for name in item.pushers or ())
        return replace(
            job,
            robots=tuple(robots),
            objects=tuple(map(self._with_goal, objects, misses)),
            absent=_except([*job.absent, *named], [robot.name for robot in robots]) or (),
        )

    def obstacles(self, bodies: Collection[str]) -> list[Floats]:
        """The outlines of those of the bodies that are in the room."""
        return [place(self._outlines[n], pose) for n, pose in self.poses.items() if n in bodies]

    def _robot(self, robot: Robot) -> Robot:
        pose, goal = self.poses[robot.name], robot.target
        if goal and robot.name in self._arrived:
            goal = pose[: len(goal)]
        return replace(robot, start=pose, goal=goal)

    def _with_goal(self, item: Object, miss: float) -> Object:
        is_open_and_met = item.target is None and miss <= self.job.goal_tolerance
        if item.name not in self._arrived or is_open_and_met:
            return item
        return replace(item, goal=item.start[: len(item.target or item.start)], group=None)

    def _settled(self, plan: Plan, trust: float) -> dict[str, Pose]:
        if self.exact >= self._measured.keys():
            return self._measured
        is_near = partial(self._is_within, trust * self._most)
        doubted = [push for push in self._pushes if not {push.robot, push.item} <= self.exact]
        flush = pushes_under_way(doubted, self._measured, self._scale, is_near)
        flush |= self._wedged([push for push in doubted if not {push.robot, push.item} & {*flush}])
        while True:
            poses = self._parted(plan, flush, is_near)
            # A robot and its load are not held apart, so a third body may press one into the other.
            pairs = cores(self._footprints.at({name: poses[name] for name in flush}))
            pressed = shapely.intersects(pairs[::2], pairs[1::2]).repeat(2)
            if not pressed.any():
                return poses
            flush = dict(compress(flush.items(), ~pressed))

    def _wedged(self, pushes: list[PlannedPush]) -> dict[str, Pose]:
        """A robot with no room to back off cannot dock anew, so it meets its load halfway."""
        poses, pairs = self._measured, {}
        for push in (push for push in pushes if push.robot in poses):
            ahead, left, _ = offset(poses[push.robot], poses[push.item])
            halfway = (ahead - push.hold[0]) / 2, (left - push.hold[1]) / 2, 0.0
            axle = beyond(poses[push.robot], halfway)
            pair = {push.robot: axle, push.item: beyond(axle, push.hold)}
            is_at_load = ahead - push.hold[0] <= self.job.clearance
            if is_at_load and all(self._is_within(self._most, *each) for each in pair.items()):
                pairs[push.robot] = pair
        free = back_offs(moved_to(self.job, poses), self.reversed) if pairs else {}
        return dict(each for robot in pairs if robot not in free for each in pairs[robot].items())

    def _parted(
        self, plan: Plan, flush: dict[str, Pose], is_near: Callable[[str, Pose], bool]
    ) -> dict[str, Pose]:
        pushes, starts = self._pushes, starts_of(plan.scene)
        poses = {name: self._inside(name, pose) for name, pose in self._measured.items()} | flush
        names, shapes = list(poses), self._footprints.at(poses)
        fixed = np.concatenate([self._fixtures.shapes, self._goals()])
        everything = np.concatenate([shapes, fixed])
        reach = self.job.clearance + 2 * self._most
        near = shapely.STRtree(everything).query(shapes, "dwithin", reach).T
        pairs = np.array(
            [(a, b) for a, b in near.tolist() if a < b and self._matters(names, flush, a, b)], int
        ).reshape(-1, 2)

        # Packed bodies leave no room for noise, least of all for that in their headings.
        overlapping = pairs[shapely.intersects(*everything[pairs].T)]
        for name in {names[body] for body in overlapping.flat if body < len(names)} - set(flush):
            if name in starts:
                own = [push for push in pushes if push.item == name]
                planned = progress_estimate(own, starts[name], poses[name], self._scale).pose
                poses[name] = planned if is_near(name, planned) else poses[name]

        ends = starts | {push.item: push.load_at(push.end) for push in pushes}
        paths = reference_paths(plan)
        ends |= {robot.name: paths[robot.name].end for robot in plan.scene.robots if robot.goal}
        gaps = self._gaps(poses, pairs, ends)
        return settle(self._footprints, poses, fixed, pairs, gaps, self._most, self._may_lie)

    def _matters(self, names: list[str], flush: Mapping[str, Pose], a: int, b: int) -> bool:
        if {names[a], *names[b : b + 1]} <= self.exact:
            return False
        if b >= len(names) + len(self._fixtures.shapes):
            return names[a] in self._arrived  # only what stays must leave a goal free
        order = list(flush)
        mates = zip(order[::2], order[1::2], strict=True)
        return b >= len(names) or (names[a], names[b]) not in mates

    def _gaps(self, poses: dict[str, Pose], pairs: np.ndarray, ends: dict[str, Pose]) -> Floats:
        """The clearance, except for pairs that are meant to be closer.

        A pair that starts closer is held only to its present gap near that place.
        """
        job, names = self.job, list(poses)
        kept = pairs[:, 1] < len(names) + self._fixtures.obstacles
        for layout in (starts_of(job), ends):
            shapes = self._footprints.at({name: layout.get(name, poses[name]) for name in names})
            shapes = np.concatenate([shapes, self._fixtures.shapes])
            kept[kept] = shapely.distance(*shapes[pairs[kept]].T) >= job.clearance - 1e-9
        robots = len(names) - len(job.objects)
        for row, (a, b) in enumerate(pairs.tolist()):
            if a < robots <= b < len(names):
                held = place(self._outlines[names[b]], seen_from(poses[names[a]], poses[names[b]]))
                kept[row] &= held[:, 0].min() < job.model_of(names[a]).front - self._most
        return np.where(kept, job.clearance + CLEARANCE_MARGIN, 0.0)

    def _goals(self) -> np.ndarray:
        """The ground that the pending bodies will cover."""
        pending = (body for body in self._with_goals if body.name not in self._arrived)
        return np.array([covered(self._outlines[b.name], b.target) for b in pending], object)

    def _covering_goals(self) -> set[str]:
        """Bodies that are near enough to their own goals, but leave no room on another's."""
        staying = {
            body.name: self.poses[body.name]
            for body in self._with_goals
            if body.name in self._arrived and body.goal != ANYWHERE
        }
        if not staying or not len(goals := self._goals()):
            return set()
        hits = shapely.STRtree(cores(goals)).query(
            cores(self._footprints.at(staying)), "intersects"
        )
        return {list(staying)[row] for row in hits[0]}

    def _inside(self, name: str, pose: Pose) -> Pose:
        """A robot's axle belongs in the workspace, with walls or without."""
        if any(item.name == name for item in self.job.objects):
            return pose
        x0, y0, x1, y1 = self.job.workspace.bounds
        inside = min(max(pose[0], x0), x1), min(max(pose[1], y0), y1), pose[2]
        return inside if self._is_within(self._most, name, inside) else pose

    def _may_lie(self, name: str, pose: Pose) -> bool:
        stays_in = self.job.workspace.boundary == "walls" or self._inside(name, pose) == pose
        return stays_in and self._is_within(self._most, name, pose)

    def _is_within(self, most: float, name: str, pose: Pose) -> bool:
        most = ROUNDING if name in self.exact else most
        if math.dist(pose[:2], self._measured[name][:2]) > most:
            return False
        here, there = place(self._outlines[name], np.array([pose, self._measured[name]]))
        return bool(np.linalg.norm(here - there, axis=1).max() <= most)


def _except(names: Iterable[str] | None, others: Collection[str]) -> tuple[str, ...] | None:
    return tuple(name for name in dict.fromkeys(names or ()) if name not in others) or None
