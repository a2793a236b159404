"""The bodies, their goals and their paths from above, on Matplotlib axes."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb, to_rgba, to_rgba_array
from matplotlib.patches import Circle
from matplotlib.path import Path

from planner_np.model.frames import place
from planner_np.view.actors import Actor
from planner_np.view.backdrop import draw_ground, points_per_metre
from planner_np.view.labels import Labels
from planner_np.view.palette import FAULT, INK, MUTED, ink_on
from planner_np.view.storyboard import CROWD, Storyboard

MAX_NAMED = 80  # objects; the names of more would hide the picture
RING = 1.6  # radius of the ring around an object at fault, in reaches
FULL_SCALE = 60  # points to a robot's width and length together, from which lines are not thinned
THIN = 0.6  # a weight of lines below which transits fade, so that the pushes can be made out
MOST_INK = 0.2  # the share of the floor that pushes may cover before they hide the objects
NARROW_BAND, HAIRLINE = 1.8, 0.35  # points, for a push where transits are left out
DASHES: dict[str, Any] = {"parking": ":", "reversing": (0, (4, 3))}


def tint(colour: str, strength: float = 0.35) -> tuple[float, ...]:
    """`colour` mixed with white."""
    return tuple(1 - strength * (1 - channel) for channel in to_rgb(colour))


def draw_floor(
    axes: Axes, story: Storyboard, time: float | None = None, names: bool = True
) -> None:
    """The state at `time` with the way there; or else the starts, and all that follows."""
    draw_ground(axes, story.ground)
    draw_goals(axes, story)
    if story.chapters:
        Planned(axes, story).show(time or 0.0)
    if not story.solved:
        _draw_errands(axes, story)
    elif time is None and story.has_many_objects and _ink(axes, story) > MOST_INK:
        Trails(axes, story, only_pushes=HAIRLINE).show(0.0, story.duration)
    elif time is None:
        Trails(axes, story, NARROW_BAND if story.has_many_objects else 0).show(0.0, story.duration)
        _draw_badges(axes, story)
    else:
        Trails(axes, story).show(time - story.recent if story.is_crowded else 0.0, time)
    BodyArtist(axes, story).show(time or 0.0)
    draw_names(axes, story, time or 0.0, names)


def draw_share(axes: Axes, story: Storyboard, robot: Actor) -> None:
    """One robot's part of a plan: its whole way, and the objects where it takes them up."""
    loads = []
    for item in story.objects:
        if pushes := tuple(span for span in item.spans if span.robot == robot.name):
            later = item.times >= pushes[0].start - 1e-5
            loads.append(
                replace(item, spans=pushes, times=item.times[later], poses=item.poses[later])
            )
    share = replace(story, robots=(robot,), objects=tuple(loads))
    draw_ground(axes, story.ground)
    draw_goals(axes, share)
    Trails(axes, share).show(0.0, story.duration)
    BodyArtist(axes, share).show(0.0)
    axes.set(xticks=[], yticks=[])


def draw_goals(axes: Axes, story: Storyboard) -> None:
    style: dict[str, Any] = {"lw": 1.1 * _weight(axes, story), "ls": (0, (2, 1.2))}
    regions = PolyCollection(
        [region.points for region in story.regions],
        fc=[to_rgba(region.colour, 0.13) for region in story.regions],
        ec=[region.colour for region in story.regions],
        zorder=0.7,
        **style,
    )
    actors = [actor for actor in story.actors if actor.goal]
    outlines, colours = [a.goal_outline for a in actors], [a.colour for a in actors]
    axes.add_collection(regions)
    axes.add_collection(PolyCollection(outlines, fc="none", ec=colours, zorder=3, **style))
    if facing := [robot for robot in story.robots if robot.goal_nose is not None]:
        noses: list[Any] = [robot.goal_nose for robot in facing]
        fills = [to_rgba(robot.colour, 0.5) for robot in facing]
        axes.add_collection(PolyCollection(noses, fc=fills, lw=0, zorder=3))


