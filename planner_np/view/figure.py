"""The sheet that stills and animations share: a heading, the floor, and a chart or the replans."""

from __future__ import annotations

import io
import math
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from planner_np.view.captions import printable
from planner_np.view.gantt import chart_rows, draw_gantt
from planner_np.view.palette import FAULT, INK, MUTED
from planner_np.view.room import draw_floor, draw_share
from planner_np.view.storyboard import Storyboard

PICTURE_DPI = 160
# Inches.
MARGIN = 0.4
LINE = 0.2
FLOOR_SIZE = (7.0, 5.4)  # at most
LARGE_FLOOR_SIZE = (10.5, 7.6)
MIN_WIDTH = 6.6
CHART_NAMES = 0.65
CHART_WIDTH = 4.7
ROW_BESIDE, ROW_BELOW = 0.33, 0.14  # a row of the chart, at most
MAX_BELOW = 4.5  # a taller chart stands beside any floor, with thinner rows
LETTERS_PER_INCH = 13

LARGE = 18  # robot lengths across a floor that needs the large size
MAX_PANELS = 12
MAX_LISTED = 8  # replans

# Text stays text, in fonts that publishers accept, and the same plan gives the same file.
STYLE = {"svg.fonttype": "none", "svg.hashsalt": "multipush", "pdf.fonttype": 42}
UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


class Sheet(NamedTuple):
    canvas: FigureCanvasAgg
    floor: Axes
    chart: Axes | None
    panels: list[Axes]  # none, or one for each robot
    clock: Text
    replans: list[Text]  # lines under the floor


def picture(story: Storyboard, file_format: str, time: float | None = None) -> bytes:
    """A still, as "png", "svg" or "pdf"."""
    output = io.BytesIO()
    is_whole_plan = story.duration > 0 and time is None and not story.chapters
    is_tangled = story.has_many_objects and is_whole_plan
    with open_sheet(
        story, PICTURE_DPI, is_tangled and 1 < len(story.robots) <= MAX_PANELS
    ) as sheet:
        draw_floor(sheet.floor, story, time)
        for panel, robot in zip(sheet.panels, story.robots, strict=False):
            draw_share(panel, story, robot)
            panel.set_title(robot.label, {"size": 8, "weight": "bold"}, "left", 1, parse_math=False)
        write_replans(sheet, story, time)
        if time is not None:
            sheet.clock.set_text(f"{time:.1f} s")
            if sheet.chart:
                sheet.chart.axvline(time, color=INK, lw=1.2, clip_on=False)
        sheet.canvas.figure.savefig(output, format=file_format, metadata=UNDATED.get(file_format))
    return output.getvalue()


@contextmanager
def open_sheet(story: Storyboard, dpi: int, with_panels: bool = False) -> Iterator[Sheet]:
    """A sheet with an empty floor, untouched by the user's Matplotlib settings and backend."""
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the picture shows that itself
        yield _lay_out(story, dpi, with_panels)


def write_replans(sheet: Sheet, story: Storyboard, time: float | None) -> None:
    """List the latest replans up to `time`, or else the first ones, with their causes."""
    count, room = len(story.chapters) - 1, len(sheet.replans)
    last = min(count, room) if time is None else story.chapter_at(time)
    letters = int(LETTERS_PER_INCH * (sheet.canvas.figure.get_figwidth() - 2 * MARGIN))
    for number, line in enumerate(sheet.replans, max(last - room, 0) + 1):
        start, cause, _ = story.chapters[number]
        text = printable(f"Replan {number} at {start:.1f} s: {cause}", letters)
        is_latest = time is not None and number == last
        line.set(text=text if number <= last else "", color=FAULT if is_latest else INK)


