"""The manual's page for researchers runs, and does what it says."""

import re

import numpy as np
import pytest

import multipush_jax as mp
from multipush_jax.train.run import train
from scripts.manual import DOCS, follow


def test_a_network_is_trained_and_compared_with_the_papers_methods(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = follow(DOCS / "how-to" / "own-policy.md")
    assert mp.check_plan(names["plan"]) is None
    assert np.isfinite(names["true_rewards"]).any()
    for name in ("LNS", "MultiPush", "Attention", "Uniform", "Theirs"):
        assert re.search(rf"\| {name} +\| +[01]\.\d+ \|.*\| +100\.0 \|", names["table"])

    start, cloned, reinforced = train("runs/attention", network=names["network"])
    assert start.cross_entropy != cloned.cross_entropy != reinforced.cross_entropy
    with pytest.raises(mp.InputError, match=r"Attention\(width=16\), with_durations"):
        train("runs/attention")
