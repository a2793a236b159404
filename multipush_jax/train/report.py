"""What a run shows: a line for each epoch, metrics for TensorBoard, and the validation curve."""

from __future__ import annotations

import math
import sys
from pathlib import Path
from typing import Self

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from tensorboardX import SummaryWriter

from multipush_jax.train.protocol import Epoch, History, selected_epoch
from planner_np.base.atomic import replacing

STAGES = {  # name and colour
    "start": ("first weights", "#777777"),
    "cloning": ("behaviour cloning", "#E69F00"),
    "reinforce": ("REINFORCE", "#0072B2"),
}


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


class Log:
    """Reports epochs as they end. A resumed run writes its events anew, so none is doubled."""

    def __init__(self, directory: Path, history: History) -> None:
        for stale in directory.glob("events.out.tfevents.*"):
            stale.unlink()
        self._writer = SummaryWriter(str(directory), flush_secs=1)
        for number, epoch in enumerate(history):
            self._write(number, epoch)
        if history:
            say(f"resuming after epoch {len(history) - 1}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._writer.close()

    def add(self, history: History) -> None:
        """Report the last epoch."""
        number, epoch = len(history) - 1, history[-1]
        self._write(number, epoch)
        say(
            f"epoch {number:3}  {epoch.stage:9}  makespan {epoch.makespan:.3f} of GREEDY's  "
            f"solved {epoch.solved:6.1%}  cross-entropy {epoch.cross_entropy:.3f}  "
            f"{epoch.seconds:5.1f} s{'  best' if selected_epoch(history) == number else ''}"
        )

    def _write(self, number: int, epoch: Epoch) -> None:
        metrics = {f"training/{name}": value for name, value in epoch.training.items()}
        for name in ("makespan", "solved", "cross_entropy"):
            metrics[f"validation/{name}"] = getattr(epoch, name)
        for name, value in metrics.items():
            if math.isfinite(value):
                self._writer.add_scalar(name, value, number)


def plot_validation(history: History, path: Path) -> None:
    """The paper's figure: relative makespan by epoch, with its standard error."""
    figure = Figure(figsize=(6.4, 3.4), layout="constrained")
    axes = figure.subplots()
    for stage, (label, colour) in STAGES.items():
        numbers = [number for number, epoch in enumerate(history) if epoch.stage == stage]
        if numbers:
            mean = np.array([history[number].makespan for number in numbers])
            error = np.array([history[number].standard_error for number in numbers])
            axes.plot(numbers, mean, ".-", color=colour, label=label)
            axes.fill_between(numbers, mean - error, mean + error, color=colour, alpha=0.2, lw=0)
    best = selected_epoch(history)
    makespan = history[best].makespan
    axes.plot(best, makespan, "k*", markersize=11, label=f"selected: {makespan:.3f}")
    axes.set(xlabel="epoch", ylabel="validation makespan / GREEDY's")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", alpha=0.3)
    axes.legend(frameon=False)
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=130)
