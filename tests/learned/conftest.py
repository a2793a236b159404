import pytest

from planner_np.model.settings import SearchSettings
from planner_np.problem.formulation import formulate
from planner_np.search.learned.construction import Builder


@pytest.fixture
def builder(scene, seed_plan):
    return Builder(formulate(scene, seed_plan=seed_plan), SearchSettings())


@pytest.fixture
def menu(builder):
    return builder.menu(builder.windows[0])
