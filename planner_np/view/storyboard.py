"""What every picture shows, worked out once for all formats."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from planner_np.model.frames import Floats, place
from planner_np.model.occupancy import OccupancyMap
from planner_np.model.parts import Region, RobotModel
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.rules.check import check_plan
from planner_np.rules.driving import MAX_TIME
from planner_np.view import captions, palette
from planner_np.view.actors import Actor, actors_of, class_colours
from planner_np.view.ground import Ground, cropped, map_ground, room_ground

TAIL = 6  # robot lengths
CROWD = 20  # objects or robots; the paths of more would hide each other


class Stroke(NamedTuple):
    """A line or a polygon."""

    points: Floats
    colour: str


class Chapter(NamedTuple):
    """The part of a run that follows one plan, for one job."""

    start: float
    cause: str  # of the replan or the change; the first chapter has none
    paths: tuple[Stroke, ...]  # as planned
    title: str = ""
    closed: tuple[Floats, ...] = ()  # the obstacles that the first job did not have


@dataclass(frozen=True)
class Storyboard:
    """A map, a scene, a plan or a run, ready to draw."""

    title: str
    summary: str
    ground: Ground
    reason: str = ""  # why there is no plan, or the rule that the plan breaks
    demands: str = ""  # the objects' `pushers` and `after`
    model: RobotModel = field(default_factory=RobotModel)  # of a middling robot; it sets the scale
    robots: tuple[Actor, ...] = ()
    objects: tuple[Actor, ...] = ()
    regions: tuple[Stroke, ...] = ()
    has_classes: bool = False  # objects wear the colours of their groups and regions
    solved: bool = False
    duration: float = 0.0
    lower_bound: float | None = None
    chapters: tuple[Chapter, ...] = ()  # only a run has any

    @property
    def actors(self) -> tuple[Actor, ...]:
        return self.robots + self.objects

    @property
    def has_many_objects(self) -> bool:
        return len(self.objects) > CROWD

    @property
    def is_crowded(self) -> bool:
        return self.has_many_objects or len(self.robots) > CROWD

    @property
    def is_tangled(self) -> bool:
        """Whether it is a plan too large to show with every path and every name."""
        return self.is_crowded and self.duration > 0 and not self.chapters

    @property
    def has_turns(self) -> bool:
        return any(span.activity == "turning" for robot in self.robots for span in robot.spans)

    @property
    def recent(self) -> float:
        """Seconds of a trail that is cut short, to show only where a body comes from."""
        return TAIL * (self.model.front + self.model.rear) / self.model.transit_speed

    def chapter_at(self, time: float) -> int:
        return sum(chapter.start <= time for chapter in self.chapters[1:])

    def cropped(self) -> Storyboard:
        points = _points(self.actors, self.regions)
        ground = cropped(self.ground, points, self.model.front + self.model.rear)
        return replace(self, ground=ground)

    @property
    def band(self) -> float:
        """Width of the trail that a push leaves."""
        return 0.3 * self.model.width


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
    scene, (robots, objects), classes = plan.scene, actors_of(plan), class_colours(plan.scene)
    areas = dict.fromkeys(item.goal for item in scene.objects if isinstance(item.goal, Region))
    regions = tuple(Stroke(np.array(a.inside), classes.get(a, palette.UNASSIGNED)) for a in areas)
    return Storyboard(
        title=scene.name or "MultiPush",
        summary=captions.printable(" · ".join(filter(None, facts))),
        ground=framed(scene, robots + objects, regions),
        reason=captions.printable(reason),
        demands=captions.demands(scene),
        model=_middling_model(scene),
        robots=robots,
        objects=objects,
        regions=regions,
        has_classes=bool(classes),
        solved=plan.solved,
        duration=plan.makespan or 0.0,
        lower_bound=plan.lower_bound,
    )


def map_storyboard(grid: OccupancyMap, name: str) -> Storyboard:
    rows, columns = grid.cells.shape
    summary = f"{columns:,} × {rows:,} cells of {grid.resolution:g} m · only white ones are free"
    return Storyboard(name, summary, map_ground(grid))


def framed(scene: Scene, actors: tuple[Actor, ...], regions: tuple[Stroke, ...]) -> Ground:
    """The ground, in a frame that holds every goal, and every actor at all times."""
    model = _middling_model(scene)
    return room_ground(scene.workspace, _points(actors, regions), model.front + model.rear)


def _points(actors: tuple[Actor, ...], regions: tuple[Stroke, ...]) -> Floats:
    points = [
        *(place(actor.outline, actor.poses).reshape(-1, 2) for actor in actors),
        *(actor.goal_outline for actor in actors if actor.goal),
        *(region.points for region in regions),
    ]
    return np.vstack(points)


def _middling_model(scene: Scene) -> RobotModel:
    by_length = sorted(scene.models, key=lambda model: model.front + model.rear)
    return by_length[len(by_length) // 2]


def _is_playable(plan: Plan) -> bool:
    loads = {None, *(item.name for item in plan.scene.objects)}
    return all(
        move.pushes in loads
        and 0 <= move.t < move.end < MAX_TIME
        and abs(move.length) + abs(move.curvature) + abs(move.turn) < MAX_TIME
        for moves in plan.moves.values()
        for move in moves
    )
