"""Networks of a user's own, and their checkpoints."""

import json

import chex
import flax.linen as nn
import jax
import jax.numpy as jnp
import pytest

import multipush_jax as mp
from multipush_jax.policy.checkpoint import load_policy, save_policy
from multipush_jax.policy.rollout import sample_sequences
from multipush_jax.train.objective import loss, make_batch
from tests.policy.plain import random_tables


class Linear(nn.Module):
    width: int = 1

    @nn.compact
    def __call__(self, features):
        return nn.Dense(self.width)(features).sum(-1)


def timing(observation):
    return observation.features[..., :5]


NETWORK = mp.Network(Linear(), timing)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("own")
    save_policy(path, NETWORK.init(), NETWORK)
    return path


def test_a_checkpoint_opens_with_the_same_code_under_any_name(saved):
    again = mp.Network(Linear(), lambda seen: seen.features[..., :5])
    chex.assert_trees_all_equal(load_policy(saved, again), NETWORK.init())


@pytest.mark.parametrize(
    ("network", "message"),
    [
        (None, r"needs its own code, Network\(Linear\(width=1\), timing\)"),
        (mp.Network(Linear(2), timing), r"is for Network\(Linear\(width=1\).* given .*width=2"),
        (mp.Network(Linear(), lambda seen: seen.features[..., 5:]), "feature function changed"),
        (Linear, "an instance of a Flax module"),
    ],
)
def test_a_checkpoint_says_what_it_needs(saved, scene, network, message):
    with pytest.raises(mp.InputError, match=message):
        mp.plan(scene, method="multipush", checkpoint=saved, network=network)


def test_a_network_is_not_mixed_up_with_the_papers(scene, tmp_path):
    with pytest.raises(mp.InputError, match="needs the checkpoint"):
        mp.plan(scene, network=NETWORK)
    with pytest.raises(mp.InputError, match="for the paper's network"):
        load_policy(network=NETWORK)
    with pytest.raises(mp.InputError, match="pass theirs as `network`"):
        save_policy(tmp_path, NETWORK.init())


def test_loading_never_runs_what_the_file_names(tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text("open('ran', 'w')\ndef Net(): ...")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    save_policy("policy", NETWORK.init(), NETWORK)
    path = tmp_path / "policy" / "checkpoint.json"
    facts = json.loads(path.read_text())
    path.write_text(json.dumps(facts | {"network": facts["network"] | {"name": "planted.Net"}}))
    with pytest.raises(mp.InputError, match=r"planted\.Net"):
        load_policy("policy")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("network", "message"),
    [
        (mp.Network(nn.Dense(1)), r"\(4, 16\), not \(4, 16, 1\)"),
        (mp.Network(Linear(), lambda seen: seen.features[..., 0]), "size of the scene"),
        (mp.Network(nn.BatchNorm(False)), "batch_stats"),
        (mp.Network(Linear(), lambda seen: jnp.full((4, 16, 1), jnp.nan)), "not finite"),
    ],
)
def test_an_unusable_network_is_told_why(network, message):
    with pytest.raises(mp.InputError, match=message):
        sample_sequences(network.blank(), random_tables(3, 2), 1, 0, network)


def test_a_mean_over_the_mask_leaves_the_gradient_finite():
    def centred(seen):
        return timing(seen) - timing(seen).mean((0, 1), where=seen.action_mask[..., None])

    sequences = jnp.array([[(0, 0)]])
    batch = make_batch([random_tables(1, 2)], [sequences], [jnp.ones(1)], size=1)
    gradient = jax.grad(loss)(NETWORK.init(), batch, network=mp.Network(Linear(), centred))
    chex.assert_tree_all_finite(gradient)


def test_an_nnx_module_and_the_papers_scorer_on_other_features_serve_too(scene, tmp_path):
    assert mp.Network(features=timing).blank()["kernel"].shape == (5, 8)
    nnx = pytest.importorskip("flax.nnx", exc_type=ImportError)  # Colab's Flax cannot import it

    def build(seed):
        layers = nnx.Linear(5, 1, rngs=nnx.Rngs(seed)), lambda scores: scores[..., 0]
        return mp.Network(nnx.Sequential(*layers), timing)

    save_policy(tmp_path, build(0).init(), build(0))
    assert mp.plan(scene, method="multipush", checkpoint=tmp_path, network=build(1)).solved
