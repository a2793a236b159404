"""Run the chosen parts of the benchmark."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from multipush_jax.bench import Figures, planning, processes
from multipush_jax.bench.groups import measure_groups
from multipush_jax.bench.sampling import measure_sampling
from multipush_jax.bench.scaling import measure_scaling
from multipush_jax.bench.stepping import measure_stepping
from planner_np.datasets import DataConfig, draw_scene
from planner_np.model.scene import Scene

DRAWN_SCENES = 32

SceneSets = dict[str, list[Scene]]


def draw_scenes(robots: int, seed: int) -> list[Scene]:
    """Random scenes of the paper's sizes, whether or not they have a plan."""
    rng = np.random.default_rng(seed)
    counts = np.resize(DataConfig().objects, DRAWN_SCENES).tolist()
    return [draw_scene(rng, count, robots=robots) for count in counts]


def measurements(
    sets: SceneSets, objects: Sequence[int], robots: int, seed: int
) -> dict[str, Callable[[], Figures]]:
    """Each part by name, ready to run."""

    def on_each_set(measure: Callable[[Sequence[Scene]], Figures]) -> Callable[[], Figures]:
        return lambda: {name: measure(scenes) for name, scenes in sets.items()}

    first_set = next(iter(sets.values()))
    return {
        "seed": on_each_set(planning.measure_seed),
        "plan": on_each_set(planning.measure_plan),
        "search": on_each_set(planning.measure_search),
        "workers": partial(planning.measure_workers, first_set),
        "sampling": partial(measure_sampling, seed=seed),
        "groups": partial(measure_groups, first_set),
        "stepping": partial(measure_stepping, first_set),
        "process": partial(processes.measure_process, first_set[0]),
        "first-run": partial(processes.measure_first_run, first_set[0]),
        "scaling": partial(measure_scaling, "scatter", objects, robots, seed),
        "tiles": partial(measure_scaling, "tiles", objects, robots, seed),
    }
