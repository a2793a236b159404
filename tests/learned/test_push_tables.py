"""The planner's half of `learned`, without JAX."""

import math

import numpy as np
import pytest

from planner_np.datasets import draw_scene
from planner_np.model.push_tables import BLOCKS, NEVER, OBJECTS, PUSHES, SLOTS, Proposals
from planner_np.model.settings import SearchSettings
from planner_np.problem.formulation import formulate
from planner_np.search.learned.construction import Builder
from planner_np.search.learned.windows import windows
from planner_np.seed import find_seed_plan


def seeds_actions(menu, seed_plan):
    """The seed plan's own pushes, which come first for each object, all by the first robot."""
    slots = {
        item: slot
        for slot, item in reversed([*enumerate(menu.pushes["object"])])
        if menu.tables.left[slot]
    }
    items = seed_plan.pushes["object"]
    return np.array([slots[item] + (items[:step] == item).sum() for step, item in enumerate(items)])


@pytest.mark.parametrize("objects", [1, 16, 17, 40, 300])
def test_windows_cover_a_plan_evenly_and_keep_transfers_whole(objects):
    items = np.repeat(np.arange(objects), 2)
    firsts, stops = np.array([*windows(items)]).T
    assert [*firsts, len(items)] == [0, *stops]
    assert len(firsts) == math.ceil(objects / OBJECTS)
    assert np.ptp(stops - firsts) <= 2 and not (stops % 2).any()


def test_a_transfer_with_more_pushes_than_slots_is_cut():
    assert [*windows(np.zeros(SLOTS + 3, int))] == [(0, SLOTS), (SLOTS, SLOTS + 3)]


def test_the_seed_plan_is_on_offer_and_nothing_blocks_it(menu, seed_plan):
    actions, lying = seeds_actions(menu, seed_plan), PUSHES + np.arange(OBJECTS)
    assert (menu.pushes[actions]["lengths"] == seed_plan.pushes["lengths"]).all()
    for push in actions:
        assert menu.tables.source[push] == lying[push // SLOTS]
        assert (menu.pairs.obstructs[lying, push] < BLOCKS).all()
        lying[push // SLOTS] = push
    assert (menu.tables.left == 1).sum() > 5 * len(set(seed_plan.pushes["object"]))


def test_no_curve_undercuts_one_that_the_planner_prefers(menu):
    curves = menu.pairs.transits[:, :-1]
    assert (np.diff(curves, axis=1) >= 0).all() and (curves[:, 1] < NEVER).any()


def transit_misses(scene):
    """Of the tables against the planner, for each first push. They agree on what is blocked."""
    builder = Builder(formulate(scene, seed_plan=find_seed_plan(scene)), SearchSettings())
    menu = builder.menu(builder.windows[0])
    schedule, tables, misses = builder.schedule, menu.tables, []
    blocked = (menu.pairs.obstructs[PUSHES:] == BLOCKS).any(axis=0)
    for push in np.flatnonzero(tables.source >= PUSHES):
        schedule.truncate(0)
        is_done = schedule.extend(menu.pushes[[push]], 0)
        assert blocked[push] == (not is_done and schedule.is_obstructed)
        is_clear = menu.pairs.crossed[PUSHES, :, push] % 2**OBJECTS == 0
        *curves, search = menu.pairs.transits[PUSHES, :, push].tolist()
        guess = np.min(curves, where=is_clear, initial=math.inf)
        if is_done and guess < search:  # a search's time is left to the forecast
            misses.append(abs(guess - schedule.facts["contact"][0]))
    return misses


def test_the_tables_say_what_blocks_a_push_and_how_long_its_transit_takes():
    # One scene's pushes share a few contacts, so its own median may be anything up to seconds.
    scenes = [draw_scene(np.random.default_rng(seed), 10, robots=3) for seed in range(5, 13)]
    misses = np.concatenate([transit_misses(scene) for scene in scenes])
    assert len(misses) > 160 and np.median(misses) < 1.0


def test_a_failure_rules_out_all_that_begin_alike(builder, menu, seed_plan):
    good = seeds_actions(menu, seed_plan)
    doomed = np.tile(good, (3, 1))
    doomed[:, 0] = np.flatnonzero((menu.pairs.obstructs[PUSHES:] == BLOCKS).any(axis=0))[0]
    doomed[:, 1] += PUSHES * np.arange(3)
    actions = np.vstack([doomed, good])
    proposals = Proposals(actions, np.zeros(actions.shape), np.arange(4.0))
    builder.run(lambda *_: lambda _: proposals, 2, 0)
    assert (builder.evaluations, builder.infeasible) == (2, 1)
    assert builder.makespan < math.inf
