import pytest

from multipush_jax.evaluate.config import EvaluationConfig
from multipush_jax.train.config import TrainConfig
from planner_np.files.config import load_config
from planner_np.search.options import Options


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        (Options, "method:\nseed:\nwithout:\nsearch:\n  cell:\n"),
        (TrainConfig, "robots:\ndata:\ncloning:\n  patience:\n"),
        (TrainConfig, "data:\n  train:\n    nominal:\n    variants:\n  objects:\n"),
        (EvaluationConfig, "sets:\ncontenders:\ndata:\n  test:\n    variants:\n"),
    ],
)
def test_a_blank_key_means_its_default(kind, text, tmp_path):
    (tmp_path / "config.yaml").write_text(text)
    assert load_config(tmp_path / "config.yaml", kind) == kind()
