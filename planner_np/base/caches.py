"""Where compiled code and seeds are kept between runs."""

from __future__ import annotations

import os
from pathlib import Path

import platformdirs


def cache_directory(name: str) -> Path:
    """A folder of the user's cache, which may not exist yet."""
    return Path(os.environ.get("MULTIPUSH_CACHE") or platformdirs.user_cache_dir("multipush"), name)
