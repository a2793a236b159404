import numpy as np
import pytest

import multipush_jax as mp
from planner_np.datasets import draw_scene
from planner_np.seed import find_seed, task_tables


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
def seed(scene):
    return find_seed(scene)


@pytest.fixture(scope="session")
def tables(scene, seed):
    return task_tables(scene, seed)
