"""Faults in `pushers`, `after` and `max_reverse`, and which of the newer keys a scene uses."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from graphlib import CycleError, TopologicalSorter

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner_np.model.parts import ANYWHERE, RobotModel, SceneFields
from planner_np.model.validation import Fault, Keys, brief, suggestion

MOST_SUGGESTED = 30  # names; a longer list is of no help in a message
DEMANDS = {
    "model": "robots that differ in their 'model'",
    "drive": "'drive: differential'",
    "max_reverse": "'max_reverse'",
    "goal": "a robot's 'goal'",
    "on_duty": "a robot that is not 'on_duty'",
    "pushers": "an object's 'pushers'",
    "after": "an object's 'after'",
}


def may_push(scene: SceneFields) -> NDArray[np.bool_]:
    """(robots, objects) by the objects' `pushers` and the robots' `on_duty`."""
    return named_pushers(scene) & np.array([[robot.on_duty] for robot in scene.robots])


def named_pushers(scene: SceneFields) -> NDArray[np.bool_]:
    """(robots, objects) as the objects' `pushers` have it."""
    allowed = np.ones((len(scene.robots), len(scene.objects)), bool)
    for number, item in enumerate(scene.objects):
        if item.pushers is not None:
            allowed[:, number] = [robot.name in item.pushers for robot in scene.robots]
    return allowed


def predecessors(scene: SceneFields) -> list[list[int]]:
    """For each object, the numbers of those that its `after` names."""
    numbers = {item.name: number for number, item in enumerate(scene.objects)}
    return [sorted({numbers[name] for name in item.after or ()}) for item in scene.objects]


def is_in_order(after: list[list[int]], objects: ArrayLike, ends: ArrayLike) -> bool:
    """Whether pushes of these objects, each one's in order of time, keep to the `predecessors`."""
    lasts = dict(zip(np.ravel(objects).tolist(), np.ravel(ends).tolist(), strict=True))
    pairs = ((earlier, item) for item, each in enumerate(after) for earlier in each)
    return all(lasts.get(p, 0.0) <= lasts.get(item, math.inf) + 1e-7 for p, item in pairs)


def demands_of(scene: SceneFields) -> list[str]:
    """The keys by which the job is more than one for like cars, of which any may push anything."""
    models = set(scene.models)
    is_used = {
        "model": len(models) > 1,
        "drive": any(model.is_differential for model in models),
        "max_reverse": any(model.max_reverse is not None for model in models),
        "goal": any(robot.goal is not None for robot in scene.robots),
        "on_duty": not all(robot.on_duty for robot in scene.robots),
        "pushers": not named_pushers(scene).all(),
        "after": any(item.after for item in scene.objects),
    }
    return [key for key, used in is_used.items() if used]


def least_reverse(model: RobotModel, clearance: float) -> float:
    """How far a robot must back away from even the narrowest load, to steer past it."""
    front, aside = model.front, model.width / 2 + clearance
    if model.is_differential:
        return max(clearance, math.hypot(front, aside) - front)
    # It backs on full lock until the load lies outside what its corner sweeps on the other lock.
    radius = model.transit_radius
    cosine = (4 * radius**2 - aside * (2 * radius + aside)) / (
        4 * radius * math.hypot(front, radius)
    )
    turn = math.acos(max(-1.0, cosine)) - math.atan2(front, radius)
    return max(clearance, radius * turn)


def demand_faults(scene: SceneFields) -> Iterator[Fault]:
    robots, objects = ([body.name for body in each] for each in (scene.robots, scene.objects))
    known_robots, known_objects = dict.fromkeys([*robots, *scene.absent]), dict.fromkeys(objects)
    for i, name in enumerate(scene.absent):
        if name in robots:
            yield Fault(("absent", i), f"robot {name} is in the team")
    for i, item in enumerate(scene.objects):
        if item.pushers == ():
            cause = (
                f"is empty, so no robot could push object {item.name}; name one, or leave it out"
            )
            yield Fault(("objects", i, "pushers"), cause)
        yield from _unknown(("objects", i, "pushers"), item.pushers or (), "robot", known_robots)
        yield from _unknown(("objects", i, "after"), item.after or (), "object", known_objects)
    try:
        TopologicalSorter({item.name: item.after or () for item in scene.objects}).prepare()
    except CycleError as error:
        circle = error.args[1][::-1]
        cause = f"goes round in a circle: {' after '.join(circle)}"
        yield Fault(("objects", objects.index(circle[0]), "after"), cause)
    yield from dict.fromkeys(_reverse_faults(scene))


def _unknown(
    keys: Keys, names: tuple[str, ...], kind: str, known: Collection[str]
) -> Iterator[Fault]:
    for i, name in enumerate(names):
        if name not in known:
            advice = f"; {suggestion(name, known)}" if len(known) <= MOST_SUGGESTED else ""
            yield Fault((*keys, i), f"no {kind} is named {brief(name)}{advice}")


def _reverse_faults(scene: SceneFields) -> Iterator[Fault]:
    """A robot that cannot leave a load may still deliver one object, and stay with it."""
    is_delivered = np.array([item.goal != ANYWHERE for item in scene.objects], bool)
    delivers = np.flatnonzero((may_push(scene) & is_delivered).any(axis=1)).tolist()
    needs = {i: least_reverse(scene.models[i], scene.clearance) for i in delivers}
    limits = {i: scene.models[i].max_reverse for i in delivers}
    if is_delivered.sum() > len(delivers) > 0 and all(
        limit is not None and limit < needs[i] for i, limit in limits.items()
    ):
        i, robot = delivers[0], scene.robots[delivers[0]]
        is_own = robot.model is not None and robot.model.max_reverse is not None
        keys = ("robots", i, "model") if is_own else ("robot_model",)
        who = f"robot {robot.name}" if robot.model else "a robot"
        yield Fault(
            (*keys, "max_reverse"),
            f"{limits[i]:g} m is too short to leave a load: {who} has to back away"
            f" at least {math.ceil(needs[i] * 1000) / 1000:g} m to steer past one",
        )
