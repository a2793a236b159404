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
        (EvaluationConfig, "sets:\ncontenders:\ndata:\n  test:\n    nominal:\n    variants:\n"),
    ],
)
def test_a_blank_key_means_its_default(kind, text, tmp_path):
    (tmp_path / "config.yaml").write_text(text)
    assert load_config(tmp_path / "config.yaml", kind) == kind()


def test_a_nested_blank_takes_the_default_of_the_settings_around_it(tmp_path):
    (tmp_path / "config.yaml").write_text("data:\n  train: {nominal: , variants: 7}\n")
    sizes = load_config(tmp_path / "config.yaml", TrainConfig).data.train
    assert (sizes.nominal, sizes.variants) == (50, 7)
