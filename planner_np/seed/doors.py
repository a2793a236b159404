"""Prove that every way between two places is too narrow, and find the door that comes nearest.

A body holds a disc, so it cannot pass where that disc cannot. The grid of the floor tells the
same more quickly, but only to within a cell.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
import shapely

from planner_np.model.frames import as_points
from planner_np.model.layout import SHORTFALL_REFUSED, TOUCH, room_outline
from planner_np.model.obstacles import indexed
from planner_np.prioritized.schedule import Schedule

HALVINGS = 7  # of the range of radii, to tell the widest door


class Door(NamedTuple):
    """The narrowest place on the widest way. Without any way, it has no width."""

    width: float
    place: complex
    needed: float


class Doors:
    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._world = schedule, schedule.world
        scene, rules = self._world.scene, self._world.rules
        self._room = room_outline(scene.workspace)
        if not rules["walls"]:
            reach = 2 * self._world.shapes["half_length"].max() + rules["overhang"]
            self._room = self._room.buffer(reach, join_style="mitre")
        self._solid = shapely.union_all(indexed(scene.workspace.obstacles).shapes)
        self._parts = functools.cache(self._open_to)

    def between(
        self, start: shapely.Geometry, goal: shapely.Geometry, body: int, half_width: float
    ) -> Door | None:
        """`None` if a disc of that radius in the body may get from the one to the other."""
        world, ends = self._world, (start, goal)
        kept = 0.0 if self._may_be_excused(body) else world.scene.clearance
        gap = max(0.0, kept - SHORTFALL_REFUSED)

        def linked(share: float) -> shapely.Geometry | None:
            parts = self._parts(share * (half_width - TOUCH), share * gap)
            both = np.all([shapely.intersects(parts, end) for end in ends], axis=0)
            return parts[both][0] if both.any() else None

        if goal.is_empty or linked(1.0) is not None:
            return None
        passes, fails = 0.0, 1.0
        for _ in range(HALVINGS):
            middle = (passes + fails) / 2
            passes, fails = (passes, middle) if linked(middle) is None else (middle, fails)
        needed = 2 * (half_width + world.scene.clearance)
        if not passes:
            return Door(0.0, 0j, needed)
        parts = self._parts(fails * (half_width - TOUCH), fails * gap)
        parts = parts[shapely.intersects(parts, linked(passes))]
        near = shapely.intersects(parts, start)
        if near.all():  # the goal itself is the narrow place
            return None
        neck = shapely.shortest_line(*map(shapely.multipolygons, (parts[near], parts[~near])))
        sides = shapely.distance(neck.centroid, [self._solid, self._room.exterior])
        return Door(2 * sides.min(), complex(*neck.centroid.coords[0]), needed)

    def _may_be_excused(self, body: int) -> bool:
        """From the clearance to an obstacle. At a place, that may depend on its final heading."""
        world, scene = self._world, self._world.scene
        outlines = [each.outline for each in scene.objects]
        outlines += [model.outline for model in scene.models]
        targets = [each.target for each in scene.objects] + [each.target for each in scene.robots]
        if len(target := targets[body] or ()) == 2:
            reach = abs(as_points(outlines[body])).max() + scene.clearance
            if shapely.dwithin(shapely.Point(target), self._solid, reach):
                return True
        return bool(world.close[body, len(world.starts) :].any())

    def _open_to(self, radius: float, gap: float) -> np.ndarray:
        """The connected parts of the floor on which such a disc can have its centre."""
        self._schedule.require_time()
        return shapely.get_parts(self._room.buffer(-radius) - self._solid.buffer(radius + gap))
