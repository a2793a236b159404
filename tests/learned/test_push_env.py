"""The decision process over pushes."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import multipush_jax as mp
from planner_np.datasets import draw_kind, draw_scene


@pytest.fixture(scope="module")
def env():
    return mp.PushEnv([draw_scene(seed, 4, robots=2) for seed in (1, 2)])


@pytest.fixture(scope="module")
def episodes(env):
    """With a liking for pushes that can begin soon. About half end in a deadlock."""

    def act(carry, key):
        state, timestep = carry
        seen = timestep.observation
        logits = jnp.where(seen.action_mask, -seen.contacts / 2, -jnp.inf).ravel()
        action = jax.random.categorical(key, logits)
        state, timestep = env.step(state, action)
        return (state, timestep), (action, timestep.reward)

    def episode(key):
        (state, last), steps = jax.lax.scan(act, env.reset(key), jax.random.split(key, env.horizon))
        return state.scene, last.last(), last.extras, *steps

    return jax.device_get(jax.jit(jax.vmap(episode))(jax.random.split(jax.random.key(0), 32)))


def test_rewards_sum_to_minus_the_pseudo_makespan_unless_the_episode_is_stuck(episodes):
    _, is_over, extras, _, rewards = episodes
    done, returns = extras["delivered"], rewards.sum(axis=1)
    assert is_over.all() and done.sum() >= 8 and not extras["invalid_action"].any()
    np.testing.assert_allclose(returns[done], -extras["pseudo_makespan"][done], rtol=1e-4)
    assert (returns[~done] < returns[done].min()).all()


def test_the_planner_bears_the_timeline_out(env, episodes):
    scenes, _, extras, actions, _ = episodes
    plans, makespans = env.verify(actions, scenes), env.makespans(actions, scenes)
    solved = np.array([plan.solved for plan in plans])
    assert solved.sum() >= 8 and extras["delivered"][solved].all()
    assert [plan.makespan for plan in plans if plan.solved] == pytest.approx(makespans[solved])
    assert np.median(abs(makespans / extras["pseudo_makespan"] - 1)[solved]) < 0.1


def test_an_action_outside_the_mask_ends_the_episode_and_its_plan_says_why(env, episodes):
    _, timestep = env.step(env.reset(jax.random.key(0), 0)[0], 255)
    assert timestep.last() and timestep.extras["invalid_action"]
    assert timestep.reward < episodes[-1].sum(axis=1)[episodes[2]["delivered"]].min()
    [plan] = env.verify(np.full((1, env.horizon), 255), 0)
    assert "not delivered" in plan.reason and set(plan.at_fault) == set(env.tasks[0])


def test_a_scene_of_several_stretches_is_refused():
    with pytest.raises(mp.InputError, match="takes 16 objects"):
        mp.PushEnv(draw_kind("lanes", 0, objects=20, robots=2))