def draw_names(axes: Axes, story: Storyboard, time: float | None, names: bool = True) -> None:
    """Name the goals, and the bodies as they lie at `time`. Those at fault are always named."""
    present = [] if time is None else [actor for actor in story.actors if actor.is_present(time)]
    bodies = [(actor, place(actor.outline, actor.pose_at(time or 0.0))) for actor in present]
    goals = [(actor, actor.goal_outline) for actor in story.actors if actor.goal]
    labels = Labels(axes, 6 if story.is_crowded else 7, [shape for _, shape in bodies + goals])
    named = names and len(story.objects) <= MAX_NAMED and not story.is_tangled
    for actor, corners in bodies:
        if actor.at_fault:
            centre, radius = corners.mean(axis=0), RING * actor.reach
            axes.add_patch(Circle(centre, radius, fill=False, color=FAULT, lw=1.6, zorder=5))
            labels.write(actor.label, centre + radius * np.c_[[1, -1]], color=FAULT, weight="bold")
        elif actor.role == "robot" and names:
            labels.write(actor.label, corners, len(story.robots) > CROWD, color=INK, weight="bold")
        elif named:
            labels.write(actor.label, corners, story.is_crowded, color=INK)
    for actor, corners in goals if named and not story.is_crowded else ():
        if actor.group is None and not _covers_goal(actor, time):
            labels.write(actor.label, corners, optional=True, color=MUTED, style="italic")


def _covers_goal(actor: Actor, time: float | None) -> bool:
    if actor.role != "robot":
        return actor.delivery <= (time or 0.0)
    assert actor.goal is not None
    return time is not None and math.dist(actor.pose_at(time)[:2], actor.goal[:2]) < actor.reach / 4


class BodyArtist:
    """The robots and the objects, as one artist that can be moved."""

    def __init__(self, axes: Axes, story: Storyboard) -> None:
        marks = [(robot, wheel, INK) for robot in story.robots for wheel in robot.wheels]
        rims = ["white"] * len(marks)  # or a wheel would be lost on a dark robot
        marks += [
            (robot, points, ink_on(robot.colour))
            for robot in story.robots
            for points in (robot.nose, robot.worn_badge)
            if points is not None
        ]
        actors = [*story.actors, *(robot for robot, _, _ in marks)]
        outlines = [actor.outline for actor in story.actors] + [points for _, points, _ in marks]
        corners = np.arange(max(map(len, outlines), default=0))
        self._outlines = np.array([each.take(corners, axis=0, mode="clip") for each in outlines])
        # The actors' key frames one after another, so that one interpolation places them all.
        self._last = np.array([actor.times[-1] for actor in actors])
        self._first = np.array([actor.times[0] for actor in actors])
        self._shifts = np.cumsum(self._last + 1) - self._last
        self._times = np.hstack([[], *map(np.add, (a.times for a in actors), self._shifts)])
        self._poses = np.vstack([np.empty((0, 3)), *(actor.poses for actor in actors)]).T.copy()
        self._since, self._until = np.reshape([actor.present for actor in actors], (-1, 2)).T
        self._deliveries = np.array([actor.delivery for actor in actors])[:, None]
        fills = [_fills(actor, story) for actor in story.actors]
        fills += [(colour, colour) for _, _, colour in marks]
        self._fills = [to_rgba_array([pair[side] for pair in fills]) for side in (0, 1)]
        edges = [INK] * len(story.actors) + rims + ["none"] * (len(marks) - len(rims))
        width = 0.7 * _weight(axes, story)
        self.artist = PolyCollection([], ec=edges, lw=width, joinstyle="round", zorder=4)
        axes.add_collection(self.artist, autolim=False)

    def show(self, time: float) -> None:
        if len(self._times):
            times = np.clip(time, self._first, self._last) + self._shifts
            poses = np.column_stack([np.interp(times, self._times, axis) for axis in self._poses])
            poses[(time < self._since) | (time > self._until)] = np.nan
            self.artist.set_verts(cast(Any, place(self._outlines, poses)))
            self.artist.set_facecolor(cast(Any, np.where(time < self._deliveries, *self._fills)))


def _fills(actor: Actor, story: Storyboard) -> tuple[Any, Any]:
    """Before and after its delivery. Clutter is hollow, and an object is pale at first."""
    if actor.role == "clutter":
        return "white", "white"
    pale = tint(actor.colour, 0.7 if story.has_classes else 0.35)
    return actor.colour if actor.role == "robot" else pale, actor.colour


