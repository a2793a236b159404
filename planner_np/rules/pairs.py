"""Pairs of shapes over spans of time, and bounds on the gap between them.

A pair stays apart for a span by as much as one direction parts the two at both ends of the span,
less what their arcs sag in between. Where that bound does not settle a question, the span is split.
So the work goes where bodies turn close to each other, and waits cost nothing.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import shapely

from planner_np.model.frames import Floats, Indices, Points, as_points
from planner_np.model.layout import TOUCH
from planner_np.model.replay import NOBODY, Legs
from planner_np.rules.encounters import Sides, Spans, Stretches
from planner_np.rules.placing import ClosePairs
from planner_np.rules.tracks import EDGE, Bodies, Flags, Tracks, as_polygons

FINEST_TRAVEL = 0.001 - TOUCH  # metres; a span with less is judged by its middle alone
PIECES = 4


class Snapshots(NamedTuple):
    """Spans at their beginnings, their middles and their ends."""

    times: Floats  # (3, spans)
    first: Points  # (3, spans, corners)
    second: Points
    origins: Points  # (2, spans) of the two bodies, in the middle
    sag: Floats  # (spans,) of both arcs together
    travel: Floats  # likewise, the most that any of their points cover
    is_edge: Flags

    def select(self, rows: Indices) -> Snapshots:
        over_time = (each[:, rows] for each in self[:4])
        return Snapshots._make([*over_time, *(each[rows] for each in self[4:])])

    def bound(self, direction: Points) -> Floats:
        """The gap is never less. The bound is best along the shortest line between the two."""
        axis = np.exp(-1j * np.angle(direction))[:, None]
        near, far = (self.second[::2] * axis).real, (self.first[::2] * axis).real
        return (near.min(axis=2) - far.max(axis=2)).min(axis=0) - self.sag

    def rough_direction(self) -> Points:
        """From middle to middle, or to the nearest point of an edge. It needs no polygons."""
        start, b = self.first[1].mean(axis=1), self.second[1]
        side = b[:, 1] - b[:, 0]
        nearest = b[:, 0] + side * ((start - b[:, 0]) / np.where(side, side, 1)).real.clip(0, 1)
        return np.where(self.is_edge, nearest, b.mean(axis=1)) - start

    def shortest_lines(self, moment: int) -> Points:
        """(2, spans) the nearest points of the two shapes."""
        shapes = as_polygons(self.first[moment]), as_polygons(self.second[moment])
        return as_points(shapely.get_coordinates(shapely.shortest_line(*shapes))).reshape(-1, 2).T

    @property
    def is_divisible(self) -> Flags:
        return self.travel > 2 * FINEST_TRAVEL


class Pairs:
    """The legs of a plan, and after them some edges. Obstacles are numbered on from the bodies."""

    def __init__(self, bodies: Bodies, tracks: Tracks, stretches: Stretches, edges: Sides) -> None:
        self.bodies, self.stretches, self.edges = bodies, stretches, edges
        self.tracks = tracks.with_edges(edges.begin, edges.end)
        self.owner = np.concatenate([tracks.outline, len(bodies.names) + edges.obstacle])
        self._loads = _last_and_next_loads(stretches.legs, len(bodies.fronts))
        self._batch = bodies.chunk // 8

    def within(self, reach: float) -> Iterator[Spans]:
        """In order of time, batches that hold every pair which may come so near."""
        return _gathered(self.stretches.encounters(reach, self.edges), self._batch)

    def pop(self, pending: list[Spans]) -> Spans:
        """Take the next batch off a stack, leaving there what would need too much memory."""
        spans = pending.pop()
        if len(spans.first) > self._batch:
            pending.append(spans.select(slice(self._batch, None)))
        return spans.select(slice(self._batch))

    def snapshots(self, spans: Spans, skinned: bool = False) -> Snapshots:
        times = np.array([spans.begin, (spans.begin + spans.end) / 2, spans.end])
        first, second = self.tracks.select(spans.first), self.tracks.select(spans.second)
        shares_a, shares_b = first.shares(times), second.shares(times)
        part_a, part_b = shares_a[2] - shares_a[0], shares_b[2] - shares_b[0]
        return Snapshots(
            times,
            first.corners(self.bodies, shares_a, skinned),
            second.corners(self.bodies, shares_b, skinned),
            origins=np.array([first.origins(shares_a[1]), second.origins(shares_b[1])]),
            sag=first.sag(part_a) + second.sag(part_b),
            travel=first.sweep * part_a + second.sweep * part_b,
            is_edge=second.outline == EDGE,
        )

    def excuses(
        self, spans: Spans, seen: Snapshots, layouts: Iterable[ClosePairs]
    ) -> tuple[Flags, Flags]:
        """Whether each pair may be near, as a robot with its load or by one of the layouts.

        That is in the middle of its span, and throughout.
        """
        now, throughout = self._docking(spans, seen.times)
        owners = self.owner[[spans.first, spans.second]]
        for layout in layouts:
            is_close, leeway = layout.has(*owners), layout.leeway(owners, seen.origins).min(axis=0)
            now |= is_close & (leeway >= 0)
            throughout |= is_close & (leeway >= seen.travel / 2)
        return now, throughout

    def _docking(self, spans: Spans, times: Floats) -> tuple[Flags, Flags]:
        """Whether a robot's load lies wholly ahead of it: in the middle, and throughout."""
        rows = np.flatnonzero((self._loads[:, spans.first] == self.owner[spans.second]).any(axis=0))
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


def split(spans: Spans) -> Spans:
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
