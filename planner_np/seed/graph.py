"""The push-traversability graph, built as it is asked for.

Its vertices are pushing poses wherever an object lies and at its goal. Its edges are transfers.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from planner_np.geometry.curves import MAX_WORDS, Word
from planner_np.geometry.poses import Pose, StoredPose, compose, make_pose, pose_of
from planner_np.motion.bodies import symmetries
from planner_np.motion.paths import Push
from planner_np.motion.pushes import mark_possible
from planner_np.motion.schedule import Schedule
from planner_np.motion.spells import Spell, final_pose
from planner_np.motion.world import MUSHR, World
from planner_np.seed.transfers import Request, list_transfers

TRANSFERS = 96  # kept for each placement
HEADINGS = 24  # tried for a goal that accepts any, or for a nearly round object
FACE_CHANGE = 3.0  # metres of transit for a MuSHR, for one that turns it about halfway round

# Pushes that take an object off its place: a straight, then a turn. In metres for a MuSHR.
NUDGES = np.array(
    [(length, 0) for length in (0.15, 0.3, 0.5, 0.8, 1.2, 1.8)]
    + [(0, side * length) for length in (0.3, 0.55, 0.85, 1.3) for side in (1, -1)]
    + [(0.6, side * length) for length in (0.6, 1.2) for side in (1, -1)]
)


@dataclass
class Edges:
    """An object's transfers from one placement to its goal, quickest first."""

    pushes: NDArray[Push]  # (transfers, 2)
    seconds: NDArray[np.float64]  # guessed, from first contact
    blocked: NDArray[np.bool_]  # (transfers, objects) by each object, where it was last `seen`
    seen: NDArray[np.complex128]  # (objects, 2)
    blocked_by_goals: NDArray[np.bool_]  # (transfers, objects)

    def transfer(self, index: int) -> NDArray[Push]:
        return self.pushes[index][self.pushes[index]["count"] > 0]


