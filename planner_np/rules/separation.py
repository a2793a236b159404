"""The rule that bodies keep apart, checked in continuous time.

A pair is cleared for a span of time when one direction parts the two at both ends of the span,
by more than their arcs sag in between. Otherwise the gap is measured in the middle, and the span
is split. So the work goes where bodies turn close to each other, and waits cost nothing.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import shapely

from planner_np.base.deadlines import require_time
from planner_np.model.frames import Floats, Indices, Points, as_points, place
from planner_np.model.layout import SHORTFALL_REFUSED, TOUCH, cores
from planner_np.model.obstacles import indexed
from planner_np.model.replay import NOBODY, Legs
from planner_np.model.scene import Scene
from planner_np.rules.encounters import Sides, Spans, Stretches
from planner_np.rules.tracks import EDGE, Bodies, Flags, Tracks, as_polygons

SHORTFALL_ACCEPTED = 0.0041  # metres by which a gap may be short of the clearance
BAND = 0.0001  # metres more that may go unnoticed, which is what lets the splitting end
FINEST_TRAVEL = 0.001 - TOUCH  # metres; a span with less is judged by its middle alone
PIECES = 4
MAX_SPANS = 20_000_000


class Separation:
    """`goals` holds each body's pose at its goal, and NaN where the scene gives it none."""

    def __init__(
        self, scene: Scene, bodies: Bodies, tracks: Tracks, stretches: Stretches, goals: Floats
    ) -> None:
        self.scene, self.bodies, self.stretches = scene, bodies, stretches
        self.loads = _last_and_next_loads(stretches.legs, len(scene.robots))
        self.all_may_touch = scene.clearance <= SHORTFALL_REFUSED
        self.close = _placed_close(scene, bodies, goals)
        self.edges = self._edges_near()
        self.tracks = tracks.with_edges(self.edges.begin, self.edges.end)
        # Obstacles are numbered on from the bodies.
        self.owner = np.concatenate([tracks.outline, len(bodies.names) + self.edges.obstacle])

    def breaches(self, deadline: float) -> Iterator[str]:
        """Collisions, and gaps below the clearance."""
        judged, size = 0, self.bodies.chunk // 8
        encounters = self.stretches.encounters(self.scene.clearance, self.edges)
        for batch in _gathered(encounters, size):
            pending = [self._of_the_right_skin(batch)]
            while pending:
                require_time(deadline)
                spans = pending.pop()
                if len(spans.first) > size:
                    pending += [spans.select(slice(size, None)), spans.select(slice(size))]
                    continue
                if (judged := judged + len(spans.first)) > MAX_SPANS:
                    yield "the plan is too long to check that its bodies keep apart"
                breach, undecided = self._examine(spans)
                if breach:
                    yield breach
                if undecided.any():
                    pending.append(_split(spans.select(undecided)))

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
        pairs = self.owner[spans.first] + 1j * self.owner[spans.second]
        return (self.close[self.close.searchsorted(pairs)] == pairs) | self.all_may_touch

    def _of_the_right_skin(self, spans: Spans) -> Spans:
        edge, wanted = spans.second - len(self.stretches.legs.t), self._may_touch(spans)
        is_right = edge < 0
        is_right[edge >= 0] = self.edges.skinned[edge[edge >= 0]] == wanted[edge >= 0]
        return spans.select(is_right)

    def _examine(self, spans: Spans) -> tuple[str | None, Flags]:
        """A breach in the middle of some span, if there is one, and the spans to split."""
        clearance, may_touch = self.scene.clearance, self._may_touch(spans)
        times = np.array([spans.begin, (spans.begin + spans.end) / 2, spans.end])
        first, second = self.tracks.select(spans.first), self.tracks.select(spans.second)
        shares_a, shares_b = first.shares(times), second.shares(times)
        part_a, part_b = shares_a[2] - shares_a[0], shares_b[2] - shares_b[0]
        a = first.corners(self.bodies, shares_a, may_touch)  # (3, spans, corners)
        b = second.corners(self.bodies, shares_b, may_touch)
        least = np.where(may_touch, 0, clearance - SHORTFALL_ACCEPTED)
        needed = least - BAND + first.sag(part_a) + second.sag(part_b)

        # Polygons are dear, and most pairs are parted along the line between them.
        undecided = _parting(a, b, _towards(a[1], b[1], second.outline == EDGE)) <= needed
        rows = np.flatnonzero(undecided)
        docked, stays_docked = self._docking(spans.select(rows), times[:, rows])
        undecided[rows[stays_docked]] = False
        rows, docked = rows[~stays_docked], docked[~stays_docked]
        lines = shapely.shortest_line(as_polygons(a[1, rows]), as_polygons(b[1, rows]))
        nearest = as_points(shapely.get_coordinates(lines))
        across = nearest[1::2] - nearest[::2]
        undecided[rows] = _parting(a[:, rows], b[:, rows], across) <= needed[rows]
        undecided &= first.sweep * part_a + second.sweep * part_b > 2 * FINEST_TRAVEL

        broken = np.flatnonzero(~docked & (abs(across) <= least[rows]))
        if not len(broken):
            return None, undecided
        earliest = broken[times[1, rows[broken]].argmin()]
        return self._describe(spans.select(rows[earliest]), abs(across[earliest])), undecided

    def _describe(self, span: Spans, gap: float) -> str:
        names, other = self.bodies.names, self.owner[span.second]
        first, when = names[self.owner[span.first]], f"at {(span.begin + span.end) / 2:.2f} s"
        second = names[other] if other < len(names) else f"obstacle {other - len(names) + 1}"
        if gap == 0:
            return f"{first} collides with {second} {when}"
        passes = f"{first} passes {gap:.4f} m from {second} {when}"
        return f"{passes}; the clearance is {self.scene.clearance:g} m"

    def _docking(self, spans: Spans, times: Floats) -> tuple[Flags, Flags]:
        """Whether a robot's load lies wholly ahead of it: in the middle, and throughout."""
        rows = np.flatnonzero((self.loads[:, spans.first] == self.owner[spans.second]).any(axis=0))
        robot, load = self.tracks.select(spans.first[rows]), self.tracks.select(spans.second[rows])
        driven, carried = robot.shares(times[:, rows]), load.shares(times[:, rows])
        axle, heading = robot.frames(driven)
        seen = (load.corners(self.bodies, carried) - axle[..., None]) / heading[..., None]
        margin = seen.real.min(axis=2) - self.bodies.fronts[robot.outline] + TOUCH
        # The sag as the robot sees it, for whom what lies far ahead swings fast as it turns.
        own, other = driven[2] - driven[0], carried[2] - carried[0]
        turn, travel = abs(robot.turn) * own, robot.sweep * own + load.sweep * other
        reach = abs(seen[1]).max(axis=1) + travel
        sag = (travel * (abs(load.turn) * other + 3 * turn) + reach * turn**2) / 8
        docked, stays = np.zeros((2, len(spans.first)), bool)
        docked[rows], stays[rows] = margin[1] >= 0, margin[::2].min(axis=0) >= sag
        return docked, stays


