import jax
import pytest
from jax.experimental.compilation_cache import compilation_cache

from multipush_jax.process import compilation

DIRECTORY, THRESHOLD = "jax_compilation_cache_dir", "jax_persistent_cache_min_compile_time_secs"


@pytest.fixture
def compile_with_cache(monkeypatch):
    def run(root, users_own=None):
        monkeypatch.setenv("MULTIPUSH_CACHE", str(root))
        monkeypatch.setattr(compilation, "WORTH_KEEPING_SECONDS", 0)
        jax.config.update(DIRECTORY, users_own)
        compilation.cache_compilations.__wrapped__()
        assert jax.jit(lambda x: 2 * x)(21) == 42

    before = {name: jax.config.values[name] for name in (DIRECTORY, THRESHOLD)}
    yield run
    for name, value in before.items():
        jax.config.update(name, value)
    compilation_cache.reset_cache()


def test_compilations_are_kept_on_disk(compile_with_cache, tmp_path):
    compile_with_cache(tmp_path)
    assert any((tmp_path / "jax").iterdir())


@pytest.mark.filterwarnings("error")
def test_an_unwritable_cache_is_done_without(compile_with_cache, tmp_path):
    (tmp_path / "file").touch()
    compile_with_cache(tmp_path / "file" / "cache")
    assert jax.config.values[DIRECTORY] is None


def test_a_cache_that_the_user_chose_is_left_alone(compile_with_cache, tmp_path):
    compile_with_cache(tmp_path, users_own=str(tmp_path / "mine"))
    assert jax.config.values[DIRECTORY] == str(tmp_path / "mine")
