"""Many scenes at once: workers prepare them, this process samples in JAX, workers solve them."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from planner_np.options import Options
from planner_np.plan import Plan
from planner_np.scene import Scene
from planner_np.seed import Seed
from planner_np.solve import Prepared, prepare, solve
from planner_np.team.methods import sample_count
from planner_np.workers import Pool, WorkerLost

if TYPE_CHECKING:
    from multipush_jax.policy import Policy

# A second job keeps a worker busy during sampling; more would only delay the first plan.
RUNNING_PER_WORKER = 2


@dataclass(frozen=True)
class Job:
    """One scene to plan."""

    scene: Scene
    options: Options
    policy: Policy | None = None  # for the methods that use one
    seed: Seed | None = None  # if already known


def solve_all(jobs: Iterable[Job], pool: Pool) -> Iterator[Plan]:
    """Yield a plan for each job, in order, reading `jobs` at most a window ahead."""
    waiting = iter(jobs)
    line: deque[_Progress] = deque()
    try:
        while True:
            running = [started.future for started in line if not started.advance(pool)]
            if line and line[0].future not in running:
                yield line.popleft().plan()
                continue
            has_room = len(running) < RUNNING_PER_WORKER * pool.workers and len(line) < pool.window
            if has_room and (job := next(waiting, None)):
                line.append(_Progress(job, pool))
            elif running:
                wait(running, return_when=FIRST_COMPLETED)
            else:
                return
    finally:
        for started in line:
            started.future.cancel()


def sample(
    prepared: Prepared, options: Options, policy: Policy
) -> tuple[Prepared, NDArray[np.integer] | None]:
    """Draw the policy's sequences and charge the scene for the time, but not for compiling."""
    from multipush_jax.rollout import sample_sequences

    tables, count = prepared.tables, sample_count(options)
    if tables is None:
        return prepared, None
    sample_sequences(policy, tables, 1, options.seed)  # compiles, if the scene's size is new
    started = time.perf_counter()
    samples = sample_sequences(policy, tables, count, options.seed)
    return replace(prepared, seconds=prepared.seconds + time.perf_counter() - started), samples


class _Progress:
    """A job under way, and the future of the stage that it is in."""

    def __init__(self, job: Job, pool: Pool) -> None:
        self.job = job
        self.unsampled = job.policy  # the policy, until its samples are drawn
        stage = _prepare_and_solve if job.policy is None else prepare
        self.future: Future[Any] = pool.submit(stage, job.scene, job.options, job.seed)

    def advance(self, pool: Pool) -> bool:
        """Start the next stage if it is due, and say whether the job has ended."""
        if not self.future.done():
            return False
        if self.unsampled is None or self.future.exception() is not None:
            return True
        prepared, samples = sample(self.future.result(), self.job.options, self.unsampled)
        self.unsampled = None
        self.future = pool.submit(solve, prepared, self.job.options, samples)
        return self.future.done()

    def plan(self) -> Plan:
        try:
            return self.future.result()
        except WorkerLost as error:
            return Plan(self.job.scene, self.job.options.method, solved=False, reason=str(error))


def _prepare_and_solve(scene: Scene, options: Options, seed: Seed | None) -> Plan:
    return solve(prepare(scene, options, seed), options, None)
