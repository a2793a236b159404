"""The ground that a course covers, in short pieces, and which of those share a place."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from planner_np.execution.control.course import Course, along
from planner_np.execution.dimensions import wheelbase_of
from planner_np.execution.floorplan import Footprints, Shapes, outlines_of
from planner_np.model.frames import Floats, Indices, as_points, compose, place
from planner_np.model.replay import NOBODY
from planner_np.model.scene import Scene

# A part of a leg, for its robot or its load: as shares of the leg, in time, and along the path.
SWEEP = np.dtype(
    [(name, np.intp) for name in ("robot", "body", "leg")]
    + [(name, float, 2) for name in ("shares", "times", "span")]
)
Sweeps = NDArray[np.void]

LENGTH = 0.5  # wheelbases
TURN = 0.4  # radians; a corner then bulges out of its sweep by 0.5% of its radius
HALVINGS = 5  # for sweeps that nearly coincide in time; the last is 5 mm long for a MuSHR
CLEARANCE_SHARE = 0.8  # short of the whole, so that a pass at exactly the clearance is free
RANGES = "shares", "times", "span"


class Sweeper:
    """For a course, and a scene of the same bodies."""

    def __init__(self, scene: Scene, course: Course) -> None:
        self.course, self.margin = course, CLEARANCE_SHARE * scene.clearance
        self.footprints, legs = Footprints(outlines_of(scene)), course.legs
        lengths = LENGTH * np.array([wheelbase_of(model) for model in scene.models])
        angles = abs(legs["turn"] + legs["curvature"] * legs["length"])
        pieces = np.maximum(abs(legs["length"]) / lengths[legs["robot"]], angles / TURN)
        self._counts = np.ceil(pieces).astype(np.intp)
        # No point of a leg's robot or load is farther than this from where the leg begins.
        radii, robots = self.footprints.radii, len(course.robots)
        loaded = abs(as_points(legs["hold"])) + radii[robots + legs["load"]]
        farthest = np.maximum(radii[legs["robot"]], loaded * (legs["load"] != NOBODY))
        self._reaches = abs(legs["length"]) + farthest

    def between(self, since: Floats, until: Floats, near: Shapes | None = None) -> Sweeps:
        """Those that reach between two cuts; perhaps only if they may come `near` some shapes."""
        course, counts = self.course, self._counts
        firsts = np.floor(course.shares(since) * counts + 1e-9).astype(np.intp)
        wanted = np.ceil(course.shares(until) * counts - 1e-9).astype(np.intp) - firsts
        rows = np.flatnonzero((wanted > 0) & (until > since)[course.legs["robot"]])
        if near is not None:
            points = shapely.points(course.legs["axle"][rows, :2])
            reaches = self._reaches[rows] + self.margin
            rows = rows[np.unique(shapely.STRtree(near).query(points, "dwithin", reaches)[0])]
        leg = rows.repeat(wanted[rows])
        piece = firsts[leg] + np.arange(len(leg)) - leg.searchsorted(leg)
        legs, sweeps = course.legs[leg], np.zeros(len(leg), SWEEP)
        sweeps["robot"], sweeps["body"], sweeps["leg"] = legs["robot"], legs["robot"], leg
        sweeps["shares"] = shares = (piece[:, None] + [0, 1]) / counts[leg, None]
        sweeps["times"] = legs["t"][:, None] + shares * legs["duration"][:, None]
        sweeps["span"] = (1 - shares) * legs["start"][:, None] + shares * legs["end"][:, None]
        loads = sweeps[legs["load"] != NOBODY]
        loads["body"] = len(course.robots) + legs["load"][legs["load"] != NOBODY]
        return np.concatenate([sweeps, loads])

    def touching(self, sweeps: Sweeps, shapes: Shapes, gaps: Floats) -> tuple[Sweeps, Indices]:
        """Each sweep that comes within its gap of a shape, and that shape's number."""
        centres, radii = self._discs(sweeps)
        reaches = radii + gaps.max(initial=0.0)
        rows, found = shapely.STRtree(shapes).query(shapely.points(centres), "dwithin", reaches)
        is_near = shapely.dwithin(self.shapes(sweeps[rows]), shapes[found], gaps[found])
        return sweeps[rows[is_near]], found[is_near]

    def meetings(self, earlier: Sweeps, later: Sweeps) -> Iterator[Sweeps]:
        """(pairs, 2) that come too close, of which the first ends before the second starts."""
        (here, small), (there, large) = self._discs(earlier), self._discs(later)
        reach = small.max(initial=0.0) + large.max(initial=0.0) + self.margin
        near = KDTree(here).sparse_distance_matrix(KDTree(there), reach, output_type="ndarray")
        i, j = near["i"], near["j"]
        is_near = near["v"] <= small[i] + large[j] + self.margin
        is_near &= earlier["robot"][i] != later["robot"][j]
        pairs = np.column_stack([earlier[i[is_near]], later[j[is_near]]])
        # A long sweep would hold up a robot that follows closely and on time, so refine those.
        for halving in range(HALVINGS + 1):
            pairs = pairs[pairs["times"][:, 0, 0] < pairs["times"][:, 1, 1]]
            if not len(pairs):
                return
            pairs = pairs[shapely.dwithin(*self.shapes(pairs).T, self.margin)]
            gaps = pairs["times"][:, 1, 0] - pairs["times"][:, 0, 1]
            # Pairs that still overlap in time after the last halving are dropped: the plan itself
            # has those bodies this close at once, so neither can wait for the other.
            is_tight = gaps < np.ptp(pairs["times"], axis=2).sum(axis=1) * (halving < HALVINGS)
            yield pairs[~is_tight]
            pairs = _quartered(pairs[is_tight])

    def shapes(self, sweeps: Sweeps) -> Shapes:
        """The ground that each covers. Those of one leg must be equally long."""
        flat = sweeps.ravel()
        keys = 2 * flat["leg"] + (flat["body"] != flat["robot"]) + 1j * flat["shares"][:, 0]
        _, firsts, index = np.unique(keys, return_index=True, return_inverse=True)
        corners = self._corners(flat[firsts], np.array([0, 0.5, 1]))
        return shapely.convex_hull(shapely.linestrings(corners))[index].reshape(sweeps.shape)

    def boxes(self, sweeps: Sweeps) -> Shapes:
        """One round each robot's."""
        centres, radii = self._discs(sweeps)
        parts = (sweeps["robot"] == robot for robot in np.unique(sweeps["robot"]))
        low, high = centres - radii[:, None], centres + radii[:, None]
        return np.array([shapely.box(*low[own].min(0), *high[own].max(0)) for own in parts], object)

    def _corners(self, sweeps: Sweeps, parts: Floats) -> Floats:
        """(sweeps, corners, 2) of each one's body, at all those parts of its way."""
        legs, (low, high) = self.course.legs[sweeps["leg"], None], sweeps["shares"].T[..., None]
        holds = legs["hold"] * (sweeps["body"] != sweeps["robot"])[:, None, None]
        poses = compose(along(legs, low + parts * (high - low)), holds)
        corners = place(self.footprints.corners[sweeps["body"], None], poses)
        return corners.reshape(len(sweeps), len(parts) * corners.shape[2], 2)

    def _discs(self, sweeps: Sweeps) -> tuple[Floats, Floats]:
        """The centre and the radius of a circle round each."""
        corners = self._corners(sweeps, np.array([0.0, 1.0]))
        centres = corners.mean(axis=1)
        return centres, 1.03 * abs(as_points(corners - centres[:, None])).max(axis=1)


def _quartered(pairs: Sweeps) -> Sweeps:
    """Each half of one sweep with each half of the other."""
    early, late = pairs.copy(), pairs.copy()
    for name in RANGES:
        early[name][..., 1] = late[name][..., 0] = pairs[name].mean(axis=-1)
    halves = early, late
    return np.concatenate([np.column_stack([a[:, 0], b[:, 1]]) for a in halves for b in halves])
