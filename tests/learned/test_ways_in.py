"""One scene and seed give one plan and one `PushEnv`, whichever way they come in."""

import jax
import numpy as np
import pytest

import multipush_jax as mp
from multipush_jax.evaluate.config import Contender, EvaluationConfig
from multipush_jax.evaluate.trials import list_trials, load_kit
from multipush_jax.planning import solve_all
from planner_np.datasets import draw_kind, draw_scene
from planner_np.search.options import Options
from planner_np.workers import open_pool


def evaluated(scene, contender):
    config = EvaluationConfig(robots=(3,), contenders=(contender,), baseline=contender.name)
    with open_pool(1) as pool:
        [trial] = list_trials(config, {"set": [scene]}, {"it": load_kit(contender, None)}, pool)
        [plan] = solve_all([trial.job], pool)
    return plan


@pytest.mark.parametrize("method", ["greedy", "lns", "learned", "anytime"])
def test_an_evaluation_makes_the_plan_that_a_user_gets(method):
    scene = draw_scene(9015, 14, robots=3)
    plan = evaluated(scene, Contender("it", Options(method, candidates=8)))
    assert plan.moves == mp.plan(scene, method=method, candidates=8).moves
    assert plan.stats["seed_seconds"] == 0


def test_a_method_of_ones_own_is_always_offered_the_same_pushes():
    scene, offered = draw_scene(9015, 14, robots=3), []

    def look(env, key):
        offered.append(env.reset(key)[1].observation.features)
        return np.full((1, env.horizon), -1)

    look(mp.PushEnv(scene), jax.random.key(0))
    mp.plan(scene, method=look, env=mp.PushEnv)
    evaluated(scene, Contender("it", method=look, env=mp.PushEnv))
    assert len(offered) == 3 and all(np.array_equal(offered[0], each) for each in offered)


def test_what_was_planned_before_leaves_no_trace():
    scene, again = (draw_kind("doors", np.random.default_rng(3), 5, 2) for _ in range(2))
    mp.plan(scene, time_limit=0.05)
    mp.plan(scene, method="lns", seed=4)
    assert mp.plan(scene, candidates=30).moves == mp.plan(again, candidates=30).moves
