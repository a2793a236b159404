"""How `anytime` fares as jobs grow, at equal density. Each plan is made in a new process."""

from __future__ import annotations

import json
from collections.abc import Sequence

import numpy as np

from multipush_jax.bench import Figures
from multipush_jax.bench.processes import REPEATS, crashes, on_disk, run_python
from planner_np.datasets import draw_kind
from planner_np.model.parts import MAX_ROBOTS

OBJECTS_PER_ROBOT = 8.75  # in a large room; the paper's has the given team

PLAN = """
import json, sys
import multipush_jax as mp
scene, plans = mp.load_scene(sys.argv[1]), []
best = mp.plan(scene, on_improvement=plans.append)
first, stats = (plans or [best])[0], best.stats
change = 1e3 * stats["verify_seconds"] / max(1, stats["evaluations"])
curve = [[plan.planning_seconds, plan.makespan] for plan in plans]
print(json.dumps([best.solved, first.planning_seconds, best.planning_seconds, change, curve]))
"""


def measure_scaling(kind: str, counts: Sequence[int], robots: int, seed: int) -> Figures:
    sizes = {count: _measure_size(kind, count, robots, seed) for count in sorted(set(counts))}
    seconds = [size["first_plan_seconds"] for size in sizes.values()]
    fits = len(seconds) > 1 and all(seconds)
    # Time to the first plan grows as the number of objects to this power.
    exponent = np.polyfit(np.log(list(sizes)), np.log(seconds), 1)[0] if fits else None
    return {"sizes": list(sizes.values()), "exponent": exponent}


def _measure_size(kind: str, objects: int, robots: int, seed: int) -> Figures:
    robots = min(MAX_ROBOTS, max(robots, round(objects / OBJECTS_PER_ROBOT)))
    processes = []
    for number in range(REPEATS):
        rng = np.random.default_rng([seed, objects, number])
        with on_disk(draw_kind(kind, rng, objects, robots)) as path:
            processes.append(run_python("-c", PLAN, str(path)))
    runs = [json.loads(each.stdout) for each in processes if not each.crash]
    solved = [figures for is_solved, *figures in runs if is_solved]
    medians = np.median([each[:3] for each in solved], axis=0).tolist() if solved else [None] * 3
    return {
        "objects": objects,
        "robots": robots,
        "scenes": REPEATS,
        "solved": len(solved),
        "unsolved": len(runs) - len(solved),
        "crashes": crashes(processes),
        "first_plan_seconds": medians[0],
        "whole_plan_seconds": medians[1],
        "milliseconds_per_change": medians[2],
        "makespan_against_seconds": [each[3] for each in solved],
        "peak_megabytes": max(each.peak_megabytes for each in processes),
    }
