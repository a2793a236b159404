"""What to try when no candidate is feasible."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import suppress

from planner_np.model.scene import Scene
from planner_np.model.settings import SearchSettings
from planner_np.problem.formulation import FOR_THE_TEAM
from planner_np.search.verifier import Verifier
from planner_np.seed import NoSeedPlan, SeedPlan, find_seed_plan
from planner_np.seed.seed_plan import needs_whole_team

EFFORT = 6
OTHER_SEEDS = 2


def fallbacks(
    scene: Scene, seed_plan: SeedPlan, settings: SearchSettings, deadline: float
) -> Iterator[tuple[str, Verifier]]:
    """Make one attempt after another, and yield its name and its verifier."""
    team = len(scene.robots)
    for name, tasks in _seed_plans(scene, seed_plan, settings, deadline):
        # A team's seed plan is a plan as it stands, so no other team is worth trying with it.
        sizes = {team} if tasks.is_team else {team, team - 1, team // 2, 1} - {0}
        for robots in sorted(sizes, reverse=True):
            if time.perf_counter() > deadline:
                return
            verifier = Verifier(scene, tasks, settings, EFFORT, deadline)
            verifier.first_plan(robots)
            yield name if robots == team else f"{name}, {robots} of {team} robots", verifier


def _seed_plans(
    scene: Scene, first: SeedPlan, search: SearchSettings, deadline: float
) -> Iterator[tuple[str, SeedPlan]]:
    yield FOR_THE_TEAM if first.is_team else "longer searches", first
    for variant in range(first.is_team, 1 + OTHER_SEEDS):
        with suppress(NoSeedPlan):
            yield FOR_THE_TEAM, find_seed_plan(scene, variant, deadline, team=True, search=search)
        if not needs_whole_team(scene):
            with suppress(NoSeedPlan):
                yield (
                    "another seed plan",
                    find_seed_plan(scene, variant + 1, deadline, search=search),
                )
