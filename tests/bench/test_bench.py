import json
from collections import Counter

import numpy as np
import pytest
from click.testing import CliRunner

from multipush_jax.bench import planning, processes, scaling, suite
from multipush_jax.bench.numpy_sampler import sample_with_numpy
from multipush_jax.cli import bench, main
from planner_np.datasets import draw_scene
from planner_np.files import save_scenes
from tests.policy.plain import plain_probability, random_policy, random_tables


def test_the_numpy_sampler_draws_with_the_policys_probabilities():
    policy, tables, count = random_policy(), random_tables(4, 3, seed=3), 10_000
    sequences = sample_with_numpy(policy, tables, count, seed=0).tolist()
    drawn = dict(Counter(tuple(map(tuple, each)) for each in sequences).most_common(30))
    expected = count * np.array([plain_probability(policy, tables, each) for each in drawn])
    assert (abs(list(drawn.values()) - expected) < 4 * np.sqrt(expected) + 2).all()


def test_the_command_offers_every_part():
    assert tuple(suite.measurements({"one": [draw_scene(0, 2)]}, [2], 3, 0)) == bench.PARTS


def test_the_chosen_parts_are_reported_with_what_they_ran_on(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(planning, "LEAST_BATCH", 2)
    monkeypatch.setattr(planning, "LONG_SEARCH", 1)
    monkeypatch.setattr(planning, "SHARED_SECONDS", 0.2)
    save_scenes("scenes.jsonl", [draw_scene(seed, 6) for seed in range(2)])
    parts = [f"--part={name}" for name in ("seed", "plan", "search", "workers")]
    result = CliRunner().invoke(main, ["bench", "scenes.jsonl", *parts, "--out", "bench.json"])
    report = json.loads(result.stdout)
    assert report == json.loads((tmp_path / "bench.json").read_text())
    assert {"commit", "versions", "device"} <= report["machine"].keys()
    assert report["seed"]["scenes.jsonl"]["found"] == report["plan"]["scenes.jsonl"]["solved"] == 2
    assert report["search"]["scenes.jsonl"]["expansions_per_second"] > 0
    assert report["workers"]["identical_plans"]
    assert "sampling" not in report


def test_a_process_is_charged_for_its_own_memory_alone():
    idle = processes.run_python("-c", "pass")
    busy = processes.run_python("-c", "print(len(b'x' * 200_000_000))")
    assert idle.peak_megabytes < 60 < 200 < busy.peak_megabytes < 260
    assert busy.stdout == "200000000\n"


def test_scaling_gives_a_falling_curve_for_each_scene(monkeypatch):
    monkeypatch.setattr(scaling, "REPEATS", 1)
    (size,) = scaling.measure_scaling("tiles", [6], 2, seed=0)["sizes"]
    (curve,) = size["makespan_against_seconds"]
    seconds, makespans = np.transpose(curve)
    assert size["solved"] == 1 and len(curve) > 1
    assert (np.diff(seconds) >= 0).all() and (np.diff(makespans) < 0).all()


@pytest.mark.parametrize(
    ("program", "unsolved", "crashes"),
    [
        ("print('[false]')", 1, []),
        ("import signal; signal.raise_signal(signal.SIGSEGV)", 0, ["SIGSEGV"]),
        ("[][0]", 0, ["exit status 1: IndexError: list index out of range"]),
    ],
)
def test_scaling_tells_a_crash_from_an_unsolved_scene(program, unsolved, crashes, monkeypatch):
    monkeypatch.setattr(scaling, "REPEATS", 1)
    monkeypatch.setattr(scaling, "PLAN", program)
    (size,) = scaling.measure_scaling("scatter", [2], 2, seed=0)["sizes"]
    assert (size["solved"], size["unsolved"], size["crashes"]) == (0, unsolved, crashes)


def test_one_crash_among_the_timed_commands_is_not_hidden(monkeypatch):
    statuses = iter([0] * 2 * processes.REPEATS + [-11])
    monkeypatch.setattr(
        processes, "_multipush", lambda *_: processes.Usage(1, 1, next(statuses), "", "")
    )
    figures = processes.measure_process(draw_scene(0, 2))
    assert (figures["plan_status"], figures["crashes"]) == (-11, ["SIGSEGV"])


def test_a_crash_fails_the_command_after_its_figures(monkeypatch):
    monkeypatch.setattr(scaling, "PLAN", "raise SystemExit(9)")
    result = CliRunner().invoke(main, ["bench", "--part", "scaling", "--objects", "2"])
    assert result.exit_code == 1 and "exit status 9" in result.stdout
