"""Adjust the arcs of an object's pushes, so that from another start they end as before."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from planner_np.geometry.poses import Pose, compose, drive, inverse, pose_of
from planner_np.model.frames import Floats
from planner_np.motion.paths import PUSH_ARCS, Push, release_pose
from planner_np.motion.world import World

ITERATIONS = 8
DAMPING = 1e-5
ENOUGH = 0.95  # of the goal tolerance: a short push cannot be steered, and need not be
SHORTEST = 1e-3  # of an arc's old length
NUDGE = 1e-6


def bend(world: World, start: Pose, old: NDArray[Push]) -> NDArray[Push] | None:
    """Gauss–Newton on the lengths and curvatures, with the least change that reaches the goal."""
    faces = [pose_of(world.contacts[shape]) for shape in old["shape"]]
    corners = world.outlines[old["object"][0]].corners
    goal = compose(release_pose(old[-1]), inverse(faces[-1]))
    # One arc can mend a heading or a place. Both take two.
    pieces = [2 if 2 * push["count"] <= PUSH_ARCS else 1 for push in old]
    arcs = [
        (number, push["curvatures"][arc], push["lengths"][arc] / pieces[number])
        for number, push in enumerate(old)
        for arc in range(push["count"])
        for _ in range(pieces[number])
    ]
    owners, curvatures, lengths = map(np.array, zip(*arcs, strict=True))
    most = 1 / world.contacts["radius"][old["shape"][owners]]
    low = np.concatenate([-most, SHORTEST * lengths])
    high = np.concatenate([most, np.full(len(arcs), np.inf)])

    def contacts(values: Floats) -> list[Pose]:
        """The axle's pose before each push, and at last the object's own."""
        pose, found = start, []
        curvatures, lengths = values.reshape(2, -1).tolist()
        for number, face in enumerate(faces):
            found.append(axle := compose(pose, face))
            for arc in np.flatnonzero(owners == number).tolist():
                axle = drive(axle, curvatures[arc], lengths[arc])
            pose = compose(axle, inverse(face))
        return [*found, pose]

    def misses(values: Floats) -> NDArray[np.complex128]:
        end = contacts(values)[-1]
        return end.position - goal.position + (end.heading - goal.heading) * corners

    values = np.clip(np.concatenate([curvatures, lengths]), low, high)
    for _ in range(ITERATIONS):
        if abs(miss := misses(values)).max() < NUDGE:
            break
        slopes = np.array([misses(each) - miss for each in values + NUDGE * np.eye(len(values))])
        step = _bounded_step(
            slopes.view(float).T / NUDGE, miss.view(float), low - values, high - values
        )
        values = np.clip(values + step, low, high)
    if abs(misses(values)).max() > ENOUGH * world.scene.goal_tolerance:
        return None
    bent, (curvatures, lengths) = old.copy(), values.reshape(2, -1)
    for number, (push, contact) in enumerate(zip(bent, contacts(values), strict=False)):
        own = owners == number
        (push["position"], push["heading"]), push["count"] = contact, own.sum()
        push["curvatures"][: own.sum()], push["lengths"][: own.sum()] = (
            curvatures[own],
            lengths[own],
        )
    return bent


def _bounded_step(slopes: Floats, miss: Floats, low: Floats, high: Floats) -> Floats:
    """Damped least squares, in which what would pass a bound stays on it."""
    step, free = np.zeros(len(low)), np.ones(len(low), bool)
    while free.any():
        part, rest = slopes[:, free], miss + slopes[:, ~free] @ step[~free]
        step[free] = -np.linalg.solve(part.T @ part + DAMPING * np.eye(free.sum()), part.T @ rest)
        beyond = free & ((step < low) | (step > high))
        step, free = np.clip(step, low, high), free & ~beyond
        if not beyond.any():
            break
    return step
