"""Fill the staircases of traced cells, outward and by less than a cell. Lengths are in cells."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from planner_np.model.frames import Indices, Points, as_points
from planner_np.model.occupancy import expand

MAX_DEPTH = 0.99
MAX_CHORD = 32  # one narrow spot undoes a whole chord
HAIR = 1e-6


def smoothed(walls: Any, door: float, spared: Any, distances: Any) -> Any:
    """Polygons that cover `walls`, with fewer corners.

    Nothing changes within `distances` of the `spared` shapes, and no gap under `door` narrows.
    """
    rings, wall_of = shapely.get_rings(shapely.orient_polygons(walls), return_index=True)
    corners, ring_of = shapely.get_coordinates(rings, return_index=True)
    points = as_points(corners)
    kept = _shortcuts(points, ring_of)
    is_chord = np.diff(kept) > 1
    begin, end = kept[:-1][is_chord], kept[1:][is_chord]

    # Two segments are nearest at an end of one. So if a chord narrows a gap, it faces a corner.
    along = (points[end] - points[begin]) / abs(points[end] - points[begin])
    a, b = points[begin] + HAIR * along, points[end] - HAIR * along
    fronts = np.stack([a, b, b, a], 1) - 1j * np.outer(along, [HAIR, HAIR, door, door])
    tree = shapely.STRtree(shapely.polygons(np.stack([fronts.real, fronts.imag], -1)))
    narrowing = tree.query(shapely.points(corners), "intersects")[1]
    undone = np.union1d(narrowing, tree.query(spared, "dwithin", distances + 1)[1])
    kept = np.union1d(kept, expand(begin[undone], end[undone])[1])

    rings = shapely.linearrings(corners[kept], indices=ring_of[kept])
    smooth = shapely.polygons(rings, indices=wall_of)
    return np.where(shapely.is_valid(smooth), smooth, walls)


def _shortcuts(points: Points, ring_of: Indices) -> Indices:
    """The corners that are left when each notch is bridged. Walls lie to the left of a ring."""
    kept = np.arange(len(points))
    while True:
        begin, end = kept[:-2], kept[2:]
        chord = points[end] - points[begin]
        is_notch = (chord.conj() * (points[kept[1:-1]] - points[begin])).imag >= 0
        is_short = (chord != 0) & (abs(chord) <= MAX_CHORD)
        notches = np.flatnonzero(is_notch & is_short & (ring_of[begin] == ring_of[end]))
        notch, skipped = expand(begin[notches] + 1, end[notches])
        chord = chord[notches][notch]
        local = (points[skipped] - points[begin[notches]][notch]) * chord.conj() / abs(chord)
        astray = abs(local.real - abs(chord) / 2) > abs(chord) / 2 + HAIR
        notches = np.delete(notches, notch[astray | (local.imag > MAX_DEPTH)])
        if not len(notches):
            return kept
        # Of neighbours, every other one goes, since each chord ends on the next corner.
        streak = np.maximum.accumulate(np.where(np.diff(notches, prepend=-2) > 1, notches, 0))
        kept = np.delete(kept, 1 + notches[(notches - streak) % 2 == 0])
