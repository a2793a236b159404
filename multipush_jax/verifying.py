"""Run the prioritized planner on a user's own sequences, in this process or on workers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from planner_np.base.atomic import PathLike
from planner_np.base.errors import InputError, require_type
from planner_np.files.config import load_config
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.model.settings import SearchSettings
from planner_np.problem.formulation import formulate_tasks
from planner_np.search.method import BEYOND_TASKS, refuse_keys
from planner_np.search.options import Options
from planner_np.search.sequences import numbered, plans_of
from planner_np.search.warming import warm_up
from planner_np.workers import Pool, open_pool

T = TypeVar("T")
Named = Sequence[tuple[str, str]]  # (object, robot), in order of priority
Judgement = Callable[[Any, SearchSettings, NDArray[np.int32]], list[T]]  # on a problem

SHARES_PER_WORKER = 2  # so that one slow share leaves the others less time idle


@overload
def verify(scene: Scene, sequences: Named, **keywords: Any) -> Plan: ...
@overload
def verify(scene: Scene, sequences: Sequence[Named], **keywords: Any) -> list[Plan]: ...
def verify(  # type: ignore[misc]
    scene: Scene,
    sequences: Any,
    *,
    robots: int | None = None,
    workers: int = 1,
    cluster: str | None = None,
    config: PathLike | None = None,
) -> Plan | list[Plan]:
    """Turn an order of your own into a plan: who delivers which object, and who has priority.

    The pushes are the seed plan's. The planner finds the transits and the timing.

    Args:
        scene: The job.
        sequences: A list of (object, robot) names in order of priority, or a list of such lists.
        robots: As for `plan`.
        workers: The processes that share several sequences.
        cluster: The address of a Dask scheduler, to use its workers instead.
        config: A file of settings as for `plan`, of which `search` counts.

    Returns:
        A checked plan, or a list of them. An infeasible sequence gives an unsolved plan, whose
        `reason` says which step fails and why. A malformed one raises `InputError`.

    Example:
        >>> mp.verify(scene, [("b1", "r1"), ("b2", "r2")]).solved
        True
    """
    search = search_in(config)
    warm_up()
    team = team_of(scene, robots)
    refuse_keys(team, BEYOND_TASKS, "verify")
    problem = formulate_tasks(team, search)
    is_batch = _starts_with_list(sequences) and (
        _starts_with_list(sequences[0]) or not sequences[0]
    )
    given = []
    for number, named in enumerate(sequences if is_batch else [sequences], 1):
        try:
            given.append((0, numbered(problem, named)))
        except InputError as error:
            raise InputError(f"sequence {number}: {error}" if is_batch else str(error)) from None
    with open_pool(workers, cluster, warm_up) as pool:
        plans = judge_all(plans_of, [problem], search, given, pool)
    return plans if is_batch else plans[0]


def judge_all(
    judgement: Judgement[T],
    scenes: Sequence[Any],
    search: SearchSettings,
    given: Sequence[tuple[int, NDArray[np.integer]]],
    pool: Pool,
) -> list[T]:
    """The judgement of each (scene's number, sequence), in order."""
    rows_of: dict[int, list[int]] = {}
    # In sorted order, each sequence shares as long a prefix as possible with the one before.
    for row in sorted(range(len(given)), key=lambda row: given[row][1].tobytes()):
        rows_of.setdefault(given[row][0], []).append(row)
    size = -(-len(given) // (SHARES_PER_WORKER * pool.workers)) if pool.workers > 1 else len(given)
    jobs = []
    for number, rows in rows_of.items():
        for share in (rows[first : first + size] for first in range(0, len(rows), size)):
            sequences = np.array([given[row][1] for row in share], np.int32)
            jobs.append((share, pool.submit(judgement, scenes[number], search, sequences)))
    found = {
        row: each for share, job in jobs for row, each in zip(share, job.result(), strict=True)
    }
    return [found[row] for row in range(len(given))]


def team_of(scene: Scene, robots: int | None) -> Scene:
    advice = "a plan's is plan.scene" if isinstance(scene, Plan) else "see load_scene"
    require_type("scene", scene, Scene, advice=advice)
    return scene if robots is None else scene.with_team(robots)


def search_in(config: PathLike | None) -> SearchSettings:
    """Of a config for `multipush plan`, the part that decides a verification."""
    return SearchSettings() if config is None else load_config(config, Options).search


def _starts_with_list(value: Any) -> bool:
    return isinstance(value, list | tuple) and bool(value) and isinstance(value[0], list | tuple)
