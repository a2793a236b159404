"""Python's collector of cycles searches all new objects again and again, as they pile up."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager


def settle_collector() -> None:
    """Exempt all that lives now from its searches, which then stay short.

    Cycles among those objects are collected only by the next call.
    """
    gc.unfreeze()
    gc.collect()
    gc.freeze()


@contextmanager
def collector_paused() -> Iterator[None]:
    """For parsing and compiling, which make millions of them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
