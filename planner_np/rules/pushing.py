"""How fast pushes can bring an outline nearer to a goal. See docs/explanation/lower-bound.md."""

from __future__ import annotations

import math
from collections.abc import Collection
from functools import cached_property

import numpy as np

from planner_np.model.frames import Floats, as_points
from planner_np.model.goals import centroid
from planner_np.model.parts import RobotModel

CONTACT = 0.001  # metres by which the rules let a contact be off
CELLS = 360  # of an object's heading; a multiple of `DIRECTIONS`
CELL = math.tau / CELLS
DIRECTIONS = 72  # in which two outlines are compared; a multiple of six


class Profile:
    """What the bound needs of an outline. Angles are in the object's frame.

    Every push is granted the best radius, speed and lever that any of the `pushers` has.
    """

    def __init__(self, outline: Floats, tolerance: float, pushers: Collection[RobotModel]) -> None:
        self.tolerance = tolerance
        self.push_radius = min(model.push_radius for model in pushers)
        self.push_speed = max(model.push_speed for model in pushers)
        self.centroid = complex(*centroid(outline))
        self.corners = as_points(outline) - self.centroid
        self.radius = float(abs(self.corners).max())
        edges = np.roll(self.corners, -1) - self.corners
        inward = 1j * edges / abs(edges)
        depth = -(self.corners * inward.conj()).real
        self.inradius = float(depth.min())  # from the centroid to the nearest face
        # For each face: the heading of a robot that pushes it, and by how much that may be off;
        # the way from its bumper to the centroid, and how far the centroid may lie from there.
        self.heading = np.angle(inward)
        self.tilt = np.arcsin(np.minimum(1, 2 * CONTACT / abs(edges)))
        self.depth = depth
        # (1 or 2, faces) from the axle. Progress is linear in it, so the extremes will do.
        fronts = [model.front for model in pushers]
        self.lever = np.unique([min(fronts), max(fronts)])[:, None] + depth
        deepest = np.minimum(self.radius, (depth + CONTACT * np.sin(self.tilt)) / np.cos(self.tilt))
        self.play = np.hypot(CONTACT + deepest - depth, CONTACT)
        # The most that the centroid moves for each metre pushed.
        self.pace = ((np.hypot(self.push_radius, self.lever) + self.play) / self.push_radius).max()

    @cached_property
    def fit(self) -> tuple[Floats, float]:
        """Which cells of heading, from a goal's, may pass; and how far the centroid may miss."""
        # Two convex outlines lie within a distance just when their extents do in every direction.
        # A shift cancels in the mean over two or three evenly spread directions.
        extent = (self.corners[:, None] * np.exp(-1j * CELL * np.arange(CELLS))).real.max(axis=0)
        directions = np.arange(0, CELLS, CELLS // DIRECTIONS)
        change = extent[directions - np.arange(CELLS)[:, None]] - extent[directions]
        pairs, triples = change.reshape(CELLS, 2, -1), change.reshape(CELLS, 3, -1)
        misfit = np.hstack([abs(pairs.mean(axis=1)), abs(triples.mean(axis=1))]).max(axis=1)
        tolerance = self.tolerance + self.radius * CELL
        passes = misfit <= tolerance
        lopsided = abs(pairs[passes, 0] - pairs[passes, 1]).max() / 2
        return passes, (tolerance + lopsided) / math.cos(math.pi / DIRECTIONS)

    def least_push(self, yaw: float, distance: float, turn: float | None) -> float:
        """The length of the pushes that gain `distance` and end a goal's `turn` further round.

        `yaw` is the object's at its start, measured from the direction to the goal.
        """
        turns = (np.arange(CELLS) + 0.5) * CELL  # the middle of each cell
        left, right = (self._progress(yaw + turns, side / self.push_radius) for side in (1, -1))
        # Apart from the net turn, the heading crosses each cell as often leftward as rightward.
        cruise = max((left + right).max() / 2, left.mean(), right.mean())
        step = self.push_radius * CELL
        distance -= step * max(0, left.max() - cruise, right.max() - cruise)  # a last, partial cell

        def turning_through(rates: Floats) -> Floats:
            progress = step * (rates.cumsum() - rates)
            return step * np.arange(CELLS) + np.maximum(0, distance - progress) / cruise

        lengths = np.minimum(turning_through(left), turning_through(right[::-1])[::-1])
        if turn is not None:
            lengths = lengths[self.fit[0][np.rint((turns - turn) / CELL).astype(int) % CELLS]]
        return float(lengths.min())

    def _progress(self, yaws: Floats, curvature: float) -> Floats:
        """The most that the centroid nears its goal for each metre pushed, at each heading."""
        swing = curvature * self.lever  # the centroid's sideways speed, as a share of the robot's
        course = (self.heading + np.arctan(swing))[..., None] + yaws
        cosine = np.cos(excess(course, self.tilt[:, None] + CELL / 2))
        slack = abs(curvature) * self.play
        return (np.hypot(1, swing)[..., None] * cosine + slack[:, None]).max(axis=(0, 1))


def excess(angle: Floats, allowed: Floats) -> Floats:
    """How far an angle is from zero, beyond what is allowed."""
    return np.maximum(0, abs(angle - math.tau * np.rint(angle / math.tau)) - allowed)
