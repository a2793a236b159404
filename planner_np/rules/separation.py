"""The rule that bodies keep apart, checked in continuous time."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from planner_np.base.deadlines import require_time
from planner_np.model.frames import Floats
from planner_np.model.layout import SHORTFALL_REFUSED, cores
from planner_np.model.obstacles import indexed
from planner_np.model.scene import Scene
from planner_np.rules.encounters import Sides, Spans, Stretches
from planner_np.rules.pairs import Pairs, split
from planner_np.rules.placing import name_of, pairs_within, start_poses
from planner_np.rules.tracks import Bodies, Flags, Tracks

SHORTFALL_ACCEPTED = 0.0041  # metres by which a gap may be short of the clearance
BAND = 0.0001  # metres more that may go unnoticed, which is what lets the splitting end
MAX_SPANS = 20_000_000


class Separation:
    """`goals` holds each body's pose at its goal, and NaN where the scene gives it none."""

    def __init__(
        self, scene: Scene, bodies: Bodies, tracks: Tracks, stretches: Stretches, goals: Floats
    ) -> None:
        self.scene, self.bodies, self.stretches = scene, bodies, stretches
        self.all_may_touch = scene.clearance <= SHORTFALL_REFUSED
        layouts = start_poses(scene), goals
        close = [pairs_within(scene, bodies, poses, scene.clearance - 1e-9) for poses in layouts]
        self.close = np.sort(np.concatenate([*close, [np.inf]]))  # so that any search ends in it
        self.pairs = Pairs(bodies, tracks, stretches, self._edges_near())

    def breaches(self, deadline: float) -> Iterator[str]:
        """Collisions, and gaps below the clearance."""
        judged = 0
        for batch in self.pairs.within(self.scene.clearance):
            pending = [self._of_the_right_skin(batch)]
            while pending:
                require_time(deadline)
                spans = self.pairs.pop(pending)
                if (judged := judged + len(spans.first)) > MAX_SPANS:
                    yield "the plan is too long to check that its bodies keep apart"
                breach, undecided = self._examine(spans)
                if breach:
                    yield breach
                if len(undecided.first):
                    pending.append(split(undecided))

    def _edges_near(self) -> Sides:
        """Of the obstacles that a body comes near; without the skin, if one may touch them."""
        obstacles, stretches = indexed(self.scene.workspace.obstacles), self.stretches
        boxes = stretches.boxes(self.scene.clearance)[stretches.moves] if obstacles else [None]
        near = np.unique(obstacles.tree.query(boxes)[1])
        touched = near[np.isin(near + len(self.bodies.names), self.close.imag) | self.all_may_touch]
        whole = near[:0] if self.all_may_touch else near
        shapes = np.concatenate([obstacles.shapes[whole], cores(obstacles.shapes[touched])])
        skinned = np.arange(len(shapes)) >= len(whole)
        return Sides.of(shapes, np.concatenate([whole, touched]), skinned)

    def _may_touch(self, spans: Spans) -> Flags:
        pairs = self.pairs.owner[spans.first] + 1j * self.pairs.owner[spans.second]
        return (self.close[self.close.searchsorted(pairs)] == pairs) | self.all_may_touch

    def _of_the_right_skin(self, spans: Spans) -> Spans:
        edge, wanted = spans.second - len(self.stretches.legs.t), self._may_touch(spans)
        is_right = edge < 0
        is_right[edge >= 0] = self.pairs.edges.skinned[edge[edge >= 0]] == wanted[edge >= 0]
        return spans.select(is_right)

    def _examine(self, spans: Spans) -> tuple[str | None, Spans]:
        """A breach in the middle of some span, if there is one, and the spans to split."""
        may_touch = self._may_touch(spans)
        seen = self.pairs.snapshots(spans, skinned=may_touch)
        least = np.where(may_touch, 0, self.scene.clearance - SHORTFALL_ACCEPTED)

        # Polygons are dear, and most pairs are parted along the line between them.
        rows = np.flatnonzero(seen.bound(seen.rough_direction()) <= least - BAND)
        docked, stays_docked = self.pairs.docking(spans.select(rows), seen.times[:, rows])
        rows, docked = rows[~stays_docked], docked[~stays_docked]
        spans, seen, least = spans.select(rows), seen.select(rows), least[rows]
        here, there = seen.shortest_lines(1)
        undecided = spans.select((seen.bound(there - here) <= least - BAND) & seen.is_divisible)

        broken = np.flatnonzero(~docked & (abs(there - here) <= least))
        if not len(broken):
            return None, undecided
        earliest = broken[seen.times[1, broken].argmin()]
        return self._describe(spans.select(earliest), abs(there - here)[earliest]), undecided

    def _describe(self, span: Spans, gap: float) -> str:
        numbers = self.pairs.owner[[span.first, span.second]].tolist()
        first, second = (name_of(self.scene, self.bodies, each) for each in numbers)
        when = f"at {(span.begin + span.end) / 2:.2f} s"
        if gap == 0:
            return f"{first} collides with {second} {when}"
        passes = f"{first} passes {gap:.4f} m from {second} {when}"
        return f"{passes}; the clearance is {self.scene.clearance:g} m"
