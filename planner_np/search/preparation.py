"""The first half of planning: a scene's seed plan, and the tables that a policy reads."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

from planner_np.model.push_tables import OBJECTS
from planner_np.model.scene import Scene
from planner_np.model.tables import TaskTables
from planner_np.search.methods import METHODS
from planner_np.search.options import Options
from planner_np.seed import NoSeedPlan, SeedPlan, find_seed_plan, task_tables
from planner_np.seed.graph import Edges, Key
from planner_np.seed.seed_plan import time_ran_out

FIRST_SHARE = 0.6  # of a time limit, for the first of two kinds of seed plan
FOR_THE_TEAM = "a seed plan for the team"


@dataclass(frozen=True)
class Prepared:
    """A scene with its seed plan, or with the reason that it has none."""

    scene: Scene
    seed_plan: SeedPlan | NoSeedPlan
    tables: TaskTables | None  # None without a task, and where nothing would read them
    transfers: dict[Key, Edges]  # those that were found on the way, for methods that choose
    seed_seconds: float
    seconds: float  # all that is spent so far
    fallback: str | None = None


def prepare(
    scene: Scene, options: Options, seed_plan: SeedPlan | None = None, sampled: bool = False
) -> Prepared:
    """Find the seed plan, unless it is given. `sampled` says that a policy will read its tables.

    The paper's methods start from one robot's plan, and annealing on its own from the team's.
    `learned` takes the team's for a job of several stretches, whose objects then lie far apart.
    Each takes the other kind if its own fails.
    """
    started, method = time.perf_counter(), METHODS[options.method]
    deadline = started + (options.time_limit or math.inf)
    scene = scene.with_team(1) if method.alone else scene
    is_tabulated = not method.builds and (sampled or not method.anneals)
    team_first = len(scene.objects) > OBJECTS if method.builds else not is_tabulated
    transfers: dict[Key, Edges] = {}
    found = seed_plan or _either_kind(scene, team_first, deadline, transfers)
    seed_seconds, tables, fallback = time.perf_counter() - started, None, None
    if isinstance(found, SeedPlan) and found.tasks and is_tabulated:
        fallback = FOR_THE_TEAM if found.is_team else None
        try:
            tables = task_tables(scene, found, deadline)
        except TimeoutError:
            found = time_ran_out(scene, set(found.pushes["object"].tolist()))
    seconds, kept = time.perf_counter() - started, method.anneals or method.builds
    return Prepared(
        scene, found, tables, transfers if kept else {}, seed_seconds, seconds, fallback
    )


def _either_kind(
    scene: Scene, team_first: bool, deadline: float, transfers: dict[Key, Edges]
) -> SeedPlan | NoSeedPlan:
    kinds = (team_first, not team_first) if len(scene.robots) > 1 else (False,)
    failures = {}
    for team in kinds:
        now, share = time.perf_counter(), 1.0 if team == kinds[-1] else FIRST_SHARE
        try:
            return find_seed_plan(
                scene, 0, deadline, team, transfers, now + share * (deadline - now)
            )
        except NoSeedPlan as failure:
            failures[team] = failure
        if time.perf_counter() > deadline:
            failures.setdefault(kinds[-1], time_ran_out(scene, range(len(scene.objects))))
            break
    return failures.get(True, failures[kinds[0]])  # one robot's troubles need not be the team's