def _towards(a: Points, b: Points, is_edge: Flags) -> Points:
    """From the middle of `a` to the middle of `b`, or to the nearest point if `b` is an edge."""
    start, side = a.mean(axis=1), b[:, 1] - b[:, 0]
    nearest = b[:, 0] + side * ((start - b[:, 0]) / np.where(side, side, 1)).real.clip(0, 1)
    return np.where(is_edge, nearest, b.mean(axis=1)) - start


def _parting(a: Points, b: Points, direction: Points) -> Floats:
    """The gap between two shapes along a direction: the lesser of the first and the last."""
    axis = np.exp(-1j * np.angle(direction))[:, None]
    return ((b[::2] * axis).real.min(axis=2) - (a[::2] * axis).real.max(axis=2)).min(axis=0)


def _split(spans: Spans) -> Spans:
    cuts = np.linspace(spans.begin, spans.end, PIECES + 1, axis=1)
    first, second = spans.first.repeat(PIECES), spans.second.repeat(PIECES)
    return Spans(first, second, cuts[:, :-1].ravel(), cuts[:, 1:].ravel())


def _gathered(batches: Iterable[Spans], size: int) -> Iterator[Spans]:
    """Small batches joined, since NumPy's cost for each call would outweigh their work."""
    waiting: list[Spans] = []
    for batch in batches:
        if sum(len(spans.first) for spans in waiting) >= size or len(waiting) == 32:
            yield Spans(*map(np.concatenate, zip(*waiting, strict=True)))
            waiting = []
        waiting.append(batch)
    if waiting:
        yield Spans(*map(np.concatenate, zip(*waiting, strict=True)))


def _last_and_next_loads(legs: Legs, robots: int) -> Indices:
    """(2, legs): a robot's current or last load, and its next, from each of its legs on."""
    loads = np.full((2, len(legs.body)), NOBODY)
    for robot in range(robots):
        own = np.flatnonzero(legs.body == robot)
        pushing = legs.partner[own] != NOBODY
        in_order = np.concatenate([[NOBODY], legs.partner[own[pushing]], [NOBODY]])
        loads[:, own] = in_order[pushing.cumsum() + np.array([[0], [1]])]
    return loads


def _placed_close(scene: Scene, bodies: Bodies, goals: Floats) -> Points:
    """The pairs that the scene puts within the clearance, at their starts or at their goals.

    Each is one complex number, since those sort as pairs. Infinity ends the list.
    """
    starts = np.array([robot.start for robot in scene.robots] + [o.start for o in scene.objects])
    fixed, reach = np.flatnonzero(np.isfinite(goals[:, 0])), scene.clearance - 1e-9
    pairs = [np.array([np.inf])]
    for body, poses in ((np.arange(len(starts)), starts), (fixed, goals[fixed])):
        shapes = shapely.polygons(place(bodies.corners[body], poses))
        one, other = shapely.STRtree(shapes).query(shapes, "dwithin", reach)
        pairs.append(body[one] + 1j * body[other])
        one, obstacle = indexed(scene.workspace.obstacles).tree.query(shapes, "dwithin", reach)
        pairs.append(body[one] + 1j * (len(starts) + obstacle))
    return np.sort(np.concatenate(pairs))
