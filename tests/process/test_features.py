import jax
import jax.numpy as jnp
import numpy as np
import pytest

from multipush_jax.process.features import features
from multipush_jax.process.padding import bucket, pad
from multipush_jax.process.pseudo_schedule import admissible, advance, initial_schedule
from planner_np.model.tables import TaskTables
from tests.policy.plain import plain_candidates, random_tables


@jax.jit
def observe(instance, sequence):
    def step(schedule, action):
        values = jnp.stack(jnp.broadcast_arrays(*features(instance, schedule)), -1)
        return advance(instance, schedule, *action), (values, admissible(instance, schedule))

    return jax.lax.scan(step, initial_schedule(instance), sequence)[1]


def candidates(tables, assignments, shape=(4, 16)):
    sequence = np.zeros((shape[1], 2), np.int32)
    sequence[: len(assignments)] = np.reshape(assignments, (-1, 2))
    seen = jax.device_get(observe(pad(tables, shape), sequence))
    values, allowed = (each[len(assignments)] for each in seen)
    return {(task, robot): values[robot, task] for robot, task in np.argwhere(allowed).tolist()}


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    for action, values in expected.items():
        np.testing.assert_allclose(found[action], values, atol=2e-5)


def test_features_equal_values_worked_out_by_hand():
    tables = TaskTables(
        transit=np.array([[0, 4, 6], [9, 0, 9], [9, 9, 0], [2, 9, 9], [9, 7, 1]], float),
        duration=np.array([10.0, 15.0, 5.0]),
        precedes=np.array([[0, 0, 0], [0, 0, 1], [0, 0, 0]], bool),
        start_blockage=np.array([[1, 0.9, 0], [0, 1, 0], [0, 0.25, 1]]),
        goal_blockage=np.array([[1, 0.5, 0], [0, 1, 0], [0, 0.7, 1]]),
        fixed_blockage=np.array([0, 0.125, 0]),
        rest_blockage=np.array([[1, 0.6, 0], [0, 1, 0], [0, 0, 1], [0, 0.9, 0], [0, 0.2, 0]]),
        corridor=np.array([[1, 0.3, 0], [0.8, 1, 0], [0, 0, 1]]),
        boundary=np.array([0, 0.4, 0]),
        blocks_transit=np.array([[0, 1, 0], [0, 0, 1], [0, 0, 0]], bool),
        allowed=np.ones((2, 3), bool),
    )
    # Robot 0 runs task 0 from 2 s to 12 s, and the unit is 10 s. Task 1 would run from 16 s to
    # 31 s after it, or from 7 s to 22 s by robot 1. Task 2 must wait for task 1.
    expected = {
        (1, 0): [1.9, 0, 0.4, 1.2, 3.1, 0.875, 0, 0.2, 0.4, 0],
        (1, 1): [1.0, 0, 0.7, 0, 1.0, 0.875, 0.3 * 5 / 15, 0.6 * 10 / 15, 0.4, 0],
    }
    assert_same(candidates(tables, [(0, 0)]), expected)
    # Task 1 comes first instead, ending at 24 s. Robot 1 would end task 2 at 6 s.
    last = [0, 1.8, 0.1, 0, 1.8, 0, 0, 0, 0, 0]
    np.testing.assert_allclose(candidates(tables, [(1, 0)])[2, 1], last, atol=1e-6)
    assert candidates(tables, [])[1, 0][-1] == 1


@pytest.mark.parametrize(("tasks", "robots"), [(1, 1), (5, 1), (8, 2), (14, 3), (16, 4)])
def test_every_step_equals_the_plain_loops(tasks, robots):
    tables, rng, assignments = random_tables(tasks, robots), np.random.default_rng(0), []
    while expected := plain_candidates(tables, assignments):
        assert_same(candidates(tables, assignments), expected)
        assignments.append(list(expected)[rng.integers(len(expected))])
    assert len(assignments) == tasks


def test_padding_changes_no_feature():
    tables, assignments = random_tables(9, 3), [(0, 1), (1, 2), (2, 1), (3, 0)]
    assert_same(candidates(tables, assignments, (5, 32)), candidates(tables, assignments))


def test_renumbering_the_robots_only_renumbers_the_candidates():
    tables, assignments, old = random_tables(9, 3), [(0, 1), (1, 2), (2, 1)], [2, 0, 1]
    rows = [*range(9), *(9 + robot for robot in old)]
    moved = tables._replace(transit=tables.transit[rows], rest_blockage=tables.rest_blockage[rows])
    found = candidates(moved, [(task, old.index(robot)) for task, robot in assignments])
    renamed = {(task, old[robot]): values for (task, robot), values in found.items()}
    assert_same(renamed, candidates(tables, assignments))


def test_the_unit_of_time_changes_no_feature():
    tables = random_tables(6, 2)
    slower = tables._replace(transit=7 * tables.transit, duration=7 * tables.duration)
    assert_same(candidates(slower, [(0, 1)]), candidates(tables, [(0, 1)]))


@pytest.mark.parametrize(
    ("tasks", "robots", "shape"), [(0, 1, (4, 16)), (17, 5, (8, 32)), (400, 32, (32, 512))]
)
def test_sizes_round_up_to_a_bucket(tasks, robots, shape):
    assert bucket([random_tables(tasks, robots)]) == shape
