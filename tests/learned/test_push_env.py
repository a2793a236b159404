"""The decision process over pushes."""

import re
import time
from dataclasses import replace
from pathlib import Path

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import multipush_jax as mp
from multipush_jax.learned.observation import PushFeatures
from multipush_jax.learned.timeline import admissible
from multipush_jax.policy.checkpoint import load_policy
from planner_np.datasets import draw_kind, draw_scene


@pytest.fixture(scope="module")
def env():
    return mp.PushEnv([draw_scene(seed, 4, robots=2) for seed in (1, 2)])


@pytest.fixture(scope="module")
def episodes(env):
    """With a liking for pushes that can begin soon."""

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


def test_rewards_sum_to_minus_the_pseudo_makespan(episodes):
    _, is_over, extras, _, rewards = episodes
    done, returns = extras["delivered"], rewards.sum(axis=1)
    assert is_over.all() and done.sum() >= 8 and not extras["invalid_action"].any()
    np.testing.assert_allclose(returns[done], -extras["pseudo_makespan"][done], rtol=1e-4)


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


def soonest(env, key):
    """A user's own method."""
    (state, timestep), actions = env.reset(key), []
    for _ in range(env.horizon):
        seen = jax.device_get(timestep.observation)
        cost = seen.contacts + seen.tables.ahead + 1e3 * seen.features[..., 13]
        actions.append(np.where(seen.action_mask, cost, np.inf).argmin())
        state, timestep = env.step(state, jnp.int32(actions[-1]))
    return np.array([actions])


@pytest.fixture
def chain(room):
    """The first box's goal is in the second's way."""
    boxes = ((3, 1, np.pi / 2), (3, 3, np.pi / 2)), ((1.5, 3, 0), (4.5, 3, 0))
    return room(*boxes, robots=((3, 0.3, np.pi / 2), (0.5, 3, 0)))


def test_the_features_of_two_straight_pushes(chain):
    env = mp.PushEnv(chain)
    seen = jax.device_get(env.reset(jax.random.key(0))[1].observation)
    assert seen.features.shape == (4, 256, 16) and not seen.features[~seen.action_mask].any()
    features = PushFeatures(*np.moveaxis(seen.features, -1, 0))
    slots = (seen.action_mask[0] & (features.regret[0] == 0)).reshape(16, 16).argmax(axis=1)
    first, second = (16 * row + slots[row] for row in np.argsort(env.tasks[0]))
    assert 15 * features.duration[0, [first, second]] == pytest.approx([2 / 0.15, 3 / 0.15])
    np.testing.assert_allclose(15 * (features.transit + features.wait), seen.contacts, atol=1e-4)
    assert features.rival[0, first] == features.rival[1, second] == 0 < features.rival[1, first]
    assert features.remainder[0, first] == 0
    assert features.bars[0, first] > 0.5 > features.bars[0, second]
    assert features.urgency[0, first] == 1


def test_the_manual_explains_every_field(env):
    page = (Path(__file__).parents[2] / "docs/reference/environments.md").read_text("utf-8")
    _, timestep = env.reset(jax.random.key(0))
    seen = timestep.observation
    names = [*seen._fields, *seen.tables._fields, *seen.timeline._fields, *timestep.extras]
    names += [*seen.geometry._fields, *env.pairs._fields]
    assert [name for name in names if f"`{name}`" not in page] == []
    assert re.findall(r"^\| \d+ \| `(\w+)`", page, re.M) == list(PushFeatures._fields)


def test_a_scene_of_several_plays_as_it_does_alone(env):
    key, alone = jax.random.key(0), mp.PushEnv(env.scenes[1])
    state, timestep = alone.reset(key)
    action = timestep.observation.action_mask.argmax()
    ours, theirs = env.step(env.reset(key, 1)[0], action)[1], alone.step(state, action)[1]
    chex.assert_trees_all_close(ours, theirs, atol=1e-5)
    assert env.step(state, action)[1].extras["invalid_action"]  # that state is of another scene


def test_the_geometry_is_the_scenes_own():
    scene = draw_kind("doors", 1, objects=3, robots=2)
    env = mp.PushEnv(scene)
    state, timestep = env.reset(jax.random.key(0))
    seen = jax.device_get(timestep.observation)
    items = [next(o for o in scene.objects if o.name == name) for name in env.tasks[0]]
    for poses, meant in (
        (seen.robots, [robot.start for robot in scene.robots]),
        (seen.objects, [item.start for item in items]),
    ):
        misses = poses[: len(meant)] - meant
        np.testing.assert_allclose([*misses[:, :2].T, np.sin(misses[:, 2] / 2)], 0, atol=1e-5)
    geometry = seen.geometry
    np.testing.assert_allclose(geometry.goals[:3, :2], [o.goal[:2] for o in items], atol=0.01)
    np.testing.assert_allclose(geometry.outlines[0, :4], items[0].outline, atol=1e-6)
    assert geometry.models[1, 2] == np.float32(scene.robot_model.width)
    assert geometry.bounds.tolist() == pytest.approx(scene.workspace.bounds)
    assert (geometry.space[1:-1, 1:-1] < 0.1).any() and geometry.space.max() > 0.5
    while not timestep.last():
        state, timestep = env.step(state, timestep.observation.action_mask.argmax())
    np.testing.assert_allclose(
        timestep.observation.objects[:3, :2], geometry.goals[:3, :2], atol=0.01
    )


