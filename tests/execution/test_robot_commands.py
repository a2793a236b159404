import json
import sys

import pytest
from click.testing import CliRunner
from PIL import Image

from multipush_jax.cli import main
from planner_np.files import save_plans

pytest.importorskip("mujoco")
pytest.importorskip("rosbags")


@pytest.fixture
def multipush(tmp_path, monkeypatch):
    """Run a command on a file of the given plans."""
    monkeypatch.chdir(tmp_path)

    def invoke(plans, command, *flags):
        save_plans("plan.json", plans)
        return CliRunner().invoke(main, [command, "plan.json", *flags])

    return invoke


def test_simulate_writes_the_report_and_the_animation(multipush, crossing, tmp_path):
    result = multipush([crossing], "simulate", "--out", "report.json", "--animation", "run.gif")
    report = json.loads((tmp_path / "report.json").read_text())
    assert result.exit_code == 0
    assert (list(report["object_errors"]), report["unplanned_contacts"]) == (["b1", "b2"], [])
    with Image.open(tmp_path / "run.gif") as animation:
        assert animation.n_frames > 10


def test_a_supervised_run_shows_each_replan_and_its_cause(multipush, crossing, tmp_path):
    flags = "--supervise", "--misplace", "0.05", "--out", "report.json", "--animation", "run.html"
    result = multipush([crossing], "simulate", *flags)
    (replan,) = json.loads((tmp_path / "report.json").read_text())["replans"]
    assert result.exit_code == 0
    assert replan["cause"].endswith("is not where the plan has it")
    assert replan["cause"] in result.stdout
    assert replan["cause"] in (tmp_path / "run.html").read_text()


def test_a_failed_run_has_status_1_and_a_report(multipush, delivery, tmp_path):
    result = multipush([delivery], "simulate", "--bumper-friction", "0.05", "--out", "report.json")
    assert result.exit_code == 1
    assert "cm from its goal" in result.stdout
    assert json.loads((tmp_path / "report.json").read_text())["object_errors"]["b1"] > 0.05


def test_a_batch_goes_on_past_an_invalid_plan(multipush, crossing, too_fast, tmp_path):
    result = multipush([too_fast, crossing], "simulate", "--workers", "1", "--out", "r.jsonl")
    refused, run = map(json.loads, (tmp_path / "r.jsonl").read_text().splitlines())
    assert result.exit_code == 1
    assert "1 of 1 runs succeeded; plans refused: 1" in result.stdout
    assert (refused["success"], run["success"], run["conditions"]["seed"]) == (False, True, 1)


@pytest.mark.parametrize("command", [["simulate"], ["export", "--to", "csv"]])
def test_an_invalid_plan_is_refused_with_its_rule(multipush, too_fast, tmp_path, command):
    (tmp_path / "out").write_text("earlier")
    result = multipush([too_fast], *command, "--out", "out")
    assert result.exit_code == 1
    assert "transit speed" in result.output
    assert (tmp_path / "out").read_text() == "earlier"


@pytest.mark.parametrize(
    ("module", "extra", "command"),
    [("mujoco", "simulate", ["simulate"]), ("rosbags", "ros", ["export", "--to", "ros2"])],
)
def test_a_missing_extra_says_how_to_install_it(
    multipush, crossing, monkeypatch, module, extra, command
):
    monkeypatch.setitem(sys.modules, module, None)
    result = multipush([crossing], *command)
    assert result.exit_code == 2
    assert f'pip install ".[{extra}]"' in result.stderr


@pytest.mark.parametrize(
    "command",
    [
        ["simulate", "--noise", "nan"],
        ["simulate", "--stalls", "-1"],
        ["simulate", "--animation", "run.avi"],
        ["simulate", "--out", "."],
        ["simulate", "--misplace", "-1"],
        ["simulate", "--supervise", "--clock"],
        ["export", "--to", "mushr", "--frame", "a!b"],
    ],
    ids=" ".join,
)
def test_bad_flags_have_status_2_before_anything_runs(multipush, crossing, command):
    result = multipush([crossing], *command)
    assert (result.exit_code, result.stdout) == (2, "")


def test_export_prints_each_robots_mushr_string(multipush, crossing):
    strings = json.loads(multipush([crossing], "export", "--to", "mushr").stdout)
    assert {robot: text.split("!")[3] for robot, text in strings.items()} == {
        "r1": "map",
        "r2": "map",
    }


@pytest.mark.parametrize(
    ("to", "file"), [("ros1", "plan.bag"), ("ros2", "plan_ros2/plan_ros2.db3")]
)
def test_export_puts_a_bag_beside_the_plan(multipush, crossing, tmp_path, to, file):
    result = multipush([crossing], "export", "--to", to)
    assert result.stdout == "r1: /r1/planned_path\nr2: /r2/planned_path\n"
    assert (tmp_path / file).is_file()
