"""Large groups: many sequences are built and ranked, and few are verified."""

import itertools

import jax
import numpy as np
import pytest
from click.testing import CliRunner

import multipush_jax as mp
from multipush_jax.bench.groups import measure_groups
from multipush_jax.learned.proposing import WIDTHS, Beams
from multipush_jax.policy import forecast
from multipush_jax.policy.checkpoint import load_policy
from multipush_jax.policy.ranking import best_of
from multipush_jax.policy.rollout import sample_sequences
from multipush_jax.policy.storage import load_arrays
from multipush_jax.train.forecast import command as train
from planner_np.datasets import draw_scene
from planner_np.model.settings import USUAL_SEARCH
from planner_np.problem.tasks import task_tables
from planner_np.search.verifier import Verifier
from planner_np.seed import find_seed_plan


@pytest.fixture(scope="module")
def scenes():
    return [draw_scene(seed, 10, robots=3) for seed in range(10)]


def ranked(scene, samples, kept, weights=None):
    seed_plan = find_seed_plan(scene)
    tables = task_tables(scene, seed_plan)
    sequences = sample_sequences(load_policy(), tables, samples, 0)
    return seed_plan, best_of(weights or forecast.shipped_weights(), tables, sequences, kept)


def test_the_best_are_distinct_and_do_not_depend_on_how_many_are_kept(scenes):
    (_, few), (_, many) = (ranked(scenes[0], 3000, kept) for kept in (10, 3000))
    assert len(np.unique(many.actions, axis=0)) == len(many.actions)
    assert (np.diff(many.costs) >= 0).all() and (few.actions == many.actions[:10]).all()


def test_the_forecast_is_nearer_to_the_planner_than_the_pseudo_schedule_is(scenes):
    no_delays = jax.tree.map(np.zeros_like, forecast.shipped_weights())
    no_delays["Dense_3"]["bias"] -= 100  # and no waits
    errors = []
    for scene, weights in itertools.product(scenes, (forecast.shipped_weights(), no_delays)):
        seed_plan, best = ranked(scene, 48, 48, weights)
        sequences = np.stack(np.divmod(best.actions, seed_plan.tasks)[::-1], axis=-1)
        outcomes = Verifier(scene, seed_plan, USUAL_SEARCH).verify(sequences)
        seconds = best.releases.max(axis=1) * task_tables(scene, seed_plan).duration.mean()
        misses = abs(seconds - [each.makespan for each in outcomes])
        errors.append(np.median(misses[np.isfinite(misses)]))
    learned, plain = np.median(np.reshape(errors, (-1, 2)), axis=0)
    assert learned < plain / 2


def test_a_large_group_gives_shorter_plans_from_as_many_candidates(scenes):
    usual, large = (
        [mp.plan(scene, method="multipush", samples=samples) for scene in scenes]
        for samples in (None, 2048)
    )
    assert max(plan.stats["evaluations"] for plan in large) <= 21
    assert sum(plan.makespan for plan in large) < sum(plan.makespan for plan in usual)


@pytest.mark.parametrize("samples", [1, 5])
def test_fewer_samples_than_candidates_will_do(scenes, samples):
    plan = mp.plan(scenes[0], method="multipush", samples=samples)
    assert plan.solved and plan.stats["evaluations"] <= samples + 1


def test_a_job_that_is_done_needs_no_ranking(room):
    assert mp.plan(room(((2, 2, 0), (2, 2, 0))), method="multipush", samples=64).makespan == 0


@pytest.mark.parametrize("samples", [8, 256, 1000, 16_384, 2**20])
def test_the_beams_hold_about_the_samples_in_bounded_memory(samples):
    beams = Beams.of(samples, draws=8)
    assert beams.width <= WIDTHS[-1]
    assert 8 * beams.width * beams.runs == pytest.approx(samples, rel=0.42)


@pytest.mark.parametrize("method", ["anytime", "greedy", lambda env, key: None])
def test_a_method_that_samples_nothing_refuses_samples(scenes, method):
    with pytest.raises(mp.InputError, match="samples is for the methods multipush and learned"):
        mp.plan(scenes[0], method=method, samples=64)


def test_the_benchmark_finds_the_same_plans_in_a_worker(scenes):
    figures = measure_groups(scenes[:1], [256])
    for method in ("multipush", "learned"):
        assert figures[method]["same_plans_as_on_the_cpu"] == 1
        assert figures[method]["groups"][0]["solved"] == 1
    assert figures["learned"]["groups"][0]["makespan_against_default"] == 1


def test_training_leaves_a_forecast(tmp_path):
    flags = f"--out {tmp_path / 'forecast'} --scenes 12 --steps 20 --workers 1"
    assert CliRunner().invoke(train, flags, catch_exceptions=False).output.count("loss") == 3
    first = forecast.first_weights(0)
    trained = load_arrays(tmp_path / "forecast", first, forecast.KIND)
    assert not np.allclose(trained["Dense_0"]["kernel"], first["Dense_0"]["kernel"])
