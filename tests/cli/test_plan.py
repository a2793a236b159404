import os
import signal
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import psutil
import pytest

import multipush_jax as mp
from multipush_jax import planning
from multipush_jax.cli.demo import SCENE as DEMO
from multipush_jax.cli.exits import Terminated
from planner_np.files import save_scenes
from planner_np.workers import WorkerLost

QUICK = "--method greedy --workers 1"


@pytest.fixture
def batch(folder):
    """Three scenes. The box of the second is in a corner, where no robot gets behind it."""
    room, team = mp.Workspace(4, 4), [mp.Robot((1, 2, 0))]
    easy = mp.Scene(room, team, [mp.Object((2, 2, 0), (3, 2, 0))], name="first")
    cornered = mp.Scene(room, team, [mp.Object((0.08, 0.08, 0), (3, 2, 0), "stuck")])
    save_scenes("batch.jsonl", [easy, cornered, replace(easy, name="last")])
    return "batch.jsonl"


def stop_after(monkeypatch, count, error):
    """Make the planner raise `error` once it has delivered `count` plans."""
    plan_batch = planning.plan_batch

    def stopping(*args, **keywords):
        with closing(plan_batch(*args, **keywords)) as plans:
            yield from (next(plans) for _ in range(count))
        raise error

    monkeypatch.setattr(planning, "plan_batch", stopping)


def test_the_command_writes_the_plan_that_the_api_gives(multipush):
    result = multipush(f"plan scene.yaml {QUICK} --robots 3 --out new.json")
    plan = mp.plan(mp.load_scene("scene.yaml"), robots=3, method="greedy")
    assert result.exit_code == 0
    assert result.stdout.startswith(f"relay: makespan {plan.makespan:.1f} s")
    assert mp.load_plan("new.json").moves == plan.moves
    assert len(mp.load_plan("new.json").scene.robots) == 3
    assert multipush("check new.json").exit_code == 0


def test_an_unsolved_scene_gets_a_reason_and_the_batch_goes_on(multipush, batch):
    result = multipush(f"plan {batch} {QUICK} --out plans.jsonl")
    lines = result.stdout.splitlines()
    assert result.exit_code == 1
    assert [line.split(":")[0] for line in lines] == ["first", "scene 2", "last"]
    assert "stuck" in lines[1]
    assert [plan.solved for plan in mp.load_plans("plans.jsonl")] == [True, False, True]


@pytest.mark.parametrize(("flag", "method"), [("", "seed"), ("--method greedy", "greedy")])
def test_only_a_typed_flag_overrides_the_config(flag, method, multipush, folder):
    (folder / "settings.yaml").write_text("method: seed\n")
    multipush(f"plan scene.yaml --config settings.yaml --workers 1 --out new.json {flag}")
    assert mp.load_plan("new.json").method == method


def test_a_missing_checkpoint_is_bad_input(multipush):
    result = multipush("plan scene.yaml --method multipush --checkpoint nowhere")
    assert result.exit_code == 2
    assert "nowhere" in result.stderr


def test_ctrl_c_before_the_first_plan_leaves_the_old_output(multipush, monkeypatch, folder):
    old = (folder / "plan.json").read_bytes()
    stop_after(monkeypatch, 0, KeyboardInterrupt)
    assert multipush(f"plan scene.yaml {QUICK} --out plan.json").exit_code == 130
    assert (folder / "plan.json").read_bytes() == old


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (WorkerLost("the workers died"), 1, "Error: the workers died"),
        (KeyboardInterrupt(), 130, "Interrupted."),
        (Terminated(), 143, "Terminated."),
    ],
)
def test_a_batch_that_stops_keeps_both_the_old_output_and_its_plans(
    error, status, message, multipush, monkeypatch, folder, batch
):
    old = (folder / "plan.json").read_bytes()
    stop_after(monkeypatch, 1, error)
    result = multipush(f"plan {batch} {QUICK} --out plan.json")
    assert result.exit_code == status
    assert result.stderr.endswith(f"{message}\n")
    assert (folder / "plan.json").read_bytes() == old
    assert mp.load_plan("plan.partial.jsonl").scene.name == "first"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_writes_the_best_plan_so_far(number, multipush, monkeypatch):
    plan_batch, reported = planning.plan_batch, []

    def signal_once(plan):
        reported.append(plan)
        if len(reported) == 1:
            signal.raise_signal(number)

    def signalled(*args, **keywords):
        return plan_batch(*args, **keywords | {"on_improvement": signal_once})

    monkeypatch.setattr(planning, "plan_batch", signalled)
    result = multipush("plan scene.yaml --time-limit 300 --workers 1 --out best.json")
    assert result.exit_code == 128 + number
    assert mp.load_plan("best.json").makespan <= reported[0].makespan
    assert multipush("check best.json").exit_code == 0


def test_ctrl_c_in_a_batch_keeps_the_finished_plans_and_leaves_no_worker():
    save_scenes("many.jsonl", [mp.load_scene(DEMO)] * 300)
    line = "-m multipush_jax plan many.jsonl --method greedy --workers 2 --out plans.jsonl"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, *line.split()], process_group=0, **pipes) as command:
        assert command.stdout.readline().startswith("demo: makespan")
        workers = psutil.Process(command.pid).children(recursive=True)
        os.killpg(command.pid, signal.SIGINT)  # as a terminal does
        _, errors = command.communicate()
    assert command.returncode == 130
    assert "Traceback" not in errors
    assert 1 <= len(mp.load_plans("plans.partial.jsonl")) < 300
    assert not os.path.exists("plans.jsonl")
    _, left = psutil.wait_procs(workers, timeout=3)
    assert len(workers) >= 2
    assert [worker for worker in left if worker.status() != psutil.STATUS_ZOMBIE] == []
