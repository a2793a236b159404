"""The sheet that stills and animations share: a heading, the floor and the Gantt chart."""

from __future__ import annotations

import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from planner_np.view.captions import printable
from planner_np.view.floor import draw_floor
from planner_np.view.gantt import draw_gantt
from planner_np.view.palette import FAULT, INK, MUTED
from planner_np.view.storyboard import Storyboard

PICTURE_DPI = 160
# Inches.
MARGIN = 0.3
LINE = 0.2
FLOOR_SIZE = (7.0, 5.4)  # at most
MIN_WIDTH = 6.2
CHART_NAMES = 0.65
CHART_WIDTH = 4.7
LETTERS_PER_INCH = 13

# Text stays text in an SVG, and the same plan gives the same file.
STYLE = {"svg.fonttype": "none", "svg.hashsalt": "multipush"}


class Sheet(NamedTuple):
    canvas: FigureCanvasAgg
    floor: Axes
    chart: Axes | None


def picture(story: Storyboard, file_format: str) -> bytes:
    """A still, as "png" or "svg"."""
    output = io.BytesIO()
    with open_sheet(story, PICTURE_DPI, with_chart=story.duration > 0) as sheet:
        draw_floor(sheet.floor, story)
        sheet.canvas.figure.savefig(output, format=file_format, metadata={"Date": None})
    return output.getvalue()


@contextmanager
def open_sheet(story: Storyboard, dpi: int, with_chart: bool) -> Iterator[Sheet]:
    """A sheet with an empty floor, untouched by the user's Matplotlib settings and backend."""
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the picture shows that itself
        yield _lay_out(story, dpi, with_chart)


def _lay_out(story: Storyboard, dpi: int, with_chart: bool) -> Sheet:
    left, bottom, right, top = story.bounds
    scale = min(FLOOR_SIZE[0] / (right - left), FLOOR_SIZE[1] / (top - bottom))
    floor_width, floor_height = scale * (right - left), FLOOR_SIZE[1]
    chart_width = CHART_NAMES + CHART_WIDTH if with_chart else 0
    width = max(floor_width + chart_width + 2 * MARGIN, MIN_WIDTH)
    letters = int(LETTERS_PER_INCH * (width - 2 * MARGIN))
    reason = textwrap.wrap(story.reason, letters, max_lines=6, placeholder=" …")
    height = floor_height + 2 * MARGIN + LINE * (2 + len(reason))

    figure = Figure((width, height), dpi)
    lines = [
        (printable(story.title, letters // 2), {"size": 13, "weight": "bold", "color": INK}),
        (printable(story.summary, letters + 10), {"size": 9, "color": MUTED}),
        *((line, {"size": 9, "color": FAULT}) for line in reason),
    ]
    for row, (text, font) in enumerate(lines):
        baseline = height - MARGIN - LINE * (row + 0.2 * bool(row))
        figure.text(MARGIN / width, baseline / height, text, font, parse_math=False)

    def add_axes(x: float, y: float, across: float, up: float) -> Axes:
        return figure.add_axes((x / width, y / height, across / width, up / height))

    floor = add_axes(MARGIN, MARGIN, width - chart_width - 2 * MARGIN, floor_height)
    chart = None
    if with_chart:
        x = width - MARGIN - CHART_WIDTH
        chart = add_axes(x, MARGIN + LINE, CHART_WIDTH, floor_height - 2.5 * LINE)
        draw_gantt(chart, story)
    return Sheet(FigureCanvasAgg(figure), floor, chart)
