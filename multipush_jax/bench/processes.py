"""Time and memory of whole processes, as a user meets them."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np

from multipush_jax.bench import Figures
from planner_np.datasets import draw_kind
from planner_np.files import save_scenes
from planner_np.model.parts import MAX_ROBOTS
from planner_np.model.scene import Scene

REPEATS = 3
SMALL_JOB = 3  # objects, for the start-up: the default method plans them in a moment
OBJECTS_PER_ROBOT = 8.75  # in a large room; the paper's has the given team

# A child's peak memory starts from its parent's, so a small process stands between.
WATCHER = """
import json, subprocess, sys, time
import psutil
started = time.perf_counter()
pipe = subprocess.PIPE
child = psutil.Popen(sys.argv[1:], stdout=pipe, stderr=pipe, text=True)
if sys.platform == "win32":  # which has no `resource`, but tells a live process's peak
    peak = 0
    while True:
        try:
            peak = child.memory_info().peak_wset
            output = child.communicate(timeout=0.05)
            break
        except subprocess.TimeoutExpired:
            pass
        except psutil.Error:
            output = child.communicate()
            break
else:
    import resource
    output = child.communicate()
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
print(json.dumps([time.perf_counter() - started, peak / 1e6, child.returncode, *output]))
"""
FIRST_PLAN = """
import json, sys
import multipush_jax as mp
scene, plans = mp.load_scene(sys.argv[1]), []
best = mp.plan(scene, on_improvement=plans.append)
first, stats = (plans or [best])[0], best.stats
change = 1e3 * stats["verify_seconds"] / max(1, stats["evaluations"])
curve = [[plan.planning_seconds, plan.makespan] for plan in plans]
print(json.dumps([best.solved, first.planning_seconds, best.planning_seconds, change, curve]))
"""


class Usage(NamedTuple):
    seconds: float
    peak_megabytes: float
    status: int
    stdout: str
    stderr: str


def measure_process(scene: Scene) -> Figures:
    """`multipush --help`, and `multipush plan` on a scene's first objects, with warm caches."""
    helps = [_multipush("--help") for _ in range(REPEATS)]
    with _on_disk(replace(scene, objects=scene.objects[:SMALL_JOB])) as path:
        _, *plans = (
            _multipush(
                "plan",
                str(path),
            )
            for _ in range(1 + REPEATS)
        )
    return {
        "help_seconds": median(each.seconds for each in helps),
        "plan_seconds": median(each.seconds for each in plans),
        "plan_peak_megabytes": max(each.peak_megabytes for each in plans),
        "plan_status": max(each.status for each in plans),
    }


def measure_first_run(scene: Scene) -> Figures:
    """The same `multipush plan` with empty caches."""
    with _on_disk(replace(scene, objects=scene.objects[:SMALL_JOB])) as path:
        empty = {
            name: str(path.with_name("cache"))
            for name in ("MULTIPUSH_CACHE", "NUMBA_CACHE_DIR", "JAX_COMPILATION_CACHE_DIR")
        }
        first = _multipush("plan", str(path), **empty)
    return {
        "seconds": first.seconds,
        "peak_megabytes": first.peak_megabytes,
        "status": first.status,
        "message": first.stderr.strip(),
    }


def measure_scaling(counts: Sequence[int], robots: int, seed: int) -> Figures:
    """`anytime` on random scenes whose rooms grow with their objects, each in a new process."""
    sizes = {count: _measure_size(count, robots, seed) for count in sorted(set(counts))}
    seconds = [size["first_plan_seconds"] for size in sizes.values()]
    fits = len(seconds) > 1 and all(seconds)
    # Time to the first plan grows as the number of objects to this power.
    exponent = np.polyfit(np.log(list(sizes)), np.log(seconds), 1)[0] if fits else None
    return {"sizes": list(sizes.values()), "exponent": exponent}


def _measure_size(objects: int, robots: int, seed: int) -> Figures:
    robots = min(MAX_ROBOTS, max(robots, round(objects / OBJECTS_PER_ROBOT)))
    runs, peaks = [], []
    for number in range(REPEATS):
        rng = np.random.default_rng([seed, objects, number])
        with _on_disk(draw_kind("scatter", rng, objects, robots)) as path:
            process = run_python("-c", FIRST_PLAN, str(path))
        peaks.append(process.peak_megabytes)
        runs.append(json.loads(process.stdout) if process.status == 0 else [False])
    solved = [figures for is_solved, *figures in runs if is_solved]
    medians = np.median([each[:3] for each in solved], axis=0).tolist() if solved else [None] * 3
    return {
        "objects": objects,
        "robots": robots,
        "scenes": REPEATS,
        "solved": len(solved),
        "first_plan_seconds": medians[0],
        "whole_plan_seconds": medians[1],
        "milliseconds_per_change": medians[2],
        "makespan_against_seconds": [each[3] for each in solved],
        "peak_megabytes": max(peaks),
    }


def _multipush(*arguments: str, **environment: str) -> Usage:
    return run_python("-m", "multipush_jax", *arguments, **environment)


def run_python(*arguments: str, **environment: str) -> Usage:
    command = [sys.executable, "-c", WATCHER, sys.executable, *arguments]
    return Usage(*json.loads(subprocess.check_output(command, env=os.environ | environment)))


@contextmanager
def _on_disk(scene: Scene) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as directory:
        save_scenes(Path(directory, "scene.json"), [scene])
        yield Path(directory, "scene.json")
