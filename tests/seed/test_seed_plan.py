"""The seed, on one difficulty at a time, and its tables."""

import math
import pickle

import numpy as np
import pytest

import multipush_jax as mp
from planner_np.motion.world import build_world
from planner_np.problem import formulation
from planner_np.problem.tasks import task_tables
from planner_np.seed import NoSeedPlan, find_seed_plan
from planner_np.seed.sequencing import Sequencer
from planner_np.seed.trial import TrialSchedule

DOORWAY = [
    [(0, 2.85), (2.58, 2.85), (2.58, 3.15), (0, 3.15)],
    [(3.42, 2.85), (6, 2.85), (6, 3.15), (3.42, 3.15)],
]
LONG_WALL = [[(2.9, 1.4), (3.1, 1.4), (3.1, 6), (2.9, 6)]]
WEDGE = [(1, 1), (1, 1.2), (1.3, 1.2), (1.2, 1)]
HARD = {
    "a small step sideways": ([((3, 3, 0), (3.4, 2.96, 0))], []),
    "a turn on the spot": ([((3, 3, 0), (3, 3, 0.6))], []),
    "a swap": ([((3, 2, 0), (3, 4, 0)), ((3, 4, 0), (3, 2, 0))], []),
    "a cycle": ([((2, 3, 0), (4, 2, 1)), ((4, 2, 1), (4, 4, 2)), ((4, 4, 2), (2, 3, 0))], []),
    "touching goals": ([((2, 2, 0), (3, 4.5, 0)), ((4, 2, 0), (3, 4.35, 0))], []),
    "any heading": ([((2, 4, 0.4), (4.4, 2))], []),
    "an origin outside the outline": ([mp.Object((1, 2, 0), (3, 3, 0.5), polygon=WEDGE)], []),
    "a doorway": ([((2, 1.8, 0.2), (3.5, 5, 0))], DOORWAY),
    "a finished object in the doorway": ([((3, 2, 0), (3, 5, 0)), ((3, 3, 0), (3, 3, 0))], DOORWAY),
    "a way round a wall": ([((1.6, 4.5, 0), (4.4, 4.5, 0))], LONG_WALL),
}


@pytest.mark.parametrize("name", HARD)
def test_a_hard_scene_has_a_valid_seed(name, room):
    objects, obstacles = HARD[name]
    plan = mp.plan(room(*objects, obstacles=obstacles), method="seed")
    assert mp.check_plan(plan) is None


def test_an_object_within_reach_of_one_curve_is_pushed_once(room):
    assert len(find_seed_plan(room(((2, 1, 0), (4.5, 2, 0.6)))).pushes) == 1


def test_a_step_sideways_takes_a_prerelocation(room):
    first, second = find_seed_plan(room(((3, 3, 0), (3.4, 2.9, 0)))).pushes
    assert first["shape"] != second["shape"]
    assert first["lengths"].sum() + second["lengths"].sum() < 1


def test_an_object_on_its_goal_gets_no_task(room):
    scene = room(((3, 3, 0), (3.005, 3, math.pi / 2)), ((2, 1, 0), (4, 1, 0)))
    assert find_seed_plan(scene).pushes["object"].tolist() == [1]


def test_the_seed_ignores_the_other_robots(scene, seed_plan):
    assert np.array_equal(find_seed_plan(scene.with_team(1)).pushes, seed_plan.pushes)


def test_an_object_in_a_corner_is_named_and_the_rest_are_not(room):
    with pytest.raises(NoSeedPlan, match="b2: no face can be pushed") as failure:
        find_seed_plan(room(((2, 1, 0), (4, 1, 0)), ((5.9, 5.9, 0), (3, 3, 0))))
    assert pickle.loads(pickle.dumps(failure.value)).at_fault == ("b2",)


def test_a_hopeless_search_stops_at_its_budget(room):
    door = [[(3.8, 0), (4, 0), (4, 2.84), (3.8, 2.84)], [(3.8, 3.16), (4, 3.16), (4, 6), (3.8, 6)]]
    world = build_world(room(((2, 3, 0), (5, 3)), obstacles=door).with_team(1))
    trial = TrialSchedule(world, budget=150_000, deadline=math.inf)
    assert Sequencer(trial, variant=0).run(math.inf, []) is None
    assert 150_000 <= trial.work < 180_000


def test_a_passed_deadline_is_given_as_the_reason(scene):
    with pytest.raises(NoSeedPlan, match="time limit"):
        find_seed_plan(scene, deadline=0)


def test_the_tables_of_two_parallel_pushes(room):
    scene = room(((2.435, 1, 0), (3.935, 1, 0)), ((2.435, 4, 0), (5.435, 4, 0)))
    tables = task_tables(scene, find_seed_plan(scene))
    assert tables.duration == pytest.approx([1.5 / 0.15, 3 / 0.15])
    assert tables.transit[2, 0] == pytest.approx(1 / 0.2)
    assert tables.transit[0, 0] == pytest.approx(1.5 / 0.2)
    assert tables.boundary == pytest.approx([1 - 1 / 1.02, 1 - 1 / 1.02])
    assert not (tables.precedes.any() or tables.corridor.any() or tables.goal_blockage.any())


def test_a_goal_on_a_start_makes_a_precedence(room):
    scene = room(((2, 1, 0), (3.5, 1, 0)), ((3.5, 1, 0), (3.5, 3, 0)))
    seed_plan = find_seed_plan(scene)
    tables = task_tables(scene, seed_plan)
    assert seed_plan.pushes["object"][[0, -1]].tolist() == [1, 0]
    assert tables.precedes.tolist() == [[False, True], [False, False]]
    assert tables.start_blockage[0, 1] > 0.5


def test_precedence_only_ever_keeps_the_seeds_order(tables):
    assert tables.precedes.any()
    assert not np.tril(tables.precedes).any()


@pytest.mark.parametrize(
    ("limit", "is_proven", "efforts"),
    [(None, False, [1]), (600, True, [1]), (600, False, [1, 2, 3])],
)
def test_only_a_proof_ends_a_search_before_its_limit(room, monkeypatch, limit, is_proven, efforts):
    tried = []

    def lucky_at_last(*arguments, effort, **options):
        tried.append(effort)
        if effort < 3:
            raise NoSeedPlan("b1: no luck", ("b1",), is_proven)
        return find_seed_plan(*arguments, **options)

    monkeypatch.setattr(formulation, "find_seed_plan", lucky_at_last)
    wanted = formulation.Formulation(time_limit=limit)
    problem = formulation.formulate(room(((2, 1, 0), (4, 1, 0))), wanted)
    assert tried == efforts and isinstance(problem.seed_plan, NoSeedPlan) == (len(efforts) == 1)
