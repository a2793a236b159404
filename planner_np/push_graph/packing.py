"""Where in a region one more object fits, with room behind it for the robot that pushes it there.

This is packing by no-fit polygons: for one heading, the places of the object's centroid are the
region eroded by its outline, less the Minkowski difference with each thing in the way.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.affinity import translate

from planner_np.geometry.poses import locate, make_pose
from planner_np.model.frames import as_points
from planner_np.model.obstacles import indexed
from planner_np.motion.bodies import Corners, ObjectKind, as_polygon
from planner_np.motion.world import World

SLACK = 0.002  # metres kept from every limit, against rounding
MOST_AXES = 3  # directions of a region's sides that objects are lined up with
MOST_FACES = 3  # unlike faces of one object that it may be pushed in by
OCTAGON = np.exp(0.25j * math.pi * np.arange(8))


class Margins(NamedTuple):
    """In metres."""

    inset: float  # from the region's edge; negative to use the goal tolerance
    spacing: float  # between two objects, beyond the clearance; half of it is kept from walls
    lane: float  # the length of the straight push that has to be free


@dataclass
class Approach:
    """A straight push on one face. Its shapes are placed as if the centroid ended at zero."""

    direction: complex
    turn: complex  # the object's heading
    centroid: complex  # from the object's origin
    body: Corners
    lanes: tuple[Corners, Corners]  # what the load and the robot sweep
    empty: shapely.Geometry  # the centroid's places, in the region without any object
    left: shapely.Geometry  # likewise, as of the first `seen` things in the way
    seen: int = 0

    def pose(self, centre: complex) -> tuple[float, float, float]:
        origin = centre - self.centroid
        return origin.real, origin.imag, cmath.phase(self.turn)


class Packing:
    """A region that is being filled."""

    def __init__(self, world: World, area: shapely.Polygon, margins: Margins) -> None:
        self.world, self.margins = world, margins
        self.area = usable_part(world, grown(area, -margins.inset))
        size = max(model.front + model.rear + model.width for model in world.models)
        self.reach = size + margins.lane + world.kinds["run_in"].max()
        self._clearance = world.scene.clearance + slack(world)
        self._approaches: dict[int, list[Approach]] = {}
        self.clear()

    def clear(self) -> None:
        """Take out all that was added."""
        # Convex shapes, each with what has to stay out of it.
        self._taken: list[tuple[Corners, str]] = []
        for approaches in self._approaches.values():
            for approach in approaches:
                approach.left, approach.seen = approach.empty, 0

    def add_body(self, shape: shapely.Geometry, blocks_lanes: bool) -> None:
        self._take(shape, self._clearance + self.margins.spacing, "body")
        if blocks_lanes:
            self._take(shape, self._clearance, "lanes")

    def keep_lane_open(self, approach: Approach, centre: complex) -> None:
        """So that the object can come after those that are placed later, too."""
        for lane in approach.lanes:
            self._take(as_polygon(lane + centre), self._clearance, "body")

    def rule_out(self, centre: complex, radius: float) -> None:
        self._taken.append((centre + radius * OCTAGON, "centroid"))

    def approaches(self, kind: ObjectKind) -> list[Approach]:
        """Square to the region's longest sides, first, and then across its first corner."""
        if id(kind) not in self._approaches:
            reach = self.reach + 2 * abs(kind.corners - kind.centroid).max()
            floor = _open_floor(self.world, grown(self.area.envelope, reach), kind)
            floor = grown(floor, -self.margins.spacing / 2)
            faces = np.unique(kind.contacts["twin"])[:MOST_FACES]
            axes = axes_of(self.area, diagonal=self.margins.inset < 0)
            found = (
                self._approach(kind, face, axis * 1j**quarter, floor)
                for axis in axes
                for face in faces
                for quarter in range(4)
            )
            self._approaches[id(kind)] = [each for each in found if not each.empty.is_empty]
        return self._approaches[id(kind)]

    def places(self, approach: Approach) -> shapely.Geometry:
        """Where the centroid may end."""
        news, approach.seen = self._taken[approach.seen :], len(self._taken)
        if news and not approach.left.is_empty:
            point = np.zeros(1, complex)
            shapes = {"body": (approach.body,), "lanes": approach.lanes, "centroid": (point,)}
            pairs = [(other, shape) for other, bars in news for shape in shapes[bars]]
            approach.left = approach.left.difference(_no_fit(pairs))
        return approach.left

    def _take(self, shape: shapely.Geometry, gap: float, bars: str) -> None:
        self._taken.append((as_points(shapely.get_coordinates(grown(shape, gap))[:-1]), bars))

    def _approach(
        self, kind: ObjectKind, face: int, direction: complex, floor: shapely.Geometry
    ) -> Approach:
        rules, contact = self.world.rules, kind.contacts[face]
        turn = complex(direction / contact["heading"])
        body, axle = (turn * (each - kind.centroid) for each in (kind.corners, contact["position"]))
        robot = axle + direction * as_points(kind.model.outline)
        back = direction * (
            self.margins.lane + self.world.kinds["run_in"][self.world.models.index(kind.model)]
        )
        lanes = _swept(body, -direction * self.margins.lane), _swept(robot, -back)
        places = eroded(self.area, body)
        for lane in lanes:
            places = eroded(floor, lane, among=places)
        if not rules["walls"]:
            places = eroded(_room(self.world), np.array([axle, axle - back]), among=places)
        return Approach(direction, turn, turn * kind.centroid, body, lanes, places, places)


