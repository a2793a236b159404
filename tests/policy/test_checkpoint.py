import asyncio
import json
import os
import shutil
from pathlib import Path

import chex
import numpy as np
import pytest

from multipush_jax.policy.checkpoint import CLONED, TRAINED, load_policy, save_policy
from multipush_jax.policy.storage import read_description
from planner_np.base.errors import InputError
from tests.policy.plain import random_policy

STORED = Path(__file__).parents[1] / "fixtures" / "checkpoint-1"
POLICY = random_policy()


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(STORED, tmp_path / "checkpoint")


def test_the_checkpoint_stored_by_the_first_release_opens():
    policy = load_policy(STORED)
    np.testing.assert_array_equal(policy["kernel"], np.arange(80).reshape(10, 8) / 64)


@pytest.mark.parametrize("path", [TRAINED, CLONED])
def test_the_shipped_policies_say_how_they_were_made(path):
    assert load_policy(path)["readout"].any()
    assert read_description(path)["command"].startswith("python -m multipush_jax.train")


def test_a_checkpoint_can_be_replaced_moved_and_named_relatively(copy, monkeypatch):
    monkeypatch.chdir(copy.parent)
    save_policy("checkpoint", POLICY, epoch=3)
    copy.rename("moved é")
    chex.assert_trees_all_equal(load_policy("moved é"), POLICY)
    assert read_description(Path("moved é"))["epoch"] == 3


def test_a_checkpoint_is_replaced_where_no_rename_may_end_on_a_folder(copy, monkeypatch):
    def as_on_windows(source, target, replace=os.replace):
        if os.path.isdir(target):
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    save_policy(copy, POLICY)
    chex.assert_trees_all_equal(load_policy(copy), POLICY)
    assert list(copy.parent.iterdir()) == [copy]


@pytest.mark.parametrize("failing", [1, 2], ids=["moving the old one", "moving the new one"])
@pytest.mark.parametrize("error", [PermissionError(13, "in use"), KeyboardInterrupt()], ids=repr)
def test_a_save_that_fails_leaves_the_old_checkpoint(copy, monkeypatch, failing, error):
    moves = []

    def failing_once(source, target, replace=os.replace):
        if copy in (Path(source), Path(target)):
            moves.append(source)
            if len(moves) == failing:
                raise error
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing_once)
    with pytest.raises((InputError, KeyboardInterrupt)):
        save_policy(copy, POLICY)
    chex.assert_trees_all_equal(load_policy(copy), load_policy(STORED))
    assert list(copy.parent.iterdir()) == [copy]


def test_checkpoints_work_inside_a_notebooks_event_loop(tmp_path):
    async def cell():
        save_policy(tmp_path / "policy", POLICY)
        return load_policy(tmp_path)

    chex.assert_trees_all_equal(asyncio.run(cell()), POLICY)


def test_other_files_are_never_replaced(copy):
    (copy / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="holds other files"):
        save_policy(copy, POLICY)
    assert (copy / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "multipush-checkpoint/2"}, "upgrade MultiPush"),
        ({"format": "multipush-plan/1"}, "the format is 'multipush-plan'"),
        ({"format": 1}, "damaged"),
        ({"features": ["transit"]}, r"scores the features \['transit'\]"),
        ({"kind": "pushes"}, "of the kind 'pushes'"),
        ({"network": "os:system"}, "network is damaged"),
        ({"sha256": "0"}, "checksum"),
    ],
)
def test_a_mismatched_description_is_refused(copy, change, message):
    (copy / "checkpoint.json").write_text(json.dumps(read_description(copy) | change))
    with pytest.raises(InputError, match=message):
        load_policy(copy)


@pytest.mark.parametrize("pattern", ["checkpoint.json", "arrays/**/d/*", "arrays/manifest*"])
def test_a_cut_off_file_is_refused(copy, pattern):
    for path in copy.glob(pattern):
        path.write_bytes(path.read_bytes()[:20])
    with pytest.raises(InputError, match="damaged"):
        load_policy(copy)


@pytest.mark.parametrize(
    ("bias", "message"), [(np.zeros(9, np.float32), "shapes"), (np.full(8, np.nan), "finite")]
)
def test_unusable_weights_are_refused(tmp_path, bias, message):
    save_policy(tmp_path, POLICY | {"bias": bias})
    with pytest.raises(InputError, match=message):
        load_policy(tmp_path)


def test_a_path_without_a_checkpoint_is_refused(tmp_path):
    with pytest.raises(InputError, match="no such directory"):
        load_policy(tmp_path / "missing")
    with pytest.raises(InputError, match=r"has no checkpoint\.json"):
        load_policy(tmp_path)
