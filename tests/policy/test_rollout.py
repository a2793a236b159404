import itertools
from collections import Counter
from types import SimpleNamespace

import jax
import numpy as np
import pytest

import multipush_jax as mp
from multipush_jax.bench.numpy_sampler import sample_with_numpy
from multipush_jax.policy import rollout
from multipush_jax.policy.network import PAPER
from multipush_jax.policy.rollout import sample_groups, sample_sequences, size_call
from multipush_jax.process.assignment import reset
from multipush_jax.process.padding import pad, stack
from tests.policy.plain import plain_probability, random_policy, random_tables

POLICY = random_policy()


def assert_admissible(tables, sequences):
    order = sequences[..., 0]
    assert (np.sort(order) == np.arange(tables.tasks)).all()
    assert np.isin(sequences[..., 1], range(tables.robots)).all()
    position = np.argsort(order)
    earlier, later = np.nonzero(tables.precedes)
    assert (position[:, earlier] < position[:, later]).all()


@pytest.mark.parametrize(("tasks", "robots"), [(0, 2), (1, 1), (7, 1), (14, 3), (16, 4)])
def test_samples_are_admissible(tasks, robots):
    tables = random_tables(tasks, robots)
    sequences = sample_sequences(POLICY, tables, 300, seed=0)
    assert sequences.shape == (300, tasks, 2)
    assert_admissible(tables, sequences)


@pytest.mark.parametrize("sample", [sample_sequences, sample_with_numpy])
def test_a_task_goes_only_to_robots_that_may_take_it(sample):
    allowed = np.arange(3)[:, None] != np.arange(9) % 3
    tasks, robots = sample(POLICY, random_tables(9, 3)._replace(allowed=allowed), 200, 0).T
    assert allowed[robots, tasks].all()


def test_extreme_weights_still_give_admissible_samples():
    tables, sharp = random_tables(12, 3), {name: 1e4 * each for name, each in POLICY.items()}
    assert_admissible(tables, sample_sequences(sharp, tables, 100, seed=0))


def test_sequences_are_drawn_with_the_policys_probabilities():
    tables, count = random_tables(3, 2, seed=3), 20_000
    drawn = Counter(
        tuple(map(tuple, each)) for each in sample_sequences(POLICY, tables, count, 0).tolist()
    )
    expected = count * np.array([plain_probability(POLICY, tables, each) for each in drawn])
    assert expected.sum() > 0.998 * count
    assert (abs(list(drawn.values()) - expected) < 4 * np.sqrt(expected) + 2).all()


def test_a_seed_gives_the_same_first_samples_whatever_the_count():
    tables = random_tables(14, 3)
    many = sample_sequences(POLICY, tables, 700, seed=5)
    np.testing.assert_array_equal(sample_sequences(POLICY, tables, 20, seed=5), many[:20])
    assert not np.array_equal(sample_sequences(POLICY, tables, 20, seed=6), many[:20])
    assert not np.array_equal(many[:256], many[256:512])


def test_company_and_its_padding_change_no_sample():
    tables = [random_tables(8, 2), random_tables(20, 3), random_tables(0, 1)]
    groups = sample_groups(POLICY, tables, 50, seeds=[4, 5, 6])
    np.testing.assert_array_equal(groups[0], sample_sequences(POLICY, tables[0], 50, seed=4))
    assert_admissible(tables[1], groups[1])
    assert groups[2].shape == (50, 0, 2)


def test_a_new_scene_count_or_policy_is_not_traced_again(monkeypatch):
    sample_sequences(POLICY, random_tables(14, 4), 600, seed=0)
    monkeypatch.setattr(rollout, "play", lambda *_: pytest.fail("traced again"))
    assert len(sample_sequences(PAPER.init(1), random_tables(9, 2), 999, seed=1)) == 999


@pytest.mark.parametrize("backend", ["cpu", "gpu"])
def test_calls_are_sized_to_the_request_in_a_few_buckets(backend, monkeypatch):
    monkeypatch.setattr(jax, "default_backend", lambda: backend)
    tables = random_tables(14, 4)
    widths = {count: size_call([tables], count).rollouts for count in range(20, 50_000, 7)}
    assert widths[20] == 32
    assert all(width < 4 * count for count, width in widths.items())
    assert len(set(widths.values())) <= 6
    assert max(widths.values()) == {"cpu": 256, "gpu": 16_384}[backend]
    assert size_call([tables] * 8, 16)[1:] == (8, 16)


def test_planning_on_an_accelerator_samples_once_and_little_more_than_asked(scene, monkeypatch):
    computed, compile_call = [], rollout.compile_call

    def counting(network, call):
        compiled = compile_call(network, call)
        return lambda *args: computed.append(call.instances * call.rollouts) or compiled(*args)

    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    monkeypatch.setattr(rollout, "compile_call", counting)
    assert mp.plan(scene, method="multipush").solved
    assert computed == [32]


def test_a_deadline_keeps_the_first_samples(monkeypatch):
    tables, ticks = random_tables(14, 3), itertools.count()
    monkeypatch.setattr(rollout, "ACCELERATOR_CANDIDATES", rollout.CPU_CANDIDATES)
    every = sample_sequences(POLICY, tables, 2000, seed=0)
    monkeypatch.setattr(rollout, "time", SimpleNamespace(perf_counter=lambda: next(ticks)))
    monkeypatch.setattr(rollout, "os", SimpleNamespace(cpu_count=lambda: 1))
    np.testing.assert_array_equal(sample_sequences(POLICY, tables, 2000, 0, PAPER, 2), every[:768])
    assert sample_sequences(POLICY, tables, 2000, 0, PAPER, 2).shape == (0, 14, 2)


def test_tables_or_weights_of_the_wrong_shape_are_caught():
    tables = random_tables(5, 2)
    with pytest.raises(AssertionError, match="Chex"):
        sample_sequences(POLICY | {"bias": np.zeros(3)}, tables, 20, seed=0)
    with pytest.raises(AssertionError, match="Chex"):
        reset(pad(tables, (2, 5))._replace(corridor=np.zeros((5, 1))), jax.random.key(0))


def test_the_largest_scenes_sample_in_float32_with_no_trip_to_the_host():
    instances, seeds = stack([random_tables(400, 32)], (32, 512)), np.zeros(1, np.uint32)
    trace = jax.make_jaxpr(rollout.rollouts, static_argnums=(4, 5))
    traced = str(trace(POLICY, instances, seeds, 0, 1, PAPER))
    assert "f32[1,1,32,512]" in traced
    assert not any(word in traced for word in ("f64", "callback", "32,512,512"))
