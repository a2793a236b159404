"""How the planner's inner loops are compiled with Numba, and kept on disk.

Kernels never allocate: Python hands them buffers. That lets them run without reference counting,
which would otherwise cost more than the geometry, and without the interpreter's lock.
"""

from __future__ import annotations

import functools
import hashlib
import pickle
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, compiler, serialize, types
from numba.extending import register_jitable

from planner_np.base.caches import cache_directory, keep, recall
from planner_np.base.fragments import EntryCompiler, FragmentCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_FLAGS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER = {"no_cpython_wrapper": True, "pipeline_class": FragmentCompiler}


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return cast(Function, _compiled(function, **_INNER))


def inlined(function: Function) -> Function:
    """A kernel of a few lines, for which passing the arguments would cost more than its work."""
    return cast(Function, _compiled(function, forceinline=True, **_INNER))


def portable(function: Function) -> Function:
    """Let kernels call a small function, which stays plain Python for everyone else."""
    return cast(Function, register_jitable(**_FLAGS, **_INNER)(function))


def entry(function: Function) -> Function:
    """Compile a function that Python calls too, and keep it on disk."""
    dispatcher = _compiled(function, nogil=True, pipeline_class=EntryCompiler)
    dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def is_cached(function: Callable[..., Any]) -> bool:
    """Whether an entry can be called without compiling it first."""
    dispatcher = cast(Any, function)
    return bool(dispatcher.signatures) or any(map(recall, dispatcher._cache.stored()))


def _compiled(function: Callable[..., Any], **flags: Any) -> Any:
    dispatcher: Any = numba.njit(**(_FLAGS | flags))(function)
    resolve = dispatcher.get_call_template
    # Numba would compile a callee once more for each constant that is passed to it.
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(types.unliteral, args)), kws)
    return dispatcher


@functools.cache
def stamp_of(module: str) -> str:
    """A digest of a module and of all that it imports from the package at its top level.

    Numba's own stamp is the date of one file, and so misses edits to callees. No kernel reads
    anything of `model`, so that is left out.
    """
    path = Path(__file__).parents[2].joinpath(*module.split("."))
    source = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_bytes()
    imported = re.findall(rb"^from (planner_np(?!\.model)\S*) import", source, re.MULTILINE)
    stamps = "".join(stamp_of(name.decode()) for name in imported) + numba.__version__
    return hashlib.sha256(source + stamps.encode()).hexdigest()[:16]


class _Cache(caching.NullCache):
    """Stores by content, so that copies of one release share their kernels.

    Numba's own cache fails on a file that is cut short, and on a disk that is full.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__name__}-{stamp_of(function.__module__)}"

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
