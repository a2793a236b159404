"""How JAX compiles: for the same results on any device, and only once, by a cache on disk."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any

import jax
from jax._src import compilation_cache as internals
from jax.experimental.compilation_cache import compilation_cache

from planner_np.base.caches import cache_directory, keep, recall

WORTH_KEEPING_SECONDS = 0.1
# For `jit`. On a GPU, gradients are otherwise summed in an order that varies from run to run.
REPEATABLE = {"xla_gpu_deterministic_ops": True}
# Sampling is mostly `min` and `max`, which otherwise spend three instructions on passing NaN on.
QUICK: dict[str, Any] = {"xla_cpu_enable_fast_min_max": True, "xla_cpu_prefer_vector_width": 512}


@functools.cache
def configure_jax() -> None:
    """Turn on full precision and the persistent cache, unless the user has chosen otherwise."""
    # A GPU's default drops digits, and would rank candidates otherwise than a worker's CPU.
    if jax.config.values["jax_default_matmul_precision"] is None:
        jax.config.update("jax_default_matmul_precision", "highest")
    if jax.config.values["jax_compilation_cache_dir"]:
        return
    directory = str(cache_directory("jax"))
    # JAX has no public way to change the store. If this hook goes, its own store is used again.
    usual: Any = getattr(internals, "get_file_cache", None)
    vars(internals)["get_file_cache"] = lambda path: (
        (_Store(Path(path)), path) if path == directory else usual(path)
    )
    jax.config.update("jax_persistent_cache_min_compile_time_secs", WORTH_KEEPING_SECONDS)
    # On a GPU, XLA would write a cache of its own there, and fail if it cannot.
    jax.config.update("jax_persistent_cache_enable_xla_caches", "none")
    compilation_cache.set_cache_dir(directory)
    compilation_cache.reset_cache()  # JAX looks for a cache only at its first compilation


class _Store:
    """JAX's own store warns of a full disk, and of a damaged file, which it never replaces."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def get(self, key: str) -> bytes | None:
        return recall(self._path / key)

    def put(self, key: str, value: bytes) -> None:
        keep(self._path / key, value)
