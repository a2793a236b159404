"""`mp.Env`: Jumanji's conventions, and the plans for its actions."""

import sys

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jumanji.testing.env_not_smoke import check_env_does_not_smoke, check_env_specs_does_not_smoke

import multipush_jax as mp
from planner_np.datasets import draw_scene
from tests.policy.plain import plain_candidates

KEY = jax.random.key(0)


def admissible_action(key, observation):
    return jax.random.categorical(key, jnp.where(observation.action_mask.ravel(), 0, -jnp.inf))


def episodes(env, count):
    def one(key):
        def act(carry, key):
            action = admissible_action(key, carry[1].observation)
            after = env.step(carry[0], action)
            return after, (action, after[1])

        (state, _), seen = jax.lax.scan(act, env.reset(key), jax.random.split(key, env.horizon))
        return state, *seen

    return jax.device_get(jax.jit(jax.vmap(one))(jax.random.split(jax.random.PRNGKey(0), count)))


@pytest.fixture(scope="module")
def env(scene):
    return mp.Env(scene)


@pytest.fixture(scope="module")
def played(env):
    return episodes(env, 12)


@pytest.fixture(scope="module")
def several():
    done = mp.Scene(mp.Workspace(4, 4), [mp.Robot((1, 1, 0))], [mp.Object((2, 2, 0), (2, 2, 0))])
    return mp.Env([draw_scene(0, 3, robots=2), draw_scene(1, 5, robots=3), done])


def test_it_passes_jumanjis_checks(env):
    check_env_does_not_smoke(env)
    check_env_does_not_smoke(env, admissible_action)
    check_env_specs_does_not_smoke(env)


def test_the_specs_need_no_jumanji(env, monkeypatch):
    monkeypatch.delitem(sys.modules, "jumanji.specs")
    observations, actions, seen = env.observation_spec, env.action_spec, env.reset(KEY)[1]
    assert type(actions).__module__.startswith("multipush_jax")
    assert (actions.num_values, observations.features.shape) == (30, (3, 10, 10))
    blank = observations.generate_value()
    chex.assert_trees_all_equal_shapes_and_dtypes(blank, observations.validate(seen.observation))
    assert env.discount_spec.validate(seen.discount) - env.reward_spec.validate(seen.reward) == 1
    for spec, value in (actions, 30), (actions, 0.5), (observations.features, blank.action_mask):
        with pytest.raises(ValueError, match=spec.name):
            spec.validate(value)


def test_observations_hold_the_papers_features_and_tables(played, tables):
    _, actions, timesteps = played
    seen = jax.tree.map(lambda each: each[0, 3], timesteps.observation)
    expected = plain_candidates(tables, [(a % 10, a // 10) for a in actions[0, :4]])
    assert set(map(tuple, np.argwhere(seen.action_mask.T))) == set(expected)
    for (task, robot), values in expected.items():
        np.testing.assert_allclose(seen.features[robot, task], values, atol=2e-5)
    np.testing.assert_allclose(seen.tables.transit * seen.tables.unit, tables.transit, rtol=1e-5)


def test_rewards_sum_to_minus_the_pseudo_makespan_in_seconds(played, tables):
    _, actions, timesteps = played
    free, rest = np.zeros(3), [10, 11, 12]
    for robot, task in zip(*np.divmod(actions[0], 10), strict=True):
        free[robot] += tables.transit[rest[robot], task] + tables.duration[task]
        rest[robot] = task
    assert -timesteps.reward[0].sum() == pytest.approx(free.max(), rel=1e-5)
    assert timesteps.extras["pseudo_makespan"][0, -1] == pytest.approx(free.max(), rel=1e-5)
    assert timesteps.last()[0].tolist() == (timesteps.discount[0] == 0).tolist() == [0] * 9 + [1]


@pytest.mark.parametrize("action", [0, -1, 30])
def test_an_action_outside_the_mask_ends_the_episode_and_never_pays(env, played, action):
    state, first = env.step(env.reset(KEY)[0], 0)
    after, timestep = env.step(state, action)
    assert timestep.last() and timestep.extras["invalid_action"]
    assert first.reward + timestep.reward < played[2].reward.sum(1).min()
    chex.assert_trees_all_equal(after.schedule, state.schedule)
    assert env.step(after, 1)[1].reward == 0


def test_each_row_gets_a_valid_plan_or_its_failing_step(env, played):
    rows = np.vstack([played[1], played[1][:4, ::-1]])
    plans = env.verify(rows)
    assert 0 < sum(plan.solved for plan in plans) < len(rows)
    for plan, actions, makespan in zip(plans, rows, env.makespans(rows), strict=True):
        named = [(env.tasks[0][a % 10], f"r{a // 10 + 1}") for a in actions]
        assert makespan == pytest.approx(plan.makespan or np.inf)
        if plan.solved:
            assert mp.check_plan(plan) is None and set(named) <= set(plan.sequence)
        else:
            assert "{} by {}".format(*named[plan.stats["failed_step"]]) in plan.reason


def test_padded_scenes_end_early_and_verify_alike_anywhere(several, cluster):
    state, actions, timesteps = episodes(several, 12)
    assert set(state.scene) == {0, 1, 2}
    assert timesteps.last().argmax(1).tolist() == [(2, 4, 0)[each] for each in state.scene]
    plans = several.verify(actions, state.scene)
    assert [plan.scene for plan in plans] == [several.scenes[each] for each in state.scene]
    with several:
        for where in {"workers": 2}, {"cluster": cluster}:
            elsewhere = several.verify(actions, state.scene, **where)
            assert [plan.moves for plan in elsewhere] == [plan.moves for plan in plans]


@pytest.mark.parametrize(
    ("actions", "number", "message"),
    [
        ([0, 1, 2, 3, 4], 1, r"shape \(batch, 5\)"),
        ([[0.0, 1, 2, 3, 4]], 1, "whole numbers"),
        ([[0, 1, 2, 3, 4], [0]], 1, "rows of one length"),
        ([[0, 1, 2, 3, 4]], None, "state.scene"),
        ([[0, 1, 2, 3, 4]], 3, "from 0 to 2"),
        ([[0, 1, 5, 3, 4]], 1, r"actions\[0, 2\] is 5, which assigns task 0 .* a second time"),
        ([[0, 1, 12, 0, 0]], 0, "robot 2 and task 2, of 2 and 3"),
        ([[0, 1, -3, 3, 4]], 1, "robot -1"),
    ],
)
def test_malformed_actions_are_refused(several, actions, number, message):
    with pytest.raises(mp.InputError, match=message):
        several.verify(actions, number)


def test_what_cannot_be_an_environment_is_refused(room):
    with pytest.raises(mp.InputError, match="no seed plan"):
        mp.Env(room(((5.9, 5.9, 0), (3, 3, 0))))
    with pytest.raises(mp.InputError, match="load_scene"):
        mp.Env("scene.yaml")
