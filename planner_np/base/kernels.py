"""How the planner's inner loops are compiled with Numba, and kept on disk.

Kernels never allocate: Python hands them buffers. Entries run without the interpreter's lock.
"""

from __future__ import annotations

import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable, typeof_impl

from planner_np.base import compiler

Function = TypeVar("Function", bound=Callable[..., Any])
Buffers = TypeVar("Buffers", bound=tuple[Any, ...])


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return cast(Function, compiler.inner(function))


def portable(function: Function) -> Function:
    """Let kernels call a small function, which stays plain Python for everyone else."""
    return cast(Function, register_jitable(**compiler.inner_flags())(function))


def entry(function: Function) -> Function:
    """Compile a function that Python calls too, and keep it on disk."""
    stamp = stamp_of(function.__module__) + stamp_of(compiler.__name__)
    return cast(Function, compiler.entry(function, stamp))


def by_reference(buffers: type[Buffers]) -> type[Buffers]:
    """For a named tuple of buffers, which Python makes, and kernels read by name and pass on."""
    typeof_impl.register(buffers)(compiler.Reference)
    return buffers


def is_cached(function: Callable[..., Any]) -> bool:
    """Whether an entry can be called without compiling it first."""
    return bool(cast(Any, function).signatures) or compiler.is_stored(function)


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
