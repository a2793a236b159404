"""The seed plan: a first way to do the job, by ReloPush-BOSS, for the first robot or the team."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from planner_np.model.demands import demands_of
from planner_np.model.parts import Object, Region, Robot
from planner_np.model.scene import Scene
from planner_np.model.settings import USUAL_SEARCH, SearchSettings
from planner_np.motion.paths import Push, Route
from planner_np.motion.world import USUAL, Variant, build_world
from planner_np.prioritized.legs import Step
from planner_np.prioritized.schedule import Schedule
from planner_np.push_graph.graph import Edges, Graph, Key
from planner_np.seed.causes import NO_MARGINS, NO_PLACE, likely_cause, narrow_doors, sure_causes
from planner_np.seed.resuming import OldTask
from planner_np.seed.sequencing import Sequencer
from planner_np.seed.trial import Delivery, TrialSchedule

SEED_VERSION = 11  # raise it with any change that alters a seed, since seeds are cached

# In the trial schedule's units of work, each a few microseconds.
BUDGET = 1_200_000
BUDGET_PER_OBJECT = 80_000
# Tries, each with its share of the budget. Each fills regions anew.
TIGHT = Variant(is_tight=True)
ROUNDS = ((USUAL, 0.7), (TIGHT, 0.3))
OPEN_GOAL_ROUNDS = ((USUAL, 0.3), (Variant(keeps_order=True), 0.25), (USUAL, 0.2), (TIGHT, 0.25))
MOST_NAMED = 12

OldTasks = Callable[[Graph], list[OldTask]]


@dataclass(frozen=True)
class SeedPlan:
    """Pushes in their order, grouped into tasks. A task is one robot's work on one delivery."""

    pushes: NDArray[Push]
    routes: NDArray[Route]  # the transit to each push
    facts: NDArray[Step]  # when each push begins and ends
    bounds: NDArray[np.int64]  # (tasks + 1,) task j is pushes bounds[j] to bounds[j + 1]
    variant: Variant  # of the world that it is for
    is_team: bool = False  # whether it has the whole team in it, and so is a plan as it stands

    @property
    def tasks(self) -> int:
        return len(self.bounds) - 1

    @property
    def makespan(self) -> float:
        return float(self.facts["release"].max(initial=0.0))

    @property
    def sequence(self) -> NDArray[np.int32]:
        """(tasks, 2) its own tasks and robots."""
        robots = self.facts["robot"][self.bounds[:-1]]
        return np.column_stack([np.arange(self.tasks), robots]).astype(np.int32)

    def steps(self, task: int) -> range:
        return range(self.bounds[task], self.bounds[task + 1])


class NoSeedPlan(Exception):
    """The search gave up, or has a proof that there is none."""

    def __init__(self, reason: str, at_fault: tuple[str, ...], is_proven: bool = False) -> None:
        super().__init__(reason, at_fault, is_proven)
        self.reason, self.at_fault, self.is_proven = reason, at_fault, is_proven

    def __str__(self) -> str:
        return self.reason


