"""The data set of the search's plans: a folder of ordinary plan files, which runs may share."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from itertools import islice
from pathlib import Path

from multipush_jax.train.learned.recipe import LearnedConfig
from multipush_jax.train.learned.scenes import DEMONSTRATING, small_draws
from multipush_jax.train.progress import shown
from planner_np.base.atomic import write_atomic
from planner_np.base.errors import InputError
from planner_np.files import load_plans, save_plans
from planner_np.files.text import read_text
from planner_np.model.plan import Plan
from planner_np.search.learned.teacher import demonstrate
from planner_np.workers import Pool

FILE_SIZE = 50  # plans; a kill loses at most those of one file
SETTINGS = "settings.json"


def gather_demonstrations(folder: Path, config: LearnedConfig, count: int, pool: Pool) -> None:
    """Make those of the first `count` that the folder lacks. They do not depend on the `seed`."""
    _claim(folder, config)
    due = {}
    for first in range(0, count, FILE_SIZE):
        path, stop = _file_of(folder, first), min(first + FILE_SIZE, count)
        due[path] = range(first + (len(read_text(path).splitlines()) if path.exists() else 0), stop)
    numbers = [number for some in due.values() for number in some]
    made = pool.map(partial(_demonstration, config), numbers)
    plans = shown(made, len(numbers), "demonstrations")
    for path, some in due.items():
        if some:
            save_plans(
                path, [*(load_plans(path) if path.exists() else ()), *islice(plans, len(some))]
            )


def read_demonstrations(folder: Path, numbers: range) -> Iterator[Plan]:
    plans: list[Plan] = []
    for number in numbers:
        if not plans or number % FILE_SIZE == 0:
            plans = load_plans(_file_of(folder, number))
        yield plans[number % FILE_SIZE]


def _demonstration(config: LearnedConfig, number: int) -> Plan:
    problems = small_draws(config.mixture, DEMONSTRATING, number)
    return next(plan for each in problems if (plan := demonstrate(each, config.search)).solved)


def _claim(folder: Path, config: LearnedConfig) -> None:
    settings = asdict(config)
    text = json.dumps({key: settings[key] for key in ("mixture", "search")}, indent=1) + "\n"
    if (folder / SETTINGS).exists():
        if read_text(folder / SETTINGS) != text:
            raise InputError(f"{folder}: holds demonstrations of another mixture or search")
    elif any(folder.glob("*.jsonl")):
        raise InputError(f"{folder}: has plans but no {SETTINGS}; choose another directory")
    else:
        folder.mkdir(parents=True, exist_ok=True)
        write_atomic(folder / SETTINGS, text)


def _file_of(folder: Path, number: int) -> Path:
    return folder / f"{number // FILE_SIZE:04}.jsonl"
