"""The rule that bodies keep apart, checked in continuous time.

Each leg of each body is paired with every other body. A pair is cleared for a span of time when
its gap in the middle exceeds all that the two can travel within the span; otherwise the span is
split. So the work goes where bodies are close, and neither waits nor long plans cost memory.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from planner_np.model.frames import Floats, place, seen_from
from planner_np.model.layout import SKIN, TOUCH, cores
from planner_np.model.replay import NOBODY, Indices, Replay
from planner_np.model.scene import Scene

# A gap that is short of the clearance by less than the first passes, and by more than the second
# never does. The band between them is what lets the splitting end.
SHORTFALL_ACCEPTED = 0.0041
SHORTFALL_REFUSED = 0.005
FINEST_TRAVEL = 0.001 - TOUCH  # metres; a span with less is judged by its middle alone
PIECES = 4
CHUNK = 16_384  # spans judged at once
MAX_SPANS = 20_000_000

Flags = NDArray[np.bool_]


class Bodies:
    """Names and outlines of robots, objects and obstacles, numbered in that order."""

    def __init__(self, scene: Scene) -> None:
        outlines = [scene.robot_model.outline] * len(scene.robots)
        outlines += [item.outline for item in scene.objects]
        obstacles = scene.workspace.obstacles
        self.movable = len(outlines)
        self.names = [robot.name for robot in scene.robots] + [item.name for item in scene.objects]
        self.names += [f"obstacle {number}" for number in range(1, len(obstacles) + 1)]
        self.shapes = np.array([shapely.polygons(corners) for corners in [*outlines, *obstacles]])
        self.cores = cores(self.shapes)
        self.corners = _padded(outlines)  # (movable, corners, 2)
        self.core_corners = _padded(list(map(shapely.get_coordinates, self.cores[: self.movable])))
        self.centroids = shapely.get_coordinates(shapely.centroid(self.shapes))
        points, owner = shapely.get_coordinates(self.shapes, return_index=True)
        self.radii = np.zeros(len(self.shapes))  # around the centroids
        np.maximum.at(self.radii, owner, np.hypot(*(points - self.centroids[owner]).T))

    def polygons(self, body: Indices, poses: Floats, skinned: bool = False) -> Any:
        """Each body at its pose. Obstacles stay where they are."""
        shapes = (self.cores if skinned else self.shapes)[body]
        corners = self.core_corners if skinned else self.corners
        moves = body < self.movable
        shapes[moves] = shapely.polygons(place(corners[body[moves]], poses[moves]))
        return shapes


class Spans(NamedTuple):
    """Pairs of bodies, each with a span of time. The first has the lower number."""

    first: Indices
    second: Indices
    begin: Floats
    end: Floats

    def select(self, rows: Any) -> Spans:
        return Spans(*(column[rows] for column in self))

    def split(self) -> Spans:
        cuts = np.linspace(self.begin, self.end, PIECES + 1, axis=1)
        first, second = self.first.repeat(PIECES), self.second.repeat(PIECES)
        return Spans(first, second, cuts[:, :-1].ravel(), cuts[:, 1:].ravel())


class Motion(NamedTuple):
    """What one body of each pair does during the pair's span."""

    pose: Floats  # in the middle of the span
    centre: Floats
    travel: Floats  # the farthest that any of its points gets from where it is in the middle
    legs: Indices  # (3, spans) at the beginning, the middle and the end


def separation_breaches(
    scene: Scene, replay: Replay, bodies: Bodies, ends: Floats
) -> Iterator[str]:
    """Collisions and gaps below the clearance. `ends` holds the objects' final poses."""
    judge = _Judge(scene, replay, bodies, ends)
    judged = 0
    for batch in _every_span(replay, len(bodies.names)):
        pending = [batch]
        while pending:
            spans = pending.pop()
            judged += len(spans.first)
            if judged > MAX_SPANS:
                yield "the plan is too long to check that its bodies keep apart"
            breach, undecided = judge.examine(spans)
            if breach:
                yield breach
            pieces = spans.select(undecided).split()
            starts = reversed(range(0, len(pieces.first), CHUNK))
            pending += [pieces.select(slice(start, start + CHUNK)) for start in starts]


def _padded(outlines: list[Floats]) -> Floats:
    """Outlines of equal length, made so by repeating their last corners."""
    corners = np.arange(max(map(len, outlines)))
    return np.array([outline.take(corners, axis=0, mode="clip") for outline in outlines])


