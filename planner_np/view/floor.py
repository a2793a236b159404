"""The workspace from above, on Matplotlib axes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import Circle, Rectangle
from matplotlib.ticker import MaxNLocator

from planner_np.model.frames import Floats, place
from planner_np.view.palette import FAULT, FLOOR, INK, MUTED, OBSTACLE, RULE
from planner_np.view.storyboard import Actor, Storyboard

MAX_NAMED = 70  # bodies; the names of more would hide the picture
RING = 1.6  # radius of the ring around an object at fault, in reaches


def tint(colour: str, strength: float = 0.35) -> tuple[float, ...]:
    """`colour` mixed with white."""
    return tuple(1 - strength * (1 - channel) for channel in to_rgb(colour))


def draw_floor(axes: Axes, story: Storyboard, names: bool = True) -> None:
    """The whole story in one still: every body at its start, and where it goes."""
    draw_room(axes, story)
    draw_paths(axes, story)
    Bodies(axes, story).show([actor.poses[0] for actor in story.actors], time=0.0)
    draw_goals(axes, story)
    for actor in story.actors:
        corners = place(actor.outline, actor.poses[0])
        if actor.at_fault:
            centre, radius = corners.mean(axis=0), RING * actor.reach
            axes.add_patch(Circle(centre, radius, fill=False, color=FAULT, lw=1.6, zorder=5))
            _name(axes, actor.label, centre[None] + [0, radius], color=FAULT, weight="bold")
        elif names and len(story.actors) <= MAX_NAMED:
            _name(axes, actor.label, corners, color=INK)
    if names:
        name_goals(axes, story)


def draw_room(axes: Axes, story: Storyboard) -> None:
    room = story.workspace
    left, bottom, right, top = story.bounds
    edge: dict[str, Any] = {"ec": INK, "lw": 1.5}
    if room.boundary == "overhang":
        edge = {"ec": MUTED, "lw": 0.7, "ls": (0, (6, 4))}
    axes.add_patch(Rectangle((0, 0), room.width, room.height, fc=FLOOR, lw=0, zorder=0))
    axes.add_patch(Rectangle((0, 0), room.width, room.height, fill=False, **edge))
    axes.add_collection(PolyCollection(room.obstacles, fc=OBSTACLE, lw=0, zorder=1))
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", frame_on=False)
    marks = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(0, max(room.width, room.height))
    xs, ys = ([mark for mark in marks if 0 <= mark <= side] for side in (room.width, room.height))
    axes.vlines([x for x in xs if 0 < x < room.width], 0, room.height, RULE, lw=0.6, zorder=0.5)
    axes.hlines([y for y in ys if 0 < y < room.height], 0, room.width, RULE, lw=0.6, zorder=0.5)
    axes.set_xticks(xs, [f"{x:g}" if x else "0 m" for x in xs])
    axes.set_yticks(ys[1:], [f"{y:g}" for y in ys[1:]])
    axes.tick_params(length=0, pad=0, labelsize=8, labelcolor=MUTED)


def draw_paths(axes: Axes, story: Storyboard, strength: float = 1.0) -> None:
    """A line for each robot's rear axle and a band for each push; without a plan, the errands."""
    if not story.solved:
        errands = [(item.path(0, 0)[0], item.goal_outline.mean(axis=0)) for item in story.objects]
        colours = [item.colour for item in story.objects]
        axes.add_collection(LineCollection(errands, colors=colours, lw=0.7, alpha=0.55))
    for actors, width, alpha in ((story.objects, 5.0, 0.28), (story.robots, 0.9, 0.9)):
        spans = [(actor, span) for actor in actors for span in actor.spans]
        lines = LineCollection(
            [actor.path(span.start, span.end) for actor, span in spans],
            colors=[span.colour for _, span in spans],
            linestyles=[":" if span.activity == "parking" else "-" for _, span in spans] or "-",
            linewidths=width,
            alpha=alpha * strength,
            capstyle="round",
        )
        axes.add_collection(lines)


def draw_goals(axes: Axes, story: Storyboard) -> None:
    outlines = [item.goal_outline for item in story.objects]
    colours = [item.colour for item in story.objects]
    goals = PolyCollection(outlines, fc="none", ec=colours, lw=1.1, ls=(0, (2, 1.2)), zorder=3)
    axes.add_collection(goals)


def name_goals(axes: Axes, story: Storyboard) -> None:
    if len(story.actors) <= MAX_NAMED:
        for item in story.objects:
            _name(axes, item.label, item.goal_outline, color=MUTED, style="italic")


class Bodies:
    """The robots and the objects, as one artist that can be moved."""

    def __init__(self, axes: Axes, story: Storyboard) -> None:
        self._story = story
        widths = [0.7] * len(story.actors) + [0.0] * len(story.robots)
        self.artist = PolyCollection([], ec=INK, lw=widths, joinstyle="round", zorder=4)
        axes.add_collection(self.artist, autolim=False)

    def show(self, poses: Sequence[Floats], time: float) -> None:
        """Put the actors at `poses`. An object is pale until `time` reaches its delivery."""
        story = self._story
        outlines = [actor.outline for actor in story.actors] + [story.nose] * len(story.robots)
        self.artist.set_verts(list(map(place, outlines, [*poses, *poses[: len(story.robots)]])))
        self.artist.set_facecolor([*self._fills(time), *["white"] * len(story.robots)])

    def _fills(self, time: float) -> Iterable[Any]:
        def is_delivered(item: Actor) -> bool:
            return self._story.solved and all(span.end <= time for span in item.spans)

        yield from (robot.colour for robot in self._story.robots)
        for item in self._story.objects:
            yield item.colour if is_delivered(item) else tint(item.colour)


def _name(axes: Axes, text: str, corners: Floats, **font: Any) -> None:
    axes.annotate(
        text,
        (corners[:, 0].mean(), corners[:, 1].max()),
        xytext=(0, 1),
        textcoords="offset points",
        ha="center",
        va="bottom",
        size=7,
        parse_math=False,
        bbox={"boxstyle": "round,pad=0.08", "fc": FLOOR, "lw": 0, "alpha": 0.7},
        zorder=3.5,
        **font,
    )
