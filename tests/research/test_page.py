"""The manual's page for researchers runs, and does what it says."""

import re
from pathlib import Path

import numpy as np
import pytest

import multipush_jax as mp
from multipush_jax.train.run import train

PAGE = Path(__file__).parents[2] / "docs" / "research.md"


def test_a_network_is_trained_and_compared_with_the_papers_methods(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "page"}
    for block in re.findall(r"^```python\n(.*?)^```", PAGE.read_text("utf-8"), re.M | re.S):
        exec(compile(block, PAGE.name, "exec"), names)
    assert mp.check_plan(names["plan"]) is None
    assert np.isfinite(names["true_rewards"]).any()
    for name in ("LNS", "MultiPush", "Attention", "Uniform", "Theirs"):
        assert re.search(rf"\| {name} +\| +[01]\.\d+ \|.*\| +100\.0 \|", names["table"])

    start, cloned, reinforced = train("runs/attention", network=names["network"])
    assert start.cross_entropy != cloned.cross_entropy != reinforced.cross_entropy
    with pytest.raises(mp.InputError, match=r"Attention\(width=16\), with_durations"):
        train("runs/attention")
