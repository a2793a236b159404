"""A plan's least gap: the nearest that bodies come which are not meant to touch."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import shapely

from planner_np.model.frames import Floats, Indices
from planner_np.model.layout import TOUCH
from planner_np.model.obstacles import indexed
from planner_np.model.plan import Gap, Plan
from planner_np.model.replay import Replay
from planner_np.model.scene import Scene
from planner_np.rules.encounters import Sides, Spans, Stretches
from planner_np.rules.pairs import Pairs, split
from planner_np.rules.placing import close_at_both_ends, name_of
from planner_np.rules.tracks import Bodies, Flags, Tracks

REACH = 0.5  # robots' widths; a wider gap is not looked for
PRECISION = 0.002  # of that width, which makes half a millimetre for a MuSHR
OPENING = 0.1  # of the travel, by which a gap grows between bodies that are parting

# The metres for pairs of numbers: of robots, objects, obstacles and the walls, the lower first.
Needs = Callable[[Indices, Indices], Floats]


def least_gap(plan: Plan) -> Gap | None:
    """Of a valid plan; `None` if nothing comes within half of its widest robot's width.

    Left out are a robot and its load, a pair that the scene places touching while it is there, and
    a pair that only parts from where it starts.
    """
    reach = REACH * max(model.width for model in plan.scene.models)
    found = worst_shortfall(plan, lambda first, _: np.full(len(first), reach), reach)
    return found and found[0]


def worst_shortfall(plan: Plan, needs: Needs, most: float) -> tuple[Gap, float] | None:
    """Likewise the gap that falls furthest short of what its pair needs, and that need."""
    return _BranchAndBound(plan, needs, most).run()


class _BranchAndBound:
    def __init__(self, plan: Plan, needs: Needs, most: float) -> None:
        scene = self._scene = plan.scene
        replay, bodies = Replay(plan), Bodies(scene)
        self._needs, self._most = needs, most
        self._precision = PRECISION * min(model.width for model in scene.models)
        self._shortfall = 0.0
        self._found: tuple[Gap, float] | None = None
        tracks = Tracks.of_legs(replay.legs, bodies)
        stretches = Stretches(replay.legs, tracks, bodies)
        self._pairs = Pairs(bodies, tracks, stretches, _edges_near(scene, stretches, most))
        ends = replay.poses(np.arange(len(bodies.names)), math.inf)
        self._layouts = close_at_both_ends(scene, bodies, ends, TOUCH)

    def run(self) -> tuple[Gap, float] | None:
        for batch in self._pairs.within(self._most):
            pending = [batch]
            while pending:
                if len((undecided := self._narrow(self._pairs.pop(pending))).first):
                    pending.append(split(undecided))
        return self._found

    def _narrow(self, spans: Spans) -> Spans:
        """Measure the gaps in the middle, and return the spans that may still hide a worse one."""
        seen = self._pairs.snapshots(spans)
        rows = np.flatnonzero(self._may_be_worse(spans, seen.bound(seen.rough_direction())))
        spans, seen = spans.select(rows), seen.select(rows)
        is_excused, stays_excused = self._pairs.excuses(spans, seen, self._layouts)
        rows = np.flatnonzero(~stays_excused)
        spans, seen, counts = spans.select(rows), seen.select(rows), ~is_excused[rows]

        (here, there), before = seen.shortest_lines(1), seen.shortest_lines(0)
        gaps = abs(there - here)
        counts &= gaps - abs(before[1] - before[0]) <= OPENING * seen.travel / 2
        shortfalls = np.where(counts, self._needs_of(spans) - gaps, -np.inf)
        if shortfalls.max(initial=0.0) > self._shortfall:
            row, self._shortfall = shortfalls.argmax(), float(shortfalls.max())
            self._note(spans.select(row), float(seen.times[1, row]), here[row], there[row])
        may_be_worse = self._may_be_worse(spans, seen.bound(there - here))
        return spans.select(may_be_worse & (seen.travel > self._precision))

    def _needs_of(self, spans: Spans) -> Floats:
        return self._needs(self._pairs.owner[spans.first], self._pairs.owner[spans.second])

    def _may_be_worse(self, spans: Spans, bounds: Floats) -> Flags:
        return self._needs_of(spans) - bounds.clip(0) > self._shortfall + self._precision

    def _note(self, span: Spans, time: float, here: complex, there: complex) -> None:
        numbers = self._pairs.owner[[span.first, span.second]].tolist()
        first, second = (name_of(self._scene, self._pairs.bodies, each) for each in numbers)
        metres, middle = float(abs(there - here)), complex(here + there) / 2
        gap = Gap(metres, (first, second), time, (middle.real, middle.imag))
        self._found = gap, metres + self._shortfall


def _edges_near(scene: Scene, stretches: Stretches, reach: float) -> Sides:
    room, obstacles = scene.workspace, indexed(scene.workspace.obstacles)
    numbers = np.unique(obstacles.tree.query(stretches.boxes(reach)[stretches.moves])[1])
    shapes = obstacles.shapes[numbers]
    if room.boundary == "walls":
        shapes = np.append(shapes, shapely.box(*room.bounds))
        numbers = np.append(numbers, len(room.obstacles))
    return Sides.of(shapes, numbers)
