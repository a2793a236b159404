"""Training the networks over pushes, at a tiny size."""

import json
import math
from dataclasses import replace
from pathlib import Path

import jax
import numpy as np
import pytest
from click.testing import CliRunner

import multipush_jax as mp
from multipush_jax.learned.weights import SHIPPED, load_weights
from multipush_jax.train import __main__ as program
from multipush_jax.train.history import Round
from multipush_jax.train.learned import rounds
from multipush_jax.train.learned.demonstrations import gather_demonstrations
from multipush_jax.train.learned.recipe import Ingredient, LearnedConfig
from multipush_jax.train.learned.scenes import small_draws
from planner_np.files.config import load_config
from planner_np.model.validation import validate
from planner_np.workers import open_pool

CONFIGS = Path(__file__).parents[2] / "configs"
FEW = (Ingredient(objects=(3,), robots=(2,)),)
TINY = LearnedConfig(
    rounds=2, scenes=2, mixture=FEW, steps=4, validation_scenes=1, validation=FEW, demonstrations=2
)


def test_a_run_that_is_interrupted_resumes_to_the_same_weights(tmp_path, monkeypatch):
    whole, parted, fit = tmp_path / "whole", tmp_path / "parted", rounds.fit
    history = rounds.train_learned(whole, TINY, checkpoint=SHIPPED)
    assert len(history) == 3 and set(history[-1].losses) == {"forecast", "value"}

    def fit_until_round_two(*arguments):
        if (parted / "state" / "2").exists():
            raise KeyboardInterrupt
        return fit(*arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(rounds, "fit", fit_until_round_two)
        rounds.train_learned(parted, TINY, checkpoint=SHIPPED)
    with pytest.raises(mp.InputError, match="another steps"):
        rounds.train_learned(parted, replace(TINY, steps=5))
    resumed = CliRunner().invoke(program.command, ["--out", str(parted), "--workers", "1"])
    assert "round 2" in resumed.stdout
    assert resumed.stderr.startswith("resuming after round 1\nround 2: gathering: 0/2\n")

    ours, theirs, shipped = (jax.tree.leaves(load_weights(run)) for run in (parted, whole, None))
    assert all(map(np.array_equal, ours, theirs))
    assert not any(map(np.array_equal, ours, shipped))
    assert (parted / "validation.png").exists()


def test_the_flag_overrides_the_configs_seed(tmp_path, monkeypatch):
    given = {}

    def record(out, config, command, **_):
        given.update(seed=config.seed, command=command)
        return [Round(1.0, 0.0, {}, 0.0)]

    monkeypatch.setattr(rounds, "train_learned", record)
    words = ["--out", str(tmp_path), "--seed", "2"]
    assert "needs --config" in CliRunner().invoke(program.command, words).stderr
    CliRunner().invoke(program.command, [*words, "--config", str(CONFIGS / "train-learned.yaml")])
    assert given["seed"] == 2 and given["command"].endswith("--seed 2")


def test_a_cluster_trains_the_same_weights(cluster, tmp_path):
    short = replace(TINY, rounds=1)
    for name, address in (("here", None), ("there", cluster)):
        rounds.train_learned(tmp_path / name, short, checkpoint=SHIPPED, cluster=address)
    here, there = (jax.tree.leaves(load_weights(tmp_path / name)) for name in ("here", "there"))
    assert all(map(np.array_equal, here, there))


def test_demonstrations_are_plans_that_runs_share_and_extend(tmp_path):
    with open_pool(1, None) as pool:
        gather_demonstrations(tmp_path, TINY, 1, pool)
        [first] = mp.load_plans(tmp_path / "0000.jsonl")
        gather_demonstrations(tmp_path, replace(TINY, seed=5), 2, pool)
        with pytest.raises(mp.InputError, match="another mixture"):
            gather_demonstrations(tmp_path, LearnedConfig(), 2, pool)
    kept, second = mp.load_plans(tmp_path / "0000.jsonl")
    assert kept == first and second.scene != first.scene and mp.check_plan(second) is None
    assert (mp.PushEnv(second.scene).actions_of(second) >= 0).sum() >= 3


def test_of_a_large_scene_one_window_is_the_job():
    scene = next(small_draws((Ingredient(("lanes",), objects=(20,), robots=(2,)),), 0)).scene
    due = [each for each in scene.objects if math.dist(each.start[:2], each.goal[:2]) > 0.01]
    assert (len(scene.objects), len(due)) == (20, 10)


def test_the_small_config_states_the_defaults_but_for_its_demonstrations():
    small = load_config(CONFIGS / "train-learned-small.yaml", LearnedConfig)
    assert small == LearnedConfig(demonstrations=small.scenes)


def test_the_shipped_weights_come_from_the_whole_of_their_config():
    config = load_config(CONFIGS / "train-learned.yaml", LearnedConfig)
    facts = json.loads((SHIPPED / "checkpoint.json").read_text())
    assert validate(LearnedConfig, facts["config"]) == config and facts["round"] == config.rounds


def test_an_unknown_kind_is_refused():
    with pytest.raises(mp.InputError, match="kinds must list"):
        Ingredient(kinds=("scater",))
