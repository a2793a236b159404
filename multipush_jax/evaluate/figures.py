"""The paper's figure of trajectories, and makespan against what planning costs."""

from __future__ import annotations

import io
import math
from collections.abc import Callable, Sequence
from itertools import cycle

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from multipush_jax.evaluate.config import EvaluationConfig
from multipush_jax.evaluate.summary import Summary, grouped
from planner_np.model.plan import Plan
from planner_np.view import draw, palette

MARKERS = "os^DvP*"  # fewer than the colours, so that a pair of the two does not soon repeat

_styled = matplotlib.rc_context({"text.parse_math": False, "font.size": 9})


@_styled
def trajectories(rows: Sequence[Sequence[Plan]]) -> bytes:
    """A PNG with a row for each scene: the scene itself, then its plan for each team."""
    room, columns = rows[0][0].scene.workspace, 1 + len(rows[0])
    height = 0.3 + 2.4 * min(room.height / room.width, 2)
    figure = Figure((2.4 * columns, height * len(rows)), layout="constrained")
    for plans, panels in zip(rows, figure.subplots(len(rows), columns, squeeze=False), strict=True):
        scene = plans[-1].scene
        draw(panels[0], scene, names=False)
        panels[0].set_title(f"m = {len(scene.objects)}")
        for axes, plan in zip(panels[1:], plans, strict=True):
            draw(axes, plan, names=False)
            outcome = f"{plan.makespan:.0f} s" if plan.solved else "unsolved"
            axes.set_title(f"n = {len(plan.scene.robots)}: {outcome}")
        for axes in panels:
            axes.set(xticks=[], yticks=[], xlabel="", ylabel="")
    return _png(figure)


def makespan_against_time(summaries: Sequence[Summary], config: EvaluationConfig) -> bytes | None:
    """A PNG with a panel for each set and team size; `None` if there is nothing to compare."""
    seed = "with" if config.include_seed_time else "after"
    title = f"Mean planning time {seed} the seed (s)"
    return _curves(summaries, config, lambda point: point.planning_seconds.value, title)


def makespan_against_candidates(
    summaries: Sequence[Summary], config: EvaluationConfig
) -> bytes | None:
    """Likewise, without the plans of other planners, whose candidates are not known."""
    ours = [summary for summary in summaries if summary.evaluations.value > 0]
    return _curves(ours, config, lambda point: point.evaluations.value, "Verified candidates")


CURVES = {
    "makespan-time.png": makespan_against_time,
    "makespan-candidates.png": makespan_against_candidates,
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


def _png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130)
    return image.getvalue()