def find_seed_plan(
    scene: Scene,
    choice: int = 0,
    deadline: float = math.inf,
    team: bool = False,
    known: dict[Key, Edges] | None = None,
    patience: float = math.inf,
    *,
    search: SearchSettings = USUAL_SEARCH,
    seed: int = 0,
    effort: float = 1.0,
    old: OldTasks | None = None,
) -> SeedPlan:
    """Unless `team` is set, the other robots are ignored. Each `choice` is another seed plan.

    `deadline` is a reading of `time.perf_counter`. `known` is given the transfers that are found.
    `effort` multiplies the budget of work, and `old` gives the tasks to begin with.
    After the earlier reading `patience`, it makes no fresh start. If the clock has cut any round
    short, that is given as the reason, unless there is proof that no plan exists.
    """
    actors = scene if team else scene.with_team(1)
    budget = effort * (BUDGET + BUDGET_PER_OBJECT * len(_due(actors)))
    is_open = any(isinstance(item.goal, Region) or item.group for item in scene.objects)
    rounds = OPEN_GOAL_ROUNDS if is_open else ROUNDS
    failures: list[dict[int, str]] = []
    left_over, is_cut_short = frozenset(_due(actors)), False
    try:
        for number, (variant, share) in enumerate(rounds):
            layout = choice + number * is_open
            world = build_world(actors, variant, deadline)
            trial = TrialSchedule(world, share * budget, deadline, layout, search)
            sequencer = Sequencer(trial, choice, seed)
            hopeless = sure_causes(trial, sequencer.pending)
            if variant.is_tight:  # with margins, there is no proof
                with suppress(TimeoutError):
                    hopeless |= narrow_doors(trial, hopeless or set().union(*failures))
                if hopeless:
                    raise _blame(scene, hopeless, is_proven=True)
            if hopeless:
                failures.append(dict.fromkeys(hopeless, NO_MARGINS))
                continue
            if trial.graph.homeless:
                failures.append(dict.fromkeys(sorted(trial.graph.homeless), NO_PLACE))
                continue
            left, now = sum(share for _, share in rounds[number:]), time.perf_counter()
            until = now + (min(deadline, patience) - now) * share / left
            if (deliveries := sequencer.run(until, old(trial.graph) if old else [])) is not None:
                if known is not None and layout == 0:
                    known.update(trial.graph.known)
                return _seed_plan(trial.schedule, deliveries, team)
            left_over = min(left_over, sequencer.stuck, key=len)
            is_cut_short |= time.perf_counter() > until
            failures.append({body: likely_cause(trial, body) for body in sequencer.culprits()})
    except TimeoutError:
        is_cut_short = True
    ranked = sorted(filter(None, reversed(failures)), key=_vagueness)
    late = time_ran_out(scene, left_over)
    if not ranked:
        raise late
    blame = _blame(scene, ranked[0])
    raise NoSeedPlan(f"{late}. So far, {blame}", late.at_fault) if is_cut_short else blame


def needs_whole_team(scene: Scene) -> bool:
    """Whether a seed plan for the first robot alone could not be shared out among the team."""
    personal = {"model", "goal", "on_duty", "pushers"}
    return len(scene.robots) > 1 and not personal.isdisjoint(demands_of(scene))


def time_ran_out(scene: Scene, bodies: Iterable[int] | None = None) -> NoSeedPlan:
    """With some bodies, or with all, short of their goals."""
    left = sorted(_due(scene) if bodies is None else bodies)
    items = [body for body in left if body < len(scene.objects)]
    what = "still to deliver" if items else "not yet home"
    names = _names(scene, items or left)
    return NoSeedPlan(f"time ran out with {_listed(names)} {what}; raise the time limit", names)


def _vagueness(causes: dict[int, str]) -> tuple[bool, bool, int]:
    """Sorts first the failures of searches that ran, and among them those with fewest bodies."""
    return NO_MARGINS in causes.values(), NO_PLACE in causes.values(), len(causes)


def _due(scene: Scene) -> list[int]:
    """The bodies that have goals."""
    bodies: list[Object | Robot] = [*scene.objects, *scene.robots]
    return [number for number, body in enumerate(bodies) if body.goal is not None]


def _blame(scene: Scene, causes: dict[int, str], is_proven: bool = False) -> NoSeedPlan:
    blamed: dict[str, list[int]] = {}
    for body, cause in causes.items():
        blamed.setdefault(cause, []).append(body)
    parts = (f"{_listed(_names(scene, bodies))}: {cause}" for cause, bodies in blamed.items())
    return NoSeedPlan("; ".join(parts), _names(scene, causes), is_proven)


def _names(scene: Scene, bodies: Iterable[int]) -> tuple[str, ...]:
    names = [item.name for item in scene.objects] + [robot.name for robot in scene.robots]
    return tuple(names[body] for body in bodies)


def _listed(names: tuple[str, ...]) -> str:
    first = ", ".join(names[:MOST_NAMED])
    return f"{first} and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else first


def _seed_plan(schedule: Schedule, deliveries: list[Delivery], team: bool) -> SeedPlan:
    ends = np.cumsum([0, *(len(delivery.pushes) for delivery in deliveries)])
    bounds = np.union1d(ends, 1 + np.flatnonzero(np.diff(schedule.facts["robot"])))
    steps = schedule.pushes.copy(), schedule.routes.copy(), schedule.facts.copy()
    return SeedPlan(*steps, bounds, schedule.world.variant, team)
