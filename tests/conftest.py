"""Fixtures that several areas share."""

import signal

import pytest


@pytest.fixture(scope="session")
def cluster():
    """The address of a real Dask scheduler with two worker processes, restarted if they die."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as started:
        yield started.scheduler_address


def pytest_configure():
    # A shell's background jobs inherit an ignored Ctrl-C, and several tests send one.
    signal.signal(signal.SIGINT, signal.default_int_handler)
