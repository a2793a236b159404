"""Tell the contacts that a plan intends from those that it does not."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import shapely

from planner_np.model.frames import place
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
        self._reach = REACH * scene.robot_model.wheelbase
        self._pushes: dict[tuple[Part, ...], list[tuple[float, float]]] = {}
        objects = {item.name: Part("object", number) for number, item in enumerate(scene.objects)}
        for number, robot in enumerate(scene.robots):
            end = 0.0
            for move in plan.moves.get(robot.name, ()):
                start, end = end, end + abs(move.length)
                if move.pushes is not None:
                    pair = Part("bumper", number), objects[move.pushes]
                    self._pushes.setdefault(pair, []).append((start, end))
        self._placed_touching = _placed_touching(plan)

    def record(
        self, touching: Iterable[tuple[Part, Part]], progress: Sequence[float], time: float
    ) -> None:
        for parts in sorted(tuple(sorted(pair)) for pair in touching):
            if any(
                start - self._reach <= progress[parts[0].number] <= end + self._reach
                for start, end in self._pushes.get(parts, ())
            ):
                continue
            pair = tuple(sorted(map(_body, parts)))
            if pair in self._placed_touching:
                continue
            if pair not in self._latest or time > self._latest[pair].until + SAME_CONTACT:
                self._latest[pair] = Contact((self._name(pair[0]), self._name(pair[1])), time, time)
                self.unplanned.append(self._latest[pair])
            self._latest[pair].until = time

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
    starts = {Part("wall", 0): shapely.box(0, 0, room.width, room.height).exterior}
    for number, corners in enumerate(room.obstacles):
        starts[Part("obstacle", number)] = shapely.Polygon(corners)
    goals = dict(starts)
    for number, robot in enumerate(scene.robots):
        outline = scene.robot_model.outline
        starts[Part("robot", number)] = shapely.Polygon(place(outline, robot.start))
    finals = Replay(plan).object_poses(plan.makespan or 0.0)
    for number, item in enumerate(scene.objects):
        starts[Part("object", number)] = shapely.Polygon(place(item.outline, item.start))
        goals[Part("object", number)] = shapely.Polygon(place(item.outline, finals[number, 0]))
    pairs: set[tuple[Part, ...]] = set()
    for layout in (starts, goals):
        parts, shapes = list(layout), list(layout.values())
        near = shapely.STRtree(shapes).query(shapes, "dwithin", TOUCHING)
        pairs.update((parts[a], parts[b]) for a, b in near.T)
    return pairs
