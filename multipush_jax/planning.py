"""The one pipeline, for a scene or a batch, in this process or on workers."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from multipush_jax.methods import OwnFunction, load_method
from multipush_jax.verifying import team_of
from planner_np.base.atomic import PathLike
from planner_np.base.errors import require_range, require_type
from planner_np.files.config import load_config
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.problem.formulation import problem_of
from planner_np.search.method import Checkpoint, Method
from planner_np.search.options import Options
from planner_np.search.solve import Listener, solve
from planner_np.seed import SeedPlan
from planner_np.workers import MAX_WORKERS, Pool, WorkerLost, open_pool
from planner_np.workers.pipelines import Pipeline, run_pipelines


@dataclass(frozen=True)
class Job:
    """One scene to plan."""

    scene: Scene
    method: Method
    seed_plan: SeedPlan | None = None  # the first robot's, if it is already known
    is_seed_timed: bool = True  # whether finding a seed plan counts as planning time
    threads: int = 1
    on_improvement: Listener | None = None  # these two are only for a job in this process
    on_interrupt: Listener | None = None


def plan(
    scene: Scene,
    *,
    robots: int | None = None,
    method: str | OwnFunction | None = None,
    seed: int | None = None,
    candidates: int | None = None,
    time_limit: float | None = None,
    workers: int = 1,
    checkpoint: PathLike | None = None,
    config: PathLike | None = None,
    on_improvement: Listener | None = None,
    network: Any = None,
    env: Any = None,
    samples: int | None = None,
) -> Plan:
    """Plan a scene, as `multipush plan` does.

    Args:
        scene: The job.
        robots: Use the scene's first robots, adding more along the edge if it has fewer.
        method: A method's name; by default the config's, or `"anytime"`. Or a function of your own
            from an environment and a key to rows of actions, of which the best is kept.
        seed: Of the random numbers. Without a `time_limit`, one seed gives one plan.
        candidates: How many sequences to verify, in place of the method's own count.
        time_limit: Seconds of wall time. Loading and compiling come before it.
        workers: The cores that `anytime` may use.
        checkpoint: The directory of trained weights, in place of the shipped ones.
        config: A YAML or JSON file of settings, which the other keywords override.
        on_improvement: A function that is called with each better plan.
        network: The `Network` or Flax module that `checkpoint` is for, if it is your own.
        env: `PushEnv`, if a `method` of your own is for that and not for `Env`.
        samples: How many sequences `multipush` or `learned` builds and ranks, before the best
            `candidates` of them are verified.

    Returns:
        A plan that has passed `check_plan`, or an unsolved one with a `reason`.

    Example:
        >>> alone = mp.plan(scene, robots=1, method="greedy")
        >>> alone.makespan > plan.makespan
        True
    """
    team = team_of(scene, robots)
    require_type("on_improvement", on_improvement, Callable | None, "a function of a plan")
    name, own = (None, method) if callable(method) else (method, None)
    budget = {"candidates": candidates, "samples": samples, "time_limit": time_limit}
    options = _options(config, method=name, seed=seed, **budget)
    loaded = load_method(options, Checkpoint(checkpoint, network), own, env)
    [result] = plan_batch([team], loaded, workers=workers, on_improvement=on_improvement)
    return result


def pipeline(job: Job) -> Pipeline[Plan]:
    """Scene → problem → strategy → timetable → check → plan. A worker makes each yielded call."""
    scene = job.method.accept(job.scene)
    wanted = job.method.formulation(scene)
    try:
        problem = yield partial(problem_of, scene, wanted, job.seed_plan, job.is_seed_timed)
        problem, strategy = job.method.strategy(problem)
        # The strategy makes timetables, and the shortest that passes the check is the plan.
        listeners = job.on_improvement, job.on_interrupt
        return (yield partial(solve, problem, strategy, job.threads, *listeners))
    except WorkerLost as error:
        return Plan(scene, job.method.name, False, stats={"crashed": True}, reason=str(error))


def has_crashed(plan: Plan) -> bool:
    """Whether its workers died. Such a plan says nothing about the scene or the method."""
    return bool(plan.stats.get("crashed"))


def plan_batch(
    scenes: Sequence[Scene],
    method: Method,
    *,
    workers: int = 1,
    cluster: str | None = None,
    on_improvement: Listener | None = None,
    on_interrupt: Listener | None = None,
) -> Generator[Plan]:
    """Yield the scenes' plans in order.

    Workers take a scene each, unless there is one scene or the method asks for threads. Then
    threads of this process share each scene, and the listeners hear of it.
    """
    require_range("workers", workers, 1, MAX_WORKERS, whole=True)
    for scene in scenes:  # refuse at once, not halfway through a batch
        method.accept(scene)
    processes = min(workers // method.threads(workers), max(1, len(scenes)))
    job = partial(Job, method=method)
    if cluster is None:
        method.load_kernels()  # once here, or every worker would compile
    if cluster is None and processes == 1:
        job = partial(
            job, threads=workers, on_improvement=on_improvement, on_interrupt=on_interrupt
        )
    with open_pool(processes, cluster, method.load_kernels) as pool:
        yield from solve_all(map(job, scenes), pool)


def solve_all(jobs: Iterable[Job], pool: Pool) -> Generator[Plan]:
    """Yield a plan for each job, in order."""
    return run_pipelines(map(pipeline, jobs), pool)


def _options(config: PathLike | None, **keywords: Any) -> Options:
    """A keyword that is given overrides the config."""
    options = Options() if config is None else load_config(config, Options)
    return replace(options, **{key: value for key, value in keywords.items() if value is not None})
