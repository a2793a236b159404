"""A training run's folder, whatever is trained: its settings, its history, and how it resumes."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, Generic, TypeVar

from multipush_jax.policy.storage import read_description
from multipush_jax.train.history import Epoch, Round, unit_of
from multipush_jax.train.states import STATES, last_state, save_state
from planner_np.base.atomic import remove_leftovers, write_atomic
from planner_np.base.errors import InputError
from planner_np.model.validation import Json, validate

Config = TypeVar("Config", bound=Any)  # a dataclass
Entry = TypeVar("Entry", Epoch, Round)

OUTPUTS = ("policy", "cloned", "history.json", "tensorboard", "validation.png")


@dataclass
class RunFolder(Generic[Config, Entry]):
    """Each state is a checkpoint of the trainer's arrays, saved before the last one is deleted.

    All that users read follows from the state, so a kill loses only the entry under way.
    """

    path: Path
    config: Config
    command: str | None
    fine_tuning: bool
    history: list[Entry]

    def resume(self, kind: str, entry: Callable[..., Entry]) -> Path | None:
        """Become the run that is saved here, and return its state; `None` if this one is new."""
        if not (state := last_state(self.path)):
            if taken := [name for name in OUTPUTS if (self.path / name).exists()]:
                raise InputError(
                    f"{self.path}: has {taken[0]} but no run to resume; choose another"
                )
            return None
        facts = read_description(state, kind)
        try:
            self.config = validate(type(self.config), facts["config"])
            self.command, self.fine_tuning = facts["command"], facts["fine_tuning"]
            self.history = [entry(**each) for each in facts["history"]]
        except (LookupError, TypeError, ValueError):
            raise InputError(f"{state}: the run's config or history is damaged") from None
        return state

    def require_same(self, config: Config | None, other_checkpoint: bool) -> None:
        """Refuse to go on with settings, or first weights, other than the run's own."""
        changed = [] if config is None else list(_differences(asdict(self.config), asdict(config)))
        if changed := changed + ["checkpoint"] * other_checkpoint:
            raise InputError(
                f"{self.path}: holds a run with another {', '.join(changed)}; "
                "resume it without a config or checkpoint, or choose another directory"
            )

    def save(self, write: Callable[..., None]) -> None:
        """Have `write(path, **facts)` store the state, and delete all that it makes needless."""
        facts = self._origin() | {"fine_tuning": self.fine_tuning, "history": self._entries()}
        save_state(self.path, len(self.history), partial(write, **facts))
        for name in OUTPUTS:
            remove_leftovers(self.path, name)
        remove_leftovers(self.path / STATES, "*.npz")

    def publish(self, name: str, write: Callable[..., None], number: int) -> None:
        """Have `write` store the weights of entry `number` for users, beside the history."""
        entry = self.history[number]
        facts = {unit_of(entry): number, "validation_makespan": entry.makespan}
        write(self.path / name, **facts, **self._origin())
        write_atomic(self.path / "history.json", json.dumps(self._entries(), indent=1) + "\n")

    def _origin(self) -> Json:
        made_by = {"multipush": version("multipush"), "command": self.command}
        return made_by | {"config": asdict(self.config)}

    def _entries(self) -> list[Json]:
        return [entry._asdict() for entry in self.history]


def _differences(old: Json, new: Json, within: str = "") -> Iterator[str]:
    """The dotted keys at which two nested settings differ."""
    for key, value in old.items():
        if isinstance(value, dict):
            yield from _differences(value, new[key], f"{within}{key}.")
        elif value != new[key]:
            yield within + key
