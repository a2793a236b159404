"""A fault in the planner is reported as one, and no valid scene crashes it."""

import itertools
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import multipush_jax as mp
from planner_np.base.caches import cache_directory
from planner_np.search import acceptance

DELIVERIES = ((2, 2, 0), (4, 2.5, 0)), ((2, 4, 0), (4, 4.5, 0))


def reject(monkeypatch, count):
    calls = itertools.count()
    monkeypatch.setattr(
        acceptance, "first_breach", lambda *_: "r1 collides" if next(calls) < count else None
    )


def test_a_rejected_plan_is_counted_and_the_next_best_is_returned(room, monkeypatch):
    scene = room(*DELIVERIES, robots=[(1, 1, 0), (1, 5, 0)])
    best = mp.plan(scene, method="random")
    reject(monkeypatch, 1)
    with pytest.warns(RuntimeWarning, match="fails the check: r1 collides"):
        plan = mp.plan(scene, method="random")
    assert (best.stats["rejected"], plan.stats["rejected"]) == (0, 1)
    assert plan.makespan > best.makespan


def test_if_every_plan_is_rejected_the_scene_is_not_blamed(room, monkeypatch):
    reject(monkeypatch, 1000)
    with pytest.warns(RuntimeWarning):
        planned = mp.plan(room(*DELIVERIES), method="greedy")
        verified = mp.verify(room(*DELIVERIES), [("b1", "r1"), ("b2", "r1")])
    for plan in (planned, verified):
        assert (plan.solved, plan.at_fault) == (False, ())
        assert plan.reason.startswith("a fault in the planner") and plan.stats["rejected"]


def test_a_rejected_plan_fails_any_other_test(room, monkeypatch):
    reject(monkeypatch, 1)
    with pytest.raises(RuntimeWarning):
        mp.plan(room(*DELIVERIES), method="greedy")


def test_waiting_for_a_far_slower_robot_takes_few_steps(room):
    model = mp.RobotModel(transit_speed=10_000, push_speed=0.001, reversal_pause=0)
    crossing = ((2, 3, 0), (4, 3, 0)), ((3, 2, 0), (3, 4, 0))
    scene = replace(room(*crossing, robots=[(1, 3, 0), (3, 1, 1.57)]), robot_model=model)
    assert mp.plan(scene, candidates=5).solved


def test_extreme_scenes_and_a_large_one_are_planned_under_bounds_checks():
    checking = {"NUMBA_BOUNDSCHECK": "1", "MULTIPUSH_CACHE": str(cache_directory("bounds-checked"))}
    done = subprocess.run(
        [sys.executable, "-m", "tests.search.extremes", "40"],
        cwd=Path(__file__).parents[2],
        env=os.environ | checking,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-100:] + done.stderr