class Trails:
    """A line for each robot's axle and a band for each push, as one artist."""

    def __init__(self, axes: Axes, story: Storyboard, only_pushes: float = 0) -> None:
        """`only_pushes` leaves the transits out, and bounds the bands to so many points."""
        weight = _weight(axes, story)
        band = min(max(story.band * points_per_metre(axes), 0.8), only_pushes or 6.0)
        line, alpha = 0.9 * weight, 0.3 if band > 4 else 0.5 if band > 2 else 0.85
        line, strength = (line, 0.9) if weight >= THIN or story.is_crowded else (0.6 * line, 0.55)
        self._parts = [
            (item, span, to_rgba(item.colour if story.has_classes else span.colour, alpha), band)
            for item in story.objects
            for span in item.spans
        ]
        self._parts += [
            (robot, span, to_rgba(span.colour, strength), line)
            for robot in (() if only_pushes else story.robots)
            for span in robot.spans
            if span.activity != "turning"
        ]
        self.artist = LineCollection([], capstyle="round")
        axes.add_collection(self.artist, autolim=False)

    def show(self, start: float, end: float) -> None:
        parts = [part for part in self._parts if part[1].start < end and start < part[1].end]
        self.artist.set_visible(bool(parts))
        if parts:
            _, spans, colours, widths = zip(*parts, strict=True)
            self.artist.set(
                segments=[a.path(max(s.start, start), min(s.end, end)) for a, s, _, _ in parts],
                color=colours,
                linestyle="-",  # so that the counts of styles and widths never disagree
                linewidth=widths,
            )
            self.artist.set_linestyle([DASHES.get(span.activity, "-") for span in spans])


class Planned:
    """In a run, the paths of the plan that is being followed, and the areas that are closed."""

    def __init__(self, axes: Axes, story: Storyboard) -> None:
        self._story = story
        self.artist = LineCollection([], lw=2.6 * _weight(axes, story), alpha=0.18, zorder=1.5)
        self.closed = PolyCollection([], fc=to_rgba(FAULT, 0.15), ec=FAULT, hatch="//", lw=0.6)
        for artist in (self.artist, self.closed):
            axes.add_collection(artist, autolim=False)

    def show(self, time: float) -> None:
        _, _, paths, _, closed = self._story.chapters[self._story.chapter_at(time)]
        self.closed.set_verts(cast(Any, closed))
        self.artist.set_segments([path.points for path in paths])
        self.artist.set_color([path.colour for path in paths])


def _draw_badges(axes: Axes, story: Storyboard) -> None:
    """Each robot's badge halfway along its pushes and, where there is room, its transits."""
    if not 1 < len(story.robots) <= CROWD:
        return
    weight, loads = _weight(axes, story), {item.name: item for item in story.objects}
    marked = ("pushing",) if story.has_many_objects or weight < THIN else ("pushing", "transit")
    style: dict[str, Any] = {"ls": "", "ms": 6.5 * weight, "mew": 0.4 * weight, "mec": "white"}
    for robot in story.robots:
        spots = []
        for span in robot.spans:
            if span.activity in marked:
                middle = (span.start + span.end) / 2
                spots.append((loads[span.load] if span.load else robot).path(middle, middle)[0])
        axes.plot(*np.reshape(spots, (-1, 2)).T, marker=marker_of(robot), c=robot.colour, **style)


def marker_of(robot: Actor) -> Path:
    assert robot.badge is not None
    return Path(np.vstack([robot.badge, robot.badge[:1]]), closed=True)


def _draw_errands(axes: Axes, story: Storyboard) -> None:
    """A line from each body to a goal that is its own."""
    items = [item for item in story.actors if item.goal and item.group is None]
    errands: list[Any] = [(item.path(0, 0)[0], item.goal_outline.mean(axis=0)) for item in items]
    colours, alpha = [item.colour for item in items], 0.25 if story.is_crowded else 0.55
    axes.add_collection(LineCollection(errands, colors=colours, lw=0.7, alpha=alpha))


def _ink(axes: Axes, story: Storyboard) -> float:
    """The share of the floor that narrow bands along all pushes would cover."""
    steps = (np.diff(item.poses[:, :2], axis=0) for item in story.objects)
    length = sum(np.hypot(*each.T).sum() for each in steps)
    return float(length * NARROW_BAND / points_per_metre(axes) / story.ground.size.prod())


def _weight(axes: Axes, story: Storyboard) -> float:
    """Lines grow thinner with the bodies, though more slowly."""
    robot = story.model.front + story.model.rear + story.model.width
    return min(math.sqrt(robot * points_per_metre(axes) / FULL_SCALE) + 0.1, 1.0)
