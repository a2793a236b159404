"""Fixtures that several areas share."""

import os
import signal

import numpy as np
import pytest

import multipush_jax as mp
from planner_np.datasets import draw_scene
from planner_np.problem.tasks import task_tables
from planner_np.search.acceptance import REJECTED
from planner_np.search.warming import PARTS
from planner_np.seed import find_seed_plan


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


def pytest_collection_modifyitems(items):
    """The notebooks go first. They take longest, and compile most of what later tests need."""
    items.sort(key=lambda item: item.path.parent.name != "notebooks")


def pytest_configure(config):
    # A plan that the check rejects fails whichever test made it, also in another process.
    config.addinivalue_line("filterwarnings", f"error:{REJECTED}")
    os.environ["PYTHONWARNINGS"] = f"error:{REJECTED}"
    # A shell's background jobs inherit an ignored Ctrl-C, and several tests send one.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def kernels_compile_once():
    """An argument of another type would compile a kernel again, while a scene's clock runs."""
    yield
    entries = [entry for part in PARTS for entry in part.entries]
    assert [entry.__name__ for entry in entries if len(entry.signatures) > 1] == []


@pytest.fixture
def room():
    """Build a 6 × 6 m scene from (start, goal) pairs."""

    def build(*objects, robots=((1, 1, 0),), obstacles=(), **settings):
        return mp.Scene(
            mp.Workspace(6, 6, obstacles=obstacles),
            [mp.Robot(start) for start in robots],
            [each if isinstance(each, mp.Object) else mp.Object(*each) for each in objects],
            **settings,
        )

    return build


@pytest.fixture(scope="session")
def scene():
    """Ten objects and three robots, drawn as for the paper's sets."""
    return draw_scene(np.random.default_rng(5), 10, robots=3)


@pytest.fixture(scope="session")
def seed_plan(scene):
    return find_seed_plan(scene)


@pytest.fixture(scope="session")
def tables(scene, seed_plan):
    return task_tables(scene, seed_plan)
