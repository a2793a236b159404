"""A scene as the kernels see it.

Every body is a convex shape in the frame of an axle. A robot's is its own, and those come first,
one for each kind. An object has a shape for each face and each kind, in the frame of the robot that
pushes there, so it too moves like a robot.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from planner_np.base.caches import by_identity
from planner_np.base.deadlines import require_time
from planner_np.base.records import Floats
from planner_np.geometry.polygons import Shape, make_shape
from planner_np.geometry.poses import (
    Pose,
    compose,
    inverse,
    make_pose,
    pose_of,
    set_pose,
)
from planner_np.model.demands import may_push, predecessors
from planner_np.model.frames import as_points
from planner_np.model.goals import groups
from planner_np.model.layout import covered, spans_of
from planner_np.model.matching import assignment
from planner_np.model.obstacles import indexed
from planner_np.model.parts import Object, Robot, RobotModel
from planner_np.model.scene import Scene
from planner_np.model.state import BackOff, State
from planner_np.motion.bodies import Face, ObjectKind, object_kind, symmetries
from planner_np.motion.clearance import GOAL, KEPT, START, Zones
from planner_np.motion.cost_to_go import CostToGo, measure_ways, new_cost_to_go
from planner_np.motion.edge_tree import Branch, obstacle_tree
from planner_np.motion.limits import RobotKind, Rules, robot_kind, size_of
from planner_np.motion.paths import Push
from planner_np.motion.segments import Segment, final_pose

# Metres for a MuSHR.
PIECE = 0.8
WALL_MARGIN = 0.015

SLIGHT = 0.002  # metres by which a close pair may near each other, so as to turn away
LEAST_SIZE = 0.5  # a smaller robot needs no less of that, since its poses are as noisy
DISTANT = 1e6  # metres; stands for a goal that there is no way to


@dataclass(frozen=True)
class World:
    scene: Scene
    variant: Variant
    rules: Rules
    models: list[RobotModel]  # (kinds,)
    kinds: NDArray[RobotKind]  # (kinds,)
    team: NDArray[RobotKind]  # (robots,) each one's
    may_move: NDArray[np.bool_]  # (robots, bodies) the objects that each may push, and itself
    after: list[list[int]]  # (objects,) those that each has to arrive after
    shapes: NDArray[Shape]
    contacts: NDArray[Face]  # for each of an object's shapes
    outlines: list[ObjectKind]  # (objects,) for the narrowest robot that may push each
    faces: list[NDArray[np.int64]]  # (objects,) each one's shapes, for all the kinds that may
    starts: NDArray[Push]  # (bodies,) without arcs, so that each leaves its body where it begins
    tree: NDArray[Branch]
    cost_to_go: CostToGo  # it changes as it is read, so another thread needs one of its own
    taken: list[int]  # (objects,) whose goal each takes at first: its own, or one of its group's
    close: NDArray[np.uint8]  # (bodies, bodies + obstacles) where the scene puts each pair closer
    zones: NDArray[Zones]  # (bodies,) within which such a pair is excused from the clearance
    snug: NDArray[np.bool_]  # (bodies,) whose goal is closer than the clearance to something else
    reversed: Floats  # (bodies,) metres that count against `max_reverse` from the start
    docked: dict[int, BackOff]  # by the robots' bodies

    @property
    def may_push(self) -> NDArray[np.bool_]:
        """(robots, objects)"""
        return self.may_move[:, : len(self.faces)]

    def object_pose(self, segment: Segment | Any) -> Pose:
        """The object's own pose once its segment is over; of many segments, a pair of arrays."""
        return compose(final_pose(segment), inverse(pose_of(self.contacts[segment["shape"]])))

    def faces_for(self, item: int, kind: int | None) -> NDArray[np.int64]:
        """The object's shapes for one kind of robot, or for all."""
        faces = self.faces[item]
        return faces if kind is None else faces[self.contacts["kind"][faces] == kind]

    def touches(self, item: int, pose: Pose, kind: int | None = None) -> NDArray[Push]:
        """(..., faces) pushes without arcs, on the object at a pose, or at (..., 1) of them."""
        return self._touches(item, pose, self.faces_for(item, kind))

    def lying(self, item: int, pose: Pose) -> NDArray[Push]:
        """(1,) a push without arcs that leaves the object at a pose, even if nobody may push it."""
        return self._touches(item, pose, self.starts["shape"][item : item + 1])

    def _touches(self, item: int, pose: Pose, faces: NDArray[np.int64]) -> NDArray[Push]:
        contacts = compose(pose, pose_of(self.contacts[faces]))
        touches = np.zeros(np.shape(contacts.position), Push)
        touches["position"], touches["heading"] = contacts
        touches["object"], touches["shape"] = item, faces
        touches["kind"] = self.contacts["kind"][faces]
        return touches

    def middles(self, poses: NDArray[Any]) -> NDArray[np.complex128]:
        """Of the robots at some records that have a pose and a `kind`."""
        return poses["position"] + poses["heading"] * self.kinds["middle"][poses["kind"]]

    def ways(self, points: ArrayLike, goal: complex, half_width: float = 0.0) -> Floats:
        """Distances round the obstacles, for a robot and a load of half width `half_width`."""
        return _ways(self.cost_to_go, points, goal, half_width)


