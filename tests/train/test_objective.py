import chex
import jax
import numpy as np
import pytest

from multipush_jax.policy.rollout import sample_sequences
from multipush_jax.train.objective import OPTIMISER, loss, make_batch, rewards, update
from tests.policy.plain import plain_probability, random_policy, random_tables

POLICY = random_policy()
INF = np.inf


@pytest.mark.parametrize(
    ("makespans", "progress", "expected"),
    [
        ([0.8, 1.2, INF, INF], [1, 1, 0, 0.75], [-0.8, -1.2, -1.6, -1.45]),  # δ is 0.2
        ([0.9, 0.9, INF], [1, 1, 0.5], [-0.9, -0.9, -1.05]),
        ([INF, INF], [0, 0.5], [-2.2, -2.1]),
    ],
)
def test_rewards_equal_values_worked_out_by_hand(makespans, progress, expected):
    assert rewards(np.array(makespans), np.array(progress), 0.2) == pytest.approx(expected)


def one_sequence(weight):
    tables = random_tables(6, 3)
    group = sample_sequences(POLICY, tables, 1, seed=0)
    return tables, group[0].tolist(), make_batch([tables], [group], [np.array([weight])], size=4)


def test_the_loss_is_minus_the_log_probability_of_sampling():
    tables, sequence, batch = one_sequence(weight=1)
    expected = -np.log(plain_probability(POLICY, tables, sequence))
    assert loss(POLICY, batch) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("count", [3, 4])
def test_filling_up_a_batch_leaves_the_gradient_alone(count):
    tables = random_tables(6, 3)
    group, advantages = sample_sequences(POLICY, tables, count, seed=0), np.linspace(-1, 1, count)
    full, filled = (make_batch([tables], [group], [advantages], size) for size in (1, 4))
    gradients = (jax.grad(loss)(POLICY, batch, 0.005) for batch in (full, filled))
    chex.assert_trees_all_close(*gradients, atol=1e-4)


@pytest.mark.parametrize("advantage", [1, -1])
def test_a_step_moves_a_sequences_probability_the_way_of_its_advantage(advantage):
    tables, sequence, batch = one_sequence(advantage)
    after, _ = update(POLICY, OPTIMISER.init(POLICY), batch, 0.001)
    old, new = (plain_probability(policy, tables, sequence) for policy in (POLICY, after))
    assert np.sign(new - old) == advantage
