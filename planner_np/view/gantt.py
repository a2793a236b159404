"""The Gantt chart: what each robot does, and who pushes each object, over time."""

from __future__ import annotations

from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from planner_np.view.captions import printable
from planner_np.view.floor import tint
from planner_np.view.palette import INK, MUTED, RULE
from planner_np.view.storyboard import Actor, Storyboard

MAX_ROWS = 36  # beyond this, only the robots get rows
ROBOT_ROW = 1.9  # in object rows
MIN_HEIGHT = 14  # the same; fewer rows do not fill the axes
LETTERS_ACROSS = 85  # of a bar's label, over the whole chart
NAME_LENGTH = 9
WAITING = (0, (1.2, 1.6))
BOUND = (0, (1, 2))


def draw_gantt(axes: Axes, story: Storyboard) -> None:
    actors = story.actors if len(story.actors) <= MAX_ROWS else story.robots
    middles, bottom = [], 0.0
    for actor in actors:
        height = ROBOT_ROW if actor.goal is None else 1.0
        if actor.goal is not None:
            bottom += 0.5 * (actor is story.objects[0])
            axes.axhline(bottom, color=RULE, lw=0.4, zorder=0)
        middles.append(bottom + height / 2)
        _draw_row(axes, actor, middles[-1], 0.64 * height, story.duration)
        bottom += height

    # The rows keep their height when there are few, and the axes end where they do.
    box, share = axes.get_position(), min(bottom / MIN_HEIGHT, 1)
    axes.set_position(box.shrunk(1, share).anchored("N", box))
    labels = [printable(actor.name, NAME_LENGTH) for actor in actors]
    axes.set_yticks(middles, labels, parse_math=False)
    axes.set(xlim=(0, story.duration), ylim=(bottom, 0), frame_on=False)
    axes.locator_params(axis="x", nbins=8, steps=[1, 2, 5, 10])
    axes.xaxis.set_major_formatter(lambda time, _: f"{time:g}" if time else "0 s")
    axes.xaxis.tick_top()
    axes.tick_params(length=0, labelsize=8, labelcolor=MUTED)
    for label in axes.get_yticklabels()[: len(story.robots)]:
        label.set(color=INK, weight="bold")

    keys: list[Artist] = [
        Patch(label="pushing", **_fill("pushing", MUTED)),
        Patch(label="transit", **_fill("transit", MUTED)),
        Line2D([], [], label="waiting", color=MUTED, ls=WAITING),
        Patch(label="parking", **_fill("parking", MUTED)),
    ]
    if story.lower_bound:
        keys.append(axes.axvline(story.lower_bound, label="lower bound", c=INK, lw=1, ls=BOUND))
    axes.legend(
        handles=keys,
        loc="upper left",
        bbox_to_anchor=(0, 0),
        ncols=len(keys),
        frameon=False,
        fontsize=8,
        labelcolor=MUTED,
        handlelength=1.6,
        handletextpad=0.5,
        columnspacing=1.2,
        borderpad=0,
        borderaxespad=0.9,
    )


def _draw_row(axes: Axes, actor: Actor, middle: float, height: float, duration: float) -> None:
    for span in actor.spans:
        length = span.end - span.start
        if span.activity == "waiting":
            axes.plot([span.start, span.end], [middle, middle], color=span.colour, ls=WAITING)
            continue
        thickness = height if span.load else 0.56 * height
        axes.barh(middle, length, thickness, span.start, **_fill(span.activity, span.colour))
        if span.load and actor.goal is None and len(span.load) < LETTERS_ACROSS * length / duration:
            place = (span.start + length / 2, middle)
            font: dict[str, Any] = {"ha": "center", "va": "center_baseline", "size": 6.5}
            axes.text(*place, printable(span.load), color="white", parse_math=False, **font)


def _fill(activity: str, colour: str) -> dict[str, Any]:
    if activity == "parking":
        return {"fc": "white", "ec": colour, "hatch": "//////", "lw": 0}
    return {"fc": colour if activity == "pushing" else tint(colour), "lw": 0}
