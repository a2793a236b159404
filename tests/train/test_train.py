import asyncio
import json
import shutil
import signal
import struct
import subprocess
import sys
from dataclasses import replace

import chex
import pytest
from click.testing import CliRunner
from tensorboardX.proto.event_pb2 import Event

from multipush_jax.policy.checkpoint import load_policy, published
from multipush_jax.policy.storage import load_arrays, read_description, save_arrays
from multipush_jax.train.__main__ import command
from multipush_jax.train.config import TrainConfig
from multipush_jax.train.run import train
from multipush_jax.train.states import last_state, save_state
from planner_np.base.atomic import replacing
from planner_np.base.errors import InputError
from planner_np.files.config import load_config

TINY = """
epoch_instances: 10
batch_instances: 4
candidates: 4
data: {objects: [4, 5], train: {nominal: 5, variants: 2}, validation: {nominal: 4, variants: 0}}
cloning: {max_epochs: 2, learning_rate: 0.05}
reinforce: {group: 4, max_passes: 2, min_improvement: 0}
"""


@pytest.fixture(scope="module")
def config_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("config") / "tiny.yaml"
    path.write_text(TINY)
    return path


@pytest.fixture(scope="module")
def config(config_file):
    return load_config(config_file, TrainConfig)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory, config):
    directory = tmp_path_factory.mktemp("unbroken")
    train(directory, config)
    return directory


def history(directory):
    return json.loads((directory / "history.json").read_text())


def final_arrays(directory):
    (state,) = directory.glob("state/[0-9]*")
    return read_description(published(state))["sha256"]


def logged_steps(directory, tag):
    (path,) = (directory / "tensorboard").iterdir()
    records, steps = path.read_bytes(), []
    while records:
        (length,) = struct.unpack_from("<Q", records)
        event, records = Event.FromString(records[12 : 12 + length]), records[16 + length :]
        steps += [event.step for value in event.summary.value if value.tag == tag]
    return steps


def test_a_run_clones_then_reinforces_and_keeps_its_best_policy(unbroken):
    epochs = history(unbroken)
    assert [each["stage"] for each in epochs] == ["start"] + 2 * ["cloning"] + 6 * ["reinforce"]
    assert epochs[2]["cross_entropy"] < epochs[0]["cross_entropy"]
    facts = read_description(unbroken / "policy")
    assert facts["validation_makespan"] == min(each["makespan"] for each in epochs)
    assert facts["config"]["reinforce"]["group"] == 4
    assert read_description(unbroken / "cloned")["epoch"] == 2
    assert (unbroken / "validation.png").read_bytes().startswith(b"\x89PNG")


def test_a_killed_run_resumes_to_the_same_weights(unbroken, config_file, tmp_path):
    arguments = ["--config", config_file, "--out", tmp_path, "--workers", "2"]
    program = [sys.executable, "-m", "multipush_jax.train", *arguments]
    with subprocess.Popen(program, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "reinforce" in line)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    assert len(history(tmp_path)) < len(history(unbroken))

    resumed = CliRunner().invoke(command, ["--out", str(tmp_path), "--workers", "1"])
    assert "resuming after epoch" in resumed.stderr
    assert final_arrays(tmp_path) == final_arrays(unbroken)
    assert [*tmp_path.rglob(".*"), *tmp_path.rglob("*tmp*")] == []
    assert logged_steps(tmp_path, "validation/makespan") == list(range(9))


def test_a_cluster_trains_the_same_weights(unbroken, config, cluster, tmp_path):
    train(tmp_path, config, cluster=cluster)
    assert final_arrays(tmp_path) == final_arrays(unbroken)


def test_a_policy_lost_while_being_written_is_restored_from_the_state(unbroken, tmp_path):
    moved = shutil.copytree(unbroken, tmp_path / "moved")
    (moved / "policy" / "checkpoint.json").unlink()
    train(moved)
    chex.assert_trees_all_equal(load_policy(moved), load_policy(unbroken))


def test_resuming_clears_what_a_kill_left_half_written(unbroken, tmp_path):
    run = shutil.copytree(unbroken, tmp_path / "run")
    (run / ".notes").touch()
    before = set(run.glob("*")) | set(run.glob("state/*"))
    # Entered and never left, as when a process dies inside them.
    writes = [replacing(run / name) for name in ("policy", "state/1.npz", "history.json")]
    policy, *files = (write.__enter__() for write in writes)
    for file in files:
        file.touch()
    for folder in (policy, run / "state" / "10.orbax-checkpoint-tmp"):
        (folder / "arrays.orbax-checkpoint-tmp").mkdir(parents=True)
    train(run)
    assert set(run.glob("*")) | set(run.glob("state/*")) == before


def test_a_state_is_deleted_only_once_the_next_is_whole(tmp_path):
    def write(path):
        save_arrays(path, {"step": 1}, {})

    def fail(path):
        write(path)
        raise InputError("the disk is full")

    async def in_a_notebook():
        save_state(tmp_path, 1, write)
        with pytest.raises(InputError, match="disk is full"):
            save_state(tmp_path, 2, fail)
        assert load_arrays(last_state(tmp_path), {"step": 0}) == {"step": 1}
        assert last_state(tmp_path).parent.name == "1"
        save_state(tmp_path, 2, write)

    asyncio.run(in_a_notebook())
    assert [path.name for path in (tmp_path / "state").iterdir()] == ["2"]


def test_fine_tuning_starts_from_the_given_policy(unbroken, config, tmp_path):
    one_pass = replace(config, reinforce=replace(config.reinforce, max_passes=1))
    epochs = train(tmp_path, one_pass, checkpoint=unbroken)
    assert [epoch.stage for epoch in epochs] == ["start"] + 3 * ["reinforce"]
    assert epochs[0].makespan == read_description(unbroken / "policy")["validation_makespan"]
    assert epochs[-1].cross_entropy != epochs[0].cross_entropy


def test_a_run_is_not_resumed_with_other_settings(unbroken, config):
    other = replace(config, cloning=replace(config.cloning, patience=5))
    with pytest.raises(InputError, match=r"another cloning\.patience, checkpoint;"):
        train(unbroken, other, checkpoint=unbroken)


def test_a_policy_is_not_overwritten_by_a_new_run(unbroken, config, tmp_path):
    shutil.copytree(unbroken / "policy", tmp_path / "policy")
    with pytest.raises(InputError, match="no run to resume"):
        train(tmp_path, config)


@pytest.mark.parametrize(
    ("text", "message"),
    [("reinforce: {group: 1}", "group must be"), ("candidate: 3", "candidates")],
)
def test_a_bad_config_gets_status_2(tmp_path, text, message):
    (tmp_path / "bad.yaml").write_text(text)
    arguments = ["--config", str(tmp_path / "bad.yaml"), "--out", str(tmp_path / "run")]
    result = CliRunner().invoke(command, arguments)
    assert result.exit_code == 2
    assert message in result.stderr
