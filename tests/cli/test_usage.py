import shutil
import subprocess
import sys
from pathlib import Path

import click
import pytest

import multipush_jax as mp
from multipush_jax.cli import SUBCOMMANDS, main
from planner_np.files.config import load_config
from planner_np.search.options import Options

HEAVY = {"jax", "matplotlib", "numba", "shapely"}


def run_afresh(*arguments):
    """The result of a new Python process, and the packages that it imported."""
    command = [sys.executable, "-X", "importtime", *arguments]
    result = subprocess.run(command, capture_output=True, text=True)
    return result, {line.split("|")[-1].strip() for line in result.stderr.splitlines()}


def test_help_lists_every_command_and_loads_nothing_heavy():
    result, imported = run_afresh("-m", "multipush_jax", "--help")
    assert all(f"\n  {name} " in result.stdout for name in SUBCOMMANDS)
    assert "click" in imported
    assert not imported & HEAVY


def test_bad_input_is_found_before_the_planner_is_loaded():
    result, imported = run_afresh("-m", "multipush_jax", "plan", "scene.yaml", "--out", "no/p.json")
    assert result.returncode == 2
    assert not imported & {"jax", "numba"}


def test_checking_a_plan_without_groups_does_not_load_scipy():
    result, imported = run_afresh("-m", "multipush_jax", "check", "plan.json")
    assert result.returncode == 0 and not imported & {"scipy", "jax", "numba"}


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("plan scene.yaml --robot 2", "--robots"),
        ("plan scene.yaml --speed-limit 2", None),
        ("simulate plan.json --max-speed 1", None),
        ("--verbose", None),
        ("generate boxes", None),
    ],
)
def test_only_a_near_misspelling_gets_a_hint(line, hint, multipush):
    result = multipush(line)
    _, _, offered = result.stderr.lower().partition("did you mean")
    assert result.exit_code == 2 and offered.strip(" '?\n") == (hint or "")


def test_every_public_name_exists():
    assert [getattr(mp, name).__name__ for name in mp.__all__] == mp.__all__
    assert not hasattr(mp, "no_such_name")


@pytest.mark.parametrize("name", SUBCOMMANDS)
def test_every_numeric_flag_has_a_range(name):
    numeric = (click.types.IntParamType, click.types.FloatParamType)
    unbounded = [
        flag.name
        for flag in main.commands[name].params
        if isinstance(flag.type, numeric)
        and None in (getattr(flag.type, "min", None), getattr(flag.type, "max", None))
    ]
    assert unbounded == []


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("plan missing.yaml", "missing.yaml: cannot read"),
        ("plan .", ".: cannot read"),
        ("plan scene.yaml --robots 101", "1<=x<=100"),
        ("plan scene.yaml --time-limit nan", "not a number"),
        ("plan scene.yaml --candidates 0", "--candidates"),
        ("plan scene.yaml --method best", "'greedy'"),
        ("plan relopush.txt --workspace 4", "like 4x5.4"),
        ("plan relopush.txt --workspace 4xnan", "like 4x5.4"),
        ("plan scene.yaml --workspace 4x5", "has its own workspace"),
        ("plan scene.yaml --config scene.yaml", "unknown key"),
        ("plan scene.yaml --out no/plan.json", "there is no folder no"),
        ("plan scene.yaml --out ./scene.yaml", "would overwrite"),
        ("plan scene.yaml --out plan.gif", "multipush show"),
        ("check scene.yaml", "this is a scene, not a plan"),
        ("show plan.json", "--out"),
        ("show plan.json --out plan.avi", "must end in .png"),
        ("show plan.json --out plan.png --scene 2", "has no scene '2'"),
        ("simulate plan.json --out ./plan.json", "would overwrite"),
        ("export plan.json --to csv --out ./plan.json", "would overwrite"),
        ("bench scene.yaml --robots 1 --out ./scene.yaml", "would overwrite"),
        ("demo --out scene.yaml", "cannot write"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(line, cause, multipush, folder):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    result = multipush(line)
    assert (result.exit_code, result.stdout, result.stderr.count("Error: ")) == (2, "", 1)
    assert cause in result.stderr
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_the_api_raises_the_commands_message(multipush, folder):
    (folder / "typo.yaml").write_text((folder / "scene.yaml").read_text("utf-8") + "robotz: []\n")
    with pytest.raises(mp.InputError) as raised:
        mp.load_scene("typo.yaml")
    assert multipush("plan typo.yaml").stderr == f"Error: {raised.value}\n"


def test_the_example_config_holds_the_defaults():
    assert load_config(Path(__file__).parents[2] / "configs" / "plan.yaml", Options) == Options()


@pytest.mark.parametrize("name", ["office.yaml", "delivery.yaml"])
def test_a_picture_is_not_written_over_the_image_of_its_map(name, multipush, folder):
    shutil.copytree(Path(__file__).parents[2] / "configs" / "examples", folder / "lab")
    before = (folder / "lab" / "office.png").read_bytes()
    result = multipush(f"show lab/{name} --out lab/office.png")
    assert result.exit_code == 2 and "would overwrite" in result.stderr
    assert (folder / "lab" / "office.png").read_bytes() == before
