"""Keep what JAX compiles on disk, so that only the first process pays for it."""

from __future__ import annotations

import functools
import os

import jax
from jax.experimental.compilation_cache import compilation_cache

from planner_np.base.caches import cache_directory

WORTH_KEEPING_SECONDS = 0.1


@functools.cache
def cache_compilations() -> None:
    """Turn on JAX's persistent cache, unless the user has chosen one or ours cannot be written."""
    if jax.config.values["jax_compilation_cache_dir"]:
        return
    directory = cache_directory("jax")
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError:
        return
    if os.access(directory, os.W_OK):
        jax.config.update("jax_persistent_cache_min_compile_time_secs", WORTH_KEEPING_SECONDS)
        compilation_cache.set_cache_dir(str(directory))
        compilation_cache.reset_cache()  # JAX looks for a cache only at its first compilation
