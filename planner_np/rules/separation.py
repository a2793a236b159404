"""The rule that bodies keep apart, checked in continuous time."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from planner_np.base.deadlines import require_time
from planner_np.model.frames import Floats
from planner_np.model.layout import SHORTFALL_REFUSED, cores, spans_of
from planner_np.model.obstacles import indexed
from planner_np.model.scene import Scene
from planner_np.rules.encounters import Sides, Spans, Stretches
from planner_np.rules.pairs import Pairs, split
from planner_np.rules.placing import close_at_both_ends, name_of
from planner_np.rules.tracks import Bodies, Tracks

SHORTFALL_ACCEPTED = 0.0041  # metres by which a gap may be short of the clearance
BAND = 0.0001  # metres more that may go unnoticed, which is what lets the splitting end
MAX_SPANS = 20_000_000


class Separation:
    """For bodies that come to rest at `ends`."""

    def __init__(
        self, scene: Scene, bodies: Bodies, tracks: Tracks, stretches: Stretches, ends: Floats
    ) -> None:
        self.scene, self.bodies, self.tracks, self.stretches = scene, bodies, tracks, stretches
        largest = spans_of(scene)[: len(scene.robots)].max()
        self.layouts = close_at_both_ends(scene, bodies, ends, scene.clearance - 1e-9, largest)
        self._judged = 0

    def breaches(self, deadline: float) -> Iterator[str]:
        """Gaps below the clearance, and then collisions of the pairs that need not keep it."""
        obstacles, stretches = indexed(self.scene.workspace.obstacles), self.stretches
        boxes = stretches.boxes(self.scene.clearance)[stretches.moves] if obstacles else [None]
        near = np.unique(obstacles.tree.query(boxes)[1])
        if keeps_clearance := self.scene.clearance > SHORTFALL_REFUSED:
            yield from self._search(Sides.of(obstacles.shapes[near], near), False, deadline)
            seconds = np.concatenate([layout.seconds for layout in self.layouts])
            near = np.intersect1d(near, seconds - len(self.bodies.names))
        if not keeps_clearance or len(near) or (seconds < len(self.bodies.names)).any():
            yield from self._search(Sides.of(cores(obstacles.shapes[near]), near), True, deadline)

    def _search(self, edges: Sides, for_overlap: bool, deadline: float) -> Iterator[str]:
        pairs = Pairs(self.bodies, self.tracks, self.stretches, edges)
        for batch in pairs.within(self.scene.clearance):
            pending = [batch]
            while pending:
                require_time(deadline)
                spans = pairs.pop(pending)
                self._judged += len(spans.first)
                if self._judged > MAX_SPANS:
                    yield "the plan is too long to check that its bodies keep apart"
                breach, undecided = self._examine(pairs, spans, for_overlap)
                if breach:
                    yield breach
                if len(undecided.first):
                    pending.append(split(undecided))

    def _examine(self, pairs: Pairs, spans: Spans, for_overlap: bool) -> tuple[str | None, Spans]:
        """A breach in the middle of some span, if there is one, and the spans to split."""
        seen = pairs.snapshots(spans, skinned=for_overlap)
        least = 0.0 if for_overlap else self.scene.clearance - SHORTFALL_ACCEPTED

        # Polygons are dear, and most pairs are parted along the line between them.
        rows = np.flatnonzero(seen.bound(seen.rough_direction()) <= least - BAND)
        spans, seen = spans.select(rows), seen.select(rows)
        is_excused, stays_excused = pairs.excuses(spans, seen, () if for_overlap else self.layouts)
        rows = np.flatnonzero(~stays_excused)
        spans, seen, is_excused = spans.select(rows), seen.select(rows), is_excused[rows]
        here, there = seen.shortest_lines(1)
        undecided = spans.select((seen.bound(there - here) <= least - BAND) & seen.is_divisible)

        broken = np.flatnonzero(~is_excused & (abs(there - here) <= least))
        if not len(broken):
            return None, undecided
        first = broken[seen.times[1, broken].argmin()]
        return self._describe(pairs, spans.select(first), abs(there - here)[first]), undecided

    def _describe(self, pairs: Pairs, span: Spans, gap: float) -> str:
        numbers = pairs.owner[[span.first, span.second]].tolist()
        first, second = (name_of(self.scene, self.bodies, each) for each in numbers)
        when = f"at {(span.begin + span.end) / 2:.2f} s"
        if gap == 0:
            return f"{first} collides with {second} {when}"
        passes = f"{first} passes {gap:.4f} m from {second} {when}"
        return f"{passes}; the clearance is {self.scene.clearance:g} m"
