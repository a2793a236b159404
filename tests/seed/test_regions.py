"""Places in regions, and the reasons that are given when there are none."""

import itertools
import math
from types import SimpleNamespace

import pytest
import shapely

import multipush_jax as mp
from planner_np.datasets import draw_kind
from planner_np.motion.world import build_world
from planner_np.push_graph.packing import Margins, Packing
from planner_np.seed import NoSeedPlan, find_seed_plan, seed_plan, sequencing
from planner_np.seed.trial import TrialSchedule


def bay(*bounds):
    return {"inside": shapely.box(*bounds).exterior.coords[:-1]}


def wall(*bounds):
    return bay(*bounds)["inside"]


def boxes(goal, count, **shape):
    return [mp.Object((2 + 0.8 * i, 2 + 0.4 * (i % 2), 0), goal, **shape) for i in range(count)]


SLOT = {"inside": [(0, 0), (0.6, 0), (0.6, 5), (6, 5), (6, 6), (0, 6)]}
CLOSET = [wall(0, 4.4, 3.5, 4.5), wall(3.5, 4.4, 3.6, 6)]
WEDGE = [(1, 1), (1, 1.2), (1.3, 1.2), (1.2, 1)]
FILLED = {
    "a slot that no push can enter": (boxes(SLOT, 1, size=0.3), [wall(0.44, 0.8, 0.54, 5.3)]),
    "half of it walled off": (boxes(bay(0, 4.5, 6, 6), 2), CLOSET),
    "a corner, for boxes narrower than the bumper": (boxes(bay(5.35, 5.35, 6, 6), 4), []),
    "no larger than the box": (boxes(bay(3, 4, 3.15, 4.15), 1), []),
    "a single file": (boxes(bay(3, 4, 3.16, 4.55), 3), []),
    "an origin outside the outline": (boxes(bay(0, 5.4, 2, 6), 2, polygon=WEDGE), []),
    "one that is walled in stays": (
        [mp.Object((1, 5, 0), bay(0, 4.5, 6, 6)), *boxes(bay(0, 4.5, 6, 6), 1)],
        CLOSET,
    ),
}


@pytest.mark.parametrize("name", FILLED)
def test_a_hard_region_is_filled(name, room):
    objects, obstacles = FILLED[name]
    assert mp.check_plan(mp.plan(room(*objects, obstacles=obstacles), method="seed")) is None


@pytest.mark.parametrize("variant", range(4))
def test_a_place_is_one_that_the_graph_has_transfers_to(variant):
    world = build_world(draw_kind("corner-bays", 1, 24))
    graph = TrialSchedule(world, math.inf, math.inf, variant).graph
    assert all(len(graph.edges(rest).seconds) for rest in graph.starts)


def test_few_places_in_a_long_bay_are_closed_in_by_the_others():
    graph = TrialSchedule(build_world(draw_kind("hidden-bays", 0, 24)), math.inf, math.inf).graph
    assert sum(not graph.can_transfer(*each, graph.ends) for each in enumerate(graph.targets)) <= 2


def test_no_place_lies_behind_a_slit_that_is_narrower_than_the_box(room):
    walls = [wall(0, 4.4, 1.89, 4.5), wall(2.11, 4.4, 3.5, 4.5), CLOSET[1]]
    world = build_world(room(*boxes(bay(0, 4.5, 6, 6), 1, size=0.3), obstacles=walls))
    packing = Packing(world, shapely.box(0, 4.5, 6, 6), Margins(0, 0, 0.1))
    places = [packing.places(each) for each in packing.approaches(world.outlines[0])]
    assert shapely.total_bounds(places)[0] > 3.6


def test_boxes_fit_into_slots_of_their_own_that_overlap(room):
    slots = [bay(2.7, 4, 2.92, 4.22), bay(2.87, 3.98, 3.13, 4.24), bay(3.08, 4, 3.3, 4.22)]
    starts = [(1, 4.1, 0), (3, 2, 0), (5, 4.1, 0)]
    objects = list(map(mp.Object, starts, slots))
    graph = TrialSchedule(build_world(room(*objects)), math.inf, math.inf, variant=1).graph
    assert not graph.homeless


def test_a_box_turns_into_its_region_after_passing_a_wall_and_ends_square(room):
    box = mp.Object((1.5, 3.9, 0), bay(0, 4.5, 6, 6), size=0.3)
    plan = mp.plan(room(box, robots=[(0.5, 3.9, 0)], obstacles=CLOSET), candidates=200)
    pushes = [move for move in plan.moves["r1"] if move.pushes]
    assert [move.curvature > 0 for move in pushes][:2] == [False, True]
    turn = sum(move.curvature * move.length for move in pushes)
    assert math.remainder(turn, math.pi / 2) == pytest.approx(0, abs=1e-6)
    assert mp.check_plan(plan) is None and sum(move.length for move in pushes) < 4.8


def test_an_object_within_the_tolerance_of_its_region_is_left_alone(room):
    assert find_seed_plan(room(mp.Object((3.067, 3.5, 0), bay(3, 3, 4, 4)))).tasks == 0


def test_a_region_that_is_wholly_walled_off_says_so(room):
    with pytest.raises(NoSeedPlan, match="b1: it cannot get to its goal, which is walled off"):
        find_seed_plan(room(*boxes(bay(0, 4.5, 3, 6), 1), obstacles=CLOSET))


def test_a_region_deep_in_a_slot_has_no_room_for_a_robot(room):
    slot = [wall(2, 4, 2.9, 6), wall(3.1, 4, 4, 6)]
    with pytest.raises(NoSeedPlan, match="b1: no face can be pushed into its goal"):
        find_seed_plan(room(*boxes(bay(2.9, 5, 3.1, 6), 1), obstacles=slot))


def test_a_region_that_is_too_full_blames_no_face_and_no_door(room):
    with pytest.raises(NoSeedPlan, match=r"^b1, b2, b3, b4: no way was found to fit the objects"):
        find_seed_plan(room(*boxes(bay(5.66, 5.66, 6, 6), 4)))


def test_a_search_that_runs_out_of_patience_blames_the_clock(room, monkeypatch):
    clock = SimpleNamespace(perf_counter=itertools.count(100.0).__next__)
    for module in (seed_plan, sequencing):
        monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(sequencing.Sequencer, "_descend", lambda self: None)
    scene = room(((2, 1, 0), (4, 1, 0)))
    with pytest.raises(NoSeedPlan, match="time ran out with b1 still to deliver"):
        find_seed_plan(scene, patience=100.5)
    with pytest.raises(NoSeedPlan, match="b1: in every order tried"):
        find_seed_plan(scene, patience=math.inf)


def test_remembered_places_give_the_same_seed_plan(room):
    scene = room(*boxes(bay(0, 4.5, 6, 6), 3), obstacles=CLOSET)
    first, second = (find_seed_plan(scene, team=True).pushes["lengths"] for _ in range(2))
    assert first.tolist() == second.tolist()
