"""An old plan's pushes, bent to begin where their object is now."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from planner_np.execution.floorplan import symmetry_of
from planner_np.execution.repair.bending import bend
from planner_np.execution.repair.progress import ProgressEstimate
from planner_np.geometry.curves import MAX_WORDS, Word, dubins_words
from planner_np.geometry.poses import Pose, compose, drive, make_pose, pose_of
from planner_np.motion.paths import PUSH_ARCS, Push
from planner_np.motion.world import World

Arcs = list[tuple[float, float]]  # (curvature, length)

EXACT = 1e-7  # metres and radians by which a push may be off, and be kept as it is
DETOUR = 0.1  # metres for a MuSHR by which a push may grow, to get back onto its old path


def refitted(world: World, item: int, place: ProgressEstimate) -> NDArray[Push] | None:
    """A push for each of those that are left, if the object is still near enough to them."""
    if (old := _as_planned(world, item, place)) is None:
        return None
    start = make_pose(*world.scene.objects[item].start)
    contact = compose(start, pose_of(world.contacts[old[0]["shape"]]))
    if arcs := _rejoin(world, contact, old[0]):
        _set(old[0], contact, arcs)
        return old
    return bend(world, start, old)


def _as_planned(world: World, item: int, place: ProgressEstimate) -> NDArray[Push] | None:
    """With the faces named as for the object's present heading, modulo its symmetry."""
    start, pushes = world.scene.objects[item].start, np.zeros(len(place.pushes), Push)
    period = symmetry_of(world.scene.objects[item].outline)
    kinds = {r.name: kind for r, kind in zip(world.scene.robots, world.team["number"], strict=True)}
    turn = period * round((start[2] - place.pose[2]) / period)
    for push, planned in zip(pushes, place.pushes, strict=True):
        distance = place.distance if planned is place.pushes[0] else planned.start
        x, y, yaw = planned.load_at(distance)
        contact = make_pose(*planned.axle_at(distance))
        touches = world.touches(item, make_pose(x, y, yaw + turn), kinds.get(planned.robot))
        if not len(touches):
            return None
        touch = _nearest(touches, contact)
        pieces = groupby(planned.moves, key=lambda move: move.curvature)  # a pause parts an arc
        arcs = [(curvature, sum(move.length for move in own)) for curvature, own in pieces]
        arcs = _after(arcs, distance - planned.start)
        radius = world.contacts["radius"][touch["shape"]]
        holds = all(abs(curvature) * radius <= 1 + EXACT for curvature, _ in arcs)
        if _apart(pose_of(touch), contact) > EXACT or not (holds and 0 < len(arcs) <= PUSH_ARCS):
            return None  # another planner's push, which ours would not make
        push["object"], push["shape"], push["kind"] = item, touch["shape"], touch["kind"]
        _set(push, contact, arcs)
    return pushes


def _rejoin(world: World, contact: Pose, old: Push) -> Arcs | None:
    """The old arcs, after a curve from the new contact to the first of their ends that it can."""
    arcs = list(zip(old["curvatures"].tolist(), old["lengths"].tolist(), strict=True))[
        : old["count"]
    ]
    if _apart(contact, pose_of(old)) < EXACT:
        return arcs
    words, radius = np.zeros(MAX_WORDS, Word), float(world.contacts["radius"][old["shape"]])
    for distance, joint in _joints(pose_of(old), arcs):
        found = words[: dubins_words(contact, joint, radius, words)]
        word = found[found["lengths"].sum(axis=1).argmin()]
        if word["lengths"].sum() <= distance + DETOUR * world.rules["scale"]:
            curve = zip(word["curvatures"].tolist(), word["lengths"].tolist(), strict=True)
            joined = _after([*curve, *_after(arcs, distance)], 0.0)
            return joined if len(joined) <= PUSH_ARCS else None
    return None


def _joints(pose: Pose, arcs: Arcs) -> Iterator[tuple[float, Pose]]:
    distance = 0.0
    for curvature, length in arcs:
        pose, distance = drive(pose, curvature, length), distance + length
        yield distance, pose


def _after(arcs: Arcs, distance: float) -> Arcs:
    left = []
    for curvature, length in arcs:
        if length - distance > EXACT / 100:
            left.append((curvature, length - distance))
        distance = max(0.0, distance - length)
    return left


def _set(push: Push, contact: Pose, arcs: Arcs) -> None:
    (push["position"], push["heading"]), push["count"] = contact, len(arcs)
    push["curvatures"], push["lengths"] = np.array(arcs + [(0, 0)] * (PUSH_ARCS - len(arcs))).T


def _nearest(touches: NDArray[Push], contact: Pose) -> Push:
    return touches[np.argmin(_apart(pose_of(touches), contact))]


def _apart(first: Pose, second: Pose) -> float:
    return abs(first.position - second.position) + abs(first.heading - second.heading)
