"""Whether a surprise or a change to the job matters to a course."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from planner_np.execution.changes import closed_areas, revised, rules_of
from planner_np.execution.control.course import Course
from planner_np.execution.control.sweeps import Sweeper, Sweeps
from planner_np.execution.floorplan import Shapes, bodies_of
from planner_np.execution.repair.request import Floor
from planner_np.execution.tolerances import LEFT_LYING, Tolerance
from planner_np.model.parts import Pose
from planner_np.model.scene import Scene
from planner_np.model.state import amended

Poses = Mapping[str, Pose]


class Deviations:
    """Of the `old_course`, which is the `course` once that is among the bodies of the new floor.

    Attributes:
        astray: The measured poses of the bodies that the course cannot go on with.
        off_goal: Those of them that it would leave away from their goals.
        are_local: Whether the course would do, were those put back.
        is_new_job: Whether anything else is asked than before.
    """

    def __init__(
        self, before: Floor, floor: Floor, old_course: Course, course: Course, measured: Poses
    ) -> None:
        scene, old, new = floor.scene, bodies_of(before.scene), bodies_of(floor.scene)
        self._scene, self._course, self._sweeper = scene, course, Sweeper(scene, course)
        moving = {name for name, moves in zip(course.names, course.moved(), strict=True) if moves}
        changed = set(revised(before.scene, scene))
        ends = course.after(course.lengths).poses()
        unmet = self._unmet(ends, changed | measured.keys()) - floor.fixed.keys()
        ends |= {name: pose for name, pose in measured.items() if name not in moving}
        self.off_goal = self._unmet(ends, measured.keys()) - floor.fixed.keys()
        self.astray = {
            name: pose
            for name, pose in measured.items()
            if name in moving or name in self.off_goal or self._is_passed(name, pose)
        }
        self.is_new_job = bool(changed - floor.fixed.keys() - before.fixed.keys())
        had_load = (old_course.legs["load"] >= 0).sum() > (course.legs["load"] >= 0).sum()
        team = {robot.name for each in (before.scene, scene) for robot in each.robots}
        self._is_outdated = bool(
            unmet
            or changed & (team | moving)
            or had_load
            or (before.fixed.keys() ^ floor.fixed.keys()) & old.keys() & new.keys()
            or rules_of(before.scene) != rules_of(scene)
            or len(passes(self._sweeper, closed_areas(before.scene, scene)))
        )
        may_return = old.keys() - floor.fixed.keys()
        self.are_local = not self._is_outdated and self.astray.keys() <= may_return

    def __bool__(self) -> bool:
        return self._is_outdated or bool(self.astray)

    def _is_passed(self, name: str, pose: Pose) -> bool:
        shape = self._sweeper.footprints.at({name: pose})
        return len(passes(self._sweeper, shape, self._course.names.index(name))) > 0

    def _unmet(self, ends: Poses, names: Collection[str]) -> set[str]:
        """Those of the bodies, and of their groups, that would not end at their goals."""
        scene = self._scene
        groups = {item.group for item in scene.objects if item.name in names} - {None}
        objects = tuple(o for o in scene.objects if o.name in names or o.group in groups)
        robots = tuple(r if r.name in names else replace(r, goal=None) for r in scene.robots)
        part = amended(scene, Scene, robots=robots, objects=objects)
        return set(Tolerance.of(scene, LEFT_LYING).faults(part, ends))


def passes(sweeper: Sweeper, shapes: Shapes, body: int | None = None) -> Sweeps:
    """All the sweeps that come too near any of the shapes, other than that body's."""
    lengths = sweeper.course.lengths
    sweeps = sweeper.between(0 * lengths, lengths, near=shapes)
    gaps = np.full(len(shapes), sweeper.margin)
    return sweeper.touching(sweeps[sweeps["body"] != body], shapes, gaps)[0]
