"""`mp.verify`, and methods of a user's own."""

import math

import numpy as np
import pytest

import multipush_jax as mp
from planner_np.problem.formulation import formulate
from planner_np.search.options import Options
from planner_np.search.sequences import numbered, objects_by_task, plans_of


@pytest.fixture
def queue(room):
    """b1's goal is where b2 starts, and b3 is already delivered."""
    objects = ((2, 1, 0), (3.5, 1, 0)), ((3.5, 1, 0), (3.5, 3, 0)), ((5, 5, 0), (5, 5, 0))
    return room(*objects, robots=((1, 1, 0), (1, 5, 0)))


@pytest.mark.parametrize("method", ["greedy", "multipush"])
def test_a_plans_sequence_gives_that_plan(scene, method):
    plan = mp.plan(scene, method=method)
    assert mp.verify(scene, plan.sequence).moves == plan.moves


def test_a_batch_gives_a_plan_or_the_step_and_cause_for_each(queue, cluster, tmp_path):
    sequences = [[("b2", "r2"), ("b3", "r1"), ("b1", "r1")], [["b1", "r1"], ["b2", "r2"]]]
    good, bad = mp.verify(queue, sequences)
    assert mp.check_plan(good) is None and good.sequence == (("b2", "r2"), ("b1", "r1"))
    assert bad.reason == "step 1 of 2, b1 by r1: the push of b1 is blocked by b2"
    assert (bad.solved, bad.at_fault, bad.stats["failed_step"]) == (False, ("b1", "b2"), 0)
    bad.save(tmp_path / "bad.json")
    assert mp.load_plan(tmp_path / "bad.json").reason == bad.reason
    assert mp.verify(queue, sequences, cluster=cluster)[0].moves == good.moves


def test_a_robot_that_cannot_get_there_or_be_parked_is_the_cause(room):
    pen = [[(0, 1.5), (1.9, 1.5), (1.9, 0), (2, 0), (2, 1.6), (0, 1.6)]]
    scene = room(((3, 3, 0), (5, 3, 0)), robots=((1, 3, 0), (1, 1, 0)), obstacles=pen)
    reason = mp.verify(scene, [("b1", "r2")]).reason
    assert "no transit to the push of b1" in reason or "cannot reach" in reason
    posts = [[(2.9, y), (3.1, y), (3.1, y + 0.1), (2.9, y + 0.1)] for y in (2.62, 3.28)]
    robots = (0.6, 3, 0), (3, 2.88, math.pi / 2)
    wedged = room(((1.2, 3, 0), (5, 3, 0)), robots=robots, obstacles=posts)
    assert "r2 could not be parked" in mp.verify(wedged, [("b1", "r1")]).reason


def test_tasks_that_share_an_object_keep_their_order_and_read_either_way(room):
    swap, options = room(((2, 3, 0), (4, 3, 0)), ((4, 3, 0), (2, 3, 0))), Options("greedy")
    problem = formulate(swap)
    (aside, first), (second,) = objects_by_task(problem)
    for names in (aside, first, second), (first, second):
        assert numbered(problem, [(name, "r1") for name in names]).tolist() == [[0, 0], [1, 0]]
    [plan] = plans_of(problem, options.search, np.array([[[1, 0], [0, 0]]]))
    assert f"from where the delivery of {first} leaves it" in plan.reason


@pytest.mark.parametrize(
    ("sequence", "message"),
    [
        ([], "leaves out b., b."),
        ([("b2", "r1")], "leaves out b1"),
        ([("b2", "r1"), ("b1", "r1"), ("b2", "r2")], "repeats b2"),
        ([("b2", "r1"), ("b9", "r1")], "step 2: no object is named 'b9'"),
        ([("b2", "r3")], "no robot is named 'r3'; the scene has r1, r2"),
        ([(1, 0), (0, 0)], "no object is named 1"),
        (["b2", "b1"], "must be a pair"),
        ("b2", "not a str"),
        ([[("b2", "r1"), ("b1", "r1")], [("b2", "r1")]], "sequence 2: "),
    ],
)
def test_a_malformed_sequence_is_refused(queue, sequence, message):
    with pytest.raises(mp.InputError, match=message):
        mp.verify(queue, sequence)


def test_a_scene_without_tasks_is_done_or_has_a_reason(room):
    assert mp.verify(room(((2, 2, 0), (2, 2, 0))), []).makespan == 0
    assert mp.verify(room(((5.9, 5.9, 0), (3, 3, 0))), [("b1", "r1")]).at_fault == ("b1",)


def test_a_users_method_gives_the_best_of_its_rows(queue):
    rows, makespans = [[1, 0], [0, 1], [2, 1], [0, 3]], []

    def mine(env, key):
        makespans[:] = env.makespans(rows)
        return rows

    plan = mp.plan(queue, method=mine)
    assert (plan.method, plan.makespan) == ("mine", pytest.approx(min(makespans)))
    assert (plan.stats["evaluations"], plan.stats["infeasible"]) == (8, 2)
    assert "is blocked by b2" in mp.plan(queue, method=mine, candidates=1).reason
    with pytest.raises(mp.InputError, match=r"the method returned, actions\[0, 1\]"):
        mp.plan(queue, method=lambda env, key: [0, 0])
