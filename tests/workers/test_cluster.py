"""What can go wrong with a Dask cluster."""

import os
import socket
import sys
import time
from types import SimpleNamespace

import pytest
from distributed import Future, KilledWorker, LocalCluster

from planner_np.base.errors import InputError
from planner_np.workers import WorkerLost, open_pool


def test_an_unreachable_scheduler_is_an_input_error(monkeypatch):
    monkeypatch.setattr("planner_np.workers.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler answered"), open_pool(1, address):
            pass


@pytest.mark.parametrize("address", ["", "tcp://127.0.0.1:port", "pigeon://127.0.0.1"])
def test_a_malformed_address_is_an_input_error(address):
    with pytest.raises(InputError, match="write it like"), open_pool(1, address):
        pass


def test_without_dask_the_error_says_how_to_install_it(monkeypatch, cluster):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install .*\[cluster\]"), open_pool(1, cluster):
        pass


def test_workers_run_the_initializer_before_a_job(cluster):
    with open_pool(1, cluster, initializer=lambda: os.environ.update(INITIALIZED="yes")) as pool:
        pool.ready()
        assert pool.submit(os.getenv, "INITIALIZED").result() == "yes"


def test_a_job_that_dask_gives_up_names_the_worker_whose_log_tells_why(cluster, monkeypatch):
    def given_up(future):
        raise KilledWorker("job", SimpleNamespace(address="tcp://127.0.0.1:1234"), 3)

    monkeypatch.setattr(Future, "result", given_up)
    with open_pool(1, cluster) as pool, pytest.raises(WorkerLost, match=r"died .* log of .*:1234"):
        pool.submit(abs, 1).result()


def threaded_cluster(workers):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )


def test_a_scheduler_without_workers_is_an_input_error(monkeypatch):
    monkeypatch.setattr("planner_np.workers.cluster.FIRST_WORKER_SECONDS", 0.2)
    with (
        threaded_cluster(0) as empty,
        pytest.raises(InputError, match="no worker joined"),
        open_pool(1, empty.scheduler_address),
    ):
        pass


def test_losing_the_scheduler_is_an_input_error():
    with threaded_cluster(1) as doomed, open_pool(1, doomed.scheduler_address) as pool:
        jobs = [pool.submit(time.sleep, 0.5) for _ in range(10)]
        doomed.close()
        with pytest.raises(InputError, match="scheduler was lost"):
            jobs[-1].result(timeout=60)
