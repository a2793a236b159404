"""The sheet that stills and animations share: a heading, the floor, a chart, and any replans."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from planner_np.view.captions import printable, wrapped
from planner_np.view.gantt import NAMED_ROW, chart_rows, draw_gantt
from planner_np.view.palette import FAULT, INK, MUTED
from planner_np.view.room import draw_floor, draw_share
from planner_np.view.storyboard import Storyboard

PICTURE_DPI, COLUMN_DPI = 160, 400
# Inches.
MARGIN = 0.4
LINE = 0.2
FLOOR_SIZE = (7.0, 5.4)  # at most
LARGE_FLOOR_SIZE = (10.5, 7.6)
MIN_WIDTH = 6.6
CHART_NAMES = 0.8
CHART_WIDTH = 4.7
ROW_BESIDE, ROW_BELOW = 0.33, 0.14  # a row of the chart, at most
MAX_BELOW = 4.5  # a taller chart stands beside any floor, with thinner rows
LETTERS_PER_INCH = 13
COLUMN = 4.2  # a sheet whose letters are still near 7 pt at a two-column paper's 3.5 inches
COLUMN_CHART = 2.4  # at most

LARGE = 18  # robot lengths across a floor that needs the large size
MAX_PANELS, PANELS_ACROSS, PANELS_DOWN = 18, 4, 3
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
    with open_sheet(story, PICTURE_DPI, story.is_tangled, with_panels=time is None) as sheet:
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
def open_sheet(
    story: Storyboard, dpi: int, as_column: bool = False, with_panels: bool = False
) -> Iterator[Sheet]:
    """A sheet with an empty floor, untouched by the user's Matplotlib settings and backend."""
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the picture shows that itself
        yield _column(story, with_panels) if as_column else _spread(story, dpi)


def write_replans(sheet: Sheet, story: Storyboard, time: float | None) -> None:
    """List the latest replans up to `time`, or else the first ones, with their causes."""
    count, room = len(story.chapters) - 1, len(sheet.replans)
    last = min(count, room) if time is None else story.chapter_at(time)
    letters = int(LETTERS_PER_INCH * (sheet.canvas.figure.get_figwidth() - 2 * MARGIN))
    for number, line in enumerate(sheet.replans, max(last - room, 0) + 1):
        start, cause, _, title, _ = story.chapters[number]
        text = printable(f"{title} at {start:.1f} s: {cause}", letters)
        is_latest = time is not None and number == last
        line.set(text=text if number <= last else "", color=FAULT if is_latest else INK)


class _Page:
    """A figure with a heading, and `height` inches below that. Places are in inches too."""

    def __init__(
        self, story: Storyboard, width: float, height: float, margin: float, dpi: int
    ) -> None:
        letters = int(LETTERS_PER_INCH * (width - 2 * margin))
        texts = (story.summary, 2, MUTED), (story.demands, 3, MUTED), (story.reason, 6, FAULT)
        lines = [
            (line, colour) for text, most, colour in texts for line in wrapped(text, letters, most)
        ]
        heading = height + LINE * (1 + len(lines))
        self._size = np.array([width, heading + max(margin, 1.3 * LINE)])
        self.canvas = FigureCanvasAgg(Figure(tuple(self._size), dpi))
        title = printable(story.title, letters // 2)
        self.text(margin, heading, title, size=13, weight="bold", c=INK)
        for row, (text, colour) in enumerate(lines):
            self.text(margin, heading - LINE * (row + 1.2), text, color=colour)
        self.clock = self.text(width - margin, heading, ha="right", size=12, color=INK)

    def text(self, x: float, y: float, text: str = "", **font: Any) -> Text:
        x, y = (x, y) / self._size
        return self.canvas.figure.text(x, y, text, {"size": 9, **font}, parse_math=False)

    def axes(self, x: float, y: float, across: float, up: float) -> Axes:
        return self.canvas.figure.add_axes((*((x, y) / self._size), *((across, up) / self._size)))


def _spread(story: Storyboard, dpi: int) -> Sheet:
    """The chart stands beside the floor, unless the floor is wide."""
    floor_width, floor_height = _floor_size(story)
    has_chart = story.duration > 0
    is_tall = ROW_BELOW * chart_rows(story) > MAX_BELOW
    is_beside = has_chart and (floor_width <= FLOOR_SIZE[0] or is_tall)
    listed = min(len(story.chapters[1:]), MAX_LISTED)
    lines = LINE * listed + 0.5 * LINE * bool(listed)
    if is_beside:
        beside, below = CHART_NAMES + CHART_WIDTH, lines
        floor_height = max(floor_height, MAX_BELOW * is_tall)
        chart_height = min(ROW_BESIDE * chart_rows(story), floor_height - 2.5 * LINE)
    else:
        beside, chart_height = 0.0, ROW_BELOW * chart_rows(story)
        below = lines + (chart_height + 3.5 * LINE) * has_chart
    width, top = max(floor_width + beside + 2 * MARGIN, MIN_WIDTH), MARGIN + below + floor_height
    page, chart = _Page(story, width, top, MARGIN, dpi), None
    floor = page.axes(MARGIN, MARGIN + below, width - beside - 2 * MARGIN, floor_height)
    if has_chart:
        x = width - MARGIN - CHART_WIDTH if is_beside else CHART_NAMES
        y = top - 1.5 * LINE - chart_height if is_beside else MARGIN + lines + LINE / 2
        chart = page.axes(x, y, width - MARGIN - x, chart_height)
        draw_gantt(chart, story)
    replans = [page.text(MARGIN, LINE * (listed - row)) for row in range(listed)]
    return Sheet(page.canvas, floor, chart, [], page.clock, replans)


def _column(story: Storyboard, with_panels: bool) -> Sheet:
    """The floor, a panel for each robot of a small team, and the chart, one under the other."""
    left, right, team = 1.5 * LINE, 0.5 * LINE, len(story.robots)
    across, (room_width, room_height) = COLUMN - left - right, story.ground.size
    shape = min(room_height / room_width, 1.3)
    count = team if with_panels and story.has_many_objects and 1 < team <= MAX_PANELS else 0
    rows = min(math.ceil(count / PANELS_ACROSS), PANELS_DOWN)
    columns = max(math.ceil(count / max(rows, 1)), PANELS_ACROSS - 1)
    side = across / columns
    pitch, chart_height = side * shape + LINE, min(NAMED_ROW * 1.2 * team, COLUMN_CHART)
    bottom = 3 * LINE + chart_height + 2.2 * LINE + rows * pitch  # of the floor
    page = _Page(story, COLUMN, bottom + across * shape, right, COLUMN_DPI)
    floor = page.axes(left, bottom, across, across * shape)
    corners = (divmod(number, columns) for number in range(count))
    panels = [
        page.axes(left + side * column, bottom - LINE - pitch * (row + 1), side, side * shape)
        for row, column in corners
    ]
    chart = page.axes(CHART_NAMES, 3 * LINE, COLUMN - CHART_NAMES - LINE, chart_height)
    draw_gantt(chart, story)
    return Sheet(page.canvas, floor, chart, panels, page.clock, [])


def _floor_size(story: Storyboard) -> tuple[float, float]:
    size, robot = story.ground.size, story.model.front + story.model.rear
    is_large = story.is_crowded or size.max() > LARGE * robot
    width, height = size * ((LARGE_FLOOR_SIZE if is_large else FLOOR_SIZE) / size).min()
    return width, max(height, 2.5)
