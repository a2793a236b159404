"""The planner's speed on a set of scenes, after compilation."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from statistics import fmean, median

import numpy as np

from multipush_jax.bench import Figures
from multipush_jax.methods import load_method
from multipush_jax.planning import Job, has_crashed, plan_batch, solve_all
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.motion.world import build_world
from planner_np.prioritized.schedule import Schedule
from planner_np.problem.formulation import formulate
from planner_np.search.baselines import random_sequence
from planner_np.search.options import Options
from planner_np.search.warming import warm_up
from planner_np.seed import NoSeedPlan, SeedPlan, find_seed_plan, needs_whole_team
from planner_np.workers import open_pool

OPTIONS = Options(method="multipush")
SEARCHED_SEQUENCES = 10  # for each scene
LONG_SEARCH = 250  # expansions; the time of a step with fewer goes mostly to analytic curves
LEAST_BATCH = 128  # scenes; in a shorter batch the last plan alone keeps one worker idle
SHARED_SCENES, SHARED_SECONDS = 4, 2.0


def measure_seed(scenes: Sequence[Scene]) -> Figures:
    """Time to find a seed, or to give up, on one core."""
    warm_up()
    seconds, found = [], 0
    for scene in scenes:
        started = time.perf_counter()
        with suppress(NoSeedPlan):
            find_seed_plan(scene, team=needs_whole_team(scene))
            found += 1
        seconds.append(time.perf_counter() - started)
    return {"found": found, "median_seconds": median(seconds), "longest_seconds": max(seconds)}


def measure_plan(scenes: Sequence[Scene]) -> Figures:
    """Time of a whole `multipush` plan and of one candidate, with the quality that they buy."""
    plans, _ = _plan_all(scenes, workers=1)
    evaluations = sum(plan.stats.get("evaluations", 0) for plan in plans)
    verifying = sum(plan.stats.get("verify_seconds", 0) for plan in plans)
    makespans = [plan.makespan for plan in plans if plan.makespan is not None]
    return {
        "solved": sum(plan.solved for plan in plans),
        "median_seconds": median(plan.planning_seconds for plan in plans),
        "candidates": evaluations,
        "infeasible": sum(plan.stats.get("infeasible", 0) for plan in plans),
        "milliseconds_per_candidate": 1e3 * verifying / evaluations if evaluations else None,
        "mean_makespan": fmean(makespans) if makespans else None,
    }


def measure_search(scenes: Sequence[Scene]) -> Figures:
    """Hybrid A*'s rate among moving robots, charged with the whole of each step that searched."""
    warm_up()
    steps = [step for scene in scenes for step in _timed_steps(scene) if step[0] >= LONG_SEARCH]
    expansions, seconds = sum(count for count, _ in steps), sum(spent for _, spent in steps)
    return {
        "searches": len(steps),
        "expansions_per_second": expansions / seconds if steps else None,
    }


def measure_workers(scenes: Sequence[Scene]) -> Figures:
    """A batch planned by two workers against one, once they have started."""
    batch = list(scenes) * math.ceil(LEAST_BATCH / len(scenes))
    (alone, one), (shared, two) = (_plan_all(batch, workers) for workers in (1, 2))
    crashes = [plan.reason for plan in shared if has_crashed(plan)]
    return {
        "batch": len(batch),
        "one_worker_seconds": one,
        "two_workers_seconds": two,
        "speed_up": None if crashes else one / two,
        "crashes": crashes,
        "identical_plans": [plan.moves for plan in alone] == [plan.moves for plan in shared],
        "anytime_evaluations_ratio": _evaluations(scenes, 2) / max(1, _evaluations(scenes, 1)),
    }


def _evaluations(scenes: Sequence[Scene], threads: int) -> int:
    """Of `anytime` on the first few scenes, in a fixed time."""
    method = load_method(Options(time_limit=SHARED_SECONDS))
    plans = plan_batch(scenes[:SHARED_SCENES], method, workers=threads)
    return sum(plan.stats["evaluations"] for plan in plans)


def _plan_all(scenes: Sequence[Scene], workers: int) -> tuple[list[Plan], float]:
    warm_up()
    method = load_method(OPTIONS)
    jobs = [Job(scene, method) for scene in scenes]
    with open_pool(workers, initializer=warm_up) as pool:
        pool.ready()
        list(solve_all(jobs[:workers], pool))  # loads the sampler
        started = time.perf_counter()
        return list(solve_all(jobs, pool)), time.perf_counter() - started


def _timed_steps(scene: Scene) -> Iterator[tuple[int, float]]:
    """The expansions and the seconds of each step of some random sequences."""
    problem, rng = formulate(scene), np.random.default_rng(0)
    if problem.tables is None or not isinstance(seed_plan := problem.seed_plan, SeedPlan):
        return
    schedule = Schedule(
        build_world(scene, seed_plan.variant), OPTIONS.search, len(seed_plan.pushes)
    )
    for _ in range(SEARCHED_SEQUENCES):
        schedule.truncate(0)
        sequence = random_sequence(problem.tables.precedes, len(scene.robots), rng)
        for step, robot in [
            (step, robot) for task, robot in sequence for step in seed_plan.steps(task)
        ]:
            before, started = schedule.expansions, time.perf_counter()
            is_planned = schedule.extend(seed_plan.pushes[step : step + 1], robot)
            yield schedule.expansions - before, time.perf_counter() - started
            if not is_planned:
                break
