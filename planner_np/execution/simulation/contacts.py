"""Tell the contacts that a plan intends from those that it does not."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import shapely

from planner_np.execution.control.reference import planned_pushes
from planner_np.execution.dimensions import wheelbase_of
from planner_np.model.frames import place
from planner_np.model.obstacles import indexed
from planner_np.model.plan import Plan
from planner_np.model.replay import Replay

REACH = 1 / 6  # wheelbases before and after a push in which the bumper may meet its load
TOUCHING = 1e-3  # metres
SAME_CONTACT = 1.0  # seconds; bodies that touch again sooner are still in one contact


class Part(NamedTuple):
    """Something that can be hit."""

    kind: str  # robot, bumper, object, obstacle or wall
    number: int


@dataclass
class Contact:
    bodies: tuple[str, str]
    time: float
    until: float


class ContactLog:
    """Planned contacts are a bumper on its load, and bodies that the scene places touching."""

    def __init__(self, plan: Plan) -> None:
        self.unplanned: list[Contact] = []
        scene = self._scene = plan.scene
        self._latest: dict[tuple[Part, ...], Contact] = {}
        self._reach = [REACH * wheelbase_of(model) for model in scene.models]
        self._bumpers = {car.name: Part("bumper", i) for i, car in enumerate(scene.robots)}
        self._objects = {item.name: Part("object", i) for i, item in enumerate(scene.objects)}
        self._pushes: dict[tuple[Part, ...], list[tuple[float, float]]] = {}
        self._placed_touching = _placed_touching(plan)
        self.follow(plan, [0.0] * len(scene.robots))

    def follow(self, plan: Plan, progress: Sequence[float]) -> None:
        """Go on with another plan, at so much `progress` along the last.

        A push that is broken off counts as ending where the new plan begins.
        """
        docked = [parts for parts in self._pushes if self._is_docked(parts, progress)]
        self._pushes = {parts: [(0.0, 0.0)] for parts in docked}
        for push in planned_pushes(plan):
            parts = self._bumpers[push.robot], self._objects[push.item]
            self._pushes.setdefault(parts, []).append((push.start, push.end))

    def record(
        self, touching: Iterable[tuple[Part, Part]], progress: Sequence[float], time: float
    ) -> None:
        for parts in sorted(tuple(sorted(pair)) for pair in touching):
            pair = tuple(sorted(map(_body, parts)))
            if self._is_docked(parts, progress) or pair in self._placed_touching:
                continue
            if pair not in self._latest or time > self._latest[pair].until + SAME_CONTACT:
                self._latest[pair] = Contact((self._name(pair[0]), self._name(pair[1])), time, time)
                self.unplanned.append(self._latest[pair])
            self._latest[pair].until = time

    def _is_docked(self, parts: tuple[Part, ...], progress: Sequence[float]) -> bool:
        robot = parts[0].number
        return any(
            start - self._reach[robot] <= progress[robot] <= end + self._reach[robot]
            for start, end in self._pushes.get(parts, ())
        )

    def _name(self, body: Part) -> str:
        if body.kind == "robot":
            return self._scene.robots[body.number].name
        if body.kind == "object":
            return self._scene.objects[body.number].name
        return "wall" if body.kind == "wall" else f"obstacle {body.number + 1}"


def _body(part: Part) -> Part:
    return Part("robot", part.number) if part.kind == "bumper" else part


def _placed_touching(plan: Plan) -> set[tuple[Part, ...]]:
    """Pairs that touch at their starts, or at their goals."""
    scene, room = plan.scene, plan.scene.workspace
    starts = {Part("wall", 0): shapely.box(*room.bounds).exterior}
    for number, shape in enumerate(indexed(room.obstacles).shapes):
        starts[Part("obstacle", number)] = shape
    goals = dict(starts)
    replay, end = Replay(plan), plan.makespan or 0.0
    for number, (robot, model) in enumerate(zip(scene.robots, scene.models, strict=True)):
        starts[Part("robot", number)] = shapely.Polygon(place(model.outline, robot.start))
        if robot.goal is not None:
            final = replay.poses(number, end)
            goals[Part("robot", number)] = shapely.Polygon(place(model.outline, final))
    finals = replay.object_poses(end)
    for number, item in enumerate(scene.objects):
        starts[Part("object", number)] = shapely.Polygon(place(item.outline, item.start))
        goals[Part("object", number)] = shapely.Polygon(place(item.outline, finals[number, 0]))
    pairs: set[tuple[Part, ...]] = set()
    for layout in (starts, goals):
        parts, shapes = list(layout), list(layout.values())
        near = shapely.STRtree(shapes).query(shapes, "dwithin", TOUCHING)
        pairs.update((parts[a], parts[b]) for a, b in near.T)
    return pairs
