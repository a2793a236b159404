"""What a run's directory holds, whatever the protocol, and what a kill can leave in it."""

from __future__ import annotations

import re
import shutil
from pathlib import Path

OUTPUTS = ("policy", "cloned", "history.json", "tensorboard", "validation.png")

# As `replacing` names its temporary files and folders. Orbax makes its own inside the latter.
_STEMS = "|".join(Path(name).stem for name in OUTPUTS)
_TEMPORARY = re.compile(rf"\.({_STEMS}|\d+)-[0-9a-f]{{8}}(\..*)?")


def saved_states(directory: Path) -> list[Path]:
    """Oldest first."""
    numbered = (path for path in directory.glob("state/*") if path.name.isdecimal())
    return sorted(numbered, key=lambda path: int(path.name))


def tidy(directory: Path) -> None:
    """Delete every state but the last, and all that was half written when a run was killed."""
    hidden = (*directory.glob(".*"), *directory.glob("state/.*"))
    for path in saved_states(directory)[:-1] + [p for p in hidden if _TEMPORARY.fullmatch(p.name)]:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()
