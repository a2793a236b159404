"""`multipush evaluate` and the batch pipeline beneath it, on small real scenes."""

import csv
import itertools
import json
import shutil
from concurrent.futures import Future
from dataclasses import replace

import pytest
from click.testing import CliRunner

import multipush_jax as mp
from multipush_jax.cli import main
from multipush_jax.evaluate import run
from multipush_jax.evaluate.config import Contender, EvaluationConfig
from multipush_jax.evaluate.trials import load_kit
from multipush_jax.methods import MultiPush
from multipush_jax.planning import Job, solve_all
from multipush_jax.policy.checkpoint import TRAINED
from multipush_jax.policy.network import PAPER
from planner_np.datasets import draw_scene
from planner_np.files import save_scenes
from planner_np.files.config import load_config
from planner_np.search.options import Options
from planner_np.workers import WorkerLost, open_pool

CONFIG = """
data: {objects: [3], test: {nominal: 2, variants: 1}}
sets: [test]
robots: [3]
"""
TIMES = ("planning_seconds", "verify_seconds")


def evaluate(out, config, *arguments):
    out.mkdir(exist_ok=True)
    (out / "config.yaml").write_text(config)
    flags = ["--config", out / "config.yaml", "--out", out, "--workers", 1, *arguments]
    result = CliRunner().invoke(main, ["evaluate", *map(str, flags)], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def rows(out, without=()):
    with open(out / "results.csv", encoding="utf-8") as file:
        return [{k: v for k, v in row.items() if k not in without} for row in csv.DictReader(file)]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    out = tmp_path_factory.mktemp("evaluation")
    assert evaluate(out, CONFIG) == (out / "tables.md").read_text(encoding="utf-8")
    return out


def test_the_papers_comparison_writes_a_row_for_each_plan_and_all_reports(finished):
    assert len(rows(finished)) == 4 * 8
    assert (finished / "tables.tex").read_text(encoding="utf-8").count(r"\begin{tabular}") == 2
    for figure in ("trajectories.png", "makespan-time.png", "makespan-candidates.png"):
        assert (finished / figure).read_bytes().startswith(b"\x89PNG")


def test_methods_that_include_greedy_never_lose_to_it(finished):
    makespans = {
        (r["scene"], r["contender"]): float(r["makespan"] or "inf") for r in rows(finished)
    }
    for (scene, name), makespan in makespans.items():
        if name in ("LNS", "Untrained policy", "Cloned policy", "MultiPush"):
            assert makespan <= makespans[scene, "GREEDY"] + 1e-9


def test_a_killed_run_resumes_and_plans_only_what_is_missing(finished, tmp_path):
    journal = (finished / "journal.jsonl").read_bytes()
    (tmp_path / "journal.jsonl").write_bytes(journal[: len(journal) * 3 // 4])
    evaluate(tmp_path, CONFIG + "trajectories: false")
    assert rows(tmp_path, without=TIMES) == rows(finished, without=TIMES)
    assert rows(tmp_path)[:16] == rows(finished)[:16]  # the very same times: not planned again


def test_a_changed_contender_is_planned_again_and_a_renamed_one_is_not(finished, tmp_path):
    shutil.copy(finished / "journal.jsonl", tmp_path)
    contenders = """contenders:
      - {name: GREEDY, options: {method: random, fallback: false, candidates: 1}}
      - {name: renamed, options: {method: lns, fallback: false}}
    """
    evaluate(tmp_path, CONFIG + "trajectories: false\n" + contenders)
    before = {row["planning_seconds"] for row in rows(finished)}
    assert [row["planning_seconds"] in before for row in rows(tmp_path)] == [False, True] * 4


def test_a_cluster_gives_the_local_results(finished, tmp_path, cluster):
    evaluate(tmp_path, CONFIG + "trajectories: false", "--cluster", cluster)
    assert rows(tmp_path, without=TIMES) == rows(finished, without=TIMES)


def test_a_users_scenes_replace_the_sets_and_are_thinned_evenly(tmp_path):
    save_scenes(tmp_path / "mine.jsonl", [draw_scene(seed, 2, robots=1) for seed in range(4)])
    config = "scenes: 2\nrobots: [2]\ntrajectories: false\n"
    config += "contenders: [{name: GREEDY, options: {method: greedy}}]"
    evaluate(tmp_path, config, tmp_path / "mine.jsonl")
    found = [(row["set"], row["number"], row["robots"]) for row in rows(tmp_path)]
    assert found == [("mine", "1", "2"), ("mine", "3", "2")]


def test_in_process_a_plan_is_handed_over_before_the_next_job_is_read():
    read = itertools.count()
    job = Job(draw_scene(0, 3, robots=3), MultiPush(Options("multipush"), PAPER.init(), PAPER))
    with open_pool(1) as pool:
        assert next(solve_all((job for _ in read), pool)).solved
    assert next(read) == 1


def test_a_job_that_kills_its_workers_has_no_plan_and_the_batch_goes_on(monkeypatch):
    scenes = [draw_scene(seed, 3, robots=3) for seed in range(2)]
    lost = Future()
    lost.set_exception(WorkerLost("workers died"))
    with open_pool(1) as pool:
        submit = pool.submit
        monkeypatch.setattr(
            pool,
            "submit",
            lambda stage: lost if stage.args[0] is scenes[0] else submit(stage),
        )
        jobs = [
            Job(scene, MultiPush(Options("multipush"), PAPER.init(), PAPER)) for scene in scenes
        ]
        first, second = solve_all(jobs, pool)
    assert (first.solved, first.reason, second.solved) == (False, "workers died", True)


def test_another_planners_plans_count_only_if_valid_and_for_the_same_job(tmp_path):
    scenes = [draw_scene(seed, 2, robots=2) for seed in range(4)]
    good, fast, loose = (mp.plan(scene, method="greedy").to_dict() for scene in scenes[:3])
    next(move for moves in fast["moves"].values() for move in moves)["duration"] /= 2
    loose["scene"]["clearance"] = 0.001
    good["scene"]["name"] = "renamed"
    (tmp_path / "theirs.jsonl").write_text("\n".join(map(json.dumps, (fast, loose, good))))
    save_scenes(tmp_path / "mine.jsonl", scenes)
    config = "robots: [2, 3]\ntrajectories: false\n"
    config += "contenders: [{name: GREEDY, options: {method: greedy}}]"
    evaluate(tmp_path, config, tmp_path / "mine.jsonl", "--plans", tmp_path / "theirs.jsonl")
    theirs = [row for row in rows(tmp_path) if row["contender"] == "theirs"]
    assert [row["reason"][:8] for row in theirs] == ["", "invalid:", "the file", "the file"]
    assert float(theirs[0]["makespan"]) == good["makespan"]
    assert {(row["contender"], row["self_reported"]) for row in rows(tmp_path)} == {
        ("GREEDY", "False"),
        ("theirs", "True"),
    }
    lines = (tmp_path / "tables.md").read_text("utf-8").splitlines()
    assert [line for line in lines if "self-reported" in line] == [
        line for line in lines if "theirs" in line
    ]
    with pytest.raises(mp.InputError, match="none of its plans"):
        run.evaluate(
            tmp_path, scenes=scenes[3:], beside=[Contender("T", plans=tmp_path / "theirs.jsonl")]
        )


def test_an_edited_method_is_never_served_from_the_journal(tmp_path):
    config = EvaluationConfig(robots=(2,), contenders=(Contender("GREEDY", Options("greedy")),))
    config, scenes, found = replace(config, trajectories=False), [draw_scene(0, 2, robots=2)], set()
    for actions in [0, 1], [2, 3]:
        mine = Contender("mine", method=lambda env, key, actions=actions: actions)
        assert "| mine" in run.evaluate(tmp_path, config, scenes=scenes, beside=[mine])
        found.add(rows(tmp_path)[-1]["makespan"])
    assert len(found) == 2


@pytest.mark.parametrize(("method", "checkpoint"), [("anytime", "cloned"), ("lns", "untrained")])
def test_a_contender_without_a_policy_is_warned_of_its_checkpoint(method, checkpoint):
    with pytest.warns(mp.InputWarning, match=f"{method} does not use this checkpoint"):
        kit = load_kit(Contender("mine", Options(method), checkpoint), None)
    assert kit.method.identity() == []


def test_a_checkpoint_that_no_contender_uses_gets_a_warning(tmp_path):
    config = EvaluationConfig(robots=(2,), contenders=(Contender("GREEDY", Options("greedy")),))
    config, scenes = replace(config, trajectories=False), [draw_scene(0, 2, robots=2)]
    with pytest.warns(mp.InputWarning, match="does not use .* --method multipush"):
        run.evaluate(tmp_path, config, scenes=scenes, checkpoint=TRAINED)


@pytest.mark.parametrize("key", ["method", "network", "env"])
def test_a_config_file_cannot_name_code(key, tmp_path):
    (tmp_path / "config.yaml").write_text(f"contenders: [{{name: GREEDY, {key}: 'os:system'}}]")
    with pytest.raises(mp.InputError, match="takes a Python object"):
        load_config(tmp_path / "config.yaml", EvaluationConfig)


def test_plans_with_turns_and_no_objects_are_scored_and_drawn(tmp_path):
    rover = mp.Robot((1, 1, 0), goal=(1, 1, 2), model={"drive": "differential"})
    scene = mp.Scene(mp.Workspace(3, 3), [rover])
    plan = mp.Plan(
        scene, "by hand", True, {"r1": (mp.Move(0, 2, 0, 0, turn=2),)}, planning_seconds=0.1
    )
    plan.save(tmp_path / "theirs.json")
    theirs = Contender("theirs", plans=tmp_path / "theirs.json")
    config = EvaluationConfig(robots=(1,), contenders=(theirs,), baseline="theirs")
    run.evaluate(tmp_path, config, scenes=[scene])
    assert [(row["objects"], float(row["makespan"])) for row in rows(tmp_path)] == [("0", 2)]
    assert run.figures.trajectories([[plan]]).startswith(b"\x89PNG")
