"""Convex shapes that each follow one arc: a body on a leg of a plan, or an obstacle's edge.

Points are complex numbers here.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from planner_np.model.frames import Floats, Indices, Points, as_points
from planner_np.model.layout import cores
from planner_np.model.parts import Object, RobotModel
from planner_np.model.replay import Legs
from planner_np.model.scene import Scene

Flags = NDArray[np.bool_]

CHUNK = 2**16  # corners that are placed at once
EDGE = -1  # the outline of an obstacle's edge


class Bodies:
    """Names and outlines of robots and objects, numbered in that order."""

    def __init__(self, scene: Scene) -> None:
        self.names = [robot.name for robot in scene.robots] + [item.name for item in scene.objects]
        models = scene.models
        keys = [*models, *((item.size, item.polygon) for item in scene.objects)]
        shaped: list[RobotModel | Object] = [*models, *scene.objects]
        alike = dict(zip(keys, shaped, strict=True))
        numbers = {key: number for number, key in enumerate(alike)}
        kind = [numbers[key] for key in keys]
        outlines = [each.outline for each in alike.values()]
        shapes = np.array([shapely.polygons(outline) for outline in outlines])
        outlines += [shapely.get_coordinates(core)[:-1] for core in cores(shapes)]
        slots = np.arange(max(map(len, outlines)))
        # Outlines get one length by repeating their last corners.
        padded = np.array([outline.take(slots, axis=0, mode="clip") for outline in outlines])
        whole, skinned = padded.reshape(2, len(shapes), -1, 2)[:, kind]
        self.corners = whole  # (bodies, corners, 2)
        self.fronts = np.array([model.front for model in models])  # (robots,)
        self.centroids = shapely.get_coordinates(shapely.centroid(shapes))[kind]
        edge = np.minimum(slots, 1)[None]
        # (2, bodies + 1, corners): whole and without the skin, and `EDGE` last
        self.outlines = np.array([np.vstack([as_points(xy), edge]) for xy in (whole, skinned)])
        self.chunk = CHUNK // len(slots)


class Tracks(NamedTuple):
    """Shapes, each fixed to a frame that drives an arc. A turn in place is one of no length."""

    outline: Indices
    t: Floats
    duration: Floats
    length: Floats
    turn: Floats
    origin: Points  # of the frame, as the arc begins
    heading: Points
    offset: Points  # of the shape within the frame
    twist: Points
    sweep: Floats  # the length of the longest path that a point of the shape takes

    @classmethod
    def of_legs(cls, legs: Legs, bodies: Bodies) -> Tracks:
        origin, heading = as_points(legs.axle), np.exp(1j * legs.axle[:, 2])
        offset, twist = as_points(legs.offset), np.exp(1j * legs.offset[:, 2])
        turn = legs.curvature * legs.length + legs.turn
        riding = offset[:, None] + twist[:, None] * bodies.outlines[0, legs.body]
        sweep = abs(legs.length[:, None] + 1j * turn[:, None] * riding).max(axis=1)
        timing = legs.t, legs.duration, legs.length
        return cls(legs.body, *timing, turn, origin, heading, offset, twist, sweep)

    def with_edges(self, begin: Points, end: Points) -> Tracks:
        """These tracks, and then a segment that stands still for each pair of points."""
        zero, one = np.zeros(len(begin)), np.ones(len(begin))
        edges = (
            np.full(len(begin), EDGE),
            zero,
            one,
            zero,
            zero,
            begin,
            end - begin,
            zero,
            one,
            zero,
        )
        return Tracks._make(map(np.concatenate, zip(self, edges, strict=True)))

    def select(self, rows: Any) -> Tracks:
        return Tracks(*(column[rows] for column in self))

    def shares(self, times: Floats) -> Floats:
        """How much of each arc is done at `(..., tracks)` times."""
        return np.clip(times - self.t, 0, self.duration) / self.duration

    def frames(self, shares: Floats) -> tuple[Points, Points]:
        """Each frame's origin and heading."""
        half = self.turn * shares / 2
        bearing = np.exp(1j * half)
        chord = self.length * shares * np.sinc(half / np.pi) * bearing
        return self.origin + self.heading * chord, self.heading * bearing**2

    def origins(self, shares: Floats) -> Points:
        """Each shape's own."""
        origin, heading = self.frames(shares)
        return origin + heading * self.offset

    def corners(self, bodies: Bodies, shares: Floats, skinned: bool = False) -> Points:
        """(..., tracks, corners)"""
        origin, heading = self.frames(shares)
        outlines = bodies.outlines[int(skinned), self.outline]
        centre, facing = origin + heading * self.offset, heading * self.twist
        return centre[..., None] + facing[..., None] * outlines

    def sag(self, share: Floats) -> Floats:
        """Over a share of the arc, how far a point strays from an even pace along its chord."""
        turn = abs(self.turn * share)
        return self.sweep * share * np.minimum(turn / 8, 2 / np.maximum(turn, 4))


def as_polygons(corners: Points) -> Any:
    return shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))
