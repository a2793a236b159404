from dataclasses import replace

import pytest

import multipush_jax as mp
from planner_np.files import save_plans


@pytest.fixture
def mixed(folder):
    """A file with a valid plan, an invalid one and an unsolved one."""
    valid = mp.load_plan("plan.json")
    idle = mp.Plan(replace(valid.scene, name="idle"), "greedy", solved=True)
    unsolved = mp.Plan(replace(valid.scene, name=""), "greedy", False, reason="b2 is walled in")
    save_plans("mixed.jsonl", [valid, idle, unsolved])
    return "mixed.jsonl"


def test_check_accepts_a_valid_plan(multipush):
    result = multipush("check plan.json")
    assert result.exit_code == 0
    assert result.stdout == "relay: valid, makespan 25.0 s (lower bound 20.0 s)\n"


def test_check_judges_every_plan_and_fails_if_any_does(multipush, mixed):
    result = multipush(f"check {mixed}")
    valid, invalid, unsolved = result.stdout.splitlines()
    assert result.exit_code == 1
    assert valid.startswith("relay: valid")
    assert invalid.startswith("idle: invalid: crate ends 2.0000 m from its goal")
    assert unsolved == "scene 3: the scene is unsolved: b2 is walled in"


@pytest.mark.parametrize(
    ("choice", "shown"),
    [("", "makespan 25.0 s"), ("--scene idle", "Invalid: crate"), ("--scene 3", "walled in")],
)
def test_show_picks_a_scene_by_name_or_number(choice, shown, multipush, mixed, folder):
    assert multipush(f"show {mixed} --out plan.html {choice}").exit_code == 0
    assert shown in (folder / "plan.html").read_text("utf-8")


def test_show_draws_a_relopush_scene_in_the_given_workspace(multipush, folder):
    assert multipush("show relopush.txt --workspace 6X7.5 --out scene.html").exit_code == 0
    assert '"width":6.0,"height":7.5' in (folder / "scene.html").read_text("utf-8")


def test_a_warning_is_one_line(multipush, folder):
    (folder / "old.yaml").write_text((folder / "scene.yaml").read_text("utf-8"), "cp1252")
    warning, wrote = multipush("show old.yaml --out scene.html").stderr.splitlines()
    assert warning.startswith("Warning: old.yaml, line")
    assert wrote == "Wrote scene.html"
