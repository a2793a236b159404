"""The network that corrects `anytime`'s guesses of transits."""

import math

import numpy as np
import pytest

import multipush_jax as mp
from multipush_jax.learned.scoring import Scorer, first_weights
from multipush_jax.learned.weights import SHIPPED, load_weights, save_weights
from multipush_jax.train.learned.experience import transits_in
from multipush_jax.train.learned.lessons import LESSONS
from multipush_jax.train.learned.recipe import LearnedConfig
from planner_np.datasets import draw_kind
from planner_np.model.settings import SearchSettings
from planner_np.motion.schedule import Schedule
from planner_np.motion.world import build_world
from planner_np.search.anytime.forecast import DETOUR, new_knowledge
from planner_np.search.anytime.library import build_library
from planner_np.search.anytime.network import UNIT, TransitNetwork, shipped_network
from planner_np.search.anytime.offers import gather_offers
from planner_np.search.anytime.probing import guess_transits
from planner_np.search.anytime.vicinity import describe_ends
from planner_np.search.options import Options
from planner_np.search.solver import prepare, solve
from planner_np.seed.graph import Graph

CANDIDATES = 200


def test_the_planner_ships_the_checkpoints_own_weights():
    theirs = TransitNetwork.of(load_weights()["transit"])
    assert all(map(np.array_equal, shipped_network(), theirs))


def test_the_kernel_agrees_with_flax(scene, seed_plan):
    rng = np.random.default_rng(0)
    graph = Graph(schedule := Schedule(build_world(scene), SearchSettings(), 0))
    library = build_library(schedule, gather_offers(graph, seed_plan.pushes, True, math.inf, rng))
    leaving, arriving = describe_ends(graph, library)
    stops, pushes = rng.integers(len(leaving), size=200), rng.integers(len(arriving), size=200)

    def guesses(corrector):
        known = new_knowledge(schedule.world.rules, library, schedule.tools.lengths, corrector)
        return guess_transits(known, stops, pushes)

    plain, pairs = guesses(None)
    corrected, _ = guesses(shipped_network().corrector(leaving, arriving))
    inputs = np.hstack([leaving[stops], arriving[pushes], pairs])
    expected = np.maximum(UNIT * Scorer(load_weights()).apply("transit", inputs)[:, 0], -DETOUR)
    assert np.ptp(expected) > 5
    np.testing.assert_allclose(corrected - plain, expected, atol=1e-3)


@pytest.mark.parametrize("kind", ["scatter", "walls", "shapes"])
def test_it_guesses_new_scenes_better_than_any_constant_detour(kind):
    rng = np.random.default_rng(5)
    rows = transits_in(prepare(draw_kind(kind, rng, 10, 3), Options()), LearnedConfig(), rng)
    weights, loss = load_weights(), LESSONS["transit"].loss

    def constant(seconds):
        last = {"kernel": 0 * weights["transit"]["last"]["kernel"], "bias": np.full(1, seconds)}
        return Scorer({"transit": weights["transit"] | {"last": last}})

    best = min(loss(constant(seconds / UNIT), rows) for seconds in range(-2, 10))
    assert loss(Scorer(weights), rows) < 0.9 * best


def test_without_the_policy_no_weights_are_read(scene, monkeypatch):
    monkeypatch.setattr("planner_np.search.solver.shipped_network", None)
    options = Options(candidates=CANDIDATES, without=("policy",))
    assert solve(prepare(scene, options), options).solved


def test_a_checkpoint_of_its_kind_takes_the_shipped_networks_place(scene, tmp_path):
    save_weights(tmp_path / "own", first_weights(0))
    default, named, own = (
        mp.plan(scene, candidates=CANDIDATES, checkpoint=checkpoint)
        for checkpoint in (None, SHIPPED, tmp_path / "own")
    )
    assert named.moves == default.moves != own.moves
    assert mp.check_plan(own) is None
