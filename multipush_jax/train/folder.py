"""What a run's directory holds, whatever the protocol, and what a kill can leave in it."""

from __future__ import annotations

import re
import shutil
from pathlib import Path
from typing import Any

from planner_np.base.errors import InputError

OUTPUTS = ("policy", "cloned", "history.json", "tensorboard", "validation.png")

# As `replacing` names its temporary files and folders. Orbax makes its own inside the latter.
_STEMS = "|".join(Path(name).stem for name in OUTPUTS)
_TEMPORARY = re.compile(rf"\.({_STEMS}|\d+)-[0-9a-f]{{8}}(\..*)?")


def saved_states(directory: Path) -> list[Path]:
    """Oldest first."""
    numbered = (path for path in directory.glob("state/*") if path.name.isdecimal())
    return sorted(numbered, key=lambda path: int(path.name))


def require_unused(directory: Path) -> None:
    """For a new run, which must not overwrite what another has left."""
    if taken := [name for name in OUTPUTS if (directory / name).exists()]:
        raise InputError(f"{directory}: has {taken[0]} but no run to resume; choose another")


def tidy(directory: Path) -> None:
    """Delete every state but the last, and all that was half written when a run was killed."""
    hidden = (*directory.glob(".*"), *directory.glob("state/.*"))
    for path in saved_states(directory)[:-1] + [p for p in hidden if _TEMPORARY.fullmatch(p.name)]:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()


def differences(old: dict[str, Any], new: dict[str, Any], within: str = "") -> list[str]:
    """The dotted keys at which two nested settings differ."""
    found = []
    for key, value in old.items():
        if isinstance(value, dict):
            found += differences(value, new[key], f"{within}{key}.")
        elif value != new[key]:
            found.append(within + key)
    return found