class Variant(NamedTuple):
    """Another view of a scene, for one that has no plan in the usual view."""

    is_tight: bool = False  # keep no margin beyond the rules
    keeps_order: bool = False  # pair a group with its goals so that none overtakes another


USUAL = Variant()


def build_world(scene: Scene, variant: Variant = USUAL, deadline: float = math.inf) -> World:
    return _world(scene, variant, deadline=deadline)


@by_identity
def _world(scene: Scene, variant: Variant, *, deadline: float) -> World:
    tight = variant.is_tight
    models, obstacles = list(dict.fromkeys(scene.models)), indexed(scene.workspace.obstacles)
    numbers, objects = [models.index(model) for model in scene.models], len(scene.objects)
    kinds = np.array([robot_kind(model, scene.clearance, tight) for model in models], RobotKind)
    kinds["number"], kinds["body"] = np.unique(numbers, return_index=True)
    kinds["body"] += objects
    team = kinds[numbers]
    allowed = may_push(scene)
    catalogue, starts = _Catalogue(models), np.zeros(objects + len(team), Push)
    starts["object"] = range(len(starts))
    outlines, faces = [], []
    for start, item, pushers in zip(starts, scene.objects, allowed.T, strict=False):
        require_time(deadline)
        corners, own = tuple(as_points(item.outline).tolist()), np.unique(team["number"][pushers])
        start["kind"] = kind = min(own.tolist(), key=lambda kind: models[kind].width, default=0)
        outline, shapes = catalogue.add(corners, kind)
        outlines.append(outline)
        faces.append(np.concatenate([own[:0], *(catalogue.add(corners, k)[1] for k in own)]))
        start["shape"] = shapes[0]
        set_pose(start, compose(make_pose(*item.start), pose_of(outline.contacts[0])))
    for start, robot, kind in zip(starts[objects:], scene.robots, numbers, strict=True):
        start["shape"] = start["kind"] = kind
        set_pose(start, make_pose(*robot.start))
    at_starts, at_goals = _footprints(scene)
    rules = _rules(scene, team, tight, shapely.total_bounds([*at_starts, *at_goals]))
    tree = _tree(obstacles, float(rules["scale"]), deadline=deadline)
    cost_to_go = new_cost_to_go(rules, tree)
    cost_to_go.grid["deadline"] = deadline
    taken = _first_choice(scene, cost_to_go, 2 if variant.keeps_order else 1, deadline)
    require_time(deadline)  # a field that was cut short must not be remembered
    at_goals[: len(taken)] = at_goals[taken]
    close = np.zeros((len(starts), len(starts) + len(obstacles)), np.uint8)
    at_first, at_last = (_close_pairs(scene, footprints) for footprints in (at_starts, at_goals))
    close[tuple(at_first)] |= 1 << START
    if isinstance(scene, State) and not tight and scene.clearance:
        # In a measured state these pairs are close by accident, so they must keep their gaps.
        gaps = shapely.distance(*np.append(at_starts, obstacles.shapes)[at_first])
        shares = (gaps - SLIGHT).clip(0) / scene.clearance
        close[tuple(at_first)] |= (64 * shares).astype(np.uint8) << KEPT
    close[tuple(at_last)] = close[tuple(at_last)] & (1 << START) | (1 << GOAL)
    reverses, docked = _history(scene)
    for body, (load, _) in docked.items():
        close[[body, load], [load, body]] &= 1 << GOAL
    snug = np.isin(range(len(starts)), at_last[0, at_last[0] != at_last[1]])
    return World(
        scene=scene,
        variant=variant,
        rules=rules,
        models=models,
        kinds=kinds,
        team=team,
        may_move=np.hstack([allowed, np.eye(len(team), dtype=bool)]),
        after=predecessors(scene),
        shapes=np.concatenate(catalogue.shapes),
        contacts=np.concatenate(catalogue.contacts),
        outlines=outlines,
        faces=faces,
        starts=starts,
        tree=tree,
        cost_to_go=cost_to_go,
        taken=taken,
        close=close,
        zones=_zones(scene, outlines, taken),
        snug=snug,
        reversed=reverses,
        docked=docked,
    )


