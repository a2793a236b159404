"""The paper's two tables, as Markdown and LaTeX."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from tabulate import tabulate

from multipush_jax.evaluate.config import EvaluationConfig
from multipush_jax.evaluate.results import Result
from multipush_jax.evaluate.summary import Estimate, grouped, infeasible_share, summarize
from multipush_jax.methods import METHODS

INTERVALS = "Each ± is a 95% confidence interval over nominal scenes."
ROUNDING = 1e-12  # a margin below this is the floats' own: the figure does not vary


class Table(NamedTuple):
    """Cells are plain text, escaped only when the table is written."""

    caption: str
    header: list[str]
    rows: list[list[str]]
    labels: int  # the columns before the figures

    def markdown(self) -> str:
        # An underscore within a word is never emphasis.
        special = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")
        cells = [[special.sub(r"\\\g<0>", cell) for cell in row] for row in self._cells()]
        return f"{self.caption}\n\n{self._tabulate(cells, 'pipe')}\n"

    def latex(self) -> str:
        """A float that needs the booktabs package."""
        body = self._tabulate(self._cells(), "latex_booktabs")
        # Left bare, [ and * at the start of a row would be arguments of the \\ before it.
        body = re.sub(r"[\[*]", r"{\g<0>}", body).replace("|", r"\textbar{}")
        caption = self.caption.replace("%", r"\%")
        return (
            f"\\begin{{table*}}\n\\centering\\footnotesize\n{body}\n"
            f"\\caption{{{caption}}}\n\\end{{table*}}\n"
        )

    def _cells(self) -> list[list[str]]:
        return [self.header, *self.rows]

    def _tabulate(self, cells: list[list[str]], form: str) -> str:
        align = ["left"] * self.labels + ["right"] * (len(self.header) - self.labels)
        return tabulate(cells[1:], cells[0], form, disable_numparse=True, colalign=align)


def makespan_table(results: Sequence[Result], config: EvaluationConfig) -> Table:
    rows = []
    block, has_crashes = None, any(result.measures.crashed for result in results)
    for summary in summarize(results, config.baseline):
        labels = [summary.set, str(summary.robots), str(summary.common)]
        rows.append(
            [
                *(labels if labels != block else ["", "", ""]),
                summary.contender,
                _cell(summary.vs_baseline, 3),
                _cell(summary.vs_seed, 3),
                _cell(summary.planning_seconds, 3) + " (self-reported)" * summary.self_reported,
                _cell(summary.success, 1, scale=100),
                *[str(summary.crashes)] * has_crashes,
            ]
        )
        block = labels
    caption = (
        "Relative makespan, over the common scenes that every method solves, and planning time "
        f"({'with' if config.include_seed_time else 'after'} the seed) and success, over all "
        f"scenes. {INTERVALS}"
    )
    figures = [f"vs. {config.baseline}", "vs. seed", "Planning (s)", "Success (%)"]
    if has_crashes:
        figures.append("Crashes")
        caption += " A scene on which a method's workers crashed counts in no other figure of it."
    return Table(caption, ["Set", "n", "Common", "Method", *figures], rows, labels=4)


def infeasible_table(results: Sequence[Result], config: EvaluationConfig) -> Table:
    """For the contenders that choose among candidates, and for real teams if there are any."""
    ours = [each for each in config.contenders if not each.plans]
    choosers = {
        each.name for each in ours if each.method or METHODS[each.options.method].has_candidates
    }
    chosen = [result for result in results if result.contender in choosers]
    chosen = [result for result in chosen if result.robots > 1] or chosen
    columns = list(dict.fromkeys((result.case.set, result.robots) for result in chosen))
    rows = []
    for name, own in grouped(chosen, lambda r: r.contender).items():
        blocks = grouped(own, lambda r: (r.case.set, r.robots))
        groups = [*(blocks.get(column, []) for column in columns), own]
        rows.append([name, *(_cell(infeasible_share(group), 1, scale=100) for group in groups)])
    header = ["Method", *(f"{name}, n = {robots}" for name, robots in columns), "All"]
    caption = f"Planner evaluations that returned infeasible (%). {INTERVALS}"
    return Table(caption, header, rows, labels=1)


def _cell(estimate: Estimate, decimals: int, scale: float = 1) -> str:
    value, margin = (f"{scale * number:.{decimals}f}" for number in estimate)
    if math.isnan(estimate.value):
        return "–"
    return f"{value} ± {margin}" if estimate.margin > ROUNDING else value
