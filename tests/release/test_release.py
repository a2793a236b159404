"""Programs written against a release, and files that it stored, keep working."""

import csv
import inspect
import json
import pkgutil
import re
import shutil
import subprocess
import sys
from pathlib import Path

import flax.linen as nn
import pytest
import yaml
from click.testing import CliRunner

import multipush_jax as mp
from multipush_jax.cli import main
from multipush_jax.evaluate.config import EvaluationConfig
from multipush_jax.evaluate.results import Journal
from multipush_jax.policy.checkpoint import TRAINED
from multipush_jax.train.__main__ import command as train_command
from multipush_jax.train.config import TrainConfig
from multipush_jax.train.learned import rounds
from multipush_jax.train.learned.recipe import LearnedConfig
from planner_np.datasets import DataConfig
from planner_np.execution.live.config import LabConfig
from planner_np.execution.live.run_log import load_run
from planner_np.files.config import load_config
from planner_np.search.options import Options

HERE = Path(__file__).parent
STORED = HERE.parent / "fixtures"
TEAMS = STORED / "a369383"
OFFERED = yaml.safe_load((HERE / "offered.yaml").read_text())
CONFIGS = {
    "plan": Options,
    "generate": DataConfig,
    "train": TrainConfig,
    "evaluate": EvaluationConfig,
    "train-learned": LearnedConfig,
    "lab": LabConfig,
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


def test_only_what_the_manual_shows_is_promised():
    page = (HERE.parents[1] / "docs" / "reference" / "api.md").read_text("utf-8")
    shown = set(re.findall(r"`(planner_np[\w.]+)`", page))
    for path, members in re.findall(r"^\.\. auto\w+:: (\S+)(?:\n +:members: (.*))?", page, re.M):
        shown |= {path, *(f"{path}.{member}" for member in members.split(", "))}
    assert {name.replace(":", ".") for name in OFFERED["names"]} - shown == set()


@pytest.mark.parametrize(("name", "flags"), OFFERED["flags"].items())
def test_every_command_keeps_its_flags(name, flags):
    command = train_command if name == "train" else main.commands[name]
    known = {flag for each in command.params for flag in (*each.opts, *each.secondary_opts)}
    assert set(flags.split()) <= known


@pytest.mark.parametrize(("name", "settings"), OFFERED["configs"].items())
def test_every_config_key_is_read(name, settings, tmp_path):
    def holds(config, expected):
        if isinstance(expected, dict):
            found = config if isinstance(config, dict) else vars(config)
            return all(holds(found[key], value) for key, value in expected.items())
        if isinstance(expected, list):
            return len(config) == len(expected) and all(map(holds, config, expected))
        return config == expected

    (tmp_path / "config.json").write_text(json.dumps(settings))
    assert holds(load_config(tmp_path / "config.json", CONFIGS[name]), settings)


@pytest.mark.parametrize("program", ["program.py", "research_program.py", "team_program.py"])
def test_a_program_of_that_time_runs(program, tmp_path):
    line = [sys.executable, HERE / program, STORED]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    (written,) = tmp_path.glob("*.json")
    assert mp.check_plan(mp.load_plan(written)) is None


@pytest.mark.parametrize(
    ("lab", "pose", "command"),
    [
        ("mushr", "/natnet_ros/r2/pose", "/r2/mux/ackermann_cmd_mux/input/navigation"),
        ("f1tenth", "/r2/odom", "/r2/drive"),
    ],
)
def test_a_labs_config_names_the_same_topics(lab, pose, command):
    config = load_config(STORED / "labs-1" / f"{lab}.yaml", LabConfig)
    channels = config.channels(mp.load_scene(STORED / "scene-1.yaml"))
    assert (channels["r2"].pose, channels["r2"].command) == (pose, command)
    assert (len(channels), config.limits.min_speed) == (4, 0.1)


@pytest.mark.parametrize(
    ("lab", "body", "pose", "command"),
    [
        ("mushr", "car", "/natnet_ros/car/pose", "/car/mux/ackermann_cmd_mux/input/navigation"),
        ("f1tenth", "car", "/car/odom", "/car/drive"),
        ("differential", "car", "/car/odom", "/car/drive"),
        ("differential", "rover", "/rover/odom", "/rover/cmd_vel"),
    ],
)
def test_a_mixed_teams_config_names_the_same_topics(lab, body, pose, command):
    config = load_config(TEAMS / "labs" / f"{lab}.yaml", LabConfig)
    channel = config.channels(mp.load_scene(TEAMS / "scene.yaml"))[body]
    assert (channel.pose, channel.command) == (pose, command)


def test_a_mixed_teams_plan_keeps_its_models_demands_and_turns():
    plan, scene = mp.load_plan(TEAMS / "plan.json"), mp.load_scene(TEAMS / "scene.yaml")
    assert plan.scene == scene and mp.check_plan(plan) is None
    assert plan.moves["idler"] == (mp.Move(0, 2, 0, 0, turn=2),)
    assert [robot.goal for robot in scene.robots] == ["start", (1, 5, -1.5), (5.5, 3, 2)]
    rover, (first, second) = scene.models[1], scene.objects
    assert (rover.drive, rover.turn_rate, rover.max_reverse) == ("differential", 0.8, 1.5)
    assert (first.pushers, second.after, scene.absent) == (("car", "spare"), ("b1",), ("spare",))


def test_a_mixed_teams_log_opens_whole():
    run = load_run(TEAMS / "log.jsonl")
    assert mp.check_plan(run.plan) is None and run.replans == []
    assert run.robots[-1, 1] == pytest.approx((1, 2, 1), abs=0.05)
    assert run.objects[-1, 0, :2] == pytest.approx((1.8, 1), abs=0.02)


def test_an_evaluation_goes_on_from_its_config_and_journal(tmp_path):
    out = shutil.copytree(TEAMS / "evaluation", tmp_path / "out")
    stored = Journal(out / "journal.jsonl").entries
    assert [each.makespan for each in stored.values()] == pytest.approx([25, 25])
    line = [STORED / "scene-1.yaml", "--config", TEAMS / "evaluate.yaml", "--out", out]
    result = CliRunner().invoke(main, ["evaluate", *map(str, line), "--workers", "1"])
    assert result.exit_code == 0 and "anytime does not use this checkpoint" in result.stderr
    assert stored.items() <= Journal(out / "journal.jsonl").entries.items()
    with open(out / "results.csv") as file:
        assert [row["solved"] for row in csv.DictReader(file)] == ["1", "1"]


def test_a_scene_with_a_map_has_the_room_that_it_was_planned_in():
    plan = mp.load_plan(STORED / "mapped-1" / "plan.json")
    assert mp.check_plan(plan) is None
    assert mp.load_scene(STORED / "mapped-1" / "scene.yaml") == plan.scene


def test_a_runs_log_opens_whole(tmp_path):
    run, page = load_run(STORED / "log-1.jsonl"), tmp_path / "run.html"
    ((_, cause, plan),) = run.replans
    assert (len(run.times), cause) == (198, "b1 is not where the plan has it")
    assert mp.check_plan(run.plan) is None and mp.check_plan(plan) is None
    assert run.objects[-1, 0, :2] == pytest.approx((2.1, 1), abs=0.02)
    result = CliRunner().invoke(main, ["show", str(STORED / "log-1.jsonl"), "--out", str(page)])
    assert result.exit_code == 0 and cause in page.read_text("utf-8")


@pytest.mark.parametrize(
    ("stored", "method"),
    [("run-1", "multipush"), ("a369383/run", "multipush"), ("learned-run-1", "learned")],
)
def test_a_half_finished_training_run_resumes(stored, method, tmp_path):
    run, scene = (
        shutil.copytree(STORED / stored, tmp_path / "run"),
        mp.load_scene(STORED / "scene-1.yaml"),
    )
    assert mp.plan(scene, method=method, checkpoint=run / "policy").solved
    before = json.loads((run / "history.json").read_text())
    result = CliRunner().invoke(train_command, ["--out", str(run), "--workers", "1"])
    assert result.exit_code == 0, result.output
    after = json.loads((run / "history.json").read_text())
    assert after[:-1] == before
    assert [state.name for state in run.glob("state/*/")] == [str(len(after))]
    assert mp.plan(scene, method=method, checkpoint=run).solved


def test_a_run_goes_on_from_its_demonstrations_and_experience(tmp_path, monkeypatch):
    # New episodes take long to compile, and without them all that is fitted is what was stored.
    monkeypatch.setattr(rounds, "gather", lambda *_: {})
    monkeypatch.setattr(rounds, "validate_on", lambda *_: 0.5)
    run = shutil.copytree(TEAMS / "learned-run", tmp_path / "run")
    [stored] = mp.load_plans(run / "demonstrations" / "0000.jsonl")
    history = rounds.train_learned(run)
    assert len(history) == 3 and set(history[-1].losses) == {"forecast", "value"}
    old, new = mp.load_plans(run / "demonstrations" / "0000.jsonl")
    assert old == stored and mp.check_plan(new) is None


def test_no_stored_checkpoint_holds_the_path_where_it_was_written():
    marks = [*STORED.rglob("commit_success.txt"), *TRAINED.parent.rglob("commit_success.txt")]
    assert marks and [path for path in marks if "/" in path.read_text()] == []


def test_a_users_own_policy_over_pushes_is_known_again_and_plans():
    class Policy(nn.Module):
        @nn.compact
        def __call__(self, features):
            return nn.Dense(1)(nn.relu(nn.Dense(4)(features)))[..., 0]

    scene, stored = mp.load_scene(STORED / "scene-1.yaml"), TEAMS / "own-policy"
    assert mp.plan(
        scene, method="learned", network=Policy(), checkpoint=stored, candidates=2
    ).solved
