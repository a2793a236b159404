"""`--method learned`, as users meet it."""

import subprocess
import sys

import numpy as np
import pytest

import multipush_jax as mp
from multipush_jax.learned.weights import SHIPPED
from multipush_jax.policy.checkpoint import TRAINED
from planner_np.datasets import draw_kind, draw_scene
from planner_np.rules.check import check_plan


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


def test_a_large_job_is_planned_in_stretches():
    scene = draw_kind("halls", 1, objects=24, robots=4)
    plan = mp.plan(scene, method="learned")
    assert check_plan(plan) is None and plan.stats["evaluations"] <= 21
    assert plan.makespan < mp.plan(scene, method="learned", candidates=1).makespan


def test_a_job_that_is_done_needs_no_policy(room):
    assert mp.plan(room(((3, 3, 0), (3, 3, 0))), method="learned").makespan == 0


def test_checkpoints_of_the_two_policies_are_not_confused(scene):
    for method, checkpoint in (("learned", TRAINED), ("multipush", SHIPPED)):
        with pytest.raises(mp.InputError, match="kind"):
            mp.plan(scene, method=method, checkpoint=checkpoint)


def test_the_shipped_weights_are_small():
    assert sum(path.stat().st_size for path in SHIPPED.rglob("*") if path.is_file()) < 2e6


def test_the_pipeline_imports_no_jax_until_a_method_needs_it():
    code = "import sys, multipush_jax.planning; sys.exit('jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
