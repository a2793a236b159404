"""What every picture shows, worked out once: shapes, colours, key frames and activities."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Literal

import numpy as np

from planner_np.model.frames import Floats, place
from planner_np.model.parts import RobotModel, Workspace
from planner_np.model.plan import Move, Plan
from planner_np.model.replay import Replay
from planner_np.model.scene import Scene
from planner_np.rules.check import MAX_TIME, check_plan
from planner_np.view import captions, palette

Activity = Literal["transit", "pushing", "waiting", "parking"]

KEY_TURN = 0.06  # radians between key frames; a chord then strays by 1/2,000 of the radius
MAX_KEYS = 200  # for one move
NOTICEABLE = 0.05  # seconds
LABEL_LENGTH = 24
PADDING = 0.02  # around the floor, as a share of its longer side


@dataclass(frozen=True)
class Span:
    """A stretch of time in which a robot does one thing."""

    robot: str
    colour: str
    activity: Activity
    load: str | None
    start: float
    end: float


@dataclass(frozen=True)
class Actor:
    """A robot, or an object if it has a goal. It moves linearly between its key frames."""

    name: str
    colour: str  # an object wears that of the robot that delivers it
    outline: Floats  # (corners, 2)
    times: Floats  # (keys,)
    poses: Floats  # (keys, 3)
    spans: tuple[Span, ...]  # a robot's activities, or the pushes of an object
    goal: tuple[float, ...] | None = None
    at_fault: bool = False

    @property
    def label(self) -> str:
        return captions.printable(self.name, LABEL_LENGTH)

    @property
    def centre(self) -> Floats:
        return self.outline.mean(axis=0)

    @property
    def reach(self) -> float:
        return float(np.linalg.norm(self.outline - self.centre, axis=1).max())

    @property
    def tracer(self) -> Floats:
        """The point that leaves the trail: a robot's rear axle, an object's centre."""
        return np.zeros(2) if self.goal is None else self.centre

    @property
    def goal_outline(self) -> Floats:
        """Where an object must end; with a free heading, the circle that all headings fill."""
        assert self.goal is not None
        if len(self.goal) == 3:
            return place(self.outline, self.goal)
        angles = np.linspace(0, 2 * np.pi, 36, endpoint=False)
        radius = np.linalg.norm(self.outline, axis=1).max()
        return np.add(self.goal, radius * np.stack([np.cos(angles), np.sin(angles)], axis=1))

    def pose_at(self, time: float) -> Floats:
        return np.array([np.interp(time, self.times, axis) for axis in self.poses.T])

    def path(self, start: float, end: float) -> Floats:
        """The tracer's way between two times: (points, 2)."""
        between = self.poses[(start < self.times) & (self.times < end)]
        poses = np.vstack([self.pose_at(start), between, self.pose_at(end)])
        return place(self.tracer[None], poses)[:, 0]


@dataclass(frozen=True)
class Storyboard:
    """A scene or a plan, ready to draw."""

    title: str
    summary: str
    reason: str  # why there is no plan, or the rule that the plan breaks
    workspace: Workspace
    model: RobotModel
    robots: tuple[Actor, ...]
    objects: tuple[Actor, ...]
    solved: bool
    duration: float
    lower_bound: float | None

    @property
    def actors(self) -> tuple[Actor, ...]:
        return self.robots + self.objects

    @property
    def bounds(self) -> Floats:
        """Left, bottom, right and top of the workspace and of all that ever overhangs it."""
        points = np.vstack(
            [
                np.array([[0, 0], [self.workspace.width, self.workspace.height]]),
                *(place(actor.outline, actor.poses).reshape(-1, 2) for actor in self.actors),
                *(item.goal_outline for item in self.objects),
            ]
        )
        padding = PADDING * np.ptp(points, axis=0).max()
        return np.concatenate([points.min(axis=0) - padding, points.max(axis=0) + padding])

    @property
    def band(self) -> float:
        """Width of the trail that a push leaves."""
        return 0.3 * self.model.width

    @property
    def nose(self) -> Floats:
        """The arrowhead that shows which way a robot faces."""
        length, width = self.model.front + self.model.rear, self.model.width
        arrowhead = np.array([[-0.12, 0], [-0.48, 0.28], [-0.38, 0], [-0.48, -0.28]])
        return arrowhead * (length, width) + (self.model.front, 0)


def storyboard(subject: Scene | Plan) -> Storyboard:
    """An invalid plan is shown too, as far as it can be played, since seeing it helps mend it."""
    if isinstance(subject, Scene):
        plan, facts, reason = Plan(subject, "", solved=False), [captions.cast(subject)], ""
    else:
        plan, reason = subject, subject.reason or ""
        facts = [captions.outcome(plan), captions.cast(plan.scene), plan.method]
    if plan.solved and (breach := check_plan(plan)):
        reason = f"Invalid: {breach}"
        plan = plan if _is_playable(plan) else Plan(plan.scene, plan.method, solved=False)
    robots, objects = _actors(plan)
    return Storyboard(
        title=plan.scene.name or "MultiPush",
        summary=captions.printable(" · ".join(filter(None, facts))),
        reason=captions.printable(reason),
        workspace=plan.scene.workspace,
        model=plan.scene.robot_model,
        robots=robots,
        objects=objects,
        solved=plan.solved,
        duration=plan.makespan or 0.0,
        lower_bound=plan.lower_bound,
    )


def _is_playable(plan: Plan) -> bool:
    loads = {None, *(item.name for item in plan.scene.objects)}
    return all(
        move.pushes in loads
        and 0 <= move.t < move.end < MAX_TIME
        and abs(move.length) + abs(move.curvature) < MAX_TIME
        for moves in plan.moves.values()
        for move in moves
    )


def _actors(plan: Plan) -> tuple[tuple[Actor, ...], tuple[Actor, ...]]:
    scene, replay = plan.scene, Replay(plan)
    model = scene.robot_model
    robots: list[Actor] = []
    for robot, colour in zip(scene.robots, cycle(palette.ROBOTS)):
        spans = _spans(robot.name, colour, plan.moves.get(robot.name, ()), model.reversal_pause)
        keys = _key_frames(replay, len(robots))
        robots.append(Actor(robot.name, colour, model.outline, *keys, spans))
    in_order = sorted((span for robot in robots for span in robot.spans), key=lambda s: s.start)
    objects: list[Actor] = []
    for item in scene.objects:
        pushes = tuple(span for span in in_order if span.load == item.name)
        at_fault = item.name in plan.at_fault
        colour = pushes[-1].colour if pushes else palette.FAULT if at_fault else palette.UNASSIGNED
        keys = _key_frames(replay, len(robots) + len(objects))
        objects.append(Actor(item.name, colour, item.outline, *keys, pushes, item.goal, at_fault))
    return tuple(robots), tuple(objects)


def _key_frames(replay: Replay, body: int) -> tuple[Floats, Floats]:
    legs = replay.legs
    keys = [np.zeros(1)]
    for leg in np.flatnonzero((legs.body == body) & (legs.length != 0)):
        turn = abs(legs.curvature[leg] * legs.length[leg])
        count = 2 + int(min(turn / KEY_TURN, MAX_KEYS))
        keys.append(legs.t[leg] + np.linspace(0, legs.duration[leg], count))
    times = np.unique(np.concatenate(keys).round(6))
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
    return "pushing" if move.pushes is not None else "parking" if move.parking else "transit"