@pytest.fixture(scope="module")
def crowded():
    return mp.PushEnv([draw_scene(seed, 14, robots=3) for seed in range(4)])


def test_random_actions_in_the_mask_deliver_and_other_possible_ones_may_not(crowded):
    network, scenes = mp.Network(env=mp.PushEnv), np.arange(64) % 4
    _, last = crowded.sample(network, network.blank(), jax.random.key(0), 64, scenes)
    assert last["delivered"].mean() >= 0.95

    stuck = []
    for scene in range(4):
        (state, timestep), earned = crowded.reset(jax.random.key(0), scene), 0.0
        while not timestep.last():
            seen = timestep.observation
            unsafe_first = admissible(seen.tables, seen.timeline) - seen.action_mask / 2
            state, timestep = crowded.step(state, unsafe_first.argmax())
            earned += timestep.reward
        assert not timestep.extras["invalid_action"]
        stuck += [] if timestep.extras["delivered"] else [earned]
    assert stuck and max(stuck) < -last["pseudo_makespan"].max()


def test_the_shipped_network_plays_far_better_than_chance(crowded):
    shipped, uniform = (mp.Network(*given, env=mp.PushEnv) for given in ([mp.PushNetwork()], []))
    good, random = (
        crowded.sample(*player, jax.random.key(0), 64, np.arange(64) % 4)[1]["pseudo_makespan"]
        for player in ((shipped, load_policy("learned", shipped)), (uniform, uniform.blank()))
    )
    assert good.mean() < 0.7 * random.mean()


def test_feasibility_tells_which_delivered_episodes_the_planner_accepts():
    network, chances, verdicts = mp.Network(env=mp.PushEnv), [], []
    weights = network.blank()  # uniform over the mask
    for seed in range(32):  # with the 30 failures of four scenes, chance moves the figure by 0.1
        env = mp.PushEnv(draw_scene(seed, 5, robots=3))
        actions, last = env.sample(network, weights, jax.random.key(seed), episodes=64)
        chances += list(last["feasibility"][last["delivered"]])
        verdicts += list(np.isfinite(env.makespans(actions[last["delivered"]])))
    good, bad = (np.array(chances)[np.array(verdicts) == verdict] for verdict in (True, False))
    assert min(len(good), len(bad)) > 20 and (good[:, None] > bad).mean() > 0.8


def test_an_own_method_plans_over_pushes_and_all_its_work_counts(chain):
    def slow(env, key):
        time.sleep(0.5)
        env.makespans(actions := soonest(env, key))
        return np.vstack([actions * 0 + 255, actions])

    plan = mp.plan(chain, method=slow, env=mp.PushEnv)
    assert mp.check_plan(plan) is None and plan.method == "slow" and plan.planning_seconds > 0.5
    assert (plan.stats["evaluations"], plan.stats["infeasible"]) == (3, 1)
    assert "not delivered" in mp.plan(chain, method=slow, env=mp.PushEnv, candidates=1).reason


def test_an_own_method_has_nothing_to_do_where_the_job_is_done(room):
    _, timestep = mp.PushEnv(room(((3, 3, 0), (3, 3, 0)))).reset(jax.random.key(0))
    assert timestep.observation.geometry.bounds.any() and timestep.observation.robots.any()
    assert mp.plan(room(((3, 3, 0), (3, 3, 0))), method=soonest, env=mp.PushEnv).makespan == 0


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"method": soonest}, "pass env=mp.PushEnv"),
        ({"method": soonest, "env": "PushEnv"}, "must be the class"),
        ({"method": "learned", "env": mp.PushEnv}, "for a method of your own"),
    ],
)
def test_a_wrong_or_missing_env_is_named(chain, keywords, message):
    with pytest.raises(mp.InputError, match=message):
        mp.plan(chain, **keywords)


def test_a_demonstration_is_an_episode_that_beats_greedy(env, tmp_path):
    for number, plan in enumerate(env.demonstrations(candidates=100)):
        plan.save(tmp_path / "plan.json")
        actions = env.actions_of(mp.load_plan(tmp_path / "plan.json"))
        state, timestep = env.reset(jax.random.key(0), number)
        for action in actions:
            state, timestep = env.step(state, action)
        assert timestep.extras["delivered"] and not timestep.extras["invalid_action"]
        [again] = env.verify(actions[None], number)
        assert sorted(again.sequence) == sorted(plan.sequence)
        assert mp.check_plan(plan) is None
        assert plan.makespan < mp.plan(plan.scene, method="greedy").makespan


def test_a_plan_with_other_pushes_has_no_actions(chain, env):
    plan = mp.plan(chain, method="greedy")
    with pytest.raises(mp.InputError, match="one of the environment's scenes"):
        env.actions_of(plan)
    longer = {
        robot: tuple(replace(move, length=move.length + 0.01) for move in moves)
        for robot, moves in plan.moves.items()
    }
    with pytest.raises(mp.InputError, match="takes b1 a way that is not on offer"):
        mp.PushEnv(chain).actions_of(replace(plan, moves=longer))
