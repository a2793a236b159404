"""Which bodies come near each other, or near an obstacle's edge, and when."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely

from planner_np.model.frames import Floats, Indices, Points, as_points
from planner_np.model.occupancy import expand
from planner_np.model.replay import Legs
from planner_np.rules.tracks import Bodies, Tracks

MAX_CUTS = 256  # of one leg
MAX_STRETCHES = 200_000  # unless there are more legs than that
BATCH = 256  # stretches of about the same time, whose neighbours are looked up together


class Spans(NamedTuple):
    """Pairs of tracks, each with a span of time."""

    first: Indices
    second: Indices
    begin: Floats
    end: Floats

    def select(self, rows: Any) -> Spans:
        return Spans(*(column[rows] for column in self))


class Stretches:
    """Every body's time, cut into rests and into drives of about a robot's length."""

    def __init__(self, legs: Legs, tracks: Tracks, bodies: Bodies) -> None:
        most = np.clip(MAX_STRETCHES // len(legs.t), 1, MAX_CUTS)
        driver = np.where(legs.body < len(bodies.fronts), legs.body, legs.partner)
        size = np.ptp(bodies.corners, axis=1).max(axis=1)[driver]
        is_move = (legs.length != 0) | (legs.turn != 0)  # even if its sweep rounds to nothing
        cuts = np.ceil(tracks.sweep / size).clip(is_move, most)
        driven, cut = expand(np.zeros(len(cuts), int), cuts.astype(int))
        shares = np.array([cut, cut + 1]) / cuts[driven]
        ends = legs.t + legs.duration
        resumes = np.where(np.diff(legs.body, append=-1) == 0, np.roll(legs.t, -1), math.inf)
        rested = np.flatnonzero(ends < resumes)

        self.legs, self.leg = legs, np.concatenate([driven, rested])
        self.moves = np.arange(len(self.leg)) < len(driven)
        times = legs.t[driven] + shares * legs.duration[driven]
        self.begin, self.end = np.hstack([times, [ends[rested], resumes[rested]]])
        shares = np.hstack([shares, np.ones((2, len(rested)))])
        self.bounds = np.empty((len(self.leg), 4))  # of all that the body covers meanwhile
        for start in range(0, len(self.leg), bodies.chunk):
            rows = slice(start, start + bodies.chunk)
            self.bounds[rows] = _bounds(tracks.select(self.leg[rows]), bodies, shares[:, rows])

    def boxes(self, margin: float) -> Any:
        return shapely.box(*(self.bounds + margin * np.array([-1, -1, 1, 1])).T)

    def encounters(self, clearance: float, edges: Sides) -> Iterator[Spans]:
        """In order of time, the legs that may come within the clearance, lower body first.

        The edges' tracks are numbered on from the legs'.
        """
        body, partner = self.legs.body[self.leg], self.legs.partner[self.leg]
        boxes, edge_tree = self.boxes(clearance / 2), edges.tree(clearance / 2)
        moving = np.flatnonzero(self.moves)
        moving = moving[self.begin[moving].argsort()]
        for start in range(0, len(moving), BATCH):
            batch = moving[start : start + BATCH]
            meanwhile = (self.begin < self.end[batch].max()) & (self.end > self.begin[batch[0]])
            others = np.flatnonzero(meanwhile)
            a, b = shapely.STRtree(boxes[others]).query(boxes[batch])
            a, b = batch[a], others[b]
            begin = np.maximum(self.begin[a], self.begin[b])
            end = np.minimum(self.end[a], self.end[b])
            is_new = np.where(self.moves[b], body[a] < body[b], body[a] != body[b])
            pair = self.leg[a], self.leg[b]
            spans = Spans(np.minimum(*pair), np.maximum(*pair), begin, end)
            yield spans.select((begin < end) & is_new & (partner[a] != body[b]))
            a, edge = edge_tree.query(boxes[batch])
            a = batch[a]
            yield Spans(self.leg[a], len(self.legs.t) + edge, self.begin[a], self.end[a])


class Sides(NamedTuple):
    """The sides of obstacles."""

    begin: Points
    end: Points
    obstacle: Indices

    @classmethod
    def of(cls, shapes: Any, obstacle: Indices) -> Sides:
        parts, shape_of = shapely.get_parts(shapes, return_index=True)
        rings, part_of = shapely.get_rings(parts, return_index=True)
        corners, ring_of = shapely.get_coordinates(rings, return_index=True)
        points = as_points(corners)
        sides = np.flatnonzero((np.diff(ring_of) == 0) & (np.diff(points) != 0))
        owner = shape_of[part_of[ring_of[sides]]]
        return cls(points[sides], points[sides + 1], obstacle[owner])

    def tree(self, margin: float) -> shapely.STRtree:
        ends = np.array([self.begin, self.end])
        low = ends.real.min(axis=0) - margin, ends.imag.min(axis=0) - margin
        high = ends.real.max(axis=0) + margin, ends.imag.max(axis=0) + margin
        return shapely.STRtree(shapely.box(*low, *high))


def _bounds(tracks: Tracks, bodies: Bodies, shares: Floats) -> Floats:
    corners, sag = (
        np.hstack(list(tracks.corners(bodies, shares))),
        tracks.sag(shares[1] - shares[0]),
    )
    axes = np.array([corners.real, corners.imag])
    return np.vstack([axes.min(axis=2) - sag, axes.max(axis=2) + sag]).T
