import pytest

import multipush_jax as mp


@pytest.fixture(scope="session")
def example():
    """The `scene` and `plan` that the docstrings' examples assume."""
    robots = [mp.Robot((1, 1, 0)), mp.Robot((1, 5, 0))]
    objects = [mp.Object((2, 1, 0), (4, 1, 0)), mp.Object((2, 5, 0), (4, 5, 0))]
    scene = mp.Scene(mp.Workspace(6, 6), robots, objects)
    return {"scene": scene, "plan": mp.plan(scene, candidates=20)}
