"""The verifier, the paper's methods and the fallback."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.random import default_rng

import multipush_jax as mp
from multipush_jax.methods import METHODS, load_method
from multipush_jax.planning import plan_batch
from planner_np.base.budget import Budget
from planner_np.datasets import draw_scene
from planner_np.model.settings import SearchSettings
from planner_np.search import solver
from planner_np.search.baselines import neighbourhood_search, random_sequence
from planner_np.search.options import METHOD_NAMES, Options
from planner_np.search.verifier import Verifier
from planner_np.seed import find_seed_plan


@pytest.fixture
def verifier(scene, seed_plan):
    return Verifier(scene, seed_plan, SearchSettings())


@pytest.fixture
def sequences(tables):
    rng = default_rng(0)
    return np.array([random_sequence(tables.precedes, tables.robots, rng) for _ in range(30)])


def is_admissible(sequence, tables):
    order = sequence[:, 0]
    is_whole = sorted(order) == list(range(tables.tasks))
    return is_whole and not np.tril(tables.precedes[np.ix_(order, order)]).any()


def test_the_commands_list_the_methods_that_there_are():
    assert tuple(METHODS) == METHOD_NAMES


def test_a_method_may_refuse_a_scene(scene):
    class Choosy(METHODS["greedy"]):
        def accept(self, scene):
            raise mp.InputError("no walls")

    with pytest.raises(mp.InputError, match="no walls"):
        list(plan_batch([scene], Choosy(Options())))


def test_an_outcome_does_not_depend_on_what_was_verified_before(
    verifier, sequences, scene, seed_plan
):
    verifier.greedy()
    for outcome in verifier.verify(sequences):
        [afresh] = Verifier(scene, seed_plan, SearchSettings()).verify(outcome.sequence[None])
        assert (afresh.makespan, afresh.failed_step) == (outcome.makespan, outcome.failed_step)


def test_every_feasible_sequence_is_a_valid_plan(verifier, sequences, scene):
    verifier.verify(sequences)
    assert len(verifier.feasible()) >= 10
    for outcome in verifier.feasible():
        plan = mp.Plan(scene, "random", True, verifier.schedule_of(outcome).moves())
        assert mp.check_plan(plan) is None
        assert plan.makespan == pytest.approx(outcome.makespan)


def test_an_inadmissible_sequence_fails_at_the_blocked_task(room):
    scene = room(((2, 1, 0), (3.5, 1, 0)), ((3.5, 1, 0), (3.5, 3, 0)))
    [outcome] = Verifier(scene, find_seed_plan(scene), SearchSettings()).verify([[(1, 0), (0, 0)]])
    assert (outcome.makespan, outcome.failed_step) == (math.inf, 0)


def test_greedy_with_one_robot_is_the_seed(scene, seed_plan):
    outcome = Verifier(scene.with_team(1), seed_plan, SearchSettings()).greedy()
    assert outcome.makespan == pytest.approx(seed_plan.makespan)


def test_greedy_keeps_the_order_and_takes_the_nearest_of_the_free_robots(room):
    robots = (1, 1, 0), (1, 5, 0), (1, 3, 0)
    scene = room(((2, 1, 0), (4, 1, 0)), ((2, 3, 0), (5, 3, 0)), robots=robots)
    outcome = Verifier(scene, find_seed_plan(scene), SearchSettings()).greedy()
    assert outcome.sequence.tolist() == [[0, 0], [1, 2]]


def test_random_draws_admissible_sequences_for_all_robots(sequences, tables):
    assert all(is_admissible(sequence, tables) for sequence in sequences)
    assert set(sequences[:, 0, 1]) == {0, 1, 2}


def test_lns_stays_admissible_and_improves_on_greedy(verifier, tables):
    search = neighbourhood_search(verifier, tables, default_rng(0))
    candidates = list(itertools.islice(search, 60))
    assert all(is_admissible(each.sequence, tables) for each in verifier.outcomes.values())
    assert min(each.makespan for each in candidates) < verifier.greedy().makespan


def test_a_wish_is_granted_only_if_that_robot_can_do_the_task(room):
    pen = [[(0, 1.5), (1.9, 1.5), (1.9, 0), (2, 0), (2, 1.6), (0, 1.6)]]
    scene = room(((3, 3, 0), (5, 3, 0)), robots=((1, 3, 0), (1, 5, 0), (1, 1, 0)), obstacles=pen)
    verifier, allowed = Verifier(scene, find_seed_plan(scene), SearchSettings()), np.ones((3, 1))
    chosen = [verifier.dispatch(np.array([[0, wish]]), allowed).sequence[0, 1] for wish in (1, 2)]
    assert chosen == [1, 0]


@pytest.mark.parametrize("method", ["greedy", "random", "lns"])
def test_no_method_gives_a_task_to_a_robot_that_may_not_take_it(method, verifier, tables):
    allowed = np.arange(3)[:, None] != np.arange(tables.tasks) % 3
    if method == "greedy":
        verifier.greedy(allowed=allowed)
    else:
        load_method(Options(method)).verify(verifier, tables._replace(allowed=allowed), Budget(8))
    assert verifier.feasible()
    for sequence, _, failed_step, *_ in verifier.outcomes.values():
        tasks, robots = sequence[:failed_step].T
        assert allowed[robots, tasks].all()


def test_multipush_verifies_twenty_samples_and_greedy(scene):
    plan, greedy = (mp.plan(scene, method=method) for method in ("multipush", "greedy"))
    assert 10 < plan.stats["evaluations"] <= 21
    assert plan.makespan < greedy.makespan
    assert plan.stats["fallback"] is None


@pytest.mark.parametrize("fallback", [True, False])
def test_a_robot_that_cannot_be_parked_takes_a_fallback(fallback, room):
    """The second robot is wedged between two posts, across the straight way to the goal."""
    posts = [[(2.9, y), (3.1, y), (3.1, y + 0.1), (2.9, y + 0.1)] for y in (2.62, 3.28)]
    robots = (0.6, 3, 0), (3, 2.88, math.pi / 2)
    scene = room(((1.2, 3, 0), (5, 3, 0)), robots=robots, obstacles=posts)
    [plan] = plan_batch([scene], load_method(Options("greedy", fallback=fallback)))
    assert plan.solved == fallback
    if fallback:
        assert "seed" in plan.stats["fallback"]
    else:
        assert plan.at_fault == ("b1",)


def test_a_first_robot_that_is_shut_in_leaves_the_seed_to_another(room):
    pen = [[(0, 1.5), (1.9, 1.5), (1.9, 0), (2, 0), (2, 1.6), (0, 1.6)]]
    scene = room(((3, 3, 0), (5, 3, 0)), robots=((1, 1, 0), (1, 3, 0)), obstacles=pen)
    plan = mp.plan(scene, method="greedy")
    assert plan.sequence == (("b1", "r2"),)
    assert plan.stats["fallback"] == "a seed plan for the team"


def test_a_transfer_that_fails_halfway_costs_the_next_one_no_push():
    scene = draw_scene(default_rng([8101, 70]), 12, robots=3)
    assert mp.plan(scene, method="greedy").stats["fallback"] is None


@pytest.mark.parametrize(("method", "robots"), [("anytime", 3), ("greedy", 1)])
def test_if_the_check_refuses_the_timetable_another_is_made(scene, method, robots, monkeypatch):
    seen = []

    def refusing_the_first(plan, deadline):
        seen.append(plan.makespan)
        return plan if len(seen) > 1 else replace(plan, solved=False, moves={}, reason="refused")

    monkeypatch.setattr(solver, "checked", refusing_the_first)
    plan = mp.plan(scene, method=method, robots=robots, candidates=1)
    assert mp.check_plan(plan) is None and plan.makespan != seen[0]
