"""`--method learned`, as users meet it."""

import math
import subprocess
import sys

import numpy as np
import pytest

import multipush_jax as mp
from multipush_jax.learned.weights import SHIPPED
from multipush_jax.methods import load_method
from multipush_jax.planning import plan_batch
from multipush_jax.policy.checkpoint import TRAINED
from planner_np.datasets import draw_kind, draw_scene
from planner_np.prioritized.schedule import Schedule
from planner_np.problem.formulation import formulate
from planner_np.rules.check import check_plan
from planner_np.search.method import Checkpoint, Method
from planner_np.search.options import HEADS, Options
from planner_np.search.solve import solve


def test_it_is_far_better_than_greedy_within_the_papers_budget():
    ratios = []
    for seed in range(4):
        scene = draw_scene(900 + seed, 10, robots=3)
        plan, greedy = (mp.plan(scene, method=method) for method in ("learned", "greedy"))
        assert check_plan(plan) is None and plan.stats["evaluations"] <= 21
        ratios.append(plan.makespan / greedy.makespan)
    assert max(ratios) <= 1 and np.mean(ratios) < 0.78


def test_one_seed_gives_one_plan_and_candidates_bound_the_verifying(scene):
    first, again = (mp.plan(scene, method="learned", seed=3, candidates=8) for _ in range(2))
    assert first.moves == again.moves
    assert first.stats["evaluations"] <= 9


@pytest.mark.parametrize("kind", ["shapes", "pallets", "apart", "sorting", "clutter", "alike"])
def test_other_kinds_of_scene_are_no_worse_than_greedy(kind):
    scene = draw_kind(kind, 1, objects=6, robots=2)
    plan = mp.plan(scene, method="learned", candidates=4)
    assert check_plan(plan) is None
    assert plan.makespan <= mp.plan(scene, method="greedy").makespan


def test_a_large_job_is_planned_in_windows():
    scene = draw_kind("halls", 1, objects=24, robots=4)
    plan = mp.plan(scene, method="learned")
    assert check_plan(plan) is None and plan.stats["evaluations"] <= 21
    assert plan.makespan < mp.plan(scene, method="learned", candidates=1).makespan


def test_a_tight_grid_leaves_most_beams_a_way_through():
    scene = draw_kind("crowd", 9002, robots=4)
    assert mp.plan(scene, method="learned").stats["evaluations"] > 15


def test_a_crowd_of_robots_does_far_better_than_greedy():
    scene = draw_kind("crowd", 9004)
    plan, greedy = (mp.plan(scene, method=method) for method in ("learned", "greedy"))
    assert check_plan(plan) is None and plan.makespan < 0.8 * greedy.makespan


def test_it_takes_the_largest_team():
    robots = [mp.Robot((1 + 3 * (i % 10), 1 + 3 * (i // 10), 0)) for i in range(100)]
    boxes = [mp.Object((x, 28, 0), (x + 1, 28, 0)) for x in (2, 26)]
    plan = mp.plan(mp.Scene(mp.Workspace(31, 31), robots, boxes), method="learned", candidates=2)
    assert check_plan(plan) is None and plan.stats["evaluations"] > 1 and plan.makespan < 12


def test_a_job_that_is_done_needs_no_policy(room):
    assert mp.plan(room(((3, 3, 0), (3, 3, 0))), method="learned").makespan == 0


def test_a_checkpoint_for_the_other_method_names_that(scene):
    for method, checkpoint, right in (
        ("learned", TRAINED, "multipush"),
        ("multipush", SHIPPED, "learned"),
    ):
        with pytest.raises(mp.InputError, match=f"it is for --method {right}"):
            mp.plan(scene, method=method, checkpoint=checkpoint)


@pytest.mark.parametrize("method", ["greedy", "anytime"])
def test_a_checkpoint_that_is_not_used_gets_a_warning(scene, method):
    with pytest.warns(mp.InputWarning, match=f"{method} does not use .* --method learned"):
        assert mp.plan(scene, method=method, checkpoint=SHIPPED, candidates=1).solved


def test_trained_weights_beat_untrained_ones():
    scenes = [draw_scene(910 + seed, 10, robots=4) for seed in range(24)]
    options = Options("learned", candidates=5)
    makespans = [
        [plan.makespan for plan in plan_batch(scenes, load_method(options, weights))]
        for weights in (Checkpoint(), Checkpoint(is_untrained=True))
    ]
    logs = np.log(np.divide(*makespans))
    assert logs.mean() + 2 * logs.std(ddof=1) / len(logs) ** 0.5 < 0


def test_the_planner_is_called_for_twenty_sequences_and_the_best_is_the_plan(scene, monkeypatch):
    """Counted where the planner is entered, and not by the method's own statistics."""
    method, extend, calls = load_method(Options("learned")), Schedule.extend, []
    problem = formulate(scene, method.formulation(scene))
    method.compile_for(scene)

    def counted(schedule, pushes, *arguments, **keywords):
        is_done = extend(schedule, pushes, *arguments, **keywords)
        calls.append(schedule.makespan if is_done else math.inf)
        return is_done

    monkeypatch.setattr(Schedule, "extend", counted)
    solve(problem, Method(Options("greedy")))
    for_greedy, calls[:] = len(calls), []
    plan = solve(problem, method)
    assert 10 < len(calls) - for_greedy <= 20
    assert plan.makespan == pytest.approx(min(calls[for_greedy:]))


def test_the_shipped_weights_load_by_name_and_each_head_matters(scene):
    def makespan(**keywords):
        method = load_method(Options("learned", **keywords), Checkpoint("learned"))
        return next(plan_batch([scene], method)).makespan

    assert makespan() == mp.plan(scene, method="learned").makespan
    assert all(makespan(without=(head,)) != makespan() for head in HEADS)


def test_the_shipped_weights_are_small():
    assert sum(path.stat().st_size for path in SHIPPED.rglob("*") if path.is_file()) < 2e6


def test_the_pipeline_imports_no_jax_until_a_method_needs_it():
    code = "import sys, multipush_jax.planning; sys.exit('jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