class Graph:
    """Looks at the objects where a schedule has left them."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule, self.world = schedule, schedule.world
        self.objects = len(self.world.scene.objects)
        self.goals = [_goal_poses(self.world, item) for item in range(self.objects)]
        self.starts, self.ends = schedule.rests()[: self.objects], self._goal_rests()
        self._edges: dict[tuple[int, complex, complex], Edges] = {}
        self._found, self._words = np.empty((4096, 2), Push), np.zeros(MAX_WORDS, Word)
        self.pairings = 0  # of two faces and a goal, tried so far

    def edges(self, rest: Spell) -> Edges:
        """Of the object that lies where the spell `rest` ends."""
        key = int(rest["body"]), complex(rest["final_position"]), complex(rest["final_heading"])
        if key not in self._edges:
            self._edges[key] = self._connect(key[0], self.world.object_pose(rest))
        return self._edges[key]

    def blockers(self, edges: Edges, rests: NDArray[Spell]) -> NDArray[np.bool_]:
        """(transfers, objects) which of the objects at `rests` are in each transfer's way."""
        now = _poses(rests)
        if len(moved := np.flatnonzero((now != edges.seen).any(axis=1))):
            edges.blocked[:, moved], edges.seen = self.in_the_way(edges.pushes, rests[moved]), now
        return edges.blocked

    def in_the_way(
        self, transfers: NDArray[Push], rests: NDArray[Spell], lead: float = 0.0
    ) -> NDArray[np.bool_]:
        blocks = self.schedule.blockers(transfers.reshape(-1), rests, lead)
        return blocks[0::2] | blocks[1::2]

    def nudges(self, rest: Spell) -> NDArray[Push]:
        """Short pushes of a resting object, from every face, that avoid walls and obstacles."""
        world, item = self.world, int(rest["body"])
        pose, faces = world.object_pose(rest), world.faces[item]
        girth = world.scene.robot_model.width + 2 * rest["radius"]
        lengths = NUDGES * max(world.rules["scale"], girth / (2 * MUSHR.width))
        pushes = np.zeros((len(faces), len(NUDGES)), Push)
        contact = compose(pose, pose_of(world.contacts[faces, None]))
        pushes["position"], pushes["heading"] = contact
        pushes["object"], pushes["shape"] = item, faces[:, None]
        pushes["count"] = np.count_nonzero(lengths, axis=1)
        rows, turn = np.arange(len(NUDGES)), (lengths[:, 0] > 0).astype(int)
        pushes["lengths"][:, :, 0] = lengths[:, 0]
        pushes["lengths"][:, rows, turn] = abs(lengths[:, 1])
        pushes["curvatures"][:, rows, turn] = np.sign(lengths[:, 1]) / world.rules["push_radius"]
        nudges, possible = pushes.reshape(-1), np.zeros(pushes.size, bool)
        mark_possible(self.schedule.table, nudges, self.schedule.tools.leg.push, possible)
        return nudges[possible]

    def is_delivered(self, item: int) -> bool:
        """Whether the object starts at its goal."""
        scene, corners = self.world.scene, self.world.kinds[item].corners
        start, goal = make_pose(*scene.objects[item].start), scene.objects[item].goal
        if len(goal) == 2:
            return abs(start.position - complex(*goal)) <= scene.goal_tolerance
        now, then = (pose.position + pose.heading * corners for pose in (start, make_pose(*goal)))
        misses = abs(now[:, None] - then)
        return bool(max(misses.min(0).max(), misses.min(1).max()) <= scene.goal_tolerance)

    def _goal_rests(self) -> NDArray[Spell]:
        """(objects,) Spell: each at its goal, with one of the headings that the goal accepts."""
        world, arrivals = self.world, np.zeros(self.objects, Push)
        for item, goals in enumerate(self.goals):
            face = world.faces[item][0]
            arrival = arrivals[item]
            arrival["object"], arrival["shape"] = item, face
            contact = compose(pose_of(goals[0]), pose_of(world.contacts[face]))
            arrival["position"], arrival["heading"] = contact
        return self.schedule.rests_after(arrivals)

    def _connect(self, item: int, start: Pose) -> Edges:
        world, schedule, rules = self.world, self.schedule, self.world.rules
        goals = self.goals[item]
        if len(world.scene.objects[item].goal) == 2:
            goals = goals.copy()
            goals["heading"] *= start.heading  # so that pushing straight is among them
        goals = goals[np.argsort(abs(goals["heading"] - start.heading), kind="stable")[:HEADINGS]]
        request = Request(item, start, goals, world.faces[item], world.contacts)
        self.pairings += len(goals) * len(request.faces) ** 2
        spells = schedule.tools.leg.push
        count = list_transfers(schedule.table, request, self._words, spells, self._found)
        found = self._found[:count]
        faces = world.contacts["heading"][found["shape"]]
        swing = abs(np.angle(faces[:, 1] / faces[:, 0]))
        change = (swing > 0) * FACE_CHANGE * rules["scale"] * (0.7 + 0.6 * swing / math.pi)
        seconds = found["lengths"].sum(axis=(1, 2)) / rules["push_speed"]
        seconds += change / rules["transit_speed"]
        kept = _spread_over_faces(found, seconds)
        pushes = found[kept]
        blocks = self.in_the_way(
            pushes, np.concatenate([self.starts, self.ends], dtype=self.ends.dtype)
        )
        by_starts, by_goals = np.hsplit(blocks, 2)
        return Edges(pushes, seconds[kept], by_starts, _poses(self.starts), by_goals)


def _poses(rests: NDArray[Spell]) -> NDArray[np.complex128]:
    return np.array(final_pose(rests)).T


def _spread_over_faces(found: NDArray[Push], seconds: NDArray[np.float64]) -> NDArray[np.int64]:
    """The quickest transfers, but with some for every first face, since few may be reachable."""
    order = np.argsort(seconds, kind="stable")
    faces = found["shape"][order, 0]
    rank = np.tril(faces[:, None] == faces).sum(axis=1) if len(order) > TRANSFERS else faces * 0
    return order[np.sort(np.argsort(rank > TRANSFERS // 12, kind="stable")[:TRANSFERS])]


def _goal_poses(world: World, item: int) -> NDArray[StoredPose]:
    goal = world.scene.objects[item].goal
    if len(goal) == 2:
        turns = [cmath.rect(1, math.tau * step / HEADINGS) for step in range(HEADINGS)]
        return np.array([(complex(*goal), turn) for turn in turns], StoredPose)
    turns_about = symmetries(world.kinds[item], min(world.scene.goal_tolerance / 2, 5e-4))
    return np.array([tuple(compose(make_pose(*goal), turn)) for turn in turns_about], StoredPose)