def _history(scene: Scene) -> tuple[Floats, dict[int, BackOff]]:
    bodies = {robot.name: body for body, robot in enumerate(scene.robots, len(scene.objects))}
    reverses = np.zeros(len(scene.objects) + len(bodies))
    if not isinstance(scene, State):
        return reverses, {}
    reverses[len(scene.objects) :] = [scene.reversed.get(name, 0.0) for name in bodies]
    return reverses, {body: scene.docked[n] for n, body in bodies.items() if n in scene.docked}


class _Catalogue:
    """Numbers the shapes. Objects of one outline share theirs."""

    def __init__(self, models: list[RobotModel]) -> None:
        self.shapes = [make_shape(as_points(model.outline)) for model in models]
        self.contacts, self._models = [np.zeros(len(models), Face)], models
        self._known: dict[object, tuple[ObjectKind, NDArray[np.int64]]] = {}

    def add(self, corners: tuple[complex, ...], kind: int) -> tuple[ObjectKind, NDArray[np.int64]]:
        """An outline as one kind of robot meets it, and the shapes of its faces."""
        if (corners, kind) not in self._known:
            outline = object_kind(corners, self._models[kind])
            first = sum(map(len, self.shapes))
            self._known[corners, kind] = outline, first + np.arange(len(outline.loads))
            self.shapes.append(outline.loads)
            self.contacts.append(outline.contacts.copy())
            self.contacts[-1]["kind"] = kind
        return self._known[corners, kind]


_tree = by_identity(obstacle_tree)


def _close_pairs(scene: Scene, footprints: NDArray[Any]) -> NDArray[np.intp]:
    """(2, pairs) within the clearance. Obstacles are numbered after the footprints."""
    within = max(0.0, scene.clearance - 1e-9)
    walls = indexed(scene.workspace.obstacles).tree.query(footprints, "dwithin", within)
    walls[1] += len(footprints)
    return np.hstack([shapely.STRtree(footprints).query(footprints, "dwithin", within), walls])


def _zones(scene: Scene, outlines: list[ObjectKind], taken: list[int]) -> NDArray[Zones]:
    """The rules measure from where a body really ends, which may be a little off its goal."""
    bodies: list[Object | Robot] = [*scene.objects, *scene.robots]
    starts = np.array([complex(*body.start[:2]) for body in bodies])
    goals = np.array([complex(*(body.target or body.start)[:2]) for body in bodies])
    goals[: len(taken)] = goals[taken]
    spans = np.roll(spans_of(scene), len(scene.objects))
    zones = np.zeros(len(bodies), Zones)
    zones["centres"] = np.column_stack([starts, goals])
    zones["radii"] = (spans + spans[len(scene.objects) :].max())[:, None]
    ways = abs(goals - starts)
    zones["radii"][:, GOAL] -= np.where(ways <= scene.goal_tolerance, ways, 0)
    for zone, outline in zip(zones, outlines, strict=False):
        if abs(outline.centroid) > 1e-9:  # so a turn onto the same outline moves its origin
            turns = symmetries(outline, scene.goal_tolerance)
            zone["radii"][GOAL] -= max(abs(turn.position) for turn in turns)
    return zones


