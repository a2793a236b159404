"""What to try when no candidate is feasible."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from planner_np.errors import InputError
from planner_np.options import SearchSettings
from planner_np.poses import place
from planner_np.scene import Scene
from planner_np.seed import NoSeed, Seed, find_seed
from planner_np.team.verifier import Verifier

EFFORT = 6
OTHER_SEEDS = 3
OTHER_ROBOTS = 3
PATIENCE = 0.25  # for each of their seeds, since the scene most likely has none


def fallbacks(
    scene: Scene, seed: Seed, settings: SearchSettings, deadline: float
) -> Iterator[tuple[str, Verifier]]:
    """Make one attempt after another, and yield its name and its verifier."""
    team = len(scene.robots)
    for name, tasks in _seeds(scene, seed, deadline):
        for robots in sorted({team, team - 1, team // 2, 1} - {0}, reverse=True):
            if time.perf_counter() > deadline:
                return
            verifier = Verifier(scene, tasks, settings, EFFORT)
            verifier.greedy(robots)
            yield name if robots == team else f"{name}, {robots} of {team} robots", verifier


def seed_of_another_robot(scene: Scene, deadline: float) -> Seed | None:
    """For when the first robot is shut in, or shut out."""
    for robot in scene.robots[1 : 1 + OTHER_ROBOTS]:
        with suppress(NoSeed):
            return find_seed(replace(scene, robots=(robot,)), 0, deadline, PATIENCE)
    return None


def _seeds(scene: Scene, seed: Seed, deadline: float) -> Iterator[tuple[str, Seed]]:
    yield "longer searches", seed
    for variant in range(1, 1 + OTHER_SEEDS):
        with suppress(NoSeed):
            yield "another seed", find_seed(scene, variant, deadline)
    with suppress(NoSeed, InputError):  # a robot may stand on a goal
        yield "a seed around the other robots", find_seed(_frozen(scene), deadline=deadline)


def _frozen(scene: Scene) -> Scene:
    """The first robot, with the others as obstacles."""
    cars = [place(scene.robot_model.outline, robot.start).tolist() for robot in scene.robots[1:]]
    workspace = replace(scene.workspace, obstacles=(*scene.workspace.obstacles, *cars))
    return replace(scene, workspace=workspace, robots=scene.robots[:1])
