"""Training the networks over pushes, at a tiny size."""

import json
from dataclasses import replace
from pathlib import Path

import jax
import numpy as np
import pytest
from click.testing import CliRunner

import multipush_jax as mp
from multipush_jax.learned.weights import SHIPPED, load_weights
from multipush_jax.train import __main__ as program
from multipush_jax.train.learned import rounds
from multipush_jax.train.learned.recipe import Ingredient, LearnedConfig
from planner_np.files.config import load_config
from planner_np.model.validation import validate

CONFIGS = Path(__file__).parents[2] / "configs"
FEW = (Ingredient(objects=(3,), robots=(2,)),)
TINY = LearnedConfig(rounds=2, scenes=2, mixture=FEW, steps=4, validation_scenes=1, validation=FEW)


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
    assert "round 2" in CliRunner().invoke(program.command, ["--out", str(parted)]).stdout

    ours, theirs, shipped = (jax.tree.leaves(load_weights(run)) for run in (parted, whole, None))
    assert all(map(np.array_equal, ours, theirs))
    assert not any(map(np.array_equal, ours, shipped))
    assert (parted / "validation.png").exists()


def test_a_cluster_trains_the_same_weights(cluster, tmp_path):
    short = replace(TINY, rounds=1)
    for name, address in (("here", None), ("there", cluster)):
        rounds.train_learned(tmp_path / name, short, checkpoint=SHIPPED, cluster=address)
    here, there = (jax.tree.leaves(load_weights(tmp_path / name)) for name in ("here", "there"))
    assert all(map(np.array_equal, here, there))


def test_the_small_config_states_the_defaults():
    assert load_config(CONFIGS / "train-learned-small.yaml", LearnedConfig) == LearnedConfig()


def test_the_shipped_weights_come_from_the_whole_of_their_config():
    config = load_config(CONFIGS / "train-learned.yaml", LearnedConfig)
    facts = json.loads((SHIPPED / "checkpoint.json").read_text())
    assert validate(LearnedConfig, facts["config"]) == config and facts["round"] == config.rounds


def test_an_unknown_kind_is_refused():
    with pytest.raises(mp.InputError, match="kinds must list"):
        Ingredient(kinds=("scater",))
