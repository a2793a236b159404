"""One way to run jobs: in this process, in local worker processes, or on a Dask cluster."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager

from planner_np.base.errors import require_range
from planner_np.workers.pool import Initializer, InProcessPool, Pool, WorkerLost, ending

__all__ = ["MAX_WORKERS", "Pool", "WorkerLost", "ending", "open_pool"]

MAX_WORKERS = 256


@contextmanager
def open_pool(
    workers: int, cluster: str | None = None, initializer: Initializer | None = None
) -> Iterator[Pool]:
    """Open a pool; leaving the block abandons its unfinished jobs.

    One worker means this process. With a scheduler's address as `cluster`, the cluster's workers
    are used, however many. Every worker runs `initializer`, a module-level function, before its
    first job.
    """
    require_range("workers", workers, 1, MAX_WORKERS, whole=True)
    pool: Pool
    if cluster is not None:
        from planner_np.workers.cluster import ClusterPool

        pool = ClusterPool(cluster, initializer)
    elif workers > 1:
        from planner_np.workers.local import LocalPool

        pool = LocalPool(workers, initializer)
    else:
        pool = InProcessPool(initializer)
    with closing(pool):
        yield pool
