"""Compile through Numba's private parts: sooner, to faster code, and into a sturdier cache.

Kernels never allocate, so they can run without reference counting, which would otherwise cost
more than the geometry.
"""

from __future__ import annotations

import hashlib
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize, types

from planner_np.base.caches import cache_directory, keep, recall
from planner_np.base.fragments import EntryCompiler, FragmentCompiler

_FLAGS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
INNER_FLAGS = _FLAGS | {"no_cpython_wrapper": True, "pipeline_class": FragmentCompiler}


def inner(function: Callable[..., Any], forceinline: bool) -> Any:
    return _compiled(function, forceinline=forceinline, **INNER_FLAGS)


def entry(function: Callable[..., Any], stamp: str) -> Any:
    dispatcher = _compiled(function, nogil=True, pipeline_class=EntryCompiler, **_FLAGS)
    dispatcher._cache = _Cache(f"{function.__name__}-{stamp}")
    return dispatcher


def is_stored(dispatcher: Any) -> bool:
    return any(map(recall, dispatcher._cache.stored()))


def _compiled(function: Callable[..., Any], **flags: Any) -> Any:
    dispatcher: Any = numba.njit(**flags)(function)
    resolve = dispatcher.get_call_template
    # Numba would compile a callee once more for each constant that is passed to it.
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(types.unliteral, args)), kws)
    return dispatcher


class _Cache(caching.NullCache):
    """Stores by content, so that copies of one release share their kernels.

    Numba's own cache fails on a file that is cut short, and on a disk that is full.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    def stored(self) -> list[Path]:
        return list(cache_directory("numba").glob(f"{self._name}-*"))

    def load_overload(self, signature: Any, context: Any) -> Any:
        if content := recall(self._path(signature, context)):
            return compiler.CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        keep(self._path(signature, result.target_context), serialize.dumps(result._reduce()))

    def _path(self, signature: Any, context: Any) -> Path:
        facts = repr((str(signature), context.codegen().magic_tuple(), sys.version))
        digest = hashlib.sha256(facts.encode()).hexdigest()[:16]
        return cache_directory("numba") / f"{self._name}-{digest}"
