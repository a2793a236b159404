"""The job as it is now asked, and which of its bodies are on the floor."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import shapely

from planner_np.base.errors import InputError, require_type
from planner_np.execution.changes import closed_areas
from planner_np.execution.dimensions import team_scale
from planner_np.execution.floorplan import (
    Footprints,
    models_of,
    moved_to,
    outlines_of,
    starts_of,
)
from planner_np.execution.repair.measured import MOST_MOVED
from planner_np.execution.repair.request import Floor
from planner_np.model.frames import Floats
from planner_np.model.layout import room_outline
from planner_np.model.parts import ANYWHERE, DEFAULT_SIZE, Object, Pose
from planner_np.model.scene import Scene
from planner_np.model.state import amended

STRANGE = "it is not in the job"


class Job:
    def __init__(self, scene: Scene) -> None:
        self.scene = moved_to(scene, starts_of(scene))
        self.starts = starts_of(scene)
        self._outlines = outlines_of(scene)  # of all bodies that have been in it

    def revision(self, scene: Scene, poses: Mapping[str, Pose]) -> Scene:
        """A new job, with the old one's starts. Raises `InputError` if it cannot be meant.

        `poses` are those of the bodies on the floor.
        """
        require_type("scene", scene, Scene, advice="load_scene reads a file")
        outlines, old, new = outlines_of(scene), models_of(self.scene), models_of(scene)
        known = {name: pose for name, pose in self.starts.items() if name in outlines}
        for name in known:
            drives = {models[name].drive if name in models else None for models in (old, new)}
            if len(drives) > 1 or not np.array_equal(outlines[name], self._outlines[name]):
                raise InputError(f"{name} has another shape or drive; give a new body a new name")
        self._require_room(scene, {name: poses[name] for name in known if name in poses}, outlines)
        # A goal of `start` means the start that the robot had.
        robots = tuple(replace(r, start=known.get(r.name, r.start)) for r in scene.robots)
        return moved_to(amended(scene, Scene, robots=robots), starts_of(scene) | known)

    def _require_room(
        self, scene: Scene, poses: Mapping[str, Pose], outlines: Mapping[str, Floats]
    ) -> None:
        room, areas = scene.workspace, closed_areas(self.scene, scene)
        if not poses or (not len(areas) and room.bounds == self.scene.workspace.bounds):
            return
        slack = MOST_MOVED * team_scale(scene)
        shapes = shapely.buffer(Footprints(outlines).at(poses), -slack / 2)
        covered = shapely.STRtree(areas).query(shapes, "intersects")[0]
        outside = np.flatnonzero(~shapely.intersects(room_outline(room), shapes))
        for rows, words in ((covered, "a new obstacle covers"), (outside, "the room leaves out")):
            if len(rows):
                x, y, _ = poses[name := list(poses)[rows[0]]]
                raise InputError(f"{words} {name}, which is now at ({x:.2f}, {y:.2f})")

    def take_up(self, scene: Scene) -> None:
        self.scene, self.starts = scene, starts_of(scene)
        self._outlines |= outlines_of(scene)

    def outline_of(self, name: str) -> Floats:
        """A body that was never in the job counts as the largest object, at any heading."""
        if name not in self._outlines:
            radii = (np.linalg.norm(item.outline, axis=1).max() for item in self.scene.objects)
            angles = np.arange(8) * math.tau / 8
            radius = max(radii, default=DEFAULT_SIZE) / math.cos(math.tau / 16)
            self._outlines[name] = radius * np.column_stack([np.cos(angles), np.sin(angles)])
        return self._outlines[name]

    def floor(self, present: Collection[str], left_out: Mapping[str, str]) -> Floor:
        """With those bodies, of which some may not be in the job."""
        starts = {name: pose for name, pose in self.starts.items() if name in present}
        scene = self.scene if len(starts) == len(self.starts) else moved_to(self.scene, starts)
        strangers = [
            Object(
                (0, 0, 0), ANYWHERE, name, polygon=tuple(map(tuple, self.outline_of(name).tolist()))
            )
            for name in sorted({*present} - starts.keys(), key=str)
        ]
        fixed = {name: reason for name, reason in left_out.items() if name in starts}
        fixed |= {each.name: STRANGE for each in strangers}
        return Floor(amended(scene, Scene, objects=(*scene.objects, *strangers)), fixed)
