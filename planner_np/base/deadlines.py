"""Giving up on work that has outlasted its time."""

import time


def require_time(deadline: float) -> None:
    """Raise `TimeoutError` after the deadline, a reading of `time.perf_counter`."""
    if time.perf_counter() > deadline:
        raise TimeoutError("time ran out")
