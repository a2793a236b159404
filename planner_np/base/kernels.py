"""How the planner's inner loops are compiled with Numba, and kept on disk.

Kernels never allocate: Python hands them buffers. That lets them run without reference counting,
which would otherwise cost more than the geometry, and without the interpreter's lock.
"""

from __future__ import annotations

import functools
import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, types
from numba.extending import register_jitable

from planner_np.base.caches import cache_directory

Function = TypeVar("Function", bound=Callable[..., Any])

_FLAGS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return cast(Function, _compiled(function, no_cpython_wrapper=True))


def portable(function: Function) -> Function:
    """Let kernels call a small function, which stays plain Python for everyone else."""
    return cast(Function, register_jitable(**_FLAGS)(function))


def entry(function: Function) -> Function:
    """Compile a function that Python calls too, and keep it on disk."""
    dispatcher = _compiled(function, nogil=True)
    with suppress(RuntimeError):  # nowhere to write: every process compiles for itself
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def is_cached(function: Callable[..., Any]) -> bool:
    """Whether an entry can be called without compiling it first."""
    dispatcher = cast(Any, function)
    stored = f"*.{dispatcher.__name__}-{_stamp(dispatcher.__module__)}.*.nbc"
    return bool(dispatcher.signatures) or any(cache_directory("numba").glob(stored))


def _compiled(function: Callable[..., Any], **flags: Any) -> Any:
    dispatcher: Any = numba.njit(**(_FLAGS | flags))(function)
    resolve = dispatcher.get_call_template
    # Numba would compile a callee once more for each constant that is passed to it.
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(types.unliteral, args)), kws)
    return dispatcher


@functools.cache
def _stamp(module: str) -> str:
    """A digest of a module and of all that it imports from the package at its top level.

    Numba's own stamp is the date of one file, and so misses edits to callees.
    """
    path = Path(__file__).parents[2].joinpath(*module.split("."))
    source = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_bytes()
    imported = re.findall(rb"^from (planner_np\S*) import", source, re.MULTILINE)
    stamps = "".join(_stamp(name.decode()) for name in imported) + numba.__version__
    return hashlib.sha256(source + stamps.encode()).hexdigest()[:16]


class _Locator(caching._CacheLocator):
    """Stores in the user's cache by content, so that copies of one release share their kernels."""

    def __init__(self, function: Callable[..., Any], path: str) -> None:
        self._stamp, self._py_file = _stamp(function.__module__), path

    def get_cache_path(self) -> str:
        return str(cache_directory("numba"))

    def get_source_stamp(self) -> str:
        return self._stamp

    def get_disambiguator(self) -> str:
        return self._stamp

    @classmethod
    def from_function(cls, function: Callable[..., Any], path: str) -> _Locator | None:
        locator = cls(function, path)
        try:
            locator.ensure_cache_path()
        except OSError:
            return None
        return locator


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)  # type: ignore[assignment]


class _Cache(caching.FunctionCache):
    _impl_class = _Storage
