"""The numbered states of a training run. Orbax deletes one only once the next is whole."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import orbax.checkpoint as ocp

from multipush_jax.policy.checkpoint import PUBLISHED, published
from multipush_jax.policy.storage import outside_event_loop

STATES = "state"


def last_state(run: Path) -> Path | None:
    """The checkpoint from which a run resumes, if it has one."""
    steps = _quietly(lambda: ocp.utils.checkpoint_steps(run / STATES))
    return published(run / STATES / str(max(steps))) if steps else None


def save_state(run: Path, number: int, write: Callable[[Path], None]) -> None:
    """Have `write` store a checkpoint as the run's state, unless that number is saved already."""
    options = ocp.CheckpointManagerOptions(
        max_to_keep=1, cleanup_tmp_directories=True, enable_async_checkpointing=False
    )

    def save() -> None:
        with ocp.CheckpointManager((run / STATES).resolve(), options=options) as manager:
            manager.save(number, args=ocp.args.Composite(**{PUBLISHED: _Write(write)}))

    _quietly(save)


def _quietly(action: Callable[[], Any]) -> Any:
    """Orbax warns of each file among the states that it did not write. Its failures are raised."""
    log = logging.getLogger("absl")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        return outside_event_loop(action)
    finally:
        log.setLevel(level)


class _Handler(ocp.CheckpointHandler):
    """Lets the trainer fill Orbax's folder, so that a state is a checkpoint like any other."""

    def save(self, directory: Any, args: _Write) -> None:
        args.write(Path(directory))

    def restore(self, directory: Any, args: Any = None) -> Path:
        return Path(directory)


@ocp.args.register_with_handler(_Handler, for_save=True, for_restore=True)
@dataclass
class _Write(ocp.args.CheckpointArgs):
    write: Callable[[Path], None]
