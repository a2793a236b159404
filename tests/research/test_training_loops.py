"""Both environments, in the loops and the libraries that researchers train with."""

import jax
import jax.numpy as jnp
import mctx
import numpy as np
import pytest
from jumanji.testing.env_not_smoke import check_env_specs_does_not_smoke
from jumanji.wrappers import AutoResetWrapper, JumanjiToGymWrapper, VmapWrapper

import multipush_jax as mp
from planner_np.datasets import draw_scene

KEY = jax.random.key(0)


def bytes_in(tree):
    return sum(leaf.nbytes for leaf in jax.tree.leaves(tree))


@pytest.fixture(scope="module")
def scenes():
    return [draw_scene(0, 3, robots=2), draw_scene(1, 3, robots=5)]


@pytest.fixture(scope="module", params=[mp.Env, mp.PushEnv])
def env(request, scenes):
    return request.param(scenes)


def test_scenes_and_states_are_small(env):
    assert bytes_in(env) <= 2e6 * len(env.scenes) and bytes_in(env.reset(KEY)[0]) <= 50e3


def test_one_jitted_loop_takes_any_environment_of_a_size_through_jumanjis_wrappers(env, scenes):
    traces = []

    @jax.jit
    def play(env):
        traces.append(env.horizon)
        wrapped = VmapWrapper(AutoResetWrapper(env))

        def act(carry, _):
            state, timestep = carry
            actions = timestep.observation.action_mask.reshape(4, -1).argmax(1)
            state, timestep = wrapped.step(state, actions)
            return (state, timestep), (timestep.last(), timestep.extras["invalid_action"])

        return jax.lax.scan(act, wrapped.reset(jax.random.split(KEY, 4)), length=2 * env.horizon)[1]

    for each in env, type(env)(scenes[::-1]):
        ends, fouls = play(each)
        assert (ends.sum(0) >= 2).all() and not fouls.any()
    assert len(traces) == 1
    with pytest.raises(AttributeError, match="use the original"):
        jax.device_put(env).verify(np.zeros((1, env.horizon), int), 0)


def test_gym_plays_an_episode(env):
    check_env_specs_does_not_smoke(env)
    gym = JumanjiToGymWrapper(env)
    (seen, _), is_over, earned = gym.reset(seed=0), False, 0.0
    while not is_over:
        assert seen in gym.observation_space
        seen, reward, is_over, _, extras = gym.step(seen["action_mask"].argmax())
        earned += reward
    assert earned == pytest.approx(-extras["pseudo_makespan"], rel=1e-4)


def test_mctx_searches_it(env):
    def expand(env, key, actions, states):
        states, timesteps = jax.vmap(env.step)(states, actions)
        logits = jnp.where(timesteps.observation.action_mask.reshape(1, -1), 0.0, -1e9)
        told = {"reward": timesteps.reward, "discount": timesteps.discount}
        return mctx.RecurrentFnOutput(**told, prior_logits=logits, value=jnp.zeros(1)), states

    @jax.jit
    def search(env):
        states, timesteps = jax.vmap(env.reset)(jax.random.PRNGKey(0)[None])
        mask = timesteps.observation.action_mask.reshape(1, -1)
        root = mctx.RootFnOutput(prior_logits=0.0 * mask, value=jnp.zeros(1), embedding=states)
        return mctx.gumbel_muzero_policy(env, KEY, root, expand, 8, invalid_actions=~mask), mask

    found, mask = search(env)
    assert mask[0, found.action[0]] and found.search_tree.summary().value[0] < 0


def test_64_bits_change_no_episode(env):
    def episode():
        network = mp.Network(env=type(env))
        return env.sample(network, network.blank(), KEY, 2, scene=0)

    actions, last = episode()
    with jax.enable_x64():
        again, other = episode()
        assert env.observation_spec.validate(env.reset(KEY)[1].observation)
    np.testing.assert_array_equal(actions, again)
    np.testing.assert_allclose(last["pseudo_makespan"], other["pseudo_makespan"], rtol=1e-5)


@pytest.mark.parametrize("method", ["multipush", "learned"])
def test_64_bits_leave_the_methods_working(scenes, method):
    with jax.enable_x64():
        assert mp.plan(scenes[0], method=method, samples=64, candidates=4).stats["evaluations"] > 1