def _first_choice(scene: Scene, cost_to_go: CostToGo, power: int, deadline: float) -> list[int]:
    """Pair each group's objects with its goals, by the least sum of that power of the distances."""
    taken = np.arange(len(scene.objects))
    for members in groups(scene.objects).values():
        items = [scene.objects[member] for member in members]
        starts = np.array([complex(*item.start[:2]) for item in items])
        goals = np.array([complex(*(item.target or item.start)[:2]) for item in items])
        ways = abs(starts[:, None] - goals)
        # Goals that lie close together are reached the same way, and share one field.
        for anchor, near in _clusters(goals, cost_to_go):
            require_time(deadline)
            detours = _ways(cost_to_go, starts, anchor, 0.0) - abs(starts - anchor)
            ways[:, near] += np.minimum(detours, DISTANT)[:, None]
        taken[members] = taken[members][assignment(ways**power, deadline)]
    return taken.tolist()


def _clusters(
    points: NDArray[np.complex128], cost_to_go: CostToGo
) -> Iterator[tuple[complex, NDArray[np.bool_]]]:
    left = np.full(len(points), len(cost_to_go.tree) > 0)
    while left.any():
        anchor, reach = complex(points[left.argmax()]), 2 * cost_to_go.rules["scale"]
        near = left & (abs(points - anchor) < reach)
        near[near] = _ways(cost_to_go, points[near], anchor, 0.0) < 1.5 * reach
        yield anchor, near
        left &= ~near


def _ways(cost_to_go: CostToGo, points: ArrayLike, goal: complex, half_width: float) -> Floats:
    places = np.array(points, complex, ndmin=1)
    ways = abs(places - goal)
    if len(cost_to_go.tree):
        measure_ways(
            cost_to_go,
            complex(goal),
            max(half_width, float(cost_to_go.rules["half_width"])),
            places,
            ways,
        )
    return ways


def _rules(scene: Scene, team: NDArray[RobotKind], tight: bool, occupied: Floats) -> Rules:
    rules, room = Rules.blank(), scene.workspace
    rules["objects"], rules["robots"] = len(scene.objects), len(scene.robots)
    rules["walls"], rules["clearance"] = room.boundary == "walls", scene.clearance
    rules["half_width"], rules["roomy"] = team["half_width"].min(), team["roomy"].max()
    rules["overhang"] = (team["half_width"] + abs(team["middle"])).max()
    for name in ("scale", "time_scale"):
        rules[name] = statistics.median(team[name])
    rules["piece"] = PIECE * statistics.median(map(size_of, scene.models))
    rules["is_tight"] = tight
    low, high = np.reshape(room.bounds, (2, 2))
    if rules["walls"]:
        margin = WALL_MARGIN * max(LEAST_SIZE, *map(size_of, scene.models))
        rules["margin"], margin = (margin, 0.0) if tight else (0.0, margin)
        # A start or goal nearer to a wall than the margin has to be reached all the same.
        low, high = np.minimum(low + margin, occupied[:2]), np.maximum(high - margin, occupied[2:])
    rules["low"], rules["high"] = complex(*(low - 1e-6)), complex(*(high + 1e-6))
    return rules


def _footprints(scene: Scene) -> tuple[NDArray[Any], NDArray[Any]]:
    """What each object and robot covers at its start, and what it is sure to cover at the end."""
    bodies: list[Object | Robot] = [*scene.objects, *scene.robots]
    outlines = [item.outline for item in scene.objects] + [each.outline for each in scene.models]
    starts, goals = np.full((2, len(bodies)), None)
    for number, (body, outline) in enumerate(zip(bodies, outlines, strict=True)):
        starts[number] = covered(outline, body.start)
        if body.target is not None:
            goals[number] = covered(outline, body.target)
    return starts, goals
