"""A run's directory: all that is needed to go on after any epoch."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
import numpy as np

from multipush_jax.policy.checkpoint import describe, load_for, load_policy, save_policy
from multipush_jax.policy.network import Network, Policy
from multipush_jax.policy.storage import read_description, save_arrays
from multipush_jax.train import protocol
from multipush_jax.train.config import TrainConfig
from multipush_jax.train.folder import differences, require_unused, saved_states, tidy
from multipush_jax.train.objective import OPTIMISER
from multipush_jax.train.protocol import Epoch, Stage
from multipush_jax.train.stages import Learner
from planner_np.base.atomic import PathLike, write_atomic
from planner_np.base.errors import InputError
from planner_np.model.validation import validate


@dataclass
class Run:
    """Training's state. Each epoch saves it to a new checkpoint before the last is deleted."""

    directory: Path
    config: TrainConfig
    command: str | None
    network: Network
    fine_tuning: bool
    learner: Learner
    cloned: Policy  # of `protocol.cloned_epoch`; when fine-tuning, the policy given
    selected: Policy  # of `protocol.selected_epoch`
    history: list[Epoch] = field(default_factory=list)

    @classmethod
    def open(
        cls,
        directory: Path,
        config: TrainConfig | None,
        checkpoint: PathLike | None,
        command: str | None,
        network: Network,
    ) -> Run:
        """The run saved in `directory`, or else a new one."""
        start = None if checkpoint is None else load_policy(checkpoint, network)
        if saved := saved_states(directory):
            run = cls._restore(directory, saved[-1], network)
            run._require_same(config, start)
            tidy(directory)
            return run
        require_unused(directory)
        config = config or TrainConfig()
        network.blank()  # refuses an unusable network before any work is done
        policy = network.init(config.seed) if start is None else start
        learner = Learner(policy, OPTIMISER.init(policy))
        return cls(directory, config, command, network, start is not None, learner, policy, policy)

    def next_stage(self) -> Stage | None:
        return protocol.next_stage(self.history, self.config, self.fine_tuning)

    def record(self, epoch: Epoch) -> None:
        """End an epoch."""
        number = len(self.history)
        self.history.append(epoch)
        if protocol.cloned_epoch(self.history) == number:
            self.cloned = self.learner.policy
        if protocol.selected_epoch(self.history) == number:
            self.selected = self.learner.policy
        self.save()
        self.publish()

    def save(self) -> None:
        latest = self.directory / "state" / str(len(self.history))
        if not latest.exists():
            facts = {"fine_tuning": self.fine_tuning, "history": self._history()}
            facts |= describe(self.network, self.learner.policy)
            arrays = _arrays(self.learner, self.cloned, self.selected)
            save_arrays(latest, arrays, self._origin() | facts)
        tidy(self.directory)

    def publish(self) -> None:
        """Write what users read. All of it follows from the state, so a kill loses nothing."""
        kept = {"policy": (self.selected, protocol.selected_epoch(self.history))}
        if not self.fine_tuning:
            kept["cloned"] = self.cloned, protocol.cloned_epoch(self.history)
        history = self._history()
        for name, (policy, number) in kept.items():
            facts = {"epoch": number, "validation_makespan": history[number]["makespan"]}
            save_policy(self.directory / name, policy, self.network, **facts, **self._origin())
        write_atomic(self.directory / "history.json", json.dumps(history, indent=1) + "\n")

    @classmethod
    def _restore(cls, directory: Path, state: Path, network: Network) -> Run:
        blank = network.blank()
        template = _arrays(Learner(blank, OPTIMISER.init(blank)), blank, blank)
        arrays = load_for(network, state, template, part="policy")
        facts = read_description(state)
        try:
            return cls(
                directory,
                validate(TrainConfig, facts["config"]),
                facts["command"],
                network,
                facts["fine_tuning"],
                Learner(arrays["policy"], arrays["moments"]),
                arrays["cloned"],
                arrays["selected"],
                [Epoch(**epoch) for epoch in facts["history"]],
            )
        except (LookupError, TypeError, ValueError):
            raise InputError(f"{state}: the run's config or history is damaged") from None

    def _require_same(self, config: TrainConfig | None, start: Policy | None) -> None:
        changed = [] if config is None else differences(asdict(self.config), asdict(config))
        if start is not None and not (
            self.fine_tuning and jax.tree.all(jax.tree.map(np.array_equal, start, self.cloned))
        ):
            changed.append("checkpoint")
        if changed:
            raise InputError(
                f"{self.directory}: holds a run with another {', '.join(changed)}; "
                "resume it without a config or checkpoint, or choose another directory"
            )

    def _origin(self) -> dict[str, Any]:
        made_by = {"multipush": version("multipush"), "command": self.command}
        return made_by | {"config": asdict(self.config)}

    def _history(self) -> list[dict[str, Any]]:
        return [epoch._asdict() for epoch in self.history]


def _arrays(learner: Learner, cloned: Policy, selected: Policy) -> dict[str, Any]:
    return learner._asdict() | {"cloned": cloned, "selected": selected}
