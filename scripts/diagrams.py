"""The manual's diagrams of boxes and arrows. `draw_pictures.py` saves them."""

from itertools import pairwise

from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from planner_np.view.palette import INK, MUTED

WIDTH, HEIGHT, ACROSS, DOWN = 1.62, 0.95, 1.95, 1.55  # inches: a box, and the grid's pitch
PLAIN, STRESSED = "#f1f3f5", "#d9e8f6"

Cell = tuple[float, float]  # column and row


class Diagram:
    def __init__(self, columns: int, rows: int) -> None:
        size = columns * ACROSS, (rows - 1) * DOWN + HEIGHT + 0.3
        self.figure = Figure(size, facecolor="white")
        self._axes = self.figure.add_axes((0, 0, 1, 1))
        top = HEIGHT / 2 + 0.15
        self._axes.set(xlim=(-ACROSS / 2, size[0] - ACROSS / 2), ylim=(size[1] - top, -top))
        self._axes.set_axis_off()
        self._centres: dict[str, tuple[float, float]] = {}

    def box(self, cell: Cell, title: str, text: str, fill: str = PLAIN) -> None:
        x, y = self._centres[title] = cell[0] * ACROSS, cell[1] * DOWN
        corner, style = (x - WIDTH / 2, y - HEIGHT / 2), "round,pad=0,rounding_size=0.06"
        self._axes.add_patch(FancyBboxPatch(corner, WIDTH, HEIGHT, style, fc=fill, ec=MUTED))
        self._axes.text(x, y - 0.24, title, ha="center", size=10, weight="bold", color=INK)
        self._axes.text(x, y + 0.14, text, ha="center", va="center", size=8.5, color=INK)

    def path(self, *titles: str) -> None:
        for start, end in pairwise(titles):
            self.arrow(start, end)

    def arrow(self, start: str, end: str, label: str = "", shift: float = 0.0) -> None:
        """Between neighbours in a row or a column. `shift` moves an upright one sideways."""
        (x, y), (u, v) = self._centres[start], self._centres[end]
        dx, dy = WIDTH / 2 * ((u > x) - (u < x)), HEIGHT / 2 * ((v > y) - (v < y))
        style = {"arrowstyle": "-|>", "color": INK, "shrinkA": 0, "shrinkB": 0}
        tip, tail = (u - dx + shift, v - dy), (x + dx + shift, y + dy)
        self._axes.annotate("", tip, tail, arrowprops=style)
        side, gap = ("right", -0.07) if shift < 0 else ("left", 0.07)
        self._axes.text(x + shift + gap, (y + v) / 2, label, ha=side, va="center", size=8.5, c=INK)


def planner() -> Figure:
    diagram = Diagram(4, 2)
    diagram.box((0, 0), "Scene", "a room, robots,\nobjects and goals")
    diagram.box((1, 0), "Seed plan", "a first way\nto do the job")
    diagram.box((2, 0), "Library", "other ways to push,\nand what blocks what")
    diagram.box((3, 0), "Method", "who makes which\npush, in what order", STRESSED)
    diagram.box((3, 1), "Prioritized planner", "transits, waiting\nand parking", STRESSED)
    diagram.box((2, 1), "Check", "the best timetable,\nagainst the rules")
    diagram.box((1, 1), "Plan", "each robot's\ntimed moves")
    diagram.path("Scene", "Seed plan", "Library", "Method")
    diagram.arrow("Method", "Prioritized planner", "a sequence", -0.1)
    diagram.arrow("Prioritized planner", "Method", "makespan,\nor failure", 0.1)
    diagram.path("Prioritized planner", "Check", "Plan")
    return diagram.figure


def search() -> Figure:
    diagram = Diagram(4, 2)
    diagram.box((0, 0), "Choose", "the part that\nends last")
    diagram.box((1.5, 0), "Best plan", "at first the seed plan;\nalways valid")
    diagram.box((3, 0), "Merge", "the repair,\nif it is better")
    diagram.box((0, 1), "1. Explore", "many changes,\non the forecast alone", STRESSED)
    diagram.box((1, 1), "2. Verify", "up to a horizon\nthat rolls to the end", STRESSED)
    diagram.box((2, 1), "3. Refine", "fewer changes,\neach one verified", STRESSED)
    diagram.box((3, 1), "4. Shorten", "shortcuts on\nthe transits", STRESSED)
    diagram.path("Best plan", "Choose")
    diagram.arrow("Choose", "1. Explore", "all other motion stays fixed")
    diagram.path("1. Explore", "2. Verify", "3. Refine", "4. Shorten", "Merge", "Best plan")
    return diagram.figure


def learner() -> Figure:
    diagram = Diagram(4, 2)
    diagram.box((0, 0), "Tables", "pushes, transit times,\nwhat blocks what")
    diagram.box((1, 0), "Beam", "64 sequences\nthat are under way")
    diagram.box((2, 0), "Shortlist", "finished sequences,\nfrom eight beams")
    diagram.box((3, 0), "Plan", "the shortest\nthat was verified")
    diagram.box((0, 1), "Prices", "pick 192 ways\nto extend them", STRESSED)
    diagram.box((1, 1), "Forecast, value", "judge those, and\nkeep the best 64", STRESSED)
    diagram.box((2, 1), "Prioritized planner", "verifies at most 20")
    diagram.path("Tables", "Beam", "Shortlist", "Plan")
    diagram.path("Beam", "Prices", "Forecast, value")
    diagram.arrow("Forecast, value", "Beam", "one push\nlonger", -0.01)
    diagram.arrow("Shortlist", "Prioritized planner", "the most\npromising", -0.1)
    diagram.arrow("Prioritized planner", "Shortlist", "true times,\nor failure", 0.1)
    return diagram.figure


def execution() -> Figure:
    diagram = Diagram(4, 2)
    diagram.box((0, 0), "Poses", "of robots and objects,\nlate and noisy")
    diagram.box((1, 0), "Supervisor", "does the room\nstill match the plan?", STRESSED)
    diagram.box((2, 0), "Trackers", "keep each robot\non its path", STRESSED)
    diagram.box((3, 0), "Commands", "speed and steering,\n20 times a second")
    diagram.box((1, 1), "Repair", "in the background,\nwhile robots drive on")
    diagram.box((2, 1), "Passing order", "who waits for whom", STRESSED)
    diagram.path("Poses", "Supervisor", "Trackers", "Commands")
    diagram.arrow("Supervisor", "Repair", "if not", -0.1)
    diagram.arrow("Repair", "Supervisor", "new motion", 0.1)
    diagram.arrow("Trackers", "Passing order", "progress", -0.1)
    diagram.arrow("Passing order", "Trackers", "where to stop", 0.1)
    return diagram.figure
