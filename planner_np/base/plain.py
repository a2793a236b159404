"""Compile with Numba's public options alone, where `tuned.py` cannot be used."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

INNER_FLAGS: dict[str, Any] = {"error_model": "numpy"}


def inner(function: Callable[..., Any], forceinline: bool) -> Any:
    return numba.njit(forceinline=forceinline, **INNER_FLAGS)(function)


def entry(function: Callable[..., Any], stamp: str) -> Any:
    # Numba names the cache's files after this, and by itself would miss an edit to a callee.
    function.__qualname__ = f"{function.__name__}_{stamp}"
    return numba.njit(nogil=True, cache=True, **INNER_FLAGS)(function)


def is_stored(dispatcher: Any) -> bool:
    return any(Path(dispatcher.stats.cache_path).glob(f"*.{dispatcher.py_func.__qualname__}-*"))
