"""What large groups buy on the device that is present, and whether the CPU agrees with it."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import fmean

import jax

from multipush_jax.bench import Figures
from multipush_jax.methods import load_method
from multipush_jax.planning import plan_batch
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.search.options import Options
from planner_np.workers import open_pool

METHODS = "multipush", "learned"
SAMPLES = (256, 1_024, 4_096, 16_384)
SCENES = 8


def measure_groups(scenes: Sequence[Scene], samples: Sequence[int] = SAMPLES) -> Figures:
    """For each method and size of group: time, and makespan against the method's default."""
    scenes = scenes[:SCENES]
    figures: Figures = {"device": jax.devices()[0].device_kind, "scenes": len(scenes)}
    with open_pool(2) as workers:  # they are kept off any accelerator
        for method in METHODS:
            usual = _plans(scenes, method, None)
            groups = {count: _plans(scenes, method, count) for count in samples}
            on_cpu = workers.submit(_plans, scenes, method, samples[0]).result()
            pairs = zip(on_cpu, groups[samples[0]], strict=True)
            figures[method] = {
                "same_plans_as_on_the_cpu": sum(a.moves == b.moves for a, b in pairs),
                "groups": [_row(count, plans, usual) for count, plans in groups.items()],
            }
    return figures


def _plans(scenes: Sequence[Scene], method: str, samples: int | None) -> list[Plan]:
    return list(plan_batch(scenes, load_method(Options(method, samples=samples))))


def _row(samples: int, plans: list[Plan], usual: list[Plan]) -> Figures:
    seconds = fmean(plan.planning_seconds for plan in plans)
    pairs = ((a.makespan, b.makespan) for a, b in zip(plans, usual, strict=True))
    ratios = [own / other for own, other in pairs if own and other]
    return {
        "samples": samples,
        "solved": sum(plan.solved for plan in plans),
        "mean_seconds": seconds,
        "samples_per_second": samples / seconds,
        "makespan_against_default": fmean(ratios) if ratios else None,
    }
