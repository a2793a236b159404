import errno
import os

import jax
import pytest
from jax.experimental.compilation_cache import compilation_cache

from multipush_jax.process import compilation
from planner_np.base.caches import recall

DIRECTORY, THRESHOLD = "jax_compilation_cache_dir", "jax_persistent_cache_min_compile_time_secs"


@pytest.fixture
def compile_with_cache(monkeypatch):
    def run(root, users_own=None):
        monkeypatch.setenv("MULTIPUSH_CACHE", str(root))
        monkeypatch.setattr(compilation, "WORTH_KEEPING_SECONDS", 0)
        jax.config.update(DIRECTORY, users_own)
        compilation.configure_jax.__wrapped__()
        assert jax.jit(lambda x: 2 * x)(21) == 42

    before = {name: jax.config.values[name] for name in (DIRECTORY, THRESHOLD)}
    yield run
    for name, value in before.items():
        jax.config.update(name, value)
    compilation_cache.reset_cache()


def test_compilations_are_kept_on_disk(compile_with_cache, tmp_path):
    compile_with_cache(tmp_path)
    [kept] = tmp_path.glob("jax/*lambda*")
    written = kept.stat().st_ino
    compile_with_cache(tmp_path)
    assert kept.stat().st_ino == written  # read, and not compiled and replaced


@pytest.mark.filterwarnings("error")
def test_files_cut_to_half_are_rebuilt_in_silence(compile_with_cache, tmp_path):
    compile_with_cache(tmp_path)
    whole = list((tmp_path / "jax").iterdir())
    for path in whole:
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    compile_with_cache(tmp_path)
    assert whole and all(map(recall, whole))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_full_or_read_only_cache_is_done_without(compile_with_cache, tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", refuse)
    compile_with_cache(tmp_path)
    assert list(tmp_path.glob("jax/*")) == []


@pytest.mark.filterwarnings("error")
def test_a_cache_that_cannot_be_made_is_done_without(compile_with_cache, tmp_path):
    (tmp_path / "file").touch()
    compile_with_cache(tmp_path / "file" / "cache")


def test_a_cache_that_the_user_chose_is_left_alone(compile_with_cache, tmp_path):
    compile_with_cache(tmp_path, users_own=str(tmp_path / "mine"))
    assert jax.config.values[DIRECTORY] == str(tmp_path / "mine")