def _every_span(replay: Replay, bodies: int) -> Iterator[Spans]:
    legs = replay.legs
    moving = np.flatnonzero(legs.length)
    moving = moving[legs.t[moving].argsort()]
    for batch in np.array_split(moving, 1 + len(moving) * bodies // CHUNK):
        leg, other = batch.repeat(bodies), np.tile(np.arange(bodies), len(batch))
        body, begin = legs.body[leg], legs.t[leg]
        spans = Spans(
            np.minimum(body, other), np.maximum(body, other), begin, begin + legs.duration[leg]
        )
        yield spans.select((other != body) & (other != legs.partner[leg]))


class _Judge:
    def __init__(self, scene: Scene, replay: Replay, bodies: Bodies, ends: Floats) -> None:
        self.scene, self.replay, self.bodies = scene, replay, bodies
        legs = replay.legs
        x, y = np.moveaxis(place(bodies.corners[legs.body], legs.offset), -1, 0)
        curvature = legs.curvature[:, None]
        self.sweep = abs(legs.length) * np.hypot(1 - curvature * y, curvature * x).max(axis=1)
        self.odometer = self.sweep.cumsum() - self.sweep
        self.loads = _last_and_next_loads(replay)
        self.may_touch = _placed_close(scene, bodies, ends) | (scene.clearance <= SHORTFALL_REFUSED)

    def examine(self, spans: Spans) -> tuple[str | None, Flags]:
        """A breach in the middle of some span, if there is one, and the spans to split."""
        bodies, clearance = self.bodies, self.scene.clearance
        a, b = self._motion(spans.first, spans), self._motion(spans.second, spans)
        travel = a.travel + b.travel
        radius_a, radius_b = bodies.radii[spans.first], bodies.radii[spans.second]
        circle_gap = np.hypot(*(a.centre - b.centre).T) - radius_a - radius_b
        docked, stays_docked = self._docking(spans, a, b)
        undecided = (circle_gap - travel < clearance) & ~stays_docked
        # Polygons are dear, and of no use until the span is short.
        measured = undecided & ~docked & (travel < radius_a + clearance)
        may_touch = self.may_touch[spans.first, spans.second]
        gap = np.full(len(travel), np.inf)
        for skinned in (False, True):
            if (rows := np.flatnonzero(measured & (may_touch == skinned))).size:
                gap[rows] = shapely.distance(
                    bodies.polygons(spans.first[rows], a.pose[rows], skinned),
                    bodies.polygons(spans.second[rows], b.pose[rows], skinned),
                )
        broken = gap <= np.where(may_touch, 0, clearance - SHORTFALL_ACCEPTED)
        safe = gap - travel > np.where(may_touch, -2 * SKIN, clearance - SHORTFALL_REFUSED)
        undecided &= ~(measured & safe) & (travel > FINEST_TRAVEL)
        if not broken.any():
            return None, undecided
        times = np.where(broken, (spans.begin + spans.end) / 2, np.inf)
        row = times.argmin()
        first, second = bodies.names[spans.first[row]], bodies.names[spans.second[row]]
        if gap[row] == 0:
            return f"{first} collides with {second} at {times[row]:.2f} s", undecided
        passes = f"{first} passes {gap[row]:.4f} m from {second} at {times[row]:.2f} s"
        return f"{passes}; the clearance is {clearance:g} m", undecided

    def _motion(self, body: Indices, spans: Spans) -> Motion:
        moves = body < self.bodies.movable
        times = np.array([spans.begin, (spans.begin + spans.end) / 2, spans.end])
        legs, share = self.replay.locate(body * moves, times)
        pose = self.replay.along(legs[1], share[1]) * moves[:, None]
        travel = np.diff(self.odometer[legs] + share * self.sweep[legs], axis=0).max(axis=0) * moves
        return Motion(pose, place(self.bodies.centroids[body, None], pose)[:, 0], travel, legs)

    def _docking(self, spans: Spans, robot: Motion, load: Motion) -> tuple[Flags, Flags]:
        """Whether a robot's load lies wholly ahead of it: in the middle, and throughout."""
        model = self.scene.robot_model
        claimed = (self.loads[:, robot.legs] == spans.second).any(axis=0)  # (3, spans)
        rows = np.flatnonzero(claimed[1])
        corners = place(
            self.bodies.corners[spans.second[rows]], seen_from(robot.pose[rows], load.pose[rows])
        )
        margin = corners[..., 0].min(axis=1) - model.front + TOUCH
        # As the robot turns, what lies far ahead of it swings faster than the robot itself.
        travel = robot.travel[rows] + load.travel[rows]
        reach = np.linalg.norm(corners, axis=2).max(axis=1) + travel
        drift = travel + robot.travel[rows] * reach / min(model.transit_radius, model.push_radius)
        docked, stays = np.zeros((2, len(spans.first)), bool)
        docked[rows] = margin >= 0
        stays[rows] = margin >= drift
        return docked, stays & claimed.all(axis=0) & (robot.legs[2] - robot.legs[0] <= 1)


def _last_and_next_loads(replay: Replay) -> Indices:
    """(2, legs): a robot's current or last load, and its next, from each of its legs on."""
    legs = replay.legs
    loads = np.full((2, len(legs.body)), NOBODY)
    for robot in range(replay.robots):
        own = np.flatnonzero(legs.body == robot)
        pushing = legs.partner[own] != NOBODY
        in_order = np.concatenate([[NOBODY], legs.partner[own[pushing]], [NOBODY]])
        loads[:, own] = in_order[pushing.cumsum() + np.array([[0], [1]])]
    return loads


def _placed_close(scene: Scene, bodies: Bodies, ends: Floats) -> Flags:
    """(bodies, bodies): pairs that the scene puts within the clearance, at starts or at goals."""
    count = len(bodies.names)
    starts, goals = np.zeros((2, count, 3))
    starts[: bodies.movable] = [r.start for r in scene.robots] + [o.start for o in scene.objects]
    for i, (item, end) in enumerate(zip(scene.objects, ends, strict=True), len(scene.robots)):
        goals[i] = item.target if item.target and len(item.target) == 3 else end
    close = np.zeros((count, count), bool)
    for poses, body in ((starts, np.arange(count)), (goals, np.arange(len(scene.robots), count))):
        shapes = bodies.polygons(body, poses[body])
        near = shapely.STRtree(shapes).query(shapes, "dwithin", scene.clearance - 1e-9)
        close[body[near[0]], body[near[1]]] = True
    return close
