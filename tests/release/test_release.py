"""Programs written against the release, and files that it stored, keep working."""

import inspect
import json
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner

import multipush_jax as mp
from multipush_jax.cli import main
from multipush_jax.evaluate.config import EvaluationConfig
from multipush_jax.train.__main__ import command as train_command
from multipush_jax.train.config import TrainConfig
from planner_np.datasets import DataConfig
from planner_np.files.config import load_config
from planner_np.search.options import Options

HERE = Path(__file__).parent
STORED = HERE.parent / "fixtures"
OFFERED = yaml.safe_load((HERE / "offered.yaml").read_text())
CONFIGS = {
    "plan": Options,
    "generate": DataConfig,
    "train": TrainConfig,
    "evaluate": EvaluationConfig,
}


@pytest.mark.parametrize(("name", "parameters"), OFFERED["names"].items())
def test_every_name_takes_the_calls_that_it_took(name, parameters):
    found = pkgutil.resolve_name(name)
    if not parameters:
        assert found is not None
        return
    signature, old = inspect.signature(found), parameters.split(", ")
    own = [None] if "self" in signature.parameters else []
    names = [each.strip("*=") for each in old]
    in_order = [each.strip("=") for each in old if not each.startswith("*")]
    signature.bind(*own, **dict.fromkeys(names))
    signature.bind(*own, **{each.strip("*"): None for each in old if not each.endswith("=")})
    bound = signature.bind(*own, *in_order).arguments
    assert [bound[each] for each in in_order] == in_order


@pytest.mark.parametrize(("name", "flags"), OFFERED["flags"].items())
def test_every_command_keeps_its_flags(name, flags):
    command = train_command if name == "train" else main.commands[name]
    known = {flag for each in command.params for flag in (*each.opts, *each.secondary_opts)}
    assert set(flags.split()) <= known


@pytest.mark.parametrize(("name", "settings"), OFFERED["configs"].items())
def test_every_config_key_is_read(name, settings, tmp_path):
    def holds(config, expected):
        if isinstance(expected, dict):
            return all(holds(getattr(config, key), value) for key, value in expected.items())
        if isinstance(expected, list):
            return len(config) == len(expected) and all(map(holds, config, expected))
        return config == expected

    (tmp_path / "config.json").write_text(json.dumps(settings))
    assert holds(load_config(tmp_path / "config.json", CONFIGS[name]), settings)


def test_a_program_of_that_time_runs(tmp_path):
    line = [sys.executable, HERE / "program.py", STORED]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert mp.check_plan(mp.load_plan(tmp_path / "plan.json")) is None


def test_a_half_finished_training_run_resumes(tmp_path):
    run = shutil.copytree(STORED / "run-1", tmp_path / "run")
    before = json.loads((run / "history.json").read_text())
    result = CliRunner().invoke(train_command, ["--out", str(run), "--workers", "1"])
    assert result.exit_code == 0, result.output
    after = json.loads((run / "history.json").read_text())
    assert after[:-1] == before
    scene = mp.load_scene(STORED / "scene-1.yaml")
    assert mp.plan(scene, method="multipush", checkpoint=run).solved
