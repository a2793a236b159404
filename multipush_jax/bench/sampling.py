"""The sampler's rate in JAX, on whatever device is present, beside batched NumPy."""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from statistics import median

import jax
import numpy as np
from jax.experimental.compilation_cache import compilation_cache

from multipush_jax.bench import Figures
from multipush_jax.bench.numpy_sampler import sample_with_numpy
from multipush_jax.policy.checkpoint import load_policy
from multipush_jax.policy.network import Policy
from multipush_jax.policy.rollout import sample_groups
from planner_np.datasets import cached_seed_plan, draw_scene
from planner_np.model.tables import TaskTables
from planner_np.problem.tasks import task_tables
from planner_np.seed import NoSeedPlan

TASKS, ROBOTS = 14, 4
BATCHES = (16, 64, 256, 1_024, 4_096, 16_384, 65_536)
INSTANCES = (1, 16)


def measure_sampling(
    batches: Sequence[int] = BATCHES,
    instances: Sequence[int] = INSTANCES,
    seconds: float = 0.5,
    seed: int = 0,
) -> Figures:
    """Measure the sequences a second that the paper's policy samples, in JAX and in NumPy.

    Times run from the tables to arrays on the host. Compiling is timed apart.

    Args:
        batches: The numbers of sequences in one call.
        instances: The numbers of scenes that share a batch equally.
        seconds: For how long each call is repeated.
        seed: Of the scenes.

    Example:
        >>> rows = measure_sampling([256], [1])["sweep"]  # doctest: +SKIP
    """
    policy = load_policy()
    tables = list(itertools.islice(_draw_tables(seed), max(instances)))
    with _compiling_afresh():
        rows = [
            _measure_batch(policy, tables[:together], batch // together, seconds)
            for together, batch in itertools.product(instances, batches)
            if together == 1 or batch >= together * min(batches)
        ]
    return {"device": jax.devices()[0].device_kind, "tasks": TASKS, "robots": ROBOTS, "sweep": rows}


def _measure_batch(policy: Policy, tables: list[TaskTables], count: int, seconds: float) -> Figures:
    with_jax = partial(sample_groups, policy, tables, count, range(len(tables)))
    first = _time(with_jax)
    warm = _median_time(with_jax, seconds)
    with_numpy = _median_time(
        lambda: [sample_with_numpy(policy, each, count, 0) for each in tables], seconds
    )
    batch = count * len(tables)
    return {
        "instances": len(tables),
        "batch": batch,
        "compile_seconds": max(0.0, first - warm),  # only noise where an earlier row compiled
        "jax_per_second": batch / warm,
        "numpy_per_second": batch / with_numpy,
    }


def _draw_tables(seed: int) -> Iterator[TaskTables]:
    rng = np.random.default_rng(seed)
    while True:
        scene = draw_scene(rng, TASKS, robots=ROBOTS)
        with suppress(NoSeedPlan):
            tables = task_tables(scene, cached_seed_plan(scene))
            if tables.tasks == TASKS:
                yield tables


@contextmanager
def _compiling_afresh() -> Iterator[None]:
    """Without this, a load from the cache on disk would pass for the time to compile."""
    enabled = jax.config.values["jax_enable_compilation_cache"]
    jax.clear_caches()
    try:
        jax.config.update("jax_enable_compilation_cache", False)
        compilation_cache.reset_cache()
        yield
    finally:
        jax.config.update("jax_enable_compilation_cache", enabled)
        compilation_cache.reset_cache()


def _time(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def _median_time(action: Callable[[], object], seconds: float) -> float:
    times = [_time(action)]
    while sum(times) < seconds:
        times.append(_time(action))
    return median(times)
