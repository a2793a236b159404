"""Where every robot and object is at any time of a plan."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from planner_np.model.frames import Floats, Indices, arc, compose
from planner_np.model.plan import Move, Plan

NOBODY = -1


class Legs(NamedTuple):
    """Every body's moves, sorted by body and time. Each body's first leg stands at its start."""

    body: Indices
    partner: Indices  # a robot's load or an object's pusher; `NOBODY` in transit
    t: Floats
    duration: Floats
    length: Floats
    curvature: Floats
    turn: Floats  # in place
    axle: Floats  # (legs, 3) the driving robot's pose as the leg begins
    offset: Floats  # (legs, 3) the body's pose as seen from that robot


class Replay:
    """A plan's motion. Bodies are numbered in the scene's order, robots first, then objects.

    Yaws are continuous, not wrapped. In an unsolved plan everything stays at its start.
    """

    def __init__(self, plan: Plan) -> None:
        self.robots, self.objects = len(plan.scene.robots), len(plan.scene.objects)
        self.legs = _integrate(plan)
        self._order = self.legs.body + 1j * self.legs.t  # complex numbers sort as pairs

    def robot_poses(self, times: ArrayLike) -> Floats:
        """(robots, times, 3)"""
        return self.poses(np.arange(self.robots)[:, None], np.atleast_1d(times))

    def object_poses(self, times: ArrayLike) -> Floats:
        """(objects, times, 3)"""
        return self.poses(self.robots + np.arange(self.objects)[:, None], np.atleast_1d(times))

    def poses(self, bodies: ArrayLike, times: ArrayLike) -> Floats:
        """The pose of each body at its time; the two arguments broadcast."""
        return self.along(*self.locate(bodies, times))

    def locate(self, bodies: ArrayLike, times: ArrayLike) -> tuple[Indices, Floats]:
        """The leg that each body began last, and the share of it that is done."""
        times = np.clip(times, 0.0, np.finfo(float).max)
        leg = np.searchsorted(self._order, np.add(bodies, 1j * times), side="right") - 1
        duration = self.legs.duration[leg]
        return leg, np.minimum(times - self.legs.t[leg], duration) / duration

    def along(self, leg: Indices, share: Floats) -> Floats:
        """The pose of each leg's body when `share` of that leg is done."""
        legs = self.legs
        driven = arc(legs.curvature[leg], legs.length[leg] * share, legs.turn[leg] * share)
        axle = compose(legs.axle[leg], driven)
        return compose(axle, legs.offset[leg])


def _axle_poses(start: ArrayLike, moves: tuple[Move, ...]) -> Floats:
    """A robot's pose before each move and after the last: (moves + 1, 3)."""
    steps = arc(*np.reshape([(m.curvature, m.length, m.turn) for m in moves], (-1, 3)).T)
    headings = np.zeros_like(steps)
    headings[1:, 2] = steps[:-1, 2].cumsum()
    turned = compose(headings, steps) - headings
    return compose(start, np.vstack([np.zeros(3), turned.cumsum(axis=0)]))


def _integrate(plan: Plan) -> Legs:
    robots, objects = plan.scene.robots, plan.scene.objects
    body_of = {item.name: len(robots) + i for i, item in enumerate(objects)}
    starts = np.array([robot.start for robot in robots] + [item.start for item in objects])
    rows = [(body, NOBODY, -1.0, 1.0, 0.0, 0.0, 0.0) for body in range(len(starts))]
    before, after = [starts], [starts]
    for robot, item in enumerate(robots):
        moves = plan.moves.get(item.name, ())
        for move in moves:
            load = NOBODY if move.pushes is None else body_of[move.pushes]
            rows.append(
                (robot, load, move.t, move.duration, move.length, move.curvature, move.turn)
            )
        axles = _axle_poses(item.start, moves)
        before.append(axles[:-1])
        after.append(axles[1:])
    columns = map(np.array, zip(*rows, strict=True))
    axle = np.vstack(before)
    own = Legs._make([*columns, axle, np.zeros_like(axle)])
    pushes = np.flatnonzero(own.partner != NOBODY)
    pushes = pushes[own.t[pushes].argsort(kind="stable")]
    pushing = Legs._make(column[pushes] for column in own)
    offset = _offsets(starts, pushing.partner, pushing.axle, np.vstack(after)[pushes])
    carried = pushing._replace(body=pushing.partner, partner=pushing.body, offset=offset)
    order = np.concatenate([own.body, carried.body]).argsort(kind="stable")
    return Legs(*(np.concatenate(pair)[order] for pair in zip(own, carried, strict=True)))


def _offsets(starts: Floats, loads: Indices, before: Floats, after: Floats) -> Floats:
    """Each push's load as its robot sees it, where the last push left it. Pushes are in order."""

    def unpacked(poses: Floats) -> list[tuple[complex, complex, float]]:
        columns = poses[:, 0] + 1j * poses[:, 1], np.exp(1j * poses[:, 2]), poses[:, 2]
        return list(zip(*(column.tolist() for column in columns), strict=True))

    resting, offsets = [(position, yaw) for position, _, yaw in unpacked(starts)], []
    for load, begin, end in zip(loads.tolist(), unpacked(before), unpacked(after), strict=True):
        shift, twist = (resting[load][0] - begin[0]) / begin[1], resting[load][1] - begin[2]
        resting[load] = end[0] + shift * end[1], end[2] + twist
        offsets.append((shift.real, shift.imag, twist))
    return np.reshape(offsets, (-1, 3))
