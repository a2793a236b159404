"""The Gantt chart: what each robot does, and who pushes each object, over time."""

from __future__ import annotations

import math
from typing import Any, cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import offset_copy

from planner_np.view.actors import Actor
from planner_np.view.captions import printable
from planner_np.view.palette import FAULT, INK, MUTED, RULE, ink_on
from planner_np.view.room import marker_of, tint
from planner_np.view.storyboard import Storyboard

ROBOT_ROW = 1.9  # in object rows
LETTERS_PER_INCH = 17  # of a bar's label
NAME_LENGTH, REASON_LENGTH = 9, 40
# Inches that a row needs for its name, and for labels on its bars.
NAMED_ROW, LABELLED_ROW = 0.12, 0.14
ONE_LINE_KEY = 4.5  # inches of a chart under which the key fits on one line
WAITING = (0, (1.2, 1.6))
TURNING: dict[str, Any] = {"lw": 3, "solid_capstyle": "butt"}  # in the key
BOUND = (0, (1, 2))


def chart_rows(story: Storyboard) -> float:
    """The chart's height, in object rows."""
    objects = 0 if story.has_many_objects or story.chapters else len(story.objects)
    return ROBOT_ROW * len(story.robots) + objects + 0.5 * bool(objects)


def draw_gantt(axes: Axes, story: Storyboard) -> None:
    actors = story.robots if story.has_many_objects or story.chapters else story.actors
    letter = story.duration / (LETTERS_PER_INCH * axes.bbox.width / axes.figure.dpi)
    inches = ROBOT_ROW / chart_rows(story) * axes.bbox.height / axes.figure.dpi  # of a robot's row
    letter = letter if inches >= LABELLED_ROW else math.inf
    step = math.ceil(NAMED_ROW / inches)
    middles, bottom = [], 0.0
    for actor in actors:
        height = ROBOT_ROW if actor.role == "robot" else 1.0
        if actor.role != "robot":
            bottom += 0.5 * (actor is story.objects[0])
            axes.axhline(bottom, color=RULE, lw=0.4, zorder=0)
        middles.append(bottom + height / 2)
        _draw_row(axes, actor, middles[-1], 0.64 * height, letter)
        _draw_reasons(axes, actor, bottom + 0.3 * height, letter, story.duration)
        bottom += height

    labels = [printable(actor.name, NAME_LENGTH) for actor in actors]
    axes.set_yticks(middles[::step], labels[::step], parse_math=False)
    axes.set(xlim=(0, story.duration), ylim=(bottom, 0), frame_on=False)
    axes.locator_params(axis="x", nbins=8, steps=[1, 2, 5, 10])
    axes.xaxis.set_major_formatter(lambda time, _: f"{time:g}" if time else "0 s")
    axes.xaxis.tick_top()
    axes.tick_params(length=0, labelsize=8, labelcolor=MUTED)
    for label in axes.get_yticklabels()[: len(story.robots[::step])]:
        label.set(color=INK, weight="bold")
    if step == 1:
        _draw_badges(axes, story, middles)

    keys: list[Artist] = [
        *[Patch(label="pushing", **_fill("pushing", MUTED))] * bool(story.objects),
        Patch(label="transit", **_fill("transit", MUTED)),
        *[Line2D([], [], label="turning", color=MUTED, **TURNING)] * story.has_turns,
        Line2D([], [], label="waiting", color=MUTED, ls=WAITING),
        Patch(label="parking", **_fill("parking", MUTED)),
    ]
    if story.chapters:
        keys = [
            Patch(label="moving", **_fill("transit", MUTED)),
            Line2D([], [], label="waiting its turn", color=MUTED, ls=WAITING),
        ]
        if any(span.reason for robot in story.robots for span in robot.spans):
            keys.append(Patch(label="held by the supervisor", **_fill("held", MUTED)))
    if story.lower_bound:
        keys.append(axes.axvline(story.lower_bound, label="lower bound", c=INK, lw=1, ls=BOUND))
    axes.legend(
        handles=keys,
        loc="upper left",
        bbox_to_anchor=(0, 0),
        ncols=len(keys) if axes.bbox.width / axes.figure.dpi > ONE_LINE_KEY else 3,
        frameon=False,
        fontsize=8,
        labelcolor=MUTED,
        handlelength=1.6,
        handletextpad=0.5,
        columnspacing=1.2 if len(keys) < 6 else 0.7,
        borderpad=0,
        borderaxespad=0.9,
    )


def _draw_badges(axes: Axes, story: Storyboard, middles: list[float]) -> None:
    """Between each robot's name and its row."""
    beside = offset_copy(axes.get_yaxis_transform(), cast(Figure, axes.figure), -6, 0, "points")
    for robot, middle in zip(story.robots, middles, strict=False):
        style: dict[str, Any] = {"c": robot.colour, "ms": 6.5, "mew": 0, "clip_on": False}
        axes.plot(0, middle, marker=marker_of(robot), transform=beside, **style)
    axes.tick_params(axis="y", pad=12)


def _draw_row(axes: Axes, actor: Actor, middle: float, height: float, letter: float) -> None:
    """`letter` is the time that one letter of a bar's label covers."""
    bars: dict[str, list[tuple[float, float]]] = {}
    colour = actor.colour
    for span in actor.spans:
        length = span.end - span.start
        bars.setdefault(span.activity, []).append((span.start, length))
        other = span.load if actor.role == "robot" else span.robot
        if other and letter * len(other) < length:
            place = (span.start + length / 2, middle)
            font: dict[str, Any] = {"ha": "center", "va": "center_baseline", "size": 6.5}
            axes.text(*place, printable(other), color=ink_on(colour), parse_math=False, **font)
    for activity, spans in bars.items():
        if activity == "waiting":
            starts, lengths = np.transpose(spans)
            axes.hlines([middle] * len(spans), starts, starts + lengths, colour, ls=WAITING)
        else:
            thickness = height if activity == "pushing" else 0.56 * height
            axes.broken_barh(spans, (middle - thickness / 2, thickness), **_fill(activity, colour))


def _draw_reasons(axes: Axes, robot: Actor, above: float, letter: float, end: float) -> None:
    """Over each hold, as far as they fit. The longest holds come first."""
    written: list[tuple[float, float]] = []
    for span in sorted(robot.spans, key=lambda span: span.start - span.end):
        length = letter * len(words := printable(span.reason, REASON_LENGTH))
        left = min(span.start, end - length)
        if words and left >= 0 and all(left > b or left + length < a for a, b in written):
            written.append((left, left + length))
            axes.text(left, above, words, color=FAULT, size=6.5, parse_math=False)


def _fill(activity: str, colour: str) -> dict[str, Any]:
    if activity == "parking":
        return {"fc": "white", "ec": colour, "hatch": "//////", "lw": 0}
    if activity == "held":  # its edge shows even the shortest
        return {"fc": FAULT, "ec": FAULT, "lw": 0.6, "zorder": 3}
    return {"fc": tint(colour) if activity in ("transit", "reversing") else colour, "lw": 0}
