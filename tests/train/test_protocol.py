import math
from pathlib import Path

import numpy as np
import pytest

from multipush_jax.train import protocol
from multipush_jax.train.config import TrainConfig
from planner_np.datasets import DataConfig
from planner_np.files.config import load_config

CONFIGS = Path(__file__).parents[2] / "configs"
CONFIG = TrainConfig()  # a pass is three epochs


def history(entropies=(), makespans=()):
    def epoch(stage, makespan, entropy):
        return protocol.Epoch(stage, makespan, 0.01, 1.0, entropy, {}, 1.0)

    return [
        epoch("start", 1.1, 3.0),
        *(epoch("cloning", 1.0, entropy) for entropy in entropies),
        *(epoch("reinforce", makespan, 0.1) for makespan in makespans),
    ]


@pytest.mark.parametrize(
    ("entropies", "makespans", "stage"),
    [
        ([], [], "cloning"),
        ([2, 2.1], [], "cloning"),
        ([2, 2.1, 1.999], [], "reinforce"),
        ([2], [1.2, 1.2], "reinforce"),  # a pass is always finished
        ([2], [0.9, 1.0, 1.0], "reinforce"),
        ([2], [1.0, 0.995, 1.0], None),
        ([2], [0.9, 0.9, 0.9, 0.9, 0.895, 0.9], None),
        ([2], [math.inf] * 3, None),
        ([2], np.linspace(0.9, 0.5, 12), None),  # the most passes allowed
    ],
)
def test_each_stage_ends_by_its_rule(entropies, makespans, stage):
    assert protocol.next_stage(history(entropies, makespans), CONFIG, fine_tuning=False) == stage


def test_fine_tuning_skips_cloning():
    assert protocol.next_stage(history(), CONFIG, fine_tuning=True) == "reinforce"


def test_the_best_epochs_are_kept_rather_than_the_last():
    epochs = history([2, 1, 1.5], [0.9, 0.8, 0.85])
    assert (protocol.cloned_epoch(epochs), protocol.selected_epoch(epochs)) == (2, 5)


def test_a_pass_of_the_paper_draws_each_instance_once_and_100_of_each_size_an_epoch():
    config = load_config(CONFIGS / "train-paper.yaml", TrainConfig)
    assert config.data == DataConfig()
    epochs = [
        protocol.epoch_instances(config, 10_400, "reinforce", history([], [1] * done))
        for done in range(27)
    ]
    assert sorted(np.concatenate(epochs[:26])) == list(range(10_400))
    assert all(np.bincount(each // 2_600).tolist() == [100] * 4 for each in epochs)
    assert set(epochs[26]) != set(epochs[0])


def test_the_default_config_file_states_the_defaults():
    assert load_config(CONFIGS / "train.yaml", TrainConfig) == CONFIG
