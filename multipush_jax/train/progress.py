"""Progress on standard error: a bar in a terminal, and a line now and then in a log."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")

LOG_SECONDS = 20.0  # between two lines


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def shown(items: Iterable[Item], total: int, title: str, unit: str = "scene") -> Iterator[Item]:
    bar = tqdm(items, title, total, leave=False, unit=unit, disable=None)
    started, due = time.perf_counter(), LOG_SECONDS
    if bar.disable and total:
        say(f"{title}: 0/{total}")
    for count, item in enumerate(bar, 1):
        if bar.disable and (elapsed := time.perf_counter() - started) >= due:
            say(tqdm.format_meter(count, total, elapsed, ncols=0, prefix=title, unit=unit))
            due = elapsed + LOG_SECONDS
        yield item
