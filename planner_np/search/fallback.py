"""What to try when no candidate is feasible."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from planner_np.base.errors import InputError
from planner_np.model.frames import place
from planner_np.model.scene import Scene
from planner_np.model.settings import SearchSettings
from planner_np.search.verifier import Verifier
from planner_np.seed import NoSeedPlan, SeedPlan, find_seed_plan

EFFORT = 6
OTHER_SEEDS = 3
OTHER_ROBOTS = 3
PATIENCE = 0.25  # for each of their seeds, since the scene most likely has none


def fallbacks(
    scene: Scene, seed_plan: SeedPlan, settings: SearchSettings, deadline: float
) -> Iterator[tuple[str, Verifier]]:
    """Make one attempt after another, and yield its name and its verifier."""
    team = len(scene.robots)
    for name, tasks in _seeds(scene, seed_plan, deadline):
        for robots in sorted({team, team - 1, team // 2, 1} - {0}, reverse=True):
            if time.perf_counter() > deadline:
                return
            verifier = Verifier(scene, tasks, settings, EFFORT)
            verifier.greedy(robots)
            yield name if robots == team else f"{name}, {robots} of {team} robots", verifier


def seed_of_another_robot(scene: Scene, deadline: float) -> SeedPlan | None:
    """For when the first robot is shut in, or shut out."""
    for robot in scene.robots[1 : 1 + OTHER_ROBOTS]:
        with suppress(NoSeedPlan):
            return find_seed_plan(replace(scene, robots=(robot,)), 0, deadline, PATIENCE)
    return None


def _seeds(scene: Scene, seed_plan: SeedPlan, deadline: float) -> Iterator[tuple[str, SeedPlan]]:
    yield "longer searches", seed_plan
    for variant in range(1, 1 + OTHER_SEEDS):
        with suppress(NoSeedPlan):
            yield "another seed", find_seed_plan(scene, variant, deadline)
    with suppress(NoSeedPlan, InputError):  # a robot may stand on a goal
        yield "a seed around the other robots", find_seed_plan(_frozen(scene), deadline=deadline)


def _frozen(scene: Scene) -> Scene:
    """The first robot, with the others as obstacles."""
    cars = [place(scene.robot_model.outline, robot.start).tolist() for robot in scene.robots[1:]]
    workspace = replace(scene.workspace, obstacles=(*scene.workspace.obstacles, *cars))
    return replace(scene, workspace=workspace, robots=scene.robots[:1])