def _lay_out(story: Storyboard, dpi: int, with_panels: bool) -> Sheet:
    """Panels stand beside the floor. Without them the chart does, unless the floor is wide."""
    floor_width, floor_height = _floor_size(story)
    columns, rows, shrunk = _panel_grid(len(story.robots) * with_panels, floor_height)
    panel_width, panel_height = shrunk * floor_width, shrunk * floor_height
    has_chart = story.duration > 0 and not story.chapters
    is_tall = ROW_BELOW * chart_rows(story) > MAX_BELOW
    is_beside = has_chart and not with_panels and (floor_width <= FLOOR_SIZE[0] or is_tall)
    listed = min(len(story.chapters[1:]), MAX_LISTED)
    if is_beside:
        beside, below = CHART_NAMES + CHART_WIDTH, 0.0
        floor_height = max(floor_height, MAX_BELOW * is_tall)
        chart_height = min(ROW_BESIDE * chart_rows(story), floor_height - 2.5 * LINE)
    else:
        chart_height = ROW_BELOW * chart_rows(story)
        beside = columns * panel_width + LINE * with_panels
        below = (
            chart_height + 3.5 * LINE if has_chart else LINE * listed + 0.5 * LINE * bool(listed)
        )
    width = max(floor_width + beside + 2 * MARGIN, MIN_WIDTH)
    letters = int(LETTERS_PER_INCH * (width - 2 * MARGIN))
    lines = [(printable(story.summary, letters + 10), MUTED)]
    for text, most, colour in ((story.demands, 3, MUTED), (story.reason, 6, FAULT)):
        wrapped = textwrap.wrap(text, letters, max_lines=most, placeholder=" …")
        lines += [(line, colour) for line in wrapped]
    top = MARGIN + below + floor_height
    height = top + MARGIN + LINE * (1 + len(lines))
    figure = Figure((width, height), dpi)

    def add_text(x: float, y: float, text: str = "", **font: Any) -> Text:
        return figure.text(x / width, y / height, text, {"size": 9, **font}, parse_math=False)

    def add_axes(x: float, y: float, across: float, up: float) -> Axes:
        return figure.add_axes((x / width, y / height, across / width, up / height))

    heading = height - MARGIN
    add_text(MARGIN, heading, printable(story.title, letters // 2), size=13, weight="bold", c=INK)
    for row, (text, colour) in enumerate(lines):
        add_text(MARGIN, heading - LINE * (row + 1.2), text, color=colour)
    floor = add_axes(MARGIN, MARGIN + below, width - beside - 2 * MARGIN, floor_height)
    left, pitch = MARGIN + floor_width + LINE, floor_height / rows
    panels = [
        add_axes(
            left + panel_width * (i % columns),
            top - pitch * (1 + i // columns),
            panel_width,
            panel_height,
        )
        for i in range(len(story.robots) * with_panels)
    ]
    chart = None
    if has_chart:
        x = width - MARGIN - CHART_WIDTH if is_beside else MARGIN + LINE * 1.5
        y = top - 1.5 * LINE - chart_height if is_beside else MARGIN + LINE / 2
        chart = add_axes(x, y, width - MARGIN - x, chart_height)
        draw_gantt(chart, story)
    clock = add_text(width - MARGIN, heading, ha="right", size=12, color=INK)
    replans = [add_text(MARGIN, LINE * (listed - row)) for row in range(listed)]
    return Sheet(FigureCanvasAgg(figure), floor, chart, panels, clock, replans)


def _floor_size(story: Storyboard) -> tuple[float, float]:
    size, robot = story.ground.size, story.model.front + story.model.rear
    is_large = story.is_crowded or size.max() > LARGE * robot
    width, height = size * ((LARGE_FLOOR_SIZE if is_large else FLOOR_SIZE) / size).min()
    return width, max(height, 2.5)


def _panel_grid(count: int, height: float) -> tuple[int, int, float]:
    """Columns and rows for that many panels, and their scale beside a floor of that height."""
    rows = max(math.ceil(math.sqrt(count)), 1)
    return math.ceil(count / rows), rows, 1 / rows - LINE / height