def slack(world: World) -> float:
    return SLACK / 100 if world.variant.is_tight else SLACK


def usable_part(world: World, area: shapely.Geometry) -> shapely.Geometry:
    """What is left of an area where bodies keep clear of the walls and the obstacles."""
    clearance, obstacles = world.scene.clearance, indexed(world.scene.workspace.obstacles)
    if world.rules["walls"]:
        area = area.intersection(_room(world))
    near = obstacles.shapes[obstacles.tree.query(area, "dwithin", clearance)]
    if len(near):
        near = shapely.intersection(near, grown(area.envelope, 2 * clearance + SLACK))
        area = area.difference(grown(shapely.union_all(near), clearance + slack(world)))
    return area


def grown(shape: Any, distance: float) -> Any:
    """With bevelled corners, which cover the round ones and take fewer points."""
    return shapely.buffer(shape, distance, join_style="mitre", mitre_limit=1.0)


def _open_floor(world: World, window: shapely.Geometry, kind: ObjectKind) -> shapely.Geometry:
    """The usable floor, without the pockets that a robot with this load cannot enter.

    The cost-to-go grid cannot tell, since it passes through gaps that are too narrow.
    """
    scene, floor = world.scene, usable_part(world, window)
    radius = 0.99 * max(kind.half_width, world.rules["half_width"]) - SLACK
    bodies = [item for item, its in zip(scene.objects, world.outlines, strict=True) if its is kind]
    middles = [locate(make_pose(*item.start), kind.centroid) for item in bodies]
    middles += world.middles(world.starts[len(scene.objects) :]).tolist()
    sources = shapely.multipoints(np.column_stack([np.real(middles), np.imag(middles)]))
    parts = shapely.get_parts(floor.buffer(-radius))
    is_open = shapely.dwithin(parts, sources.union(window.boundary), 1.1 * radius)
    return floor if is_open.all() else floor - shapely.union_all(parts[~is_open]).buffer(radius)


def _room(world: World) -> shapely.Polygon:
    inset = slack(world) / 4 * (1 + 1j)
    low, high = world.rules["low"] + inset, world.rules["high"] - inset
    return shapely.box(low.real, low.imag, high.real, high.imag)


def _sides(area: shapely.Geometry) -> Corners:
    """(sides, 2)"""
    rings = shapely.get_rings(shapely.get_parts(area))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    return as_points(np.stack([corners[:-1], corners[1:]], axis=1))[np.diff(ring) == 0]


def axes_of(area: shapely.Geometry, diagonal: bool = False) -> list[complex]:
    """The directions of most of the area's outline, up to a quarter turn."""
    sides = np.diff(_sides(area))[:, 0]
    degrees = np.rint(np.angle(sides, deg=True)).astype(int) % 90
    lengths = np.bincount(degrees, abs(sides), minlength=90)
    common = np.argsort(-lengths, kind="stable")[:MOST_AXES]
    axes = [
        cmath.rect(1, np.angle(sides[np.argmax(abs(sides) * (degrees == each))]) % (math.pi / 2))
        for each in common[lengths[common] > lengths.max() / 5]
    ]
    return axes + [axis * cmath.rect(1, math.pi / 4) for axis in axes[:diagonal]]


def _swept(shape: Corners, shift: complex) -> Corners:
    hull = as_polygon(np.append(shape, shape + shift)).convex_hull
    return as_points(shapely.get_coordinates(hull)[:-1])


def _no_fit(pairs: Sequence[tuple[Corners, Corners]]) -> shapely.Geometry:
    """Of pairs of convex shapes, the shifts of the second that make some pair meet."""
    if not pairs:
        return shapely.Polygon()
    parts = [(fixed[:, None] - moved).ravel() for fixed, moved in pairs]
    shifts, owner = np.concatenate(parts), np.arange(len(parts)).repeat(list(map(len, parts)))
    lines = shapely.linestrings(shifts.real, shifts.imag, indices=owner)
    return shapely.union_all(shapely.convex_hull(lines))


def eroded(area: shapely.Geometry, shape: Corners, among: Any = None) -> shapely.Geometry:
    """The shifts of a convex shape that keep it inside an area: all, or those `among` some."""
    if among is not None:
        hull = as_points(shapely.get_coordinates(among.convex_hull))
        if among.is_empty or area.covers(_no_fit([(hull, -shape)])):
            return among
    inside = translate(area, -shape.mean().real, -shape.mean().imag)
    inside -= _no_fit([(side, shape) for side in _sides(area)])
    return inside if among is None else inside & among
