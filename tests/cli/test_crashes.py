"""A worker that dies says nothing about its scene, so no command may call that scene unsolved."""

import csv
import json
from concurrent.futures import Future
from dataclasses import replace

import pytest

import multipush_jax as mp
from planner_np.files import save_scenes
from planner_np.problem.formulation import problem_of
from planner_np.workers import WorkerLost
from planner_np.workers.pool import InProcessPool

CAUSE = "3 workers in a row died on one job (SIGSEGV)"


@pytest.fixture(autouse=True)
def fatal_names(monkeypatch):
    """Two scenes, and the names of those whose workers die."""
    scene = mp.load_scene("scene.yaml")
    save_scenes("two.jsonl", [replace(scene, name="fatal", clearance=0.02), scene])
    names, submit, lost = {"fatal"}, InProcessPool.submit, Future()
    lost.set_exception(WorkerLost(CAUSE))

    def dying(pool, call, *arguments):
        is_fatal = getattr(call, "func", None) is problem_of and call.args[0].name in names
        return lost if is_fatal else submit(pool, call, *arguments)

    monkeypatch.setattr(InProcessPool, "submit", dying)
    return names


def test_plan_calls_it_a_crash_and_goes_on(multipush):
    result = multipush("plan two.jsonl --method greedy --workers 1 --out plans.jsonl")
    line = result.stdout.splitlines()[0]
    assert result.exit_code == 1 and line.startswith("fatal: crashed") and line.endswith(CAUSE)
    assert "Solved 1 of 2 scenes; 1 crashed." in result.stderr
    crashed, solved = mp.load_plans("plans.jsonl")
    assert (crashed.stats, solved.solved) == ({"crashed": True}, True)


def test_evaluate_counts_it_apart_and_tries_again(multipush, folder, fatal_names):
    config = {"robots": [2], "trajectories": False}
    config["contenders"] = [{"name": "GREEDY", "options": {"method": "greedy"}}]
    (folder / "config.json").write_text(json.dumps(config))

    def evaluate():
        result = multipush("evaluate two.jsonl --config config.json --workers 1 --out out")
        assert result.exit_code == (CAUSE in result.stderr) == bool(fatal_names)
        header, _, row = (folder / "out" / "tables.md").read_text("utf-8").splitlines()[2:5]
        figures = dict(zip(*(map(str.strip, x.split("|")) for x in (header, row)), strict=True))
        with open("out/results.csv") as file:
            first = next(csv.DictReader(file))
        return figures["Success (%)"], figures.get("Crashes"), first["solved"], first["crashed"]

    assert evaluate() == ("100.0", "1", "", "True")
    fatal_names.clear()
    assert evaluate() == ("100.0", None, "1", "False")
