"""From a scene to its problem: a seed plan, and what a method wants made from that."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from planner_np.model.scene import Scene
from planner_np.model.settings import USUAL_SEARCH, SearchSettings
from planner_np.model.tables import TaskTables
from planner_np.problem.tasks import task_tables
from planner_np.push_graph.graph import Edges, Key
from planner_np.seed import NoSeedPlan, SeedPlan, find_seed_plan
from planner_np.seed.seed_plan import OldTasks, needs_whole_team, time_ran_out

FIRST_SHARE = 0.6  # of a time limit, for the first of two kinds of seed plan
FOR_THE_TEAM = "a seed plan for the team"


class Formulation(NamedTuple):
    """How a method wants its problem. The defaults are the paper's."""

    team_first: bool = False  # try a seed plan for the whole team before one for the first robot
    tasks: bool = True  # tabulate the seed plan's tasks
    transfers: bool = False  # keep the other transfers that are found, for a library of pushes
    time_limit: float | None = None
    search: SearchSettings = USUAL_SEARCH
    seed: int = 0  # the paper's tasks do not depend on a method's own
    old: OldTasks | None = None  # of a plan for the same team, which the first attempt resumes
    attempt: int = 0  # the number of the first; each chooses differently, and searches longer


PAPERS = Formulation()


@dataclass(frozen=True)
class Problem:
    """A scene with its seed plan, or with the reason that it has none. Workers pass it around."""

    scene: Scene
    seed_plan: SeedPlan | NoSeedPlan
    tables: TaskTables | None  # None without a task, and if they were not asked for
    transfers: dict[Key, Edges]  # those that a library need not find again
    seed_seconds: float
    seconds: float  # all that is spent so far
    fallback: str | None = None

    def charged(self, since: float) -> Problem:
        """With the time since that reading of `time.perf_counter` counted as spent."""
        return replace(self, seconds=self.seconds + time.perf_counter() - since)


def formulate(
    scene: Scene, wanted: Formulation = PAPERS, seed_plan: SeedPlan | None = None
) -> Problem:
    """Find the seed plan, unless it is given. If one kind fails, the other is tried."""
    started = time.perf_counter()
    deadline = started + (wanted.time_limit or math.inf)
    transfers: dict[Key, Edges] = {}
    found = seed_plan or _persist(scene, wanted, deadline, transfers)
    seed_seconds, tables, fallback = time.perf_counter() - started, None, None
    if isinstance(found, SeedPlan) and found.tasks and wanted.tasks:
        fallback = FOR_THE_TEAM if found.is_team else None
        try:
            tables = task_tables(scene, found, deadline)
        except TimeoutError:
            found = time_ran_out(scene, set(found.pushes["object"].tolist()))
    return Problem(
        scene,
        found,
        tables,
        transfers if wanted.transfers else {},
        seed_seconds=seed_seconds,
        seconds=time.perf_counter() - started,
        fallback=fallback,
    )


def formulate_tasks(scene: Scene, search: SearchSettings) -> Problem:
    """The paper's problem."""
    return formulate(scene, Formulation(search=search))


def problem_of(
    scene: Scene, wanted: Formulation, first_robots: SeedPlan | None, is_seed_timed: bool
) -> Problem:
    """What `formulate` gives, sooner where the first robot's seed plan is all that it would find.

    The search for that also leaves transfers behind, which decide the pushes on offer.
    """
    is_usual = wanted._replace(tasks=PAPERS.tasks, time_limit=None) == PAPERS
    is_enough = is_usual and not needs_whole_team(scene)
    known = first_robots if is_enough else None
    if is_seed_timed:
        return formulate(scene, wanted, known)
    problem = formulate(scene, wanted._replace(time_limit=None), known)
    return replace(problem, seed_seconds=0.0, seconds=problem.seconds - problem.seed_seconds)


def _persist(
    scene: Scene, wanted: Formulation, deadline: float, transfers: dict[Key, Edges]
) -> SeedPlan | NoSeedPlan:
    """With a time limit, try ever harder until it is reached, or until there is a proof."""
    found = _either_kind(scene, wanted, attempt := wanted.attempt, deadline, transfers)
    while isinstance(found, NoSeedPlan) and not found.is_proven and deadline < math.inf:
        again = _either_kind(scene, wanted, attempt := attempt + 1, deadline, transfers)
        if isinstance(again, NoSeedPlan) and time.perf_counter() > deadline:
            break  # an attempt that was finished has the better reason
        found = again
    return found


def _either_kind(
    scene: Scene, wanted: Formulation, attempt: int, deadline: float, transfers: dict[Key, Edges]
) -> SeedPlan | NoSeedPlan:
    kinds = (wanted.team_first, not wanted.team_first) if len(scene.robots) > 1 else (False,)
    kinds = (True,) if needs_whole_team(scene) else kinds
    search = partial(find_seed_plan, search=wanted.search, seed=wanted.seed, effort=1 + attempt)
    failures = {}
    for team in kinds:
        now, share = time.perf_counter(), 1.0 if team == kinds[-1] else FIRST_SHARE
        patience = now + share * (deadline - now)
        old = wanted.old if attempt == 0 and team == kinds[0] else None
        try:
            return search(scene, attempt, deadline, team, transfers, patience, old=old)
        except NoSeedPlan as failure:
            failures[team] = failure
        if time.perf_counter() > deadline or (team and failures[team].is_proven):
            failures.setdefault(kinds[-1], time_ran_out(scene))
            break
    return failures.get(True, failures[kinds[0]])  # one robot's troubles need not be the team's
