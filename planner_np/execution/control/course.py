"""A plan as the team drives it: in arrays, to be cut at any progress and joined again.

A *cut* has a distance along each robot's path.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planner_np.execution.control.reference import (
    LEG,
    Legs,
    PlannedPush,
    ReferencePath,
    arm_of,
    moves_of,
    runs_of,
)
from planner_np.execution.floorplan import models_of, moved_to, starts_of
from planner_np.model.frames import Floats, Indices, arc, compose, seen_from
from planner_np.model.parts import Pose
from planner_np.model.plan import Plan
from planner_np.model.replay import NOBODY, Replay
from planner_np.model.scene import Scene
from planner_np.rules.tracks import Flags

ROUNDING = 1e-9
REVERSED = "reversed"  # its key in a plan's `stats`


@dataclass(frozen=True, eq=False)
class Course:
    robots: tuple[str, ...]
    objects: tuple[str, ...]
    arms: Floats  # (robots,) as `arm_of` gives them
    starts: Floats  # (bodies, 3) robots first
    legs: Legs  # robot by robot, each in order
    reversed: Mapping[str, float]  # metres since their last pushes, for robots with a limit

    @classmethod
    def resting(cls, scene: Scene, poses: Mapping[str, Pose]) -> Course:
        robots, objects = (tuple(b.name for b in each) for each in (scene.robots, scene.objects))
        arms = np.array([arm_of(model) for model in scene.models])
        starts = np.array([poses[name] for name in (*robots, *objects)])
        limited = (name for name, own in models_of(scene).items() if own.max_reverse is not None)
        return cls(robots, objects, arms, starts, np.zeros(0, LEG), dict.fromkeys(limited, 0.0))

    @classmethod
    def of(cls, plan: Plan) -> Course:
        still, replay = cls.resting(plan.scene, starts_of(plan.scene)), Replay(plan)
        given, robots, arms = replay.legs, still.robots, still.arms
        is_start = np.diff(given.body, prepend=NOBODY) > 0
        rows = np.flatnonzero(~is_start & (given.body < len(robots)))
        legs = np.zeros(len(rows), LEG)
        for name in ("t", "duration", "length", "curvature", "turn", "axle"):
            legs[name] = getattr(given, name)[rows]
        legs["robot"], legs["due"] = given.body[rows], legs["t"]
        legs["parking"] = [move.parking for name in robots for move in plan.moves.get(name, ())]
        pushing = given.partner[rows] != NOBODY
        legs["load"] = np.where(pushing, given.partner[rows] - len(robots), NOBODY)
        carried, _ = replay.locate(given.partner[rows][pushing], legs["t"][pushing])
        legs["hold"][pushing] = given.offset[carried]
        rolled = arms[legs["robot"]] * (legs["turn"] + legs["curvature"] * legs["length"])
        legs["spin"] = np.sign(rolled) * (~pushing & (abs(rolled) > abs(legs["length"])))
        legs["end"] = np.where(legs["spin"] != 0, abs(rolled), abs(legs["length"]))
        before = {name: plan.stats.get(REVERSED, {}).get(name, 0.0) for name in still.reversed}
        return replace(still, legs=_end_to_end(legs), reversed=before)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return (*self.robots, *self.objects)

    @cached_property
    def bounds(self) -> Indices:
        """(robots + 1,) where each robot's legs begin."""
        return self.legs["robot"].searchsorted(np.arange(len(self.robots) + 1))

    @cached_property
    def lengths(self) -> Floats:
        """The cut at which all is done."""
        lengths = np.zeros(len(self.robots))
        np.maximum.at(lengths, self.legs["robot"], self.legs["end"])
        return lengths

    @property
    def makespan(self) -> float:
        return float((self.legs["t"] + self.legs["duration"]).max(initial=0.0))

    @property
    def last_due(self) -> float:
        return float((self.legs["due"] + self.legs["duration"]).max(initial=0.0))

    def paths(self) -> dict[str, ReferencePath]:
        parts = np.split(self.legs, self.bounds[1:-1])
        rows = zip(self.robots, self.starts.tolist(), parts, self.arms.tolist(), strict=False)
        return {
            name: ReferencePath(name, tuple(start), legs, self.objects, arm)
            for name, start, legs, arm in rows
        }

    def poses(self) -> dict[str, Pose]:
        """Where each body starts."""
        rows = zip(self.names, self.starts.tolist(), strict=True)
        return {name: (x, y, math.remainder(yaw, math.tau)) for name, (x, y, yaw) in rows}

    def shares(self, cut: Floats) -> Floats:
        """(legs,) how much of each lies before a cut."""
        legs = self.legs
        return ((cut[legs["robot"]] - legs["start"]) / (legs["end"] - legs["start"])).clip(0, 1)

    def cut_at(self, time: float) -> Floats:
        """How far the plan has come by then."""
        legs = self.legs
        shares = ((time - legs["t"]) / legs["duration"]).clip(0, 1)
        metres = shares * (legs["end"] - legs["start"])
        return np.bincount(legs["robot"], metres, len(self.robots)).astype(float)

    def poses_at(self, cut: Floats) -> Floats:
        """(bodies, 3)"""
        poses, shares = self.starts.copy(), self.shares(cut)
        begun = np.flatnonzero(shares > ROUNDING)
        begun = begun[self.legs["t"][begun].argsort(kind="stable")]
        legs = self.legs[begun]
        axles, pushing = along(legs, shares[begun]), legs["load"] != NOBODY
        poses[legs["robot"]] = axles  # of repeated rows, the last counts
        poses[len(self.robots) + legs["load"][pushing]] = compose(axles, legs["hold"])[pushing]
        return poses

    def reversed_at(self, cut: Floats) -> dict[str, float]:
        found, driven = {}, self.shares(cut) * self.legs["length"]
        for name, before in self.reversed.items():
            own = self.legs["robot"] == self.robots.index(name)
            pushed = np.flatnonzero(own & (driven > 0) & (self.legs["load"] != NOBODY))
            own[: pushed.max(initial=0)] = False
            found[name] = float(before * (not len(pushed)) - driven[own].clip(max=0).sum())
        return found

    def between(self, since: Floats, until: Floats) -> Course:
        """The motion between two cuts, at its old times."""
        low, high = self.shares(since), self.shares(until)
        rows = np.flatnonzero((high - low) * (self.legs["end"] - self.legs["start"]) > ROUNDING)
        legs, low, part = self.legs[rows], low[rows], (high - low)[rows]
        legs["axle"] = along(legs, low)
        for name in ("t", "due"):
            legs[name] += low * legs["duration"]
        for name in ("duration", "length", "turn", "start", "end"):
            legs[name] *= part
        starts, before = self.poses_at(since), self.reversed_at(since)
        return replace(self, starts=starts, legs=_end_to_end(legs), reversed=before)

    def after(self, cut: Floats) -> Course:
        return self.between(cut, self.lengths)

    def then(self, later: Course, pause: float) -> Course:
        """Both, among the bodies of the later one. That begins a `pause` after this has ended."""
        first, second = self.among(later), later.legs.copy()
        begins = first.makespan + pause if len(first.legs) else 0.0
        second["t"] += begins - second["t"].min(initial=np.inf)
        legs = np.concatenate([first.legs, second])
        starts = np.where(first.moved()[:, None], first.starts, later.starts)
        legs = _end_to_end(legs[legs["robot"].argsort(kind="stable")])
        return replace(first, starts=starts, legs=legs)

    def followed_by(self, plans: Iterable[Plan], pause: float) -> Course:
        """Plans for some of the bodies, one after the other. Each is due from time zero."""
        course = self
        for plan in plans:
            course = course.then(Course.of(plan).among(course.after(course.lengths)), pause)
        return course

    def among(self, other: Course) -> Course:
        """This motion, of the bodies that the other course has. The rest lie as they do there."""
        numbers = {name: number for number, name in enumerate(other.names)}
        bodies = np.array([numbers.get(name, NOBODY) for name in self.names])
        starts, legs = other.starts.copy(), self.legs.copy()
        starts[bodies[bodies != NOBODY]] = self.starts[bodies != NOBODY]
        loads = np.where(legs["load"] == NOBODY, NOBODY, bodies[len(self.robots) + legs["load"]])
        legs["load"] = np.where(loads == NOBODY, NOBODY, loads - len(other.robots))
        legs["robot"] = bodies[legs["robot"]]
        legs = legs[legs["robot"] != NOBODY]
        legs = legs[legs["robot"].argsort(kind="stable")]
        before = {name: self.reversed.get(name, metres) for name, metres in other.reversed.items()}
        return replace(other, starts=starts, legs=legs, reversed=before)

    def moved(self) -> Flags:
        """(bodies,) which move at all."""
        loads = self.legs["load"][self.legs["load"] != NOBODY] + len(self.robots)
        return np.isin(range(len(self.starts)), np.append(self.legs["robot"], loads))

    def with_starts(self, poses: Mapping[str, Pose]) -> Course:
        """For bodies that do not move."""
        return replace(self, starts=np.array([poses.get(*each) for each in self.poses().items()]))

    def regripped(self, poses: Floats) -> Course:
        """For objects that lie in the same outlines as at the start, but perhaps turned."""
        legs, robots = self.legs.copy(), len(self.robots)
        turns = seen_from(self.starts, poses)[robots + legs["load"]]
        legs["hold"] = compose(legs["hold"], turns)
        return replace(self, starts=np.vstack([self.starts[:robots], poses[robots:]]), legs=legs)

    def to_plan(self, scene: Scene, method: str) -> Plan:
        """For a scene of the same bodies. Its time begins with the first move."""
        legs = self.legs.copy()
        legs["t"] -= legs["t"].min(initial=np.inf)
        parts = np.split(legs, self.bounds[1:-1])
        moves = {n: moves_of(own, self.objects) for n, own in zip(self.robots, parts, strict=True)}
        pushes = legs[legs["load"] != NOBODY]
        pushes = pushes[runs_of(pushes, pushes["robot"], pushes["load"])[:-1]]
        pairs = pushes[pushes["t"].argsort(kind="stable")][["load", "robot"]].tolist()
        sequence = tuple((self.objects[item], self.robots[robot]) for item, robot in pairs)
        stats = {REVERSED: dict(self.reversed)} if self.reversed else {}
        return Plan(moved_to(scene, self.poses()), method, True, moves, sequence, stats=stats)


def along(legs: Legs, shares: Floats) -> Floats:
    """The axle's pose when a share of each leg is done."""
    driven = arc(legs["curvature"], legs["length"] * shares, legs["turn"] * shares)
    return compose(legs["axle"], driven)


def _end_to_end(legs: Legs) -> Legs:
    """With each robot's distances counted from zero. Changes `legs`."""
    for own in np.split(legs, runs_of(legs, legs["robot"])[1:-1]):
        marks = np.append(0.0, (own["end"] - own["start"]).cumsum())
        own["start"], own["end"] = marks[:-1], marks[1:]
    return legs


def reference_paths(plan: Plan) -> dict[str, ReferencePath]:
    return Course.of(plan).paths()


def planned_pushes(plan: Plan) -> list[PlannedPush]:
    """Every push, in order of time."""
    pushes = (push for path in reference_paths(plan).values() for push in path.pushes())
    return sorted(pushes, key=lambda push: push.moves[0].t)
