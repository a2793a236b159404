"""Every stage looks at the clock. The clock here counts those looks, so nothing is timed."""

import itertools
import math
import time
from functools import partial

import numpy as np
import pytest

import multipush_jax as mp
from planner_np.datasets import draw_kind
from planner_np.execution.repair import replan as replanning
from planner_np.model.settings import SearchSettings
from planner_np.motion.world import build_world
from planner_np.problem.tasks import task_tables
from planner_np.search.verifier import Verifier
from planner_np.search.warming import warm_up


@pytest.mark.parametrize("method", ["greedy", "anytime"])
@pytest.mark.parametrize("kind", ["doors", "sorting", "colours"])
def test_whenever_time_runs_out_there_is_a_valid_plan_or_that_reason(kind, method, monkeypatch):
    warm_up()
    outcomes = set()
    for looks in (1, 4, 16, 40, 100, 250, 600, 1500):
        scene = draw_kind(kind, np.random.default_rng(0), 4, 2)
        with monkeypatch.context() as patch:
            # Far ahead of the real clock, which the kernels go on reading.
            patch.setattr(time, "perf_counter", itertools.count(1e9).__next__)
            plan = mp.plan(scene, method=method, time_limit=looks, candidates=20)
        assert mp.check_plan(plan) is None or plan.reason.startswith("time ran out")
        outcomes.add(plan.solved)
    assert outcomes == {False, True}


def test_the_kernels_give_up_on_a_sequence_after_the_deadline(scene, seed_plan):
    late, patient = (Verifier(scene, seed_plan, SearchSettings(), end) for end in (0, math.inf))
    assert late.greedy().makespan == math.inf > patient.greedy().makespan


def test_geometry_and_tables_stop_at_the_deadline(scene, seed_plan, room):
    with pytest.raises(TimeoutError):
        build_world(room(((2, 2, 0), (3, 3, 0))), deadline=0)
    with pytest.raises(TimeoutError):
        task_tables(scene, seed_plan, deadline=0)


@pytest.mark.parametrize("kind", ["doors", "sorting"])
def test_whenever_time_runs_out_in_a_replan_that_is_the_reason(kind, monkeypatch):
    plan = mp.plan(draw_kind(kind, np.random.default_rng(0), 4, 2), candidates=20)
    poses, outcomes = {each.name: each.start for each in plan.scene.robots + plan.scene.objects}, []
    monkeypatch.setattr(replanning, "Options", partial(replanning.Options, candidates=20))
    for looks in (1, 4, 8, 16, 40, 100, 250, 1500):
        with monkeypatch.context() as patch:
            patch.setattr(time, "perf_counter", itertools.count(1e9).__next__)
            outcomes.append(mp.replan(plan, poses, time_limit=looks))
    assert all(each.solved or each.reason.startswith("time ran out") for each in outcomes)
    assert {each.solved for each in outcomes} == {False, True}
