"""A set of scenes, and what the workers find out about them. Workers import this; no JAX."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from concurrent.futures import Future
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner_np.datasets import cached_seed_plan
from planner_np.model.scene import Scene
from planner_np.model.settings import SearchSettings
from planner_np.model.tables import TaskTables
from planner_np.problem.tasks import task_tables
from planner_np.search.verifier import Outcome, Verifier
from planner_np.workers import Pool


class Example(NamedTuple):
    """What training knows of an instance before it samples."""

    tables: TaskTables
    greedy: Outcome


class Corpus:
    """Scenes by number. Each is studied once."""

    def __init__(self, scenes: Sequence[Scene], search: SearchSettings, pool: Pool) -> None:
        self._scenes, self._search, self._pool = scenes, search, pool
        self._examples: dict[int, Example] = {}

    def __len__(self) -> int:
        return len(self._scenes)

    def examples(self, numbers: Iterable[int]) -> dict[int, Example]:
        """Those of the instances that have a task to assign."""
        numbers = list(numbers)
        new = [number for number in numbers if number not in self._examples]
        studies = self._pool.map(partial(_study, self._search), (self._scenes[n] for n in new))
        self._examples.update(zip(new, studies, strict=True))
        return {n: self._examples[n] for n in numbers if self._examples[n].tables.tasks}

    def verify(self, number: int, sequences: NDArray[np.int32]) -> Future[list[Outcome]]:
        """Have a worker run the prioritized planner on each sequence."""
        return self._pool.submit(_verify, self._search, self._scenes[number], sequences)


def _study(search: SearchSettings, scene: Scene) -> Example:
    seed_plan = cached_seed_plan(scene)
    tables = task_tables(scene, seed_plan)
    return Example(tables, Verifier(scene, seed_plan, search).greedy(allowed=tables.allowed))


def _verify(search: SearchSettings, scene: Scene, sequences: NDArray[np.int32]) -> list[Outcome]:
    return Verifier(scene, cached_seed_plan(scene), search).verify(sequences)
