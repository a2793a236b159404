"""The one pipeline, for a scene or a batch, in this process or on workers."""

from __future__ import annotations

import time
from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from planner_np.base.atomic import PathLike
from planner_np.base.errors import InputError, require_range
from planner_np.files.config import load_config
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.search.methods import METHODS, Samples
from planner_np.search.options import Options
from planner_np.search.solver import Listener, Prepared, prepare, solve, warm_up
from planner_np.seed import SeedPlan
from planner_np.workers import MAX_WORKERS, Pool, WorkerLost, open_pool
from planner_np.workers.pipelines import Pipeline, run_pipelines

if TYPE_CHECKING:
    from multipush_jax.policy.scorer import Policy


@dataclass(frozen=True)
class Job:
    """One scene to plan."""

    scene: Scene
    options: Options
    policy: Policy | None = None  # for the methods that use one
    seed_plan: SeedPlan | None = None  # if already known
    threads: int = 1
    on_improvement: Listener | None = None  # these two are only for a job in this process
    on_interrupt: Listener | None = None


def pipeline(job: Job) -> Pipeline[Plan]:
    """From a scene to its plan. A worker makes each call that is yielded; JAX stays here."""
    try:
        prepared = yield partial(prepare, job.scene, job.options, job.seed_plan)
        prepared, samples = _sample(prepared, job)
        listeners = job.on_improvement, job.on_interrupt
        return (yield partial(solve, prepared, job.options, samples, job.threads, *listeners))
    except WorkerLost as error:
        return Plan(job.scene, job.options.method, solved=False, reason=str(error))


def plan(
    scene: Scene,
    *,
    robots: int | None = None,
    method: str | None = None,
    seed: int | None = None,
    candidates: int | None = None,
    time_limit: float | None = None,
    workers: int = 1,
    checkpoint: PathLike | None = None,
    config: PathLike | None = None,
    on_improvement: Listener | None = None,
) -> Plan:
    """Plan a scene, by `anytime` unless `method` or `config` names another method.

    The keywords are the flags of `multipush plan`. `on_improvement` is called with each better
    plan. Bad input raises `InputError`; a scene that cannot be solved gives a plan with a reason.
    """
    if not isinstance(scene, Scene):
        raise InputError(f"scene must be a Scene, not a {type(scene).__name__}; see load_scene")
    given = {"method": method, "seed": seed, "candidates": candidates, "time_limit": time_limit}
    options = Options() if config is None else load_config(config, Options)
    options = replace(options, **{k: v for k, v in given.items() if v is not None})  # type: ignore[arg-type]
    team = scene if robots is None else scene.with_team(robots)
    [result] = plan_batch(
        [team], options, workers=workers, checkpoint=checkpoint, on_improvement=on_improvement
    )
    return result


def plan_batch(
    scenes: Sequence[Scene],
    options: Options,
    *,
    workers: int = 1,
    cluster: str | None = None,
    checkpoint: PathLike | None = None,
    on_improvement: Listener | None = None,
    on_interrupt: Listener | None = None,
) -> Generator[Plan]:
    """Yield the scenes' plans in order.

    Workers take a scene each, unless there is one scene or annealing has a time limit. Then
    threads of this process share each scene, and the listeners hear of it.
    """
    require_range("workers", workers, 1, MAX_WORKERS, whole=True)
    policy = _policy(options, checkpoint)
    processes, threads = min(workers, max(1, len(scenes))), 1
    listeners: tuple[Listener | None, Listener | None] = None, None
    if cluster is None:
        warm_up()  # once here, or every worker would compile
        if processes == 1 or (METHODS[options.method].anneals and options.time_limit):
            processes, threads, listeners = 1, workers, (on_improvement, on_interrupt)
    with open_pool(processes, cluster, warm_up) as pool:
        jobs = (Job(scene, options, policy, None, threads, *listeners) for scene in scenes)
        yield from solve_all(jobs, pool)


def solve_all(jobs: Iterable[Job], pool: Pool) -> Generator[Plan]:
    """Yield a plan for each job, in order."""
    return run_pipelines(map(pipeline, jobs), pool)


def _sample(prepared: Prepared, job: Job) -> tuple[Prepared, Samples | None]:
    """Draw the policy's sequences and charge the scene for the time, but not for compiling."""
    options, tables, wanted = job.options, prepared.tables, METHODS[job.options.method].samples
    if job.policy is None or tables is None or wanted is None:
        return prepared, None
    from multipush_jax.policy.rollout import sample_sequences

    sample_sequences(job.policy, tables, 1, options.seed)  # compiles, if the scene's size is new
    started, count = time.perf_counter(), wanted(options.candidates, options.time_limit)
    samples = sample_sequences(job.policy, tables, count, options.seed)
    return replace(prepared, seconds=prepared.seconds + time.perf_counter() - started), samples


def _policy(options: Options, checkpoint: PathLike | None) -> Policy | None:
    """JAX is imported only for the methods that need it."""
    if not (options.uses_policy and (checkpoint or METHODS[options.method].needs_policy)):
        return None
    from multipush_jax.policy.checkpoint import load_policy

    return load_policy(checkpoint)
