"""The planner's speed on a set of scenes, after compilation."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from statistics import fmean, median

from multipush_jax.batch import Job, solve_all
from multipush_jax.bench import Figures
from multipush_jax.checkpoint import load_policy
from planner_np.motion import expansion_rate
from planner_np.options import Options
from planner_np.plan import Plan
from planner_np.scene import Scene
from planner_np.seed import NoSeed, find_seed
from planner_np.solve import warm_up
from planner_np.workers import open_pool

OPTIONS = Options(method="multipush")
SEARCHED_SCENES = 8
LEAST_BATCH = 128  # scenes; in a shorter batch the last plan alone keeps one worker idle


def measure_seed(scenes: Sequence[Scene]) -> Figures:
    """Time to find a seed, or to give up, on one core."""
    warm_up()
    seconds, found = [], 0
    for scene in scenes:
        started = time.perf_counter()
        with suppress(NoSeed):
            find_seed(scene)
            found += 1
        seconds.append(time.perf_counter() - started)
    return {"found": found, "median_seconds": median(seconds), "longest_seconds": max(seconds)}


def measure_plan(scenes: Sequence[Scene]) -> Figures:
    """Time of a whole `multipush` plan and of one candidate, with the quality that they buy."""
    plans, _ = _plan_all(scenes, workers=1)
    evaluations = sum(plan.stats.get("evaluations", 0) for plan in plans)
    verifying = sum(plan.stats.get("verify_seconds", 0) for plan in plans)
    ratios = [
        plan.makespan / reference
        for plan in plans
        if plan.makespan and (reference := _reference_makespan(plan.scene))
    ]
    return {
        "solved": sum(plan.solved for plan in plans),
        "median_seconds": median(plan.planning_seconds for plan in plans),
        "candidates": evaluations,
        "infeasible": sum(plan.stats.get("infeasible", 0) for plan in plans),
        "milliseconds_per_candidate": 1e3 * verifying / evaluations if evaluations else None,
        "mean_vs_reference": fmean(ratios) if ratios else None,
    }


def measure_search(scenes: Sequence[Scene]) -> Figures:
    """Hybrid A*'s rate on the first few scenes."""
    warm_up()
    return {"expansions_per_second": median(map(expansion_rate, scenes[:SEARCHED_SCENES]))}


def measure_workers(scenes: Sequence[Scene]) -> Figures:
    """A batch planned by two workers against one, once they have started."""
    batch = list(scenes) * math.ceil(LEAST_BATCH / len(scenes))
    (alone, one), (shared, two) = (_plan_all(batch, workers) for workers in (1, 2))
    return {
        "batch": len(batch),
        "one_worker_seconds": one,
        "two_workers_seconds": two,
        "speed_up": one / two,
        "identical_plans": [plan.moves for plan in alone] == [plan.moves for plan in shared],
    }


def _plan_all(scenes: Sequence[Scene], workers: int) -> tuple[list[Plan], float]:
    warm_up()
    policy = load_policy()
    jobs = [Job(scene, OPTIONS, policy) for scene in scenes]
    with open_pool(workers, initializer=warm_up) as pool:
        pool.ready()
        list(solve_all(jobs[:workers], pool))  # loads the sampler
        started = time.perf_counter()
        return list(solve_all(jobs, pool)), time.perf_counter() - started


def _reference_makespan(scene: Scene) -> float | None:
    reference = scene.meta.get("reference_makespan")
    return reference if isinstance(reference, int | float) else None
