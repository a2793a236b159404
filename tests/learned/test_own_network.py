"""A user's own network in `learned`: a policy alone, or all its heads."""

import json
import pickle
import pkgutil
import sys

import cloudpickle
import jax
import numpy as np
import pytest
from click.testing import CliRunner

import multipush_jax as mp
from multipush_jax.cli import main
from multipush_jax.evaluate.config import Contender, EvaluationConfig, Options
from multipush_jax.evaluate.run import evaluate
from multipush_jax.learned.weights import SHIPPED
from multipush_jax.policy.checkpoint import load_policy, save_policy
from multipush_jax.train import __main__ as program
from planner_np.datasets import draw_scene

MODULE = """
import flax.linen as nn

import multipush_jax as mp


class Whole(mp.PushNetwork):
    @nn.compact_name_scope
    def price(self, pushes):
        return nn.Dense(2)(pushes)

    @nn.compact_name_scope
    def value(self, team, objects, shares):
        return nn.Dense(1)(team)[0]

    @nn.compact_name_scope
    def forecast(self, leg):
        return nn.Dense(2)(leg)

    @nn.compact
    def __call__(self, features):
        return nn.Dense(1)(features)[..., 0]


whole = Whole()


def with_queue(observation):
    return {"pairs": observation.features, "free": observation.timeline.free}


class Mine(nn.Module):
    @nn.compact
    def __call__(self, inputs):
        return nn.Dense(1)(inputs["pairs"])[..., 0] + nn.Dense(1)(inputs["free"][:, None] / 100)


network = mp.Network(Mine(), with_queue, env=mp.PushEnv)
"""
FEW = [{"objects": [3], "robots": [2]}]
CONFIG = {"method": "learned", "rounds": 1, "scenes": 2, "demonstrations": 2, "steps": 30}
CONFIG |= {"mixture": FEW, "validation": FEW, "validation_scenes": 1}
FLAGS = ["--network", "my_scorer:network", "--workers", "1"]


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    """Trained by the command, into `run` in the working directory."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("user"))
        patch.setattr(sys, "path", [*sys.path])
        (folder / "my_scorer.py").write_text(MODULE)
        (folder / "config.json").write_text(json.dumps(CONFIG))
        line = ["--config", "config.json", "--out", "run", "--checkpoint", str(SHIPPED), *FLAGS]
        result = CliRunner().invoke(program.command, line, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        yield pkgutil.resolve_name("my_scorer:network")


@pytest.fixture(scope="module")
def small():
    return draw_scene(3, 8, robots=2)


def test_it_is_trained_stored_and_planned_with(network, small):
    trained, first = (
        jax.tree.leaves(each) for each in (load_policy("run", network), network.init())
    )
    assert not np.array_equal(trained[1], first[1])
    plan = mp.plan(small, method="learned", network=network, checkpoint="run")
    assert mp.check_plan(plan) is None
    assert plan.makespan < mp.plan(small, method="greedy").makespan

    with open("scene.json", "w") as file:
        json.dump(small.to_dict(), file)
    line = ["plan", "scene.json", "--method", "learned", "--checkpoint", "run", *FLAGS]
    assert f"makespan {plan.makespan:.1f} s" in CliRunner().invoke(main, line).stdout


def test_weights_from_a_users_own_loop_steer_the_search_and_are_compared(network, small):
    def liking(name, gain):
        """For a long transit, a wait, a late robot and a slow transfer, if `gain` is positive."""
        weights = network.blank()
        weights["Dense_0"]["kernel"][[0, 1, 2, 6]] = gain
        save_policy(name, weights, network)
        assert load_policy(name, network)["Dense_0"]["kernel"][0] == gain
        return Contender(name, Options("learned"), name, network=network)

    contenders = liking("near", -3), liking("far", 100)
    config = EvaluationConfig(
        robots=(2,), contenders=contenders, baseline="near", trajectories=False
    )
    row = evaluate("table", config, scenes=[small]).splitlines()[5].split("|")
    assert row[4].strip() == "far" and float(row[5]) > 1.1


def test_a_module_that_replaces_every_head_is_trained_and_planned_with(network, small):
    line = ["--config", "config.json", "--out", "whole", "--network", "my_scorer:whole", *FLAGS[2:]]
    result = CliRunner().invoke(program.command, line, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    whole = mp.Network(pkgutil.resolve_name("my_scorer:whole"), env=mp.PushEnv)
    trained, first = load_policy("whole", whole), whole.init()
    assert trained.keys() == {"price", "value", "forecast", "Dense_0"}
    assert not any(np.allclose(*map(flat, (trained[n], first[n]))) for n in trained)
    assert mp.plan(small, method="learned", network=whole, checkpoint="whole", candidates=2).solved


def flat(tree):
    return np.concatenate([leaf.ravel() for leaf in jax.tree.leaves(tree)])


def test_a_checkpoint_and_its_code_must_match(network, small):
    for keywords, message in (
        ({"checkpoint": "run"}, r"needs its own code, Network\(Mine"),
        ({"checkpoint": "run", "network": mp.Network()}, r"It is for Network\(Mine"),
        ({"checkpoint": SHIPPED, "network": network}, "for the built-in network"),
        ({"checkpoint": "run", "network": network, "method": "multipush"}, "the method learned"),
    ):
        with pytest.raises(mp.InputError, match=message):
            mp.plan(small, **{"method": "learned"} | keywords)
    resumed = CliRunner().invoke(program.command, ["--out", "run"])
    assert resumed.exit_code == 2 and "--network" in resumed.stderr


def test_a_network_that_does_not_say_that_it_is_for_pushes_is_told_to(network):
    with pytest.raises(mp.InputError, match=r"env=mp\.PushEnv"):
        mp.Network(network.module, network.features).init()


def test_a_worker_knows_the_network_again_and_so_compiles_once(network):
    assert pickle.loads(cloudpickle.dumps(network)) == network != mp.Network(network.module)


def test_a_name_that_cannot_be_imported_is_bad_usage():
    result = CliRunner().invoke(program.command, ["--out", "run", "--network", "nowhere:net"])
    assert result.exit_code == 2 and "nowhere:net cannot be loaded" in result.stderr
