"""How far a plan has come, as told by poses alone: the robots may be late, each by its own time."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from planner_np.execution.control.course import Course
from planner_np.execution.control.reference import PlannedPush, offset
from planner_np.execution.dimensions import scale_of
from planner_np.execution.floorplan import models_of
from planner_np.model.frames import place
from planner_np.model.parts import Pose
from planner_np.model.plan import Plan
from planner_np.model.replay import Replay

COARSE = 0.1  # metres between the places of a push that are tried first
AT_REST = 0.02  # metres from the end of a push within which an object is taken to lie there
SPACING = 0.005  # metres between the points of a path that a robot's pose is compared with
AS_NEAR = 0.005  # and by which another point may be further from the pose than the nearest


class ProgressEstimate(NamedTuple):
    """The point of its planned way that an object is nearest to."""

    pose: Pose
    pushes: list[PlannedPush]  # that are still to come, or under way
    distance: float  # along the pusher's path, within the first of them


def progress_estimate(
    pushes: list[PlannedPush], start: Pose, pose: Pose, scale: float
) -> ProgressEstimate:
    """`pushes` are those of one object, and `scale` is the scene's against a MuSHR's."""
    if not pushes:
        return ProgressEstimate(start, [], 0.0)

    def miss(place: ProgressEstimate) -> float:
        turn = abs(math.remainder(place.pose[2] - pose[2], math.tau))
        return math.dist(place.pose[:2], pose[:2]) + AT_REST * scale * turn

    rests = [
        ProgressEstimate(h.load_at(h.start), pushes[i:], h.start) for i, h in enumerate(pushes)
    ]
    rest = min([ProgressEstimate(pushes[-1].load_at(math.inf), [], 0.0), *rests], key=miss)
    if miss(rest) <= AT_REST * scale:
        return rest
    under_way = []
    for number, push in enumerate(pushes):
        distance = level_with(push, pose, scale)
        if push.start < distance < push.end:
            under_way.append(ProgressEstimate(push.load_at(distance), pushes[number:], distance))
    return min([rest, *under_way], key=miss)


def level_with(push: PlannedPush, load: Pose, scale: float) -> float:
    """The distance at which a push brings its load nearest to a pose."""
    count = 2 + int((push.end - push.start) / (COARSE * scale))
    distances = np.linspace(push.start, push.end, count).tolist()
    distance = min(distances, key=lambda each: math.dist(push.load_at(each)[:2], load[:2]))
    for _ in range(4):
        ahead = offset(push.axle_at(distance), load)[0] - push.hold[0]
        distance = min(max(distance + ahead, push.start), push.end)
    return distance


def pushes_under_way(
    pushes: list[PlannedPush],
    poses: Mapping[str, Pose],
    scale: float,
    is_near: Callable[[str, Pose], bool],
) -> dict[str, Pose]:
    """The plan's poses for each robot and load that are both near one point of a push."""
    flush: dict[str, Pose] = {}
    for push in pushes:
        if push.robot in poses and math.dist(poses[push.robot][:2], poses[push.item][:2]) < (
            2 * math.hypot(*push.hold[:2])
        ):
            distance = level_with(push, poses[push.item], scale)
            pair = {push.robot: push.axle_at(distance), push.item: push.load_at(distance)}
            if all(name not in flush and is_near(name, pose) for name, pose in pair.items()):
                flush |= pair
    return flush


def reversed_since_push(plan: Plan, poses: Mapping[str, Pose]) -> dict[str, float]:
    """For each robot with a limit, as its pose tells. Where its path meets itself, the most."""
    models = models_of(plan.scene)
    if all(model.max_reverse is None for model in models.values()):
        return {}
    course, found = Course.of(plan), {}
    for name in course.reversed.keys() & poses.keys():
        path, outline, scale = course.paths()[name], models[name].outline, scale_of(models[name])
        distances = np.linspace(0, path.length, 1 + int(path.length / (SPACING * scale)))
        corners = place(outline, Replay(plan).poses(course.names.index(name), path.when(distances)))
        gaps = np.linalg.norm(corners - place(outline, poses[name]), axis=-1).max(axis=-1)
        nearest = distances[gaps <= gaps.min() + AS_NEAR * scale]
        cuts = np.outer(nearest, np.ones(len(course.robots)))
        found[name] = max(course.reversed_at(cut)[name] for cut in cuts)
    return found
