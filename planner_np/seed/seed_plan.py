"""The seed: a plan for the first robot alone, by ReloPush-BOSS."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from planner_np.model.scene import Scene
from planner_np.motion.paths import Push, Route
from planner_np.motion.steps import Step
from planner_np.motion.world import build_world
from planner_np.seed.rehearsal import Rehearsal
from planner_np.seed.sequencing import Sequencer

SEED_VERSION = 1  # raise it with any change that alters a seed, since seeds are cached

# In the rehearsal's units of work, each a few microseconds.
BUDGET = 1_200_000
BUDGET_PER_OBJECT = 80_000
TIGHT_SHARE = 0.3  # of the budget, for a second try without margins


@dataclass(frozen=True)
class SeedPlan:
    """Pushes in their order, grouped into tasks. A task's last push delivers its object."""

    pushes: NDArray[Push]
    routes: NDArray[Route]  # the transit to each push
    facts: NDArray[Step]  # when each push begins and ends
    bounds: NDArray[np.int64]  # (tasks + 1,) task j is pushes bounds[j] to bounds[j + 1]
    tight: bool  # whether it needs the world without margins

    @property
    def tasks(self) -> int:
        return len(self.bounds) - 1

    @property
    def makespan(self) -> float:
        return float(self.facts["release"].max(initial=0.0))

    def steps(self, task: int) -> range:
        return range(self.bounds[task], self.bounds[task + 1])


class NoSeedPlan(Exception):
    """The search gave up."""

    def __init__(self, reason: str, at_fault: tuple[str, ...]) -> None:
        super().__init__(reason, at_fault)
        self.reason, self.at_fault = reason, at_fault

    def __str__(self) -> str:
        return self.reason


def find_seed_plan(
    scene: Scene, variant: int = 0, deadline: float = math.inf, patience: float = 1.0
) -> SeedPlan:
    """Other robots are ignored. Each `variant` is another seed.

    `deadline` is a reading of `time.perf_counter`, and `patience` scales the budget of work.
    """
    alone = scene.with_team(1)
    budget = patience * (BUDGET + BUDGET_PER_OBJECT * len(scene.objects))
    failures = []
    for tight, share in ((False, 1 - TIGHT_SHARE), (True, TIGHT_SHARE)):
        rehearsal = Rehearsal(build_world(alone, tight), share * budget, deadline)
        sequencer = Sequencer(rehearsal, variant)
        if (deliveries := sequencer.run()) is not None:
            schedule = rehearsal.schedule
            bounds = np.cumsum([0, *(len(delivery.pushes) for delivery in deliveries)])
            return SeedPlan(
                schedule.pushes.copy(), schedule.routes.copy(), schedule.facts.copy(), bounds, tight
            )
        failures.append(sequencer)
        if rehearsal.is_late:
            break
    raise _explain(min(failures, key=lambda sequencer: len(sequencer.stuck)))


def _explain(sequencer: Sequencer) -> NoSeedPlan:
    rehearsal, objects = sequencer.rehearsal, sequencer.rehearsal.graph.world.scene.objects
    names = tuple(objects[item].name for item in sorted(sequencer.stuck))
    if rehearsal.is_late:
        return NoSeedPlan(f"the time limit passed with {', '.join(names)} still to deliver", names)
    rehearsal.schedule.truncate(0)
    rests, causes = rehearsal.rests(), dict[str, list[str]]()
    for item in sorted(sequencer.stuck):
        if not len(rehearsal.graph.nudges(rests[item])):
            cause = "walls or obstacles leave no room to push from the start"
        elif not len(rehearsal.graph.edges(rests[item]).seconds):
            cause = "no pushes were found that reach the goal between the walls and obstacles"
        else:
            cause = (
                "in every order tried, the robot could not reach the pushes or they were blocked"
            )
        causes.setdefault(cause, []).append(objects[item].name)
    return NoSeedPlan(
        "; ".join(f"{', '.join(some)}: {cause}" for cause, some in causes.items()), names
    )
