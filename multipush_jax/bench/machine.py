"""What a benchmark ran on."""

from __future__ import annotations

import platform
import re
import subprocess
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import loky

from multipush_jax.bench import Figures

PACKAGES = ("multipush", "jax", "jaxlib", "flax", "orbax-checkpoint", "numba", "numpy", "shapely")


def describe_machine() -> Figures:
    """The hardware and the versions, to report beside a timing.

    Example:
        >>> "jax" in describe_machine()["versions"]
        True
    """
    import jax

    return {
        "commit": _commit(),
        "versions": {"python": platform.python_version()} | {p: version(p) for p in PACKAGES},
        "system": f"{platform.system()} {platform.machine()}",
        "processor": _processor(),
        "cores": loky.cpu_count(),
        "device": jax.devices()[0].device_kind,
    }


def _commit() -> str | None:
    """The checkout's commit, with `-dirty` if it has changed; `None` for an installed package."""
    root = Path(__file__).parents[2]
    if (root / ".git").exists():
        command = ["git", "describe", "--always", "--dirty", "--abbrev=12"]
        with suppress(OSError, subprocess.CalledProcessError):
            return subprocess.check_output(command, cwd=root, text=True).strip()
    return None


def _processor() -> str:
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor()
