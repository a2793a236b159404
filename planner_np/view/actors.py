"""Robots and objects as pictures show them: outlines, colours, key frames and activities."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import cycle
from typing import Literal

import numpy as np

from planner_np.model.frames import Floats, place
from planner_np.model.goals import arrivals
from planner_np.model.occupancy import expand
from planner_np.model.parts import ANYWHERE, Object, Region, RobotModel
from planner_np.model.plan import Move, Plan
from planner_np.model.replay import Replay
from planner_np.model.scene import Scene
from planner_np.rules.driving import MAX_TIME
from planner_np.view import captions, palette
from planner_np.view.badges import BADGES

Activity = Literal["transit", "reversing", "turning", "pushing", "waiting", "parking", "held"]

KEY_TURN = 0.06  # radians between key frames; a chord then strays by 1/2,000 of the radius
MAX_KEYS = 200  # for one move
NOTICEABLE = 0.05  # seconds
LABEL_LENGTH = 24


@dataclass(frozen=True)
class Span:
    """A stretch of time in which a robot does one thing."""

    robot: str
    colour: str
    activity: Activity
    load: str | None
    start: float
    end: float
    reason: str = ""  # for which the supervisor held the robot


@dataclass(frozen=True)
class Actor:
    """A robot or an object. It moves linearly between its key frames."""

    name: str
    role: Literal["robot", "object", "clutter"]
    colour: str  # an object wears its class's, or else that of the robot that delivers it
    outline: Floats  # (corners, 2)
    times: Floats  # (keys,)
    poses: Floats  # (keys, 3)
    spans: tuple[Span, ...]  # a robot's activities, or the pushes of an object
    goal: tuple[float, ...] | None = None  # a pose or a place; of an open goal, the plan's choice
    group: str | None = None
    delivery: float = math.inf  # when it comes to rest at its goal
    at_fault: bool = False
    notes: tuple[str, ...] = ()  # a robot's build and limits, or what is demanded of an object
    nose: Floats | None = None  # a robot's arrowhead, which shows the way that it faces
    wheels: tuple[Floats, ...] = ()  # only a differential drive shows any
    badge: Floats | None = None  # a robot's shape, of about unit radius
    present: tuple[float, float] = (0.0, MAX_TIME)  # in a run, a body may come and go

    @property
    def label(self) -> str:
        return captions.printable(self.name, LABEL_LENGTH)

    @property
    def centre(self) -> Floats:
        return self.outline.mean(axis=0)

    @property
    def reach(self) -> float:
        return float(np.linalg.norm(self.outline - self.centre, axis=1).max())

    @cached_property
    def tracer(self) -> Floats:
        """The point that leaves the trail: a robot's axle, an object's centre."""
        return np.zeros(2) if self.role == "robot" else self.centre

    @property
    def goal_outline(self) -> Floats:
        """Where the body must end; with a free heading, the circle that all headings fill."""
        assert self.goal is not None
        if len(self.goal) == 3:
            return place(self.outline, self.goal)
        angles = np.linspace(0, 2 * np.pi, 36, endpoint=False)
        radius = np.linalg.norm(self.outline, axis=1).max()
        return np.add(self.goal, radius * np.stack([np.cos(angles), np.sin(angles)], axis=1))

    @property
    def goal_nose(self) -> Floats | None:
        """Which way a robot must face in the end, if that is asked."""
        if self.nose is None or self.goal is None or len(self.goal) == 2:
            return None
        return place(self.nose, self.goal)

    @property
    def worn_badge(self) -> Floats | None:
        """The badge on the robot's back, behind the arrowhead."""
        if self.badge is None:
            return None
        length, width = np.ptp(self.outline, axis=0)
        return self.badge * min(0.17 * length, 0.28 * width) + self.centre - (0.25 * length, 0)

    def is_present(self, time: float) -> bool:
        return self.present[0] <= time <= self.present[1]

    def pose_at(self, time: float | Floats) -> Floats:
        return np.array([np.interp(time, self.times, axis) for axis in self.poses.T]).T

    def path(self, start: float, end: float) -> Floats:
        """The tracer's way between two times: (points, 2)."""
        times = np.concatenate(
            [[start], self.times[(start < self.times) & (self.times < end)], [end]]
        )
        return place(self.tracer[None], self.pose_at(times))[:, 0]


