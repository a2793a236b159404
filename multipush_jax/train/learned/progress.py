"""What a run of `learned` shows: a line for each round, and its curves."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from tensorboardX import SummaryWriter

from multipush_jax.train.report import say
from planner_np.base.atomic import replacing


class Round(NamedTuple):
    makespan: float  # on the validation scenes, against GREEDY's
    standard_error: float
    losses: dict[str, float]  # of each lesson, on the round's new rows before it was fitted to them
    seconds: float

    @classmethod
    def of(cls, ratios: list[float], losses: dict[str, float], seconds: float) -> Round:
        known = np.array([ratio for ratio in ratios if np.isfinite(ratio)] or [1.0])
        return cls(float(known.mean()), float(known.std() / len(known) ** 0.5), losses, seconds)


def announce(history: list[Round]) -> None:
    last = history[-1]
    losses = "".join(f"  {name} loss {loss:.3f}" for name, loss in last.losses.items())
    say(
        f"round {len(history) - 1:3}  makespan {last.makespan:.3f} of GREEDY's"
        f"{losses}  {last.seconds:.1f} s"
    )


def draw_curves(history: list[Round], directory: Path) -> None:
    """As `validation.png`, and for TensorBoard, whose events are written anew."""
    figure = Figure(figsize=(8.4, 3.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    means, errors = np.array([each[:2] for each in history]).T
    left.plot(means, ".-", color="#0072B2")
    left.fill_between(range(len(means)), means - errors, means + errors, alpha=0.2, lw=0)
    left.set(ylabel="validation makespan / GREEDY's")
    for name in history[-1].losses:
        losses = [each.losses.get(name, np.nan) for each in history]
        right.plot(losses, ".-", label=name)
        right.legend(frameon=False)
    right.set(ylabel="loss on new scenes")
    for axes in (left, right):
        axes.set(xlabel="round")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", alpha=0.3)
    with replacing(directory / "validation.png") as temporary:
        figure.savefig(temporary, dpi=130)

    for stale in (directory / "tensorboard").glob("events.out.tfevents.*"):
        stale.unlink()
    with SummaryWriter(str(directory / "tensorboard")) as writer:
        for number, each in enumerate(history):
            writer.add_scalar("validation/makespan", each.makespan, number)
            for name, loss in each.losses.items():
                writer.add_scalar(f"loss/{name}", loss, number)
