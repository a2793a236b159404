"""Workers of a Dask cluster that someone else started."""

from __future__ import annotations

import functools
import pickle
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from typing import Any

import cloudpickle

from planner_np.base.errors import InputError
from planner_np.workers.pool import Initializer, Pool, Result, WorkerLost

CONNECT_SECONDS = 4
FIRST_WORKER_SECONDS = 60


class ClusterPool(Pool):
    """A client of a scheduler, which itself reruns the jobs of a worker that dies."""

    def __init__(self, address: str, initializer: Initializer | None) -> None:
        self._address = address
        self._initializer = initializer
        self._client = _connect(address)
        self._jobs: dict[Future[Any], Any] = {}  # Dask drops a job when nothing refers to it
        self._workers = 1

    @property
    def workers(self) -> int:
        """Asked anew each time, since workers join as a batch system grants them."""
        if self._client.status == "running":
            with suppress(OSError):
                self._workers = max(1, sum(self._client.nthreads().values()))
        return self._workers

    def submit(self, function: Callable[..., Result], *args: Any) -> Future[Result]:
        return self._submit(function, args)

    def ready(self) -> None:
        started = [
            self._submit(bool, (), workers=[worker], allow_other_workers=True)
            for worker in self._client.nthreads()
        ]
        for future in started:
            future.result()

    def close(self) -> None:
        for future in list(self._jobs):
            future.cancel()
        self._client.close()

    def _submit(
        self, function: Callable[..., Result], args: tuple[Any, ...], **placement: Any
    ) -> Future[Result]:
        if self._client.status != "running":
            raise self._lost_scheduler()
        # As bytes, a job is not searched for Dask's keys, nor imported by the scheduler.
        job = cloudpickle.dumps((self._initializer, function, args))
        remote = self._client.submit(_run, job, pure=False, **placement)
        future: Future[Result] = Future()
        self._jobs[future] = remote
        future.add_done_callback(lambda done: self._jobs.pop(done).release())
        remote.add_done_callback(functools.partial(self._settle, future))
        return future

    def _settle(self, future: Future[Any], remote: Any) -> None:
        from distributed import KilledWorker

        if future.cancelled():
            return
        with suppress(InvalidStateError):  # cancelled since
            try:
                result = pickle.loads(remote.result())
            except KilledWorker as error:  # the scheduler is not told how they ended
                log = f"the log of {error.last_worker.address} has the signal"
                future.set_exception(WorkerLost(f"the cluster's workers died on one job ({log})"))
            except BaseException as error:
                future.set_exception(self._lost_scheduler() if remote.cancelled() else error)
            else:
                future.set_result(result)

    def _lost_scheduler(self) -> InputError:
        return InputError(f"cluster {self._address}: the connection to the scheduler was lost")


def _connect(address: str) -> Any:
    try:
        from distributed import Client
        from distributed.comm import get_address_host
    except ImportError:
        raise InputError(
            'a cluster needs Dask; in the MultiPush checkout, run: pip install ".[cluster]"'
        ) from None
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("cluster: the address is empty; write it like tcp://host:8786")
    try:
        get_address_host(address)  # refuses a malformed address before the timeout can hide it
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise InputError(
            f"cluster {address}: no Dask scheduler answered within {CONNECT_SECONDS} s; "
            "check the address, and that `dask scheduler` runs there"
        ) from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"cluster {address}: {error}; write it like tcp://host:8786") from None
    try:
        client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
    except TimeoutError:
        client.close()
        raise InputError(
            f"cluster {address}: no worker joined the scheduler within {FIRST_WORKER_SECONDS} s; "
            f"start one with `dask worker {address} --nthreads 1`"
        ) from None
    return client


def _run(job: bytes) -> bytes:
    initializer, function, args = pickle.loads(job)
    if initializer is not None:
        _run_once(cloudpickle.dumps(initializer))
    return cloudpickle.dumps(function(*args))


@functools.cache
def _run_once(initializer: bytes) -> None:
    """As bytes, since each job brings a copy of its own."""
    pickle.loads(initializer)()
