"""What is kept between runs. A cache that is damaged, full or read-only costs only time."""

from __future__ import annotations

import functools
import hashlib
import os
import threading
from collections.abc import Callable, Hashable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import platformdirs

from planner_np.base.atomic import write_atomic
from planner_np.base.errors import InputError

DIGEST_BYTES = 32
REMEMBERED = 4

T = TypeVar("T")


def cache_directory(name: str) -> Path:
    """A folder of the user's cache, which may not exist yet."""
    return Path(os.environ.get("MULTIPUSH_CACHE") or platformdirs.user_cache_dir("multipush"), name)


def recall(path: Path) -> bytes | None:
    """What `keep` wrote there, if it is whole."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    digest, content = stored[:DIGEST_BYTES], stored[DIGEST_BYTES:]
    return content if hashlib.sha256(content).digest() == digest else None


def keep(path: Path, content: bytes) -> None:
    """Write `content` with its digest, if there is room and permission."""
    with suppress(InputError):
        write_atomic(path, hashlib.sha256(content).digest() + content)


def can_keep(name: str) -> bool:
    """Whether that folder of the cache takes new files."""
    probe = cache_directory(name) / "probe"
    keep(probe, b"")
    return recall(probe) is not None and os.access(probe.parent, os.W_OK)


def by_identity(function: Callable[..., T]) -> Callable[..., T]:
    """Remember a thread's last few results, for a first argument that is too large to hash.

    Keywords must not change the result.
    """
    local = threading.local()

    @functools.wraps(function)
    def remembering(subject: object, *rest: Hashable, **aside: object) -> T:
        known, key = vars(local), repr((id(subject), *rest))
        if key not in known:
            known[key] = subject, function(subject, *rest, **aside)  # held, so its id is not reused
            if len(known) > REMEMBERED:
                del known[next(iter(known))]
        return known[key][1]

    return remembering
