"""Ordinary mistakes in Python get an error that says what was expected."""

import jax
import jax.numpy as jnp
import pytest

import multipush_jax as mp
from multipush_jax.evaluate.config import Contender, EvaluationConfig
from multipush_jax.evaluate.run import evaluate
from multipush_jax.policy.checkpoint import save_policy
from multipush_jax.train.run import train
from planner_np.datasets import DataConfig, draw_kind

MISTAKES = {
    "mp.plan('scene.yaml')": "Scene",
    "mp.plan(plan)": "Scene",
    "mp.plan(scene, config={'seed': 1})": "config must be a path, not a dict",
    "mp.plan(scene, method='multipush', checkpoint={})": "checkpoint must be a path",
    "mp.plan(scene, on_improvement=True)": "a function of a plan",
    "mp.replan(scene, {})": "Plan.* not a Scene",
    "mp.replan(plan, [(1, 1, 0)])": "poses",
    "mp.replan(plan, {}, without=2)": "a list of robots' names",
    "mp.check_plan(scene)": "Plan.* not a Scene",
    "mp.load_scene(scene)": "must be a path, not a Scene",
    "mp.load_scene('scene.json', workspace=4)": r"\(width, height\)",
    "plan.save(None)": "must be a path",
    "scene.model_of('r9')": "r9",
    "mp.Tracker(scene, 'r1')": "Plan.* not a Scene",
    "mp.Tracker(plan, 0)": "robot",
    "mp.Tracker(plan, 'r1').step((1, 1), 0)": r"pose must be \(x, y, yaw\)",
    "mp.Tracker(plan, 'r1').step((1, 1, 0), None)": "a number of seconds",
    "mp.PassingOrder(plan).limit('r1', [0, 0])": "a dict from each robot's name",
    "mp.Supervisor(scene)": "Plan.* not a Scene",
    "mp.Supervisor(plan).step([(1, 1, 0)], 0)": "a dict from each name",
    "mp.Env('scene.json')": "Scene",
    "env.reset(0)": r"jax\.random\.key",
    "env.step(env.reset(key), 0)": r"not a tuple; reset and step each return \(state, timestep\)",
    "env.step(env.reset(key)[0], (0, 1))": "one whole number.* not a tuple",
    "env.step(env.reset(key)[0], jnp.zeros(2, int))": "vmap steps a batch",
    "env.step(env.reset(key)[0], 0.5)": "one whole number",
    "mp.PushEnv(scene).step(env.reset(key)[0], 0)": "a state of this environment",
    "env.sample(mp.Network(), {}, key)": "not the weights of",
    "mp.Network().logits({}, env.reset(key)[1])": "timestep.observation",
    "save_policy('mine', None)": "not the weights of",
    "train('run', {'robots': 2})": "a TrainConfig, not a dict",
    "evaluate('run', beside=Contender('Mine'))": "a list of Contender",
    "Contender('Mine', 'greedy')": "options must be an Options, not a str",
    "EvaluationConfig(robots=3)": "a list of team sizes",
    "DataConfig(test=10)": "a SetConfig",
    "draw_kind('door', 0)": "doors",
}
NAMES = {"mp": mp, "jnp": jnp} | {
    each.__name__: each
    for each in (Contender, DataConfig, EvaluationConfig, draw_kind, evaluate, save_policy, train)
}


@pytest.fixture(scope="module")
def names(example):
    return NAMES | example | {"env": mp.Env(example["scene"]), "key": jax.random.key(0)}


@pytest.mark.parametrize(("line", "expected"), MISTAKES.items(), ids=MISTAKES)
def test_the_error_says_what_was_expected(line, expected, names, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names["plan"].save("scene.json")
    with pytest.raises(mp.InputError, match=expected):
        eval(line, names)
