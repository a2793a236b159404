"""What a run shows: a line for each epoch or round, metrics for TensorBoard, and curves."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from tensorboardX import SummaryWriter

from multipush_jax.train.history import Epoch, Round, unit_of
from multipush_jax.train.progress import say
from multipush_jax.train.protocol import selected_epoch
from planner_np.base.atomic import replacing

STAGES = {  # name and colour
    "start": ("first weights", "#777777"),
    "cloning": ("behaviour cloning", "#E69F00"),
    "reinforce": ("REINFORCE", "#0072B2"),
}


@contextmanager
def log(directory: Path, history: Sequence[Epoch | Round]) -> Iterator[Callable[[str], None]]:
    """Yield a function that reports the history's last entry, with a remark.

    A resumed run writes its events anew, so that none is doubled.
    """

    def write(number: int) -> None:
        for name, value in history[number].metrics().items():
            if math.isfinite(value):
                writer.add_scalar(name, value, number)

    def announce(remark: str) -> None:
        number, last = len(history) - 1, history[-1]
        write(number)
        say(f"{unit_of(last)} {number:3}  {last.summary()}  {last.seconds:5.1f} s{remark}")

    for stale in directory.glob("tensorboard/events.out.tfevents.*"):
        stale.unlink()
    with SummaryWriter(str(directory / "tensorboard"), flush_secs=1) as writer:
        for number in range(len(history)):
            write(number)
        if history:
            say(f"resuming after {unit_of(history[-1])} {len(history) - 1}")
        yield announce


def plot_epochs(history: Sequence[Epoch], directory: Path) -> None:
    """The paper's figure: relative makespan by epoch, with its standard error."""
    with _figure(directory, "epoch", (6.4, 3.4), panels=1) as [axes]:
        for stage, (label, colour) in STAGES.items():
            if epochs := {n: each for n, each in enumerate(history) if each.stage == stage}:
                _plot_makespans(axes, epochs, colour, label)
        makespan = history[best := selected_epoch(history)].makespan
        axes.plot(best, makespan, "k*", markersize=11, label=f"selected: {makespan:.3f}")


def plot_rounds(history: Sequence[Round], directory: Path) -> None:
    with _figure(directory, "round", (8.4, 3.2), panels=2) as [left, right]:
        _plot_makespans(left, dict(enumerate(history)), "#0072B2", None)
        for name in history[-1].losses:
            right.plot([each.losses.get(name, np.nan) for each in history], ".-", label=name)
        right.set(ylabel="loss on new scenes")


def _plot_makespans(axes: Axes, entries: dict[int, Any], colour: str, label: str | None) -> None:
    mean, error = np.array([(each.makespan, each.standard_error) for each in entries.values()]).T
    axes.plot(list(entries), mean, ".-", color=colour, label=label)
    axes.fill_between(list(entries), mean - error, mean + error, color=colour, alpha=0.2, lw=0)
    axes.set(ylabel="validation makespan / GREEDY's")


@contextmanager
def _figure(directory: Path, unit: str, size: tuple[float, float], panels: int) -> Iterator[Any]:
    figure = Figure(figsize=size, layout="constrained")
    yield figure.subplots(1, panels, squeeze=False)[0]
    for axes in figure.axes:
        axes.set(xlabel=unit)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", alpha=0.3)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(frameon=False)
    with replacing(directory / "validation.png") as temporary:
        figure.savefig(temporary, dpi=130)
