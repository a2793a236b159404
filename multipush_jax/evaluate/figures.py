"""The paper's figure of trajectories, and makespan against what planning costs."""

from __future__ import annotations

import io
import math
from collections.abc import Callable, Sequence
from itertools import cycle

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import LogLocator, NullFormatter
from matplotlib.transforms import Bbox

from multipush_jax.evaluate.config import EvaluationConfig
from multipush_jax.evaluate.summary import Summary, grouped
from planner_np.model.plan import Plan
from planner_np.view import draw, palette

COLUMN = 3.5  # inches, in a two-column paper
MARKERS = "os^DvP*"  # fewer than the colours, so that a pair of the two does not soon repeat

_styled = matplotlib.rc_context({"text.parse_math": False, "font.size": 9})


@_styled
def trajectories(rows: Sequence[Sequence[Plan]]) -> bytes:
    """A PNG for one column of a paper: a row for each scene, with its plan for each team."""
    room, columns = rows[0][0].scene.workspace, len(rows[0])
    height = 0.16 + (COLUMN - 0.2) / columns * min(room.height / room.width, 2)
    tight = ConstrainedLayoutEngine(w_pad=0.01, h_pad=0.02, wspace=0, hspace=0)
    figure = Figure((COLUMN, height * len(rows) + 0.1), layout=tight)
    grid = figure.subplots(len(rows), columns, squeeze=False)
    for plans, panels in zip(rows, grid, strict=True):
        for axes, plan in zip(panels, plans, strict=True):
            draw(axes, plan, names=False)
            outcome = f"{plan.makespan:.0f} s" if plan.solved else "unsolved"
            axes.set_title(f"n = {len(plan.scene.robots)}: {outcome}", size=7, pad=1)
        frame = Bbox.union([axes.viewLim for axes in panels])
        for axes in panels:
            axes.set(xticks=[], yticks=[], xlim=frame.intervalx, ylim=frame.intervaly)
        panels[0].set_ylabel(f"m = {len(plans[0].scene.objects)}", size=7, labelpad=0)
    return _png(figure, dpi=400)


def makespan_against_time(summaries: Sequence[Summary], config: EvaluationConfig) -> bytes | None:
    """A PNG with a panel for each set and team size; `None` if there is nothing to compare."""
    seed = "with" if config.include_seed_time else "after"
    title = f"Mean planning time {seed} the seed plan (s)"
    return _curves(summaries, config, lambda point: point.planning_seconds.value, title)


def makespan_against_candidates(
    summaries: Sequence[Summary], config: EvaluationConfig
) -> bytes | None:
    """Likewise, without the plans of other planners, whose candidates are not known."""
    ours = [summary for summary in summaries if summary.evaluations.value > 0]
    return _curves(ours, config, lambda point: point.evaluations.value, "Verified candidates")


def makespan_against_samples(
    summaries: Sequence[Summary], config: EvaluationConfig
) -> bytes | None:
    """Likewise, for the contenders that rank a group."""
    samples = {each.name: each.options.samples or 0 for each in config.contenders}
    ranking = [summary for summary in summaries if samples[summary.contender]]
    return _curves(ranking, config, lambda point: samples[point.contender], "Sampled sequences")


CURVES = {
    "makespan-time.png": makespan_against_time,
    "makespan-candidates.png": makespan_against_candidates,
    "makespan-samples.png": makespan_against_samples,
}


@_styled
def _curves(
    summaries: Sequence[Summary],
    config: EvaluationConfig,
    cost: Callable[[Summary], float],
    title: str,
) -> bytes | None:
    points = [summary for summary in summaries if not math.isnan(summary.vs_baseline.value)]
    if not points:
        return None
    curves = {
        each.name: (each.curve or each.name) + " (self-reported)" * bool(each.plans)
        for each in config.contenders
    }
    labels = dict.fromkeys(curves[point.contender] for point in points)
    styles = dict(zip(labels, zip(cycle(palette.ROBOTS), cycle(MARKERS)), strict=False))
    sets = list(dict.fromkeys(point.set for point in points))
    teams = sorted({point.robots for point in points})
    figure = Figure((2 + 3.4 * len(teams), 0.4 + 3 * len(sets)), layout="constrained")
    panels = figure.subplots(len(sets), len(teams), squeeze=False, sharex=True, sharey=True)
    legend = {}
    for (name, robots, label), own in grouped(
        points, lambda point: (point.set, point.robots, curves[point.contender])
    ).items():
        own.sort(key=cost)
        axes = panels[sets.index(name), teams.index(robots)]
        colour, marker = styles[label]
        legend[label] = axes.errorbar(
            [cost(point) for point in own],
            [point.vs_baseline.value for point in own],
            [point.vs_baseline.margin for point in own],
            color=colour,
            marker=marker,
            markersize=5,
            elinewidth=0.8,
        )
        axes.set(title=f"{name}, n = {robots}")
    for axes in panels.flat:
        _log_axis(axes)
    figure.supxlabel(title, size="medium")
    figure.supylabel(f"Makespan against {config.baseline}", size="medium")
    figure.legend(legend.values(), legend, loc="outside right upper", frameon=False)
    return _png(figure)


def _log_axis(axes: Axes) -> None:
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(color=palette.RULE)
    axes.spines[["top", "right"]].set_visible(False)


def _png(figure: Figure, dpi: int = 200) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=dpi)
    return image.getvalue()
