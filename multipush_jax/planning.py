"""The one pipeline, for a scene or a batch, in this process or on workers."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from multipush_jax.verifying import team_of
from planner_np.base.atomic import PathLike
from planner_np.base.errors import InputError, require_range
from planner_np.files.config import load_config
from planner_np.model.plan import Plan
from planner_np.model.scene import Scene
from planner_np.search.methods import METHODS, Samples
from planner_np.search.options import Options
from planner_np.search.sequences import best_plan_of
from planner_np.search.solver import Listener, Prepared, prepare, solve, warm_up
from planner_np.seed import SeedPlan
from planner_np.workers import MAX_WORKERS, Pool, WorkerLost, open_pool
from planner_np.workers.pipelines import Pipeline, run_pipelines

if TYPE_CHECKING:
    from multipush_jax.env import Env
    from multipush_jax.policy.network import Policy

OwnMethod = Callable[["Env", Any], Any]  # from an environment and a key to (batch, horizon) actions

SAMPLING_SHARE = 0.25  # of the time that is left; the rest is for verifying the samples


@dataclass(frozen=True)
class Job:
    """One scene to plan."""

    scene: Scene
    options: Options
    policy: Any = None  # the weights, for the methods that use any: as `policy_for` gives them
    seed_plan: SeedPlan | None = None  # if already known
    threads: int = 1
    on_improvement: Listener | None = None  # these two are only for a job in this process
    on_interrupt: Listener | None = None
    network: Any = None  # the policy's, if not the paper's
    method: OwnMethod | None = None  # in place of the options'

    @property
    def is_sampled(self) -> bool:
        """Whether its policy gives sequences."""
        return self.policy is not None


def pipeline(job: Job) -> Pipeline[Plan]:
    """From a scene to its plan. A worker makes each call that is yielded."""
    try:
        if job.method is not None:
            return (yield from _own_method(job, job.method))
        listeners = job.on_improvement, job.on_interrupt
        if METHODS[job.options.method].builds:
            return (
                yield partial(_build, job.scene, job.options, job.policy, job.seed_plan, *listeners)
            )
        prepared = yield partial(prepare, job.scene, job.options, job.seed_plan, job.is_sampled)
        prepared, samples = _sample(prepared, job)
        return (yield partial(solve, prepared, job.options, samples, job.threads, *listeners))
    except WorkerLost as error:
        return Plan(job.scene, job.options.method, solved=False, reason=str(error))


def plan(
    scene: Scene,
    *,
    robots: int | None = None,
    method: str | OwnMethod | None = None,
    seed: int | None = None,
    candidates: int | None = None,
    time_limit: float | None = None,
    workers: int = 1,
    checkpoint: PathLike | None = None,
    config: PathLike | None = None,
    on_improvement: Listener | None = None,
    network: Any = None,
) -> Plan:
    """Plan a scene, by `anytime` unless `method` or `config` names another method.

    The keywords are the flags of `multipush plan`. `on_improvement` is called with each better
    plan. Bad input raises `InputError`; a scene that cannot be solved gives a plan with a reason.

    `method` may be a function from an `Env` and a key to actions, of which the best is kept.
    `network` is the `Network` or Flax module that `checkpoint` was trained for, if not the paper's.
    """
    team, own = team_of(scene, robots), method if callable(method) else None
    named = None if own else method
    given = {"method": named, "seed": seed, "candidates": candidates, "time_limit": time_limit}
    options = Options() if config is None else load_config(config, Options)
    options = replace(options, **{k: v for k, v in given.items() if v is not None})  # type: ignore[arg-type]
    [result] = plan_batch(
        [team],
        options,
        workers=workers,
        checkpoint=checkpoint,
        on_improvement=on_improvement,
        network=network,
        method=own,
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
    network: Any = None,
    method: OwnMethod | None = None,
) -> Generator[Plan]:
    """Yield the scenes' plans in order.

    Workers take a scene each, unless there is one scene or annealing has a time limit. Then
    threads of this process share each scene, and the listeners hear of it.
    """
    require_range("workers", workers, 1, MAX_WORKERS, whole=True)
    if method and (checkpoint or network):
        raise InputError("a method of your own takes no checkpoint or network; it may load its own")
    policy, network = (None, None) if method else policy_for(options, checkpoint, network)
    processes, threads = min(workers, max(1, len(scenes))), 1
    listeners: tuple[Listener | None, Listener | None] = None, None
    load = partial(warm_up, METHODS[options.method].anneals and not method)
    if cluster is None:
        load()  # once here, or every worker would compile
        if processes == 1 or (METHODS[options.method].anneals and options.time_limit):
            processes, threads, listeners = 1, workers, (on_improvement, on_interrupt)
    with open_pool(processes, cluster, load) as pool:
        jobs = (
            Job(scene, options, policy, None, threads, *listeners, network, method)
            for scene in scenes
        )
        yield from solve_all(jobs, pool)


def solve_all(jobs: Iterable[Job], pool: Pool) -> Generator[Plan]:
    """Yield a plan for each job, in order."""
    return run_pipelines(map(pipeline, jobs), pool)


def policy_for(
    options: Options, checkpoint: PathLike | None, network: Any = None
) -> tuple[Any, Any]:
    """The weights and network, if the method takes a policy. Only then is JAX imported."""
    if network is not None and not checkpoint:
        raise InputError("a network needs the checkpoint that holds its weights")
    if not (options.uses_policy and (checkpoint or METHODS[options.method].needs_policy)):
        return None, None
    from multipush_jax.learned.weights import holds_weights, load_weights

    method = METHODS[options.method]
    if method.builds or (method.anneals and checkpoint and holds_weights(checkpoint)):
        if network is not None:
            raise InputError(f"{options.method} has networks of its own, and takes no other")
        weights = load_weights(checkpoint)
        return weights if method.builds else None, None
    from multipush_jax.policy.checkpoint import load_policy
    from multipush_jax.policy.network import as_network

    network = as_network(network)
    return load_policy(checkpoint, network), network


def _build(
    scene: Scene,
    options: Options,
    weights: Policy | None,
    seed_plan: SeedPlan | None,
    on_improvement: Listener | None,
    on_interrupt: Listener | None,
) -> Plan:
    """`learned`, whose policy and planner take turns, so that its worker runs JAX as well."""
    from multipush_jax.learned.proposing import BeamPolicy
    from multipush_jax.learned.scoring import Scorer

    policy = BeamPolicy(Scorer(weights or {}))
    policy.warm_up(len(scene.robots))
    return solve(
        prepare(scene, options, seed_plan), options, policy, 1, on_improvement, on_interrupt
    )


def _sample(prepared: Prepared, job: Job) -> tuple[Prepared, Samples | None]:
    """Draw the policy's sequences and charge the scene for the time, but not for compiling."""
    options, tables, wanted = job.options, prepared.tables, METHODS[job.options.method].samples
    left = (options.time_limit or math.inf) - prepared.seconds
    if not job.is_sampled or tables is None or wanted is None or left <= 0:
        return prepared, None
    from multipush_jax.policy.network import as_network
    from multipush_jax.policy.rollout import compile_call, sample_sequences, size_call

    network, count = as_network(job.network), wanted(options.candidates, options.time_limit)
    compile_call(network, size_call([tables], count))
    started = time.perf_counter()
    deadline = started + SAMPLING_SHARE * left
    samples = sample_sequences(job.policy, tables, count, options.seed, network, deadline)
    return _charged(prepared, started), samples


def _own_method(job: Job, method: OwnMethod) -> Pipeline[Plan]:
    """The method runs here, and a worker verifies what it returns."""
    from multipush_jax.env import propose

    options = replace(job.options, method="multipush")  # whose tasks it gets
    prepared = yield partial(prepare, job.scene, options, job.seed_plan)
    started = time.perf_counter()
    sequences, spent = propose(method, prepared, options.search, options.seed)
    best = yield partial(best_plan_of, _charged(prepared, started), options, sequences)
    stats = best.stats | {name: best.stats[name] + count for name, count in spent.items()}
    best = replace(best, method=getattr(method, "__name__", "own"), stats=stats)
    if best.solved and job.on_improvement:
        job.on_improvement(best)
    return best


def _charged(prepared: Prepared, started: float) -> Prepared:
    return replace(prepared, seconds=prepared.seconds + time.perf_counter() - started)