def actors_of(plan: Plan) -> tuple[tuple[Actor, ...], tuple[Actor, ...]]:
    """The robots and the objects of a plan that can be played."""
    scene, replay, classes = plan.scene, Replay(plan), class_colours(plan.scene)
    colours = cycle(palette.DULL_ROBOTS if classes else palette.ROBOTS)
    blamed = set(plan.at_fault) - {item.name for item in scene.objects}  # a name may serve both
    robots: list[Actor] = []
    for robot, model, colour in zip(scene.robots, scene.models, colours, strict=False):
        robots.append(
            Actor(
                robot.name,
                "robot",
                colour,
                model.outline,
                *_key_frames(replay, len(robots)),
                _spans(robot.name, colour, plan.moves.get(robot.name, ()), model.reversal_pause),
                goal=robot.target,
                at_fault=robot.name in blamed,
                notes=captions.robot_notes(model),
                nose=nose_of(model),
                wheels=wheels_of(model),
                badge=BADGES[len(robots) % len(BADGES)],
            )
        )
    by_load: dict[str | None, list[Span]] = {}
    for span in sorted((span for robot in robots for span in robot.spans), key=lambda s: s.start):
        by_load.setdefault(span.load, []).append(span)
    ends = arrivals(scene, replay.object_poses(math.inf)) if plan.solved else None
    objects: list[Actor] = []
    for number, item in enumerate(scene.objects):
        pushes = tuple(by_load.get(item.name, ()))
        at_fault, is_clutter = item.name in plan.at_fault, item.goal == ANYWHERE
        colour = palette.FAULT if at_fault else palette.UNASSIGNED
        if pushes and not (classes or is_clutter):
            colour = pushes[-1].colour
        last_push = pushes[-1].end if pushes else 0.0
        times, poses = _key_frames(replay, len(robots) + number)
        goal = scene.objects[ends[number].taken if ends else number].target
        if goal is None and pushes:
            goal = tuple(poses[-1].tolist())
        objects.append(
            Actor(
                item.name,
                "clutter" if is_clutter else "object",
                classes.get(class_of(item), colour),
                item.outline,
                times,
                poses,
                pushes,
                goal=goal,
                group=item.group,
                delivery=last_push if plan.solved and not is_clutter else math.inf,
                at_fault=at_fault,
                notes=captions.object_notes(item),
            )
        )
    return tuple(robots), tuple(objects)


def class_colours(scene: Scene) -> dict[str | Region | None, str]:
    """A colour for each group and region, if there are several to tell apart."""
    members: dict[str | Region, list[str]] = {}
    for item in scene.objects:
        if (key := class_of(item)) is not None:
            members.setdefault(key, []).append(item.name)
    if len(members) < 2:
        return {}
    # A region has no name, but its objects may be called red-1, red-2 and so on.
    names = [key if isinstance(key, str) else members[key][0] for key in members]
    return dict(zip(members, palette.class_colours(names), strict=True))


def nose_of(model: RobotModel) -> Floats:
    arrowhead = np.array([[-0.12, 0], [-0.48, 0.28], [-0.38, 0], [-0.48, -0.28]])
    return arrowhead * (model.front + model.rear, model.width) + (model.front, 0)


def wheels_of(model: RobotModel) -> tuple[Floats, ...]:
    """At the ends of the drive axle. They stay within the outline, which is drawn to scale."""
    if not model.is_differential:
        return ()
    radius = 0.22 * (model.front + model.rear)
    back, ahead = -min(radius, model.rear), min(radius, model.front)
    left = np.array([[ahead, 0.5], [back, 0.5], [back, 0.32], [ahead, 0.32]]) * (1, model.width)
    return left, left * (1, -1)


def class_of(item: Object) -> str | Region | None:
    return item.goal if isinstance(item.goal, Region) else item.group


def _key_frames(replay: Replay, body: int) -> tuple[Floats, Floats]:
    legs = replay.legs
    own = np.arange(*legs.body.searchsorted([body, body + 1]))
    own = own[(legs.length[own] != 0) | (legs.turn[own] != 0)]
    turns = abs(legs.curvature[own] * legs.length[own] + legs.turn[own])
    steps = 1 + np.minimum(turns / KEY_TURN, MAX_KEYS).astype(int)
    leg, step = expand(np.zeros_like(steps), steps + 1)
    keys = legs.t[own[leg]] + legs.duration[own[leg]] * step / steps[leg]
    times = np.unique(np.append(0.0, keys).round(6))
    return times, replay.poses(body, times)


def _spans(robot: str, colour: str, moves: Iterable[Move], pause: float) -> tuple[Span, ...]:
    """Moves of one kind in a row make one span. The pause to reverse counts as driving."""
    spans: list[Span] = []

    def add(activity: Activity, load: str | None, end: float) -> None:
        if spans and (spans[-1].activity, spans[-1].load) == (activity, load):
            spans[-1] = replace(spans[-1], end=end)
        else:
            spans.append(Span(robot, colour, activity, load, spans[-1].end if spans else 0.0, end))

    last = Move(0.0, 0.0, 0.0, 0.0)
    for move in moves:
        if move.t - last.end > NOTICEABLE:
            only_reverses = move.length * last.length < 0 and move.t < last.end + pause + NOTICEABLE
            reversing = min(last, move, key=lambda each: each.length)
            add(_activity(reversing) if only_reverses else "waiting", None, move.t)
        add(_activity(move), move.pushes, move.end)
        last = move
    return tuple(spans)


def _activity(move: Move) -> Activity:
    if move.pushes is not None:
        return "pushing"
    driving: Activity = "reversing" if move.length < 0 else "transit"
    return "turning" if move.turn else "parking" if move.parking else driving
