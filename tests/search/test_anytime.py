"""What `anytime` promises."""

import itertools
from dataclasses import replace

import pytest

import multipush_jax as mp
from multipush_jax.methods import load_method
from multipush_jax.policy.checkpoint import TRAINED
from planner_np.datasets import draw_kind
from planner_np.problem.formulation import formulate
from planner_np.search.anytime.worker import Worker
from planner_np.search.options import INGREDIENTS, Options
from planner_np.search.solve import solve

CANDIDATES = 400


@pytest.fixture(scope="module")
def reported(scene):
    """Every improvement, and then the result."""
    plans = []
    plans.append(mp.plan(scene, candidates=CANDIDATES, on_improvement=plans.append))
    return plans


def pushers(plan, item):
    return {robot for name, robot in plan.sequence if name == item}


def test_it_ends_clearly_better_than_multipush(reported, scene):
    paper = mp.plan(scene, method="multipush").makespan
    assert reported[-1].makespan < 0.95 * paper


def test_a_checkpoint_gets_a_warning_and_changes_nothing(scene):
    with pytest.warns(mp.InputWarning, match="anytime does not use .* --method multipush"):
        plan = mp.plan(scene, candidates=1, checkpoint=TRAINED)
    assert plan.moves == mp.plan(scene, candidates=1).moves


def test_each_report_is_a_valid_plan_and_shorter_than_the_last(reported):
    *improvements, result = reported
    assert all(mp.check_plan(plan) is None for plan in improvements)
    assert all(a.makespan > b.makespan for a, b in itertools.pairwise(improvements))
    assert improvements[-1].moves == result.moves


def test_a_count_gives_one_plan_whatever_the_workers_and_the_callback(reported, scene):
    assert mp.plan(scene, candidates=CANDIDATES, workers=3).moves == reported[-1].moves


def test_another_seed_gives_another_plan(reported, scene):
    assert mp.plan(scene, candidates=CANDIDATES, seed=1).moves != reported[-1].moves


def test_a_time_limit_uses_every_worker(scene, monkeypatch):
    repair, used = Worker.repair, set()

    def spy(worker, part, budget):
        used.add(id(worker))
        return repair(worker, part, budget)

    monkeypatch.setattr(Worker, "repair", spy)
    assert mp.plan(scene, candidates=60, time_limit=500, workers=3).solved
    assert len(used) == 3


def test_a_second_robot_takes_over_at_a_face_change(room):
    scene = room(((2, 2, 0), (2.9, 2.9, 0)), robots=((1, 2, 0), (2.9, 0.8, 1.5708)))
    assert pushers(mp.plan(scene, candidates=CANDIDATES), "b1") == {"r1", "r2"}


@pytest.mark.parametrize("ingredient", INGREDIENTS)
def test_an_ingredient_can_be_left_out(ingredient, scene, seed_plan):
    options = Options(candidates=CANDIDATES, without=(ingredient,))
    greedy = replace(options, method="greedy")
    plan, start = (
        solve(formulate(scene, seed_plan=seed_plan), load_method(each))
        for each in (options, greedy)
    )
    assert plan.makespan < start.makespan
    if ingredient == "handovers":
        assert all(len(pushers(plan, item.name)) == 1 for item in scene.objects)
    if ingredient == "transfers":
        assert pushed_metres(plan) == pytest.approx(pushed_metres(start))


def pushed_metres(plan):
    return sum(move.length for moves in plan.moves.values() for move in moves if move.pushes)


@pytest.mark.parametrize("objects", [(), (((3, 3, 0), (3, 3, 0)),)])
def test_a_scene_with_nothing_to_do_has_an_empty_plan(objects, room):
    plan = mp.plan(room(*objects))
    assert (plan.solved, plan.makespan, plan.gap) == (True, 0, 0)


@pytest.mark.parametrize("seed", range(2))
def test_a_long_sequence_is_rolled_to_a_shorter_plan(seed):
    plans = []
    hall = draw_kind("halls", seed, objects=44)
    best = mp.plan(hall, candidates=800, on_improvement=plans.append)
    assert best.makespan < 0.95 * plans[0].makespan
