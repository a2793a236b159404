"""The entries of a run's history: the paper's trainer has epochs, and `learned`'s has rounds."""

from __future__ import annotations

from typing import Literal, NamedTuple

Stage = Literal["start", "cloning", "reinforce"]


class Epoch(NamedTuple):
    """How the policy did on the validation set after an epoch. The `start` stage trains nothing."""

    stage: Stage
    makespan: float  # of the best candidate, over GREEDY's; `inf` if no instance has both
    standard_error: float  # of that mean
    solved: float  # the share of instances with a feasible candidate
    cross_entropy: float  # of GREEDY's assignments, in nats for each
    training: dict[str, float]  # measured on the epoch's own instances
    seconds: float

    def summary(self) -> str:
        return (
            f"{self.stage:9}  makespan {self.makespan:.3f} of GREEDY's  "
            f"solved {self.solved:6.1%}  cross-entropy {self.cross_entropy:.3f}"
        )

    def metrics(self) -> dict[str, float]:
        validated = ("makespan", "solved", "cross_entropy")
        metrics = {f"validation/{name}": getattr(self, name) for name in validated}
        return metrics | {f"training/{name}": value for name, value in self.training.items()}


class Round(NamedTuple):
    """Round 0 only validates the first weights."""

    makespan: float  # on the validation scenes, against GREEDY's
    standard_error: float
    losses: dict[str, float]  # of each objective, on the round's rows before it was fitted to them
    seconds: float

    def summary(self) -> str:
        losses = "".join(f"  {name} loss {loss:.3f}" for name, loss in self.losses.items())
        return f"makespan {self.makespan:.3f} of GREEDY's{losses}"

    def metrics(self) -> dict[str, float]:
        losses = {f"loss/{name}": loss for name, loss in self.losses.items()}
        return {"validation/makespan": self.makespan} | losses


def unit_of(entry: Epoch | Round) -> str:
    return type(entry).__name__.lower()
