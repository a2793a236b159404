"""The whole pipeline: seed, sample, verify, improve, check."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from multipush_jax.batch import Job, sample, solve_all
from planner_np.errors import InputError
from planner_np.files.atomic import PathLike
from planner_np.files.config import load_config
from planner_np.options import Options, require_range
from planner_np.plan import Plan
from planner_np.scene import Scene
from planner_np.solve import Listener, Solver, prepare, warm_up
from planner_np.workers import MAX_WORKERS, open_pool

if TYPE_CHECKING:
    from multipush_jax.policy import Policy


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
) -> Generator[Plan]:
    """Yield the scenes' plans in order.

    Workers take a scene each, unless there is one scene or `anytime` has a time limit. Then they
    share each scene, and Ctrl-C yields its best plan so far before it is raised.
    """
    require_range("workers", workers, 1, MAX_WORKERS, whole=True)
    policy = _policy(options, checkpoint)
    is_timed = options.method == "anytime" and options.time_limit is not None
    if cluster is None and (min(workers, len(scenes)) == 1 or is_timed):
        warm_up()
        for scene in scenes:
            yield from _plan_here(scene, options, policy, workers, on_improvement)
        return
    if cluster is None:
        warm_up()  # once here, or every worker would compile
    with open_pool(min(workers, max(1, len(scenes))), cluster, warm_up) as pool:
        yield from solve_all((Job(scene, options, policy) for scene in scenes), pool)


def _plan_here(
    scene: Scene, options: Options, policy: Policy | None, threads: int, listener: Listener | None
) -> Generator[Plan]:
    prepared, samples = prepare(scene, options), None
    if policy is not None:
        prepared, samples = sample(prepared, options, policy)
    solver = Solver(prepared, options)
    try:
        result = solver.run(samples, threads, listener)
    except KeyboardInterrupt:
        if (best := solver.best()).solved:
            yield best
        raise
    yield result


def _policy(options: Options, checkpoint: PathLike | None) -> Policy | None:
    """JAX is imported only for the methods that need it."""
    if not options.uses_policy:
        return None
    from multipush_jax.checkpoint import load_policy

    return load_policy(checkpoint)
