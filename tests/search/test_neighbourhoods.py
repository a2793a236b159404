"""Repairing a part of a plan while the rest stays as it is."""

import math
import time
from dataclasses import replace

import numpy as np
import pytest

import multipush_jax as mp
from planner_np.datasets import draw_kind
from planner_np.model.settings import SearchSettings
from planner_np.motion.world import build_world
from planner_np.prioritized.schedule import Schedule
from planner_np.push_graph.graph import Graph
from planner_np.search.anytime import search as searching
from planner_np.search.anytime.neighbourhoods import Chooser, Neighbourhood
from planner_np.search.anytime.search import Search
from planner_np.search.anytime.subproblem import Repair, Subproblem, collide
from planner_np.search.anytime.worker import RepairBudget, Worker
from planner_np.search.anytime_settings import AnytimeSettings, Cooling, Neighbourhoods, Operators
from planner_np.search.options import Options
from planner_np.search.verifier import Verifier
from planner_np.seed import find_seed_plan
from planner_np.seed.districts import share_out
from planner_np.timetable.export import moves_of


@pytest.fixture(scope="module")
def tiles():
    """Three of the paper's rooms on one floor, with two robots in each."""
    return draw_kind("tiles", 3, 36, 6)


@pytest.fixture(scope="module")
def search(tiles):
    verifier = Verifier(tiles, find_seed_plan(tiles, team=True), SearchSettings())
    verifier.first_plan()
    return Search(next(verifier.timetables()), {}, Options(), 1, math.inf)


def duties_of(scene):
    schedule = Schedule(build_world(scene), SearchSettings(), 0)
    return share_out(Graph(schedule))


def tail(search, robots, since):
    made = search.solution.assignments
    inside = np.isin(made["robot"], robots) & (made["contact"] >= since)
    return Subproblem(
        search.world, search.library, search.solution, Neighbourhood(np.array(robots), inside)
    )


def worker_for(search, deadline=math.inf):
    empty = Schedule(search.world, SearchSettings(), 0, families=1)
    empty.stop_at(deadline)
    return Worker(empty, search.library, Options(), seed=1)


@pytest.mark.parametrize("kind", ["tiles", "walled-tiles"])
def test_each_room_of_a_floor_is_a_district_with_its_own_robots(kind):
    duties = duties_of(draw_kind(kind, 3, 36, 6))
    rooms = duties.reshape(6, 3, 12).any(axis=2)
    assert (rooms == np.eye(3, dtype=bool).repeat(2, axis=0)).all() and duties.any(axis=0).all()


def test_a_hall_whose_ways_cross_is_one_district():
    assert duties_of(draw_kind("halls", 0)).all()


@pytest.mark.parametrize("share", [0.0, 0.4])
def test_a_repair_is_valid_and_leaves_all_else_as_it_was(search, tiles, share):
    since = share * search.makespan
    part = tail(search, [0, 1], since)
    repair = worker_for(search).repair(part, RepairBudget(300, math.inf))
    repaired = part.put_back(search.solution, repair)
    assert repaired.finishes(6)[:2].max() < search.solution.finishes(6)[:2].max()
    assert mp.check_plan(mp.Plan(tiles, "anytime", True, moves_of(tiles, repaired.motion))) is None

    # A robot is planned anew from the end of its last push that stays.
    made = search.solution.assignments
    free = min(
        made["release"][(made["robot"] == r) & (made["contact"] < since)].max(initial=0)
        for r in (0, 1)
    )

    def kept(motion):
        is_kept = ~np.isin(motion["body"], part.members) | (motion["end"] <= free)
        return motion[is_kept][["body", "begin", "length", "curvature"]].tolist()

    assert set(kept(search.solution.motion)) <= set(kept(repaired.motion))


def test_a_repair_starts_from_its_plan_when_a_push_that_stays_ends_last(search):
    made, finishes = search.solution.assignments, search.solution.finishes(6)
    early, late = finishes.argmin(), finishes.argmax()
    alone = Neighbourhood(np.sort([early, late]), made["release"] == finishes[early])
    worker = worker_for(search)
    part = Subproblem(search.world, search.library, search.solution, alone)
    worker.repair(part, RepairBudget(20, math.inf))
    assert finishes[early] < worker.run["first_cost"] <= finishes[late]


def test_a_tail_holds_the_push_that_ends_last(search):
    made = search.solution.assignments.copy()
    made["release"][-1] = 2 * search.makespan
    solution, rng = replace(search.solution, assignments=made), np.random.default_rng(0)
    able, settings = np.ones((6, 36), bool), AnytimeSettings(most_whole=2)
    chooser = Chooser(search.world, search.library, able, settings, rng)
    for _ in range(5):
        (chosen,) = chooser.choose(solution, 1, stages=0)
        assert chosen.inside[-1]


def test_a_repair_that_begins_after_the_deadline_ends_at_once(search):
    worker = worker_for(search, deadline=time.perf_counter() - 1)
    assert worker.repair(tail(search, [0, 1], 0.0), RepairBudget(math.inf, 5.0)) is None


def test_two_repairs_collide_if_they_share_a_body_or_a_place(search):
    motion, none = search.solution.motion, search.solution.assignments[:0]
    first, second = (motion[motion["body"] == body] for body in (36, 37))
    twin = first.copy()
    twin["body"] = 37
    verdicts = [
        collide(search.world, Repair(none, first, 0.0), Repair(none, other, 0.0))
        for other in (second, first, twin)
    ]
    assert verdicts == [False, True, True]


def test_a_count_gives_one_plan_of_many_districts_whatever_the_workers(tiles):
    plans = []
    one = mp.plan(tiles, candidates=900, on_improvement=plans.append)
    assert mp.plan(tiles, candidates=900, workers=2).moves == one.moves
    assert one.makespan < 0.9 * plans[0].makespan


def test_the_default_count_grows_with_the_job(tiles):
    room = replace(tiles, objects=tiles.objects[:12], robots=tiles.robots[:2])
    assert mp.plan(tiles).stats["evaluations"] > 2 * mp.plan(room).stats["evaluations"]


@pytest.mark.parametrize(("candidates", "stops_early"), [(None, True), (3000, False)])
def test_a_search_that_gains_nothing_stops_unless_it_was_given_a_budget(
    tiles, monkeypatch, candidates, stops_early
):
    granted = []
    monkeypatch.setattr(searching, "PATIENCE", 2)
    monkeypatch.setattr(Worker, "repair", lambda _, part, allowed: granted.append(allowed.turns))
    assert mp.plan(tiles, candidates=candidates).solved
    assert (sum(granted) < 3000) == stops_early


def test_an_operator_without_a_share_is_never_used(scene, tmp_path):
    config = tmp_path / "plan.yaml"
    config.write_text(
        "anytime: {operators: {move_object: 0, swap_objects: 0, move_push: 0, swap_tails: 0}}"
    )
    plans = []
    plan = mp.plan(scene, candidates=200, config=config, on_improvement=plans.append)
    assert plan.makespan < plans[0].makespan and set(plan.sequence) <= set(plans[0].sequence)


@pytest.mark.parametrize(
    ("settings", "values", "message"),
    [
        (Operators, {"change_transfer": 0}, "change_transfer must be above 0"),
        (Operators, {"swap_tails": -1}, "swap_tails"),
        (Neighbourhoods, {"rolling": 0}, "rolling"),
        (Cooling, {"planning": 0.1}, "must rise in that order"),
        (AnytimeSettings, {"window": 1}, "window"),
    ],
)
def test_a_setting_that_cannot_work_is_refused(settings, values, message):
    with pytest.raises(mp.InputError, match=message):
        settings(**values)
